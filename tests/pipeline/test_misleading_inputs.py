"""Inputs whose results could look right and be wrong."""

import json
import re

import pytest
import yaml
from projects import BAYES, EXPERT, HEADER, PSA, Project

from biasflow import Results
from biasflow.config.project import load_project
from biasflow.report.methods_text import methods_text
from biasflow.report.view import RunView

SIX = [
    (60, 140, 48, 152),
    (45, 105, 36, 114),
    (75, 175, 60, 190),
    (54, 126, 44, 136),
    (66, 154, 53, 167),
    (39, 91, 31, 99),
]
ROWS = [
    [f"Study {name}", *cells, "case_control", "verdict", "narrow"]
    for name, cells in zip("ABCDEF", SIX, strict=True)
]
ROWS += [
    ["Study A", 66, 134, 48, 152, "case_control", "twice", "broad"],
    ["Cohort 1", 60, 30, 240, 270, "cohort", "cohorts", "narrow"],
    ["Cohort 2", 70, 40, 230, 260, "cohort", "cohorts", "narrow"],
    ["Nobody exposed", 0, 20, 0, 2000, "case_control", "empty", "narrow"],
]
CONFOUNDER = {"type": "confounding", "prevalence": {"exposed": 0.5, "unexposed": 0.25}, "effect": 2.5}
OUTCOME = {
    "type": "outcome_misclassification",
    "se": 0.9,
    "sp": 0.99,
    "sampling_fractions": {"cases": 0.9, "controls": 0.5},
}
SELECTION = {"type": "selection", "odds_ratio": {"log_normal": [0.1, 0.2]}}
POOLED = PSA | {"pool": "shared", "biases": [CONFOUNDER]}
ANALYSES = {
    "crude": {"method": "bayes", "models": ["crude"], "where": {"set": "empty"}},
    "verdict": POOLED | {"where": {"set": "verdict"}},
    "twice": POOLED | {"pool_by": "set"},
    "outcome": POOLED | {"biases": [OUTCOME], "random_error": "reimpute"},
    "ordered": PSA | {"biases": [SELECTION, *PSA["biases"]], "where": {"study": "Study B"}},
    "uniform": BAYES | {"priors": {"prevalence": {"beta": [1, 1]}}, "where": {"study": "Study B"}},
}
THRESHOLDS = """study,cutoff,tp,fn,fp,tn
Study A,5,48,2,60,140
Study A,7,44,6,30,170
Study B,5,76,4,90,210
Study B,7,66,14,42,258
Study C,7,27,3,14,86
Study D,7,51,9,33,167
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    made = Project.create(
        tmp_path_factory.mktemp("misleading"),
        ROWS,
        [*HEADER, "design", "set", "definition"],
        analyses=ANALYSES,
        accuracy={"expert": EXPERT, "cutoffs": {"method": "meta_analysis", "data": "validation.csv"}},
        stan={"backend": "embedded", "chains": 2, "samples": 1000},
    )
    made.config.with_name("validation.csv").write_text(THRESHOLDS)
    made.said = made.run().stdout
    return made


def test_the_pooled_change_leads(project):
    page = (project.results / "report.html").read_text(encoding="utf-8")
    lead = " ".join(re.findall('class="lead">(?:<b>)?(.*?)<', page))
    lines = project.said.strip().splitlines()
    for first in (lead, lines[3], " ".join(lines[-4:])):
        assert "1.35 (95% interval 1.12 to 1.63) as observed, and 1.06 (0.8" in first
        assert "The conclusion changes: the interval now includes 1" in first
    assert "No conclusion changes" not in page + project.said


def test_a_pool_holds_just_the_studies_that_the_summary_analysed(project):
    results = Results(project.results)
    for analysis in ("outcome", "twice"):
        analysed = results.summary.query(f"analysis == '{analysis}' and status != 'skipped'")
        pooled = results.table("pooled_studies").query(f"analysis == '{analysis}' and left_out == ''")
        assert set(pooled.study) == set(analysed.study)
    assert set(results.pooled.query("analysis == 'outcome'").studies) == {2}


def test_a_repeated_study_is_flagged_on_the_pools_that_count_it_twice(project):
    pooled = Results(project.results).pooled
    flagged = pooled[pooled["flags"].str.contains("repeated_studies")]
    assert flagged[["analysis", "subgroup", "measure"]].values.tolist() == [["twice", "", "OR"]] * 3
    assert all("Study A has" in note and "where: {definition: narrow}" in note for note in flagged.note)


def test_a_repeated_validation_study_is_flagged_on_its_source(project):
    record = json.loads((project.results / "accuracy/cutoffs/prior.json").read_text())
    (caution,) = (each for each in record["cautions"] if each["flag"] == "repeated_studies")
    assert "where: {cutoff: 7}" in caution["text"]


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        (
            [("A", "x", "1"), ("A", "x", "2"), ("a", "y: z", "1"), ("B", "y: z", "1")],
            '{first: "y: z", second: 1}',
        ),
        ([("A", "x", "1"), ("A", "x", "1")], "No column tells the rows apart"),
    ],
)
def test_the_advice_on_repeated_studies_works(tmp_path, rows, advice):
    rows = [[name, *cells, *rest] for (name, *rest), cells in zip(rows, SIX, strict=False)]
    project = Project.create(tmp_path, rows, [*HEADER, "first", "second"], analyses={"a": POOLED})
    (warning,) = load_project(project.config).warnings
    assert advice in warning
    if advice.startswith("{"):
        project.write_config(analyses={"a": POOLED | {"where": yaml.safe_load(advice)}})
        assert load_project(project.config).warnings == []


def test_one_row_for_sensitivity_and_one_for_specificity_is_no_repeat(tmp_path):
    project = Project.create(tmp_path, accuracy={"expert": {"method": "meta_analysis", "data": "v.csv"}})
    project.config.with_name("v.csv").write_text("study,tp,fn,fp,tn\nA,9,1,0,0\nA,0,0,2,8\nB,7,3,1,9\n")
    assert not [text for text in load_project(project.config).warnings if "several rows" in text]


def test_a_table_with_nobody_exposed_has_no_number(project):
    rows = project.summary().query("study == 'Nobody exposed'")
    assert len(rows) > 4
    assert rows[["estimate", "lower", "upper"]].isna().all(axis=None)
    assert (rows.note != "").all()


def test_the_methods_text_says_just_what_ran(project):
    paragraphs, references = methods_text(RunView(project.results))
    text = {name: next(each for each in paragraphs if f"“{name}”" in each) for name in (*ANALYSES, "cutoffs")}
    assert "no correction" in text["crude"] and "misclassification" not in text["crude"]
    assert "mean of the log 0.1, SD of the log 0.2" in text["ordered"]
    assert text["ordered"].index("exposure misclassification") < text["ordered"].index("selection")
    assert "beta(1, 1) on the prevalence" in text["uniform"] and "Yang, Lin and Chu" in text["uniform"]
    assert "No analysis used it" in text["cutoffs"]
    assert any(each.startswith("Yang J") for each in references)


@pytest.mark.parametrize(
    ("analysis", "study", "warning"),
    [
        ("verdit", "Study B", "Did you mean 'verdict'"),
        ("verdict", "study b", "Did you mean 'Study B'"),
        ("twice", "Study A", "Did you mean 'Study A .narrow.' or 'Study A .broad.'"),
        ("outcome", "Study B", "reimpute"),
    ],
)
def test_missing_draws_come_with_a_warning(project, analysis, study, warning):
    with pytest.warns(UserWarning, match=warning):
        assert Results(project.results).draws(analysis, study).empty
