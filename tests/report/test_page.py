import pytest

from biasflow.report import findings, wording
from biasflow.report.methods_text import methods_text
from biasflow.report.view import RunView
from biasflow.store.rows import Row


def row(lower, upper, measure="OR"):
    return Row("total", measure, (lower + upper) / 2, lower, upper, 0, 0, "ok", "", "")


@pytest.mark.parametrize(
    ("observed", "corrected", "change"),
    [
        (row(1.1, 2), row(1.5, 3), ""),
        (row(1.1, 2), row(0.9, 3), "now includes the null"),
        (row(0.9, 2), row(0.5, 0.9), "now excludes the null"),
        (row(1.1, 2), row(0.5, 0.9), "reverses"),
        (row(0.1, 0.2, "RD"), row(-0.1, 0.2, "RD"), "now includes the null"),
        (row(1.1, 2), row(float("nan"), float("nan")), ""),
    ],
)
def test_how_a_conclusion_changes(observed, corrected, change):
    assert findings.change(observed, corrected) == change


def test_numbers_stay_readable():
    assert [wording.number(x) for x in (1.234, 0.0271, -0.5, 1234.5, 3e7, float("inf"), None)] == [
        "1.23",
        "0.027",
        "−0.50",
        "1,234",
        "3.0e7",
        "∞",
        "–",
    ]


def test_the_opening_counts_what_the_summary_holds(awkward):
    summary = (
        awkward.summary()
        .assign(side=lambda rows: 1 * (rows.lower > 1) - (rows.upper < 1))
        .dropna(subset="lower")
    )
    before = summary.query("model == 'observed'").set_index(["study", "measure"]).side
    main = summary.query("model in ('correlated', 'total', 'region_ci') and measure != 'RD'").drop_duplicates(
        ["study", "analysis"], keep="last"
    )
    changed = {each.study for each in main.itertuples() if each.side != before[each.study, each.measure]}
    said = f"8 studies, corrected for bias. Taken one at a time, the conclusion changes for {len(changed)} in"
    assert said in findings.opening(RunView(awkward.results))


def test_the_methods_say_what_ran_and_cite_nothing_else(awkward):
    paragraphs, references = methods_text(RunView(awkward.results))
    text = " ".join(paragraphs)
    assert all(
        part in text
        for part in (
            "beta(40, 8)",
            "4,000 iterations",
            "crude and correlated models",
            "REML",
            "non-differential",
        )
    )
    assert "Stan" not in text + " ".join(references)
    assert all(f"[{number}]" in text for number in range(1, len(references) + 1))


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 375])
def test_the_studies_can_be_browsed(awkward, browse, width):
    page, labels = browse(awkward, width), list(awkward.summary().study.unique())

    def shown():
        return page.locator("#study-table tbody button").all_text_contents()

    page.select_option("#analysis", "bayes")
    assert shown() == labels
    page.click("th >> text=Observed")
    odds = awkward.summary().query("model == 'observed' and measure == 'OR'")
    assert shown() == odds.sort_values("estimate").study.tolist()
    page.click("th >> text=Observed")
    assert shown()[0] == "=1+1"
    page.fill("#search", "prior_conflict")
    assert set(shown()) == set(awkward.summary().query("flags.str.contains('prior_conflict')").study)
    for label in labels:
        page.fill("#search", label)
        page.click("#study-table tbody button")
        assert page.text_content("#study-title") == label
        stored = awkward.summary().query("study == @label and model == 'correlated'")
        stored = stored[stored.measure != "RD"].iloc[-1]  # a cohort opens at its RR
        assert wording.interval(Row.of(stored.to_dict())) in page.text_content("#study")
        if page.locator("#study select").count():
            page.select_option("#study select", "RD")
            assert "Risk difference" in page.text_content("#study option:checked")
        assert page.evaluate("study.scrollWidth <= study.clientWidth")
        page.keyboard.press("Escape")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("window.injected") is None
