import shutil

import pytest
from projects import BAYES, BOUNDS, HEADER, PSA, Project

LABELS = [
    "<b>x</b>",
    "</script><script>window.injected=1</script>",
    "$x^$",
    "a/../b",
    "=1+1",
    "Müller-Łukasiewicz and the Extraordinarily Long Named Collaborative Group on Hormonal Factors 2019b",
    "北京市肺癌病例对照研究协作组第二阶段调查报告",
    "Иванов 1998",
]
COUNTS = [
    (45, 94, 257, 945),
    (215, 1449, 668, 4296),
    (0, 40, 7, 93),
    (66, 11716, 243, 57730),
    (1350, 7, 1296, 61),
    (4, 6, 2, 9),
    (126, 35, 100, 61),
    (50, 50, 50, 50),
]


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A finished run whose labels and tables are as awkward as they come."""
    rows = [
        [label, *counts, "cohort" if i % 3 == 1 else "case_control", LABELS[i % 2]]
        for i, (label, counts) in enumerate(zip(LABELS, COUNTS, strict=True))
    ]
    analyses = {
        "bayes": BAYES | {"models": ["crude", "correlated"]},
        "bounds": BOUNDS,
        "psa": PSA
        | {
            "pool": "shared",
            "pool_by": "group",
            "grid": {"se": [0.8, 0.9]},
            "publication_bias": {"favours": "above"},
        },
    }
    project = Project.create(
        tmp_path_factory.mktemp("awkward"),
        rows,
        [*HEADER, "design", "group"],
        analyses=analyses,
        draws=1000,
        figures={"formats": ["svg"]},
    )
    project.run()
    return project


@pytest.fixture
def browse(tmp_path):
    """Opens a report, away from its folder, in Chromium. It must log no error and fetch nothing."""
    from playwright.sync_api import sync_playwright

    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    errors, requests, alone = [], [], tmp_path / "alone.html"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))

        def open_report(project, width=1200):
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.on("console", lambda message: errors.append(message.text))
            page.on("pageerror", errors.append)
            page.on("request", lambda request: requests.append(request.url))
            page.goto(shutil.copy(project.results / "report.html", alone).as_uri())
            return page

        yield open_report
        browser.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
