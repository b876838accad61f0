"""A rerun does just what is stale, and gives the numbers of a clean run."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import BAYES, BOUNDS, EXPERT, PSA, REPOSITORY, ROWS, Project, biasflow, many_rows

from biasflow.config.project import load_project
from biasflow.pipeline.planning import plan_analysis

SUMMARIES = ["provenance-all", "report-all", "summary-all"]


def planned(project, rule="batch"):
    return set(plan_analysis(load_project(project.config)).names(rule))


def test_numbers_do_not_depend_on_cores_batches_order_or_other_studies(tmp_path):
    analyses = {
        "bayes": BAYES,
        "bounds": BOUNDS,
        "psa": PSA | {"pool": "independent", "where": {"study": ["resins", "smoking"]}},
    }
    first = Project.create(tmp_path / "first", analyses=analyses)
    second = Project.create(
        tmp_path / "second", [*many_rows(2), *ROWS[::-1]], analyses=analyses, batch_size=2
    )
    first.run("--cores", 1)
    second.run("--cores", 2)
    same = second.numbers()[second.numbers().study.isin([row[0] for row in ROWS])].reset_index(drop=True)
    pd.testing.assert_frame_equal(first.numbers(), same, check_exact=True)
    assert first.files()["pooled.csv"] == second.files()["pooled.csv"]


@pytest.mark.slow
def test_only_stale_jobs_run_and_nothing_stale_remains(tmp_path):
    analyses = {"psa": PSA | {"pool": "shared"}, "bounds": BOUNDS}
    project = Project.create(tmp_path, analyses=analyses)
    project.run()
    original = project.files()
    assert project.jobs_run_by() == []
    assert project.files() == original

    # An input changes but gets an older time. Changing it back must not revive the first run's markers.
    project.write_studies([["smoking", 216, 1449, 668, 4296], *ROWS[1:]])
    os.utime(project.studies, (0, 0))
    assert project.jobs_run_by() == ["batch-bounds_b", "batch-psa_b", "pool-psa", *SUMMARIES]
    project.write_studies(ROWS)
    project.write_config(analyses=analyses | {"bounds": BOUNDS | {"se": BOUNDS["sp"], "sp": BOUNDS["se"]}})
    project.run()
    assert project.files()["pooled.csv"] == original["pooled.csv"]
    project.write_config(analyses=analyses)
    assert project.jobs_run_by() == ["batch-bounds_b", *SUMMARIES]
    assert project.files()["summary.csv"] == original["summary.csv"]

    (project.results / "draws/analysis=psa/part-b.parquet").write_bytes(b"damaged")
    assert project.jobs_run_by() == ["batch-psa_b", *SUMMARIES]
    assert (
        project.files()["draws/analysis=psa/part-b.parquet"] == original["draws/analysis=psa/part-b.parquet"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("hidden_part", ["kept", "lost"])
def test_what_is_removed_leaves_nothing_behind_and_the_users_files_stay(tmp_path, hidden_part):
    figures = {"formats": ["svg"]}
    project = Project.create(
        tmp_path, ROWS[:2], analyses={"kept": BOUNDS, "gone": PSA | {"pool": "shared"}}, figures=figures
    )
    project.run()
    if hidden_part == "lost":
        shutil.rmtree(project.results / ".biasflow")
    biasflow("plot", project.results, "--study", "smoking", "--format", "png")
    own = ["notes.txt", "figures/mine.svg", "draws/analysis=gone/notes.txt"]
    for name in own:
        (project.results / name).write_text("mine")
    project.write_studies(ROWS[1:2])
    project.write_config(accuracy={}, analyses={"kept": BOUNDS}, figures=figures)
    project.run()
    assert set(project.files()) == {*project.provenance()["outputs"], "provenance.json", *own}
    assert not [
        name
        for name in project.files().keys() - own
        if any(word in name for word in ("gone", "smoking", "expert"))
    ]
    assert (
        set(project.summary().study)
        == set(pd.read_parquet(project.results / "draws/analysis=kept").study)
        == {"resins"}
    )


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("thousand"), many_rows(1000), analyses={"bayes": BAYES})
    return project, planned(project)


@given(st.integers(0, 999), st.sampled_from(["edit", "add", "remove"]))
def test_one_row_of_a_thousand_touches_one_batch(thousand, position, change):
    (project, before), rows = thousand, many_rows(1000)
    edited = {
        "edit": [[f"S{position}", 1, 2, 3, 4]],
        "add": [[f"new {position}", 1, 2, 3, 4], rows[position]],
        "remove": [],
    }
    project.write_studies([*rows[:position], *edited[change], *rows[position + 1 :]])
    assert len(before) > 4
    assert len(planned(project) - before) == len(before - planned(project)) == 1


@pytest.mark.slow
def test_one_row_of_a_thousand_recomputes_one_batch(tmp_path):
    project = Project.create(tmp_path, many_rows(1000), batch_size=160)
    project.run()
    project.write_studies([["first", 50, 90, 200, 900], *many_rows(1000)])
    assert [name.split("-")[0] for name in project.jobs_run_by()] == [
        "batch",
        "provenance",
        "report",
        "summary",
    ]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"level": 0.9},
        {"draws": 201},
        {"accuracy": {"expert": EXPERT | {"se": EXPERT["sp"], "sp": EXPERT["se"]}}},  # two values swap
        {
            "analyses": {"psa": PSA | {"biases": [{"type": "selection", "odds_ratio": 2}]}}
        },  # deep in a structure
    ],
)
def test_any_setting_that_matters_makes_the_batch_stale(tmp_path, change):
    project = Project.create(tmp_path)
    before = planned(project)
    project.write_config(**change)
    assert planned(project).isdisjoint(before)


def test_validation_data_and_stan_settings_make_the_fit_and_its_users_stale(tmp_path):
    config = {
        "accuracy": {"expert": {"method": "meta_analysis", "data": "v.csv"}},
        "analyses": {"psa": PSA, "bounds": BOUNDS},
    }
    project = Project.create(tmp_path, **config)
    validation = project.config.with_name("v.csv")
    validation.write_text("study,tp,fn,fp,tn\na,9,1,2,8\nb,7,3,1,9\n")
    before = planned(project)
    validation.write_text("study,tp,fn,fp,tn\nb,7,3,1,9\na,9,1,2,8\n")
    assert planned(project) == before
    project.write_config(**config, stan={"backend": "embedded", "samples": 500})
    assert [name[:9] for name in planned(project) - before] == ["batch-psa"]
    project.write_config(**config)
    validation.write_text("study,tp,fn,fp,tn\nb,7,3,1,9\na,9,2,1,8\n")
    assert [name[:9] for name in planned(project) - before] == ["batch-psa"]


@pytest.fixture
def checkout(tmp_path):
    """A copy of the sources that may be edited, with a small config of its own."""
    for name in ("src", "stan", "workflow"):
        shutil.copytree(REPOSITORY / name, tmp_path / name)
    shutil.copy(REPOSITORY / "Snakefile", tmp_path)
    return Project.create(tmp_path), os.environ | {"PYTHONPATH": str(tmp_path / "src")}


@pytest.mark.parametrize(
    ("source", "batches_stale"),
    [
        ("src/biasflow/methods/measures.py", True),
        ("stan/functions/links.stan", True),
        ("src/biasflow/report/page.py", False),
    ],
)
def test_a_changed_source_file_makes_its_jobs_stale(checkout, source, batches_stale):
    project, environment = checkout
    code = (
        "from pathlib import Path; from biasflow.console.inputs import plan_project;"
        "plan = plan_project(Path('config'))[1]; print(*plan.names('batch'), *plan.names('report'))"
    )

    def names():
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=project.folder, env=environment
        ).split()

    before = names()
    with (project.folder / source).open("a") as file:
        file.write("\n")
    assert [old != new for old, new in zip(before, names(), strict=True)] == [batches_stale, True]
