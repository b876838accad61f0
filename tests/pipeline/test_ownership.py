"""biasflow never replaces or deletes a file that it did not write."""

import pytest
from projects import BOUNDS, PSA, Project, biasflow, with_startup_code

from biasflow import InputError
from biasflow.console.inputs import plan_project
from biasflow.pipeline.workspace import Workspace
from biasflow.store.layout import study_folder

CONFIG = {"analyses": {"psa": PSA | {"pool": "shared"}}, "figures": {"formats": ["svg"]}}


def check(project, folder):
    Workspace(folder).check_usable(plan_project(project.config)[1])


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize(
    "name", ["tables/studies.csv", "tables/evalues.csv", "tables/steps.csv", "pooled.csv"]
)
def test_an_input_is_not_overwritten(tmp_path, name):
    project = Project.create(tmp_path, studies=f"../{name}")
    put(tmp_path / name, project.studies.read_text())
    said = project.run("--results", ".", status=2).stderr
    assert name in said and "would replace this input" in said
    assert (tmp_path / name).read_text() == project.studies.read_text()
    assert not (tmp_path / ".biasflow").exists()


@pytest.mark.parametrize(
    "name",
    [
        "report.html",
        "tables/grid.csv",
        "inputs/studies.csv",
        "accuracy/expert/summary.csv",
        "draws/analysis=psa/part-b.parquet",
        "pooled_draws/psa.parquet",
        "figures/forest_psa_OR.svg",
        "figures/forest_psa_OR_page2.svg",
        "figures/accuracy/expert/prior.svg",
        f"{study_folder('resins')}/psa_psa.svg",
    ],
)
def test_someone_elses_file_is_named_before_any_work(tmp_path, name):
    project = Project.create(tmp_path, **CONFIG)
    put(project.results / name)
    with pytest.raises(InputError, match="biasflow did not write this") as caught:
        check(project, project.results)
    assert name in str(caught.value)


def test_other_files_may_share_the_folder(tmp_path):
    project = Project.create(tmp_path, **CONFIG, studies="../inputs/mine.csv")
    put(tmp_path / "inputs/mine.csv", project.studies.read_text())
    for name in ("tables/table1.csv", "figures/forest_psa_OR_edited.svg", "figures/forest_psa_OR.png"):
        put(tmp_path / name)
    assert check(project, tmp_path) is None


def test_a_link_does_not_hide_an_input(tmp_path):
    project = Project.create(tmp_path)
    project.results.mkdir()
    (project.results / "tables").symlink_to(project.config.parent)
    with pytest.raises(InputError, match="would replace this input"):
        check(project, project.results)


APPEAR = """
import pathlib, sys
if any(word.startswith("biasflow.pipeline.jobs") for word in sys.orig_argv):
    pathlib.Path({path!r}).write_text("mine")
"""


@pytest.mark.slow
def test_files_are_safe_in_a_folder_that_has_results(tmp_path):
    project = Project.create(tmp_path, analyses={"bounds": BOUNDS})
    project.run()
    figure, grid = project.results / "figures/forest_bounds_OR.png", project.results / "tables/grid.csv"
    put(figure)
    assert figure.name in biasflow("plot", project.results, "--format", "png", status=2).stderr
    put(grid)
    project.write_config(analyses={"psa": PSA | {"grid": {"se": [0.9]}}})
    assert "tables/grid.csv" in project.run(status=2).stderr

    grid.unlink()
    environment = with_startup_code(tmp_path / "fault", APPEAR.format(path=str(grid)))
    assert "tables/grid.csv: biasflow did not write this" in project.run(status=1, env=environment).stderr
    assert grid.read_text() == figure.read_text() == "mine"

    grid.unlink()
    project.run()
    put(project.results / "report.html", "my notes")
    put(grid, "my grid")
    project.write_config()
    assert "It is kept as" in project.run().stderr
    assert sorted(path.read_text() for path in project.results.glob("edited/*/**/*.*")) == [
        "my grid",
        "my notes",
    ]
    biasflow("verify", project.results)

    project.write_config(studies="../results/tables/studies.csv")
    assert "would replace this input" in project.run(status=2).stderr
