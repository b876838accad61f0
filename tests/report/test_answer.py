"""The first screen, the reader's questions, the sliders and the table for a paper."""

import csv
import html
import re
from dataclasses import replace

import pytest
from projects import HEADER, Project

import biasflow as bf
from biasflow.report import wording
from biasflow.report.answer import answers
from biasflow.report.methods_text import methods_text
from biasflow.report.questions import Questions
from biasflow.report.view import RunView
from biasflow.store.rows import Row

MARKUP = "</title></script><img src=x onerror=window.injected=1> $x^$ [red]"
SOURCE = '=HYPERLINK("x"), <b>Smith</b> 2001'
TABLES = [
    (60, 140, 48, 152),
    (45, 105, 36, 114),
    (75, 175, 60, 190),
    (54, 126, 44, 136),
    (330, 770, 212, 888),
]
RECALL = {"type": "exposure_misclassification", "accuracy": "expert", "where": {"exposure": "recalled"}}
FACTOR = {
    "type": "bias_factor",
    "ratio": {"log_normal": [0.05, 0.15]},
    "title": f"Bias {MARKUP}",
    "source": SOURCE,
}
POOLED = {"method": "psa", "iterations": 4000, "pool": "shared", "pool_interval": "knapp_hartung"}
ANALYSES = {
    "alone": {"method": "bounds", "confounding": {"association": 2, "effect": 2}},
    "main": POOLED
    | {"title": f"Analysis {MARKUP}", "biases": [RECALL, FACTOR], "meaningful": 1.2}
    | {"publication_bias": {"favours": "above"}},
    "doubtful": POOLED
    | {"biases": [{"type": "exposure_misclassification", "se": 0.9, "sp": {"uniform": [0.6, 0.9]}}]},
}
EXPERT = {"method": "distributions", "se": {"uniform": [0.8, 0.9]}, "sp": {"uniform": [0.84, 0.96]}}


@pytest.fixture(scope="module")
def review(tmp_path_factory):
    rows = [[f"Study {i}", *cells, "recalled" if i else "recorded"] for i, cells in enumerate(TABLES)]
    made = Project.create(
        tmp_path_factory.mktemp("review"),
        rows,
        [*HEADER, "exposure"],
        title=f"Review {MARKUP}",
        accuracy={"expert": EXPERT | {"title": f"Source {MARKUP}"}},
        analyses=ANALYSES,
    )
    made.said = made.run().stdout
    return made


def test_the_terminal_ends_with_the_sentences_of_the_first_screen(review):
    page = (review.results / "report.html").read_text(encoding="utf-8")
    first = page[page.index("<h1>") : page.index('<section id="biases"')]
    first = " ".join(html.unescape(re.sub("<[^>]*>", " ", first)).split())
    title, result, *rest = review.said.splitlines()[-5:]
    assert title == f"Review {MARKUP}"
    assert all(text in first for text in (title, result.removeprefix(f"Analysis {MARKUP}: "), *rest))
    stored = bf.Results(review.results).pooled.query("analysis == 'main' and model == 'total'").iloc[0]
    assert f"{stored.estimate:.2f} ({stored.lower:.2f} to {stored.upper:.2f})" in result
    assert "(non-differential), in the 4 studies with exposure “recalled”" in first
    assert "sensitivity 0.8 to 0.9 and specificity 0.84 to 0.96" in first


def test_a_flagged_pool_is_not_to_be_quoted(review):
    main, doubtful = answers(RunView(review.results))
    assert main.trust.startswith("No check flagged")
    assert doubtful.trust.startswith("Do not quote") and "many_discards" in doubtful.in_brief
    assert "method: joint" in doubtful.note and "chiefly as impossible for Study 4" in doubtful.note


def test_the_first_screen_counts_and_flags_only_the_pool_that_it_shows(tmp_path):
    rows = [[f"Study {i}", *cells, "a" if i % 2 else "b"] for i, cells in enumerate(TABLES * 2)]
    rows += [["Study 10", "NR", 1, 1, 1, "a"]]
    analysis = POOLED | {"pool_interval": "normal", "pool_by": "site"}
    analysis["biases"] = [FACTOR | {"where": {"site": "a"}, "ratio": {"log_normal": [0.05, 0.1]}}]
    project = Project.create(tmp_path, rows, [*HEADER, "site"], accuracy={}, analyses={"a": analysis})
    said = project.run().stdout
    assert "in the 5 studies with site “a”" in said
    assert "few_studies: a subgroup's pool." in said and "studies_left_out: the pooled result" in said
    main = answers(RunView(project.results))[0]
    trust = replace(main, flags=["studies_left_out", "low_ess"]).trust
    assert trust.startswith("Do not quote this result as it stands. Too few effective draws")


