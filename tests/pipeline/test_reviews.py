"""Reviews as people have them: estimates beside counts, several measures, and biases of some studies only."""

# ruff: noqa: E501

import math

import pytest
from projects import BAYES, BOUNDS, PSA, Project

from biasflow import Results
from biasflow.config.project import load_project
from biasflow.errors import InputError
from biasflow.report.figures.forest import forest_figures
from biasflow.report.methods_text import methods_text
from biasflow.report.view import RunView

STUDIES = """study,design,exposed_cases,unexposed_cases,exposed_controls,unexposed_controls,measure,estimate,lower,upper,exposed_share,controls_per_case,risk,factor
Counts,case_control,45,94,257,945,,,,,,,low,
Shares,case_control,,,,,aOR,1.57,0.99,2.51,0.34,0.91,serious,1.5
Bare,case_control,,,,,OR,1.3,1.1,1.54,,,serious,1.2
Risks,cohort,,,,,RR,1.4,1.1,1.78,0.3,20,low,
Hazard,cohort,,,,,adj. HR,1.25,1.0,1.56,0.3,20,low,
"""
POOLED = {"method": "psa", "iterations": 2000, "pool": "shared"}
FACTOR = {"type": "bias_factor", "ratio": {"column": "factor"}, "where": {"risk": "serious"}}
ANALYSES = {
    "judged": POOLED | {"biases": [FACTOR]},
    "recall": PSA | {"pool": "shared"},
    "bayes": BAYES,
    "bounds": BOUNDS,
}


def create(folder, text=STUDIES, **config):
    project = Project.create(folder, **config)
    project.studies.write_text(text, encoding="utf-8")
    return project


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    project = create(
        tmp_path_factory.mktemp("mixed"),
        analyses=ANALYSES,
        studies={"path": "studies.csv", "rare_outcome": True},
    )
    project.run()
    return project


def test_each_row_says_what_it_rests_on(mixed):
    rows = mixed.summary().drop_duplicates(["study", "analysis"]).set_index(["analysis", "study"])
    assert rows.basis["judged"].tolist() == ["counts", *["reported"] * 4]
    for analysis in ("recall", "bayes", "bounds"):
        assert rows.basis[analysis, "Shares"] == "effective_counts"
        assert rows.status[analysis, "Bare"] == "skipped" and "exposed_share" in rows.note[analysis, "Bare"]
    text = " ".join(methods_text(RunView(mixed.results))[0])
    assert all(
        part in text for part in ("1 table and 4 reported estimates", "effective table", "taken as rare")
    )


def test_a_bias_with_where_leaves_the_other_studies_in_the_pool_as_they_are(mixed):
    rows = mixed.summary().query("analysis == 'judged' and model == 'systematic'")
    assert rows.estimate.tolist() == pytest.approx([45 * 945 / 94 / 257, 1.57 / 1.5, 1.3 / 1.2, 1.4, 1.25])
    pooled = Results(mixed.results).pooled.query("analysis == 'judged' and measure == 'RR'")
    assert set(pooled.studies) == {5}


def test_a_forest_shows_every_study_of_a_pool_of_several_measures(mixed):
    figure = dict(forest_figures(RunView(mixed.results), "judged", False))["figures/forest_judged_RR"]
    texts = {" ".join(text.get_text().split()) for text in figure.texts}
    assert {"Counts (OR)", "Shares (OR)", "Bare (OR)", "Risks", "Hazard (HR)", "Pooled (k=5)"} <= texts


def test_a_where_that_matches_nothing_lists_the_values(tmp_path):
    project = create(tmp_path, analyses={"a": POOLED | {"biases": [FACTOR | {"where": {"risk": "high"}}]}})
    with pytest.raises(InputError, match=r"biases\[1\].where.*low.*serious"):
        load_project(project.config)


def test_a_bad_row_is_refused_only_if_it_is_used(tmp_path):
    text = "study,outcome,ai,n1i,ci,n2i\nA,death,30,100,20,100\nB,visits,130,100,95,100\n"
    project = create(tmp_path, text)
    with pytest.raises(InputError, match="line 3"):
        load_project(project.config)
    project.write_config(analyses={"a": PSA | {"where": {"outcome": "death"}}})
    assert [bool(row.skipped) for row in load_project(project.config).studies.rows] == [False, True]


@pytest.mark.slow
def test_without_a_rare_outcome_the_pool_names_whom_it_leaves_out(tmp_path):
    project = create(tmp_path, analyses={"judged": ANALYSES["judged"]})
    project.run()
    (row,) = Results(project.results).pooled.query("measure == 'OR' and model == 'total'").itertuples()
    assert row.studies == 3 and "studies_left_out" in row.flags
    assert all(word in row.note for word in ("Hazard", "Risks", "rare_outcome"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["passive_smoking.csv", "passive_smoking_log.csv"])
def test_hackshaws_review_pools_to_the_published_value(shared, tmp_path, name):
    analysis = POOLED | {"biases": [{"type": "bias_factor", "ratio": 1}]}
    project = create(tmp_path, studies=str(shared / "data" / name), analyses={"a": analysis})
    project.run()
    row = Results(project.results).pooled.iloc[0]
    assert all(
        math.isclose(a, b, abs_tol=0.001)
        for a, b in zip(row[["estimate", "lower", "upper"]], [1.245, 1.130, 1.371], strict=True)
    )
