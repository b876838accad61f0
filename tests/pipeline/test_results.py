"""What one run stores, on a file with every design and some awkward rows."""

import json
import shutil
from fnmatch import fnmatchcase
from itertools import product

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from projects import BAYES, BOUNDS, HEADER, PSA, Project, biasflow

from biasflow import InputError, Results
from biasflow.console.inputs import plan_project
from biasflow.store.checksums import file_checksum

COLUMNS = [*HEADER, "exposed_time", "unexposed_time", "design", "group", "own_se"]
ROWS = [
    ["resins", 45, 94, 257, 945, "", "", "case_control", "x", 0.8],
    ["smoking", 215, 1449, 668, 4296, "", "", "cohort", "x", "90%"],
    ["=1+1", 136, 107, 297, 165, "", "", "cross_sectional", "y", 0.7],
    ["rates", 41, 15, "", "", 28010, 19017, "rate", "y", 0.9],
    ["zero", 0, 40, 7, 93, "", "", "cohort", "y", "NA"],
    ["no events", 0, 0, 30, 30, "", "", "cohort", "y", 0.9],
    ["missing", 3, "NA", 7, 93, "", "", "case_control", "", 0.9],
]
OWN = {"type": "exposure_misclassification", "se": {"column": "own_se"}, "sp": 1}
CONFOUNDING = {
    "type": "confounding",
    "prevalence": {"exposed": 0.6, "unexposed": 0.2},
    "effect": {"uniform": [1.1, 1.3]},
}
ANALYSES = {
    "bayes": BAYES,
    "bounds": BOUNDS,
    "pooled psa": PSA | {"pool": "shared", "pool_by": "group", "grid": {"se": [0.8, 0.9], "sp": [0.5, 1]}},
    "chain": PSA | {"biases": [OWN, CONFOUNDING], "pool": "independent", "random_error": "reimpute"},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    made = Project.create(
        tmp_path_factory.mktemp("run") / 'it\'s a "földer" {1} $x',
        ROWS,
        COLUMNS,
        analyses=ANALYSES,
        level=0.9,
        batch_size=4,
        figures={"formats": ["svg"]},
    )
    made.run()
    return made


def test_nothing_is_written_beside_the_config(project):
    assert sorted(path.name for path in project.folder.iterdir()) == ["config", "results"]
    assert sorted(path.name for path in project.config.parent.iterdir()) == ["config.yaml", "studies.csv"]


def test_no_study_is_missing_and_every_doubt_has_a_note(project):
    summary = project.summary()
    assert list(summary.columns[:12]) == [
        "study",
        "analysis",
        "model",
        "measure",
        "estimate",
        "lower",
        "upper",
        "p_below_null",
        "ess",
        "status",
        "flags",
        "note",
    ]
    for _, rows in summary.groupby("analysis"):
        assert list(rows.study.unique()) == [row[0] for row in ROWS]
    assert not summary.duplicated(["study", "analysis", "model", "measure"]).any()
    assert (summary.query("status != 'ok'").note != "").all()
    assert summary.query("status == 'ok'").lower.notna().all()
    skipped = set(
        summary.query("status == 'skipped' and study != 'missing'")[["study", "analysis"]].itertuples(
            index=False
        )
    )
    assert skipped == {("zero", "chain"), *product(("rates", "no events"), ("bayes", "bounds"))}


def test_measures_follow_the_design(project):
    measures = (
        project.summary().query("analysis == 'chain' and model == 'total'").groupby("study").measure.agg(list)
    )
    assert [measures[study] for study in ("resins", "smoking", "rates")] == [
        ["OR"],
        ["OR", "RR", "RD"],
        ["IRR"],
    ]


def test_draws_read_as_one_dataset_with_each_studys_own_parameters(project):
    draws = pd.read_parquet(project.results / "draws/analysis=chain")
    assert draws.groupby("study").se_cases.mean()[["resins", "smoking", "=1+1"]].tolist() == pytest.approx(
        [0.8, 0.9, 0.7]
    )
    resins = Results(project.results).draws("chain", "resins").query("model == 'systematic'")
    assert len(resins) == 200
    np.testing.assert_allclose(resins.exposed_cases, 45 / 0.8)


def test_the_level_applies_to_every_interval(project):
    summary = project.summary().set_index(["study", "analysis", "model", "measure"])
    observed = summary.loc["resins", "observed", "observed", "OR"]
    assert np.log(observed.upper / observed.estimate) == pytest.approx(
        1.6449 * np.sqrt(sum(1 / n for n in ROWS[0][1:5])), rel=1e-4
    )
    factor = summary.loc["rates", "chain", "systematic", "IRR"]
    assert factor.upper / factor.lower == pytest.approx(
        (1 + 0.6 * 0.29) / (1 + 0.2 * 0.29) * (1 + 0.2 * 0.11) / (1 + 0.6 * 0.11), abs=0.002
    )


def test_pooled_results_name_what_they_leave_out(project):
    results = Results(project.results)
    pooled = results.pooled.query("analysis == 'pooled psa' and model == 'total'").set_index(
        ["subgroup", "measure"]
    )
    assert pooled.loc["x", "OR"].studies == 2
    assert all(name in pooled.loc["", "OR"].note for name in ("rates", "missing"))
    members = results.table("pooled_studies").query(
        "analysis == 'pooled psa' and subgroup == '' and measure == 'OR'"
    )
    assert len(members) == len(ROWS)
    assert set(pd.read_parquet(project.results / "pooled_draws").analysis) == {"pooled psa", "chain"}


def test_the_side_tables(project):
    results = Results(project.results)
    grid = results.table("grid").query("study == 'resins'")
    assert grid.estimate.isna().tolist() == [True, False, True, False]
    assert grid.estimate.iloc[1] == pytest.approx(45 / (0.8 * 139 - 45) / (257 / (0.8 * 1202 - 257)))
    assert results.table("steps").query("study == 'resins' and analysis == 'chain'").bias.tolist() == [
        "exposure_misclassification",
        "confounding",
    ]
    assert len(results.table("evalues").query("study == 'resins'")) == 2
    assert len(results.table("tipping_points").query("study == 'resins' and analysis == 'chain'")) == 4
    assert "specificity" in results.table("discards").query("study == 'zero'").cause.iloc[0]


def test_csv_escapes_formulas_and_parquet_keeps_the_label(project):
    stored = pd.read_csv(project.results / "summary.csv", dtype={"upper": str})
    assert "'=1+1" in set(stored.study)
    assert "=1+1" in set(project.summary().study)
    np.testing.assert_array_equal(stored.upper.astype(float), project.summary().upper)


def test_provenance_covers_every_file(project):
    record = project.provenance()
    assert record["format_version"] == 1
    assert set(record["outputs"]) == set(project.files()) - {"provenance.json"}
    assert record["inputs"][1]["sha256"] == file_checksum(project.studies)
    assert record["inputs"][1]["mapping"]["exposed_cases"] == "exposed_cases"
    assert record["config"]["analyses"]["bayes"]["ess"] == 4000
    assert record["dependencies"]["numpy"] == np.__version__
    for path in project.results.glob("[!.]*/**/*.parquet"):
        assert json.loads(pq.read_metadata(path).metadata[b"biasflow"])["job"] in record["jobs"]
    assert all(
        record["run_id"] in path.read_text(encoding="utf-8") for path in project.results.rglob("*.svg")
    )


@pytest.fixture
def moved(project, tmp_path):
    return shutil.copytree(project.results, tmp_path / "moved", ignore=shutil.ignore_patterns(".*"))


def test_a_moved_folder_verifies_and_reruns(moved):
    assert "identical values" in biasflow("verify", moved, "--rerun").stdout


def test_verify_catches_changed_missing_and_stray_files(moved):
    (moved / "summary.csv").write_text((moved / "summary.csv").read_text().replace("1", "2", 1))
    (moved / "inputs/studies.csv").unlink()
    shutil.copy(moved / "summary.parquet", moved / "draws/analysis=bayes/extra.parquet")
    said = biasflow("verify", moved, status=1).stdout
    assert all(
        text in said for text in ("summary.csv has changed", "inputs/studies.csv is missing", "extra.parquet")
    )
    record = moved / "provenance.json"
    record.write_text(record.read_text().replace('"seed": 1', '"seed": 2'))
    assert "provenance.json has changed" in biasflow("verify", moved, status=1).stdout


def test_results_from_a_later_format_are_refused(moved):
    record = moved / "run.json"
    record.write_text(record.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(InputError, match="Upgrade biasflow"):
        Results(moved)


def test_plot_adds_figures_and_leaves_the_record_true(moved):
    drawn = biasflow(
        "plot", moved, "--study", "resins", "--format", "png", "--format", "svg"
    ).stdout.splitlines()
    assert len(drawn) == 10
    assert len(list(moved.rglob("*.png"))) == 5
    biasflow("verify", moved)
    assert "Did you mean 'resins'" in biasflow("plot", moved, "--study", "resin", status=2).stderr


def test_every_file_was_declared_before_the_run(project):
    plan = plan_project(project.config)[1]
    for name, record in project.provenance()["outputs"].items():
        job = plan.jobs[record["job"]]
        assert any(fnmatchcase(name, pattern) for pattern in (*job.outputs, *job.may_write)), name