def test_the_questions_are_answered_from_the_tables(review):
    asked = Questions(RunView(review.results), "main")
    assert asked.largest_step.startswith(
        "Correcting for exposure misclassification moves the odds ratio most"
    )
    assert "most worth doing would measure the bias factor" in asked.worth_knowing
    assert "both groups to err alike. If they do not" in asked.tipping_point
    split = asked.tipping_point.partition("If they do not")[2]
    assert "the sensitivity in" in split and "the specificity in" in split
    assert "(without Study 4)" in asked.one_study
    assert "the E-value" in asked.e_value and "meaningful size of 1.2" in asked.meaningful
    assert "Before correction" in asked.publication_bias and "After correction" in asked.publication_bias
    assert "impossible" in Questions(RunView(review.results), "doubtful").tipping_point


def test_the_steps_run_from_the_observed_pool_to_the_answer(review):
    results = bf.Results(review.results)
    steps = results.table("pooled_steps").query("analysis == 'main'")
    assert steps.label.tolist() == [
        "Observed",
        "After exposure misclassification",
        f"After Bias {MARKUP}",
        "With random error",
    ]
    pooled = results.pooled.query("analysis == 'main'")
    assert steps.estimate.iloc[[0, 2, 3]].tolist() == pooled.estimate.tolist()
    assert steps.estimate.iloc[1] / steps.estimate.iloc[2] == pytest.approx(1.0513, rel=0.02)  # exp(0.05)


def test_the_methods_use_titles(review):
    text = " ".join(methods_text(RunView(review.results))[0])
    assert text.count(f"“Source {MARKUP}”") == 2 and "expert" not in text


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sp_cases", "specificity in cases"),
        ("prevalence_unexposed_2", "confounder's prevalence among the unexposed (2)"),
        ("mean_se_2", "mean sensitivity on the link scale (2)"),
        ("selection_odds_ratio", "selection odds ratio"),
    ],
)
def test_parameters_are_named_in_words(name, words):
    assert wording.parameter(name) == words


def test_a_parameter_is_never_rounded_to_perfection():
    assert [wording.precise(x) for x in (0.99996, 0.8512, 1, 1234.5)] == ["0.99996", "0.851", "1", "1230"]
    assert wording.span(0.851, 0.853, 2) == "0.851 to 0.853"


def from_python(sp, ratio):
    bias = bf.ExposureMisclassification(se=0.85, sp=sp)
    members = [
        bf.Member(str(i), bf.Table(*cells), (bias if i else bf.Unapplied(bias), bf.BiasFactor(ratio)))
        for i, cells in enumerate(TABLES)
    ]
    grid = bf.pooled_grid(members, {"sp": [sp]}, pool_interval="knapp_hartung")
    # `pool` reaches the same estimate by another route.
    assert grid.pooled[0, 0] == pytest.approx(bf.pool(members, iterations=100).systematic["OR"].estimate)
    return wording.interval(Row("", "OR", *grid.pooled[:, 0]))


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 375])
def test_a_slider_finds_the_number_that_python_gives(review, browse, width):
    page = browse(review, width)
    box = page.locator('[data-grid="main"]')

    def move(label, *keys):
        slider = box.get_by_label(label, exact=True)
        for key in keys:
            slider.press(key)
        return float(slider.get_attribute("aria-valuetext"))

    forest = box.locator(".tree").nth(1).inner_html()
    sp, ratio = move("Specificity", "End", "ArrowLeft"), move(f"Bias factor (Bias {MARKUP})", "End")
    assert from_python(sp, ratio) in box.locator(".result").text_content()
    assert box.locator(".tree").nth(1).inner_html() != forest
    assert move("Specificity", "Home") < 1 - 212 / 1100  # more false positives than exposed controls
    assert box.locator(".result").text_content().startswith("Impossible")
    box.get_by_text("Back to the assumed values").click()
    assert move("Specificity") == 0.9 and "tipping point" in box.text_content()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_markup_stays_text_and_the_table_can_be_taken_away(review, browse):
    page = browse(review)
    assert page.title() == page.text_content("h1") == f"Review {MARKUP}"
    assert page.text_content("#accuracy h3") == f"Source {MARKUP}"
    assert page.locator(".first-screen figure").bounding_box()["y"] < 200
    assert page.locator("#parameters td", has_text="Smith").text_content() == SOURCE
    page.click("text=Copy the table")
    assert "log-normal(mean of the log 0.05, SD of the log 0.15)\t1.05\t0.783 to 1.41" in page.evaluate(
        "String(getSelection())"
    )
    with page.expect_download() as download:
        page.click("text=Download as CSV")
    rows = list(csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))
    assert [row["Source"] for row in rows if row["Parameter"].endswith("true ratio")] == [f"'{SOURCE}"]
    assert page.evaluate("window.injected") is None
