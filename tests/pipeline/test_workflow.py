"""The workflow under plain Snakemake, alone and as a module of someone else's."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from projects import BOUNDS, PSA, REPOSITORY, ROWS, Project, biasflow, snapshot, with_startup_code

import biasflow as package
from biasflow.config.layers import from_snakemake
from biasflow.config.project import check_project

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
(MODULE,) = re.findall(r"```snakemake\n(.*?)```", (REPOSITORY / "docs/cluster.md").read_text(), re.DOTALL)


def snakemake(project, *words, status=0):
    done = subprocess.run([*SNAKEMAKE, *words], cwd=project.folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def project(tmp_path):
    made = Project.create(tmp_path, analyses={"my psa": PSA | {"pool": "shared"}})
    (tmp_path / "Snakefile").write_text(MODULE)
    return made


@pytest.mark.slow
def test_a_users_rule_builds_on_the_summary(project):
    assert "biasflow_batch" in snakemake(project, "--dry-run")
    assert not project.results.exists()
    snakemake(project, "--cores", "2")
    own = project.folder / "flagged.csv"
    assert own.read_text().startswith("study,analysis")
    assert not (project.results / "report.html").exists()
    assert "Nothing to be done" in snakemake(project, "--cores", "2")

    # Snakemake must take no stale or changed summary for a current one, whatever its own records say.
    project.write_studies([*ROWS, ["tiny", 1, 9, 2, 8]])
    os.utime(project.studies, (0, 0))
    before = snapshot(project.results)
    assert "biasflow_summary" in snakemake(project, "--dry-run", "--rerun-triggers", "mtime")
    assert snapshot(project.results) == before
    snakemake(project, "--cores", "2", "--rerun-triggers", "mtime")
    assert "tiny" in own.read_text()
    (project.results / "summary.csv").write_text("changed")
    snakemake(project, "--cores", "2")
    assert "tiny" in (project.results / "summary.csv").read_text()

    snakemake(
        project,
        "--cores",
        "2",
        "results/accuracy/expert/prior.json",
        "results/pooled_draws/my psa.parquet",
        "biasflow_all",
    )
    biasflow("verify", project.results)
    assert project.jobs_run_by() == []


@pytest.mark.slow
def test_a_module_can_have_a_prefix_and_its_own_part_of_the_config(project):
    project.config.write_text(yaml.safe_dump({"mine": 1, "bias": yaml.safe_load(project.config.read_text())}))
    text = MODULE.replace("config: config", 'config: config["bias"]\n    prefix: "nested"')
    again = "use rule batch from biasflow as biasflow_batch with:\n    threads: 2\n"
    (project.folder / "Snakefile").write_text(text.replace('"results/', '"nested/results/') + again)
    snakemake(project, "--cores", "2")
    assert (project.folder / "nested/results/summary.csv").exists()
    assert not project.results.exists()


HANG = """
import pathlib, sys, time
if any("/summary-" in word for word in sys.orig_argv) and "biasflow.pipeline.jobs" in sys.orig_argv:
    pathlib.Path("results/summary.csv.started").touch()
    time.sleep(120)
"""


@pytest.mark.slow
def test_a_killed_module_resumes_with_no_unlock(project):
    environment = with_startup_code(project.folder / "fault", HANG)
    process = subprocess.Popen(
        [*SNAKEMAKE, "--cores", "2"], cwd=project.folder, env=environment, start_new_session=True
    )
    try:
        while not (project.results / "summary.csv.started").exists():
            assert process.poll() is None
            time.sleep(0.1)
        assert "another run is using it" in snakemake(project, "--cores", "1", status=1)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    finished = project.markers()
    snakemake(project, "--cores", "2")
    assert finished.items() < project.markers().items()


@pytest.mark.slow
def test_plain_snakemake_is_the_same_workflow(project):
    project.write_config(figures={"formats": ["svg"], "per_study_up_to": 0})
    shutil.copytree(Path(biasflow("snakefile").stdout.strip()).parent, project.folder / "workflow")
    shutil.copy(REPOSITORY / "Snakefile", project.folder)
    snakemake(project, "--cores", "2", "results/summary.csv")
    assert "report.html" in snakemake(project, "--cores", "2")
    assert project.jobs_run_by() == []
    snakemake(project, "--report", str(project.folder / "snakemake.html"))
    assert "Observed beside corrected" in (project.folder / "snakemake.html").read_text(encoding="utf-8")
    # The one exception, whose reason is in workflow/Snakefile.
    said = snakemake(project, "--lint", status=1)
    lints = {line.strip() for line in said.splitlines() if line.strip().startswith("*")}
    assert lints == {"* Specify a conda environment or container for each rule.:"}
    assert "level" in snakemake(project, "--cores", "1", "--config", "level=95", status=2)


@pytest.mark.slow
def test_configs_merge_in_snakemakes_order(project):
    for name, text in {
        "first": "seed: 5\nlevel: 0.8\ndraws: 50",
        "second": "level: 0.9\nstan: {chains: 2}",
    }.items():
        (project.folder / f"{name}.yaml").write_text(text)
    snakemake(project, "--cores", "2", "--configfile", "first.yaml", "second.yaml", "--config", "draws=60")
    config = package.Results(project.results).run["config"]
    assert (config["seed"], config["level"], config["draws"]) == (5, 0.9, 60)
    assert (config["stan"]["backend"], config["stan"]["chains"]) == ("embedded", 2)


def merged(*paths, **command_line):
    from snakemake.common.configfile import load_configfile
    from snakemake.utils import update_config

    config = {}
    for each in (*map(load_configfile, paths), command_line):
        update_config(config, each)
    return check_project(from_snakemake(config, paths, command_line))


def test_merged_values_stay_as_typed_and_paths_follow_their_file(tmp_path, monkeypatch):
    rows = [[label, 45, 94, 257, 945 + i] for i, label in enumerate(["no", "007", "7"])]
    project = Project.create(tmp_path, rows, analyses={"a": BOUNDS})
    monkeypatch.chdir(tmp_path)
    extra = tmp_path / "extra.yaml"
    extra.write_text("analyses:\n  a:\n    where: {study: [no, 007]}\n")
    for found in (
        merged(project.config, extra, analyses={"a": {"iterations": 7}}),
        merged(extra, analyses={"a": {"iterations": 7}}),
    ):
        assert [study.label for study in found.selected["a"].studies] == ["no", "007"]
        assert (found.config.analyses["a"].iterations, found.config.analyses["a"].se) == (7, (0.8, 1))
        assert found.studies.path.resolve() == project.studies
    assert merged(studies="studies.csv").studies.path == Path("config/studies.csv")
    assert merged(config=str(project.config), results="out").config.draws == 200

    extra.write_text("studies: config/studies.csv\nlevel: 7\n")
    with pytest.raises(package.InputError, match=r"extra.yaml, line 2, level"):
        merged(project.config, extra)
    alone = merged(extra, level=0.9)  # a config that names its studies is whole, and the default is not read
    assert (alone.config.analyses, alone.config.level) == ({}, 0.9)
