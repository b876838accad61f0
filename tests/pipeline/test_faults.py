"""Crashes, locks, full disks and bad input."""

import contextlib
import fcntl
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from projects import (
    BOUNDS,
    COMMAND,
    PSA,
    REPOSITORY,
    ROWS,
    Project,
    biasflow,
    many_rows,
    snapshot,
    with_startup_code,
)

from biasflow.errors import RunError
from biasflow.pipeline.workspace import Workspace

SCRIPT = Path(sys.executable).with_name("biasflow")
CONFIG = {"rows": many_rows(6), "batch_size": 3, "analyses": {"psa": PSA | {"pool": "shared"}}}
# Makes the jobs of one rule stop half-way, with their files written but not yet in place.
PAUSE = """
import pathlib, sys, time
if any(word.startswith("biasflow.pipeline.jobs") for word in sys.orig_argv):
    from biasflow.pipeline.outputs import Outputs
    commit = Outputs.commit
    def pause(self):
        first = {rule!r} == "batch" and not list(pathlib.Path(".biasflow/done").glob("batch-*"))
        if first or not self.job.startswith({rule!r}):
            return commit(self)
        pathlib.Path({signal!r}).touch()
        time.sleep(120)
    Outputs.commit = pause
"""


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("clean"), **CONFIG)
    project.run()
    return project


@contextlib.contextmanager
def paused_run(project, rule, fault="", **variables):
    paused = project.folder / "paused"
    code = fault + PAUSE.format(rule=rule, signal=str(paused))
    environment = with_startup_code(project.folder / "fault", code) | variables
    process = subprocess.Popen(
        [*COMMAND, "run", "--cores", "1"],
        cwd=project.folder,
        env=environment,
        start_new_session=True,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 120
        while not paused.exists():
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


STOPS = {
    "ctrl-c": lambda process: os.killpg(process.pid, signal.SIGINT),
    "kill all": lambda process: os.killpg(process.pid, signal.SIGKILL),
    "kill the command": lambda process: process.kill(),
}


@pytest.mark.parametrize(
    ("rule", "stop"),
    [
        ("batch", "ctrl-c"),
        pytest.param("batch", "kill all", marks=pytest.mark.slow),
        pytest.param("batch", "kill the command", marks=pytest.mark.slow),
        *(
            pytest.param(rule, stop, marks=pytest.mark.slow)
            for rule in ("accuracy", "pool", "summary", "report", "provenance")
            for stop in ("ctrl-c", "kill all")
        ),
    ],
)
def test_a_stopped_run_resumes_to_the_same_numbers(clean, tmp_path, rule, stop):
    project = Project.create(tmp_path, **CONFIG)
    temporary, cache = tmp_path / "tmp", tmp_path / "cache"
    (temporary / "biasflow-of-the-user").mkdir(parents=True)
    variables = {"TMPDIR": str(temporary), "XDG_CACHE_HOME": str(cache)}
    with paused_run(project, rule, **variables) as process:
        assert len(list(temporary.iterdir())) > 1
        family, finished = psutil.Process(process.pid).children(recursive=True), project.markers()
        STOPS[stop](process)
        said = process.communicate(timeout=60)[1]
        assert process.returncode != 0
        assert "Traceback" not in said
        assert ("the same command resumes" in said) == (stop == "ctrl-c")
        assert not (project.results / "provenance.json").exists()
        project.run(env=os.environ | variables)
        assert not [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
    assert [path.name for path in temporary.iterdir()] == ["biasflow-of-the-user"]
    assert not [*cache.glob("snakemake/**/tmp*"), *project.results.glob(".biasflow/tmp/*")]
    assert any(name.startswith("batch") for name in finished) or rule in ("accuracy", "pool")
    assert finished.items() <= project.markers().items()
    assert project.files().keys() == clean.files().keys()
    assert all(
        content == clean.files()[name]
        for name, content in project.files().items()
        if name.endswith((".csv", ".parquet"))
    )
    biasflow("verify", project.results)


@pytest.mark.slow
def test_a_live_runs_lock_is_respected(tmp_path):
    project = Project.create(tmp_path, **CONFIG)
    (temporary := tmp_path / "tmp").mkdir()
    with paused_run(project, "batch", TMPDIR=str(temporary)) as process:
        in_use = set(temporary.iterdir())
        said = project.run(status=1, env=os.environ | {"TMPDIR": str(temporary)}).stderr
        assert set(temporary.iterdir()) == in_use
        assert "another run is using it" in said
        assert f"process {process.pid}" in said
        assert process.poll() is None


NO_FLOCK = """
import errno, fcntl, os
def flock(*arguments):
    raise OSError(errno.{0}, os.strerror(errno.{0}))
fcntl.flock = flock
"""


@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK", "ENOTSUP"])
def test_a_lock_holds_without_flock(tmp_path, monkeypatch, error):
    monkeypatch.setattr(fcntl, "flock", fcntl.flock)  # to be put back
    exec(NO_FLOCK.format(error), {})
    workspace = Workspace(tmp_path)
    with workspace.lock(), pytest.raises(RunError, match=r"another run is using it.*no flock.*lock\.held"):
        workspace.lock().__enter__()
    with workspace.lock():
        assert (workspace.work / "lock.held").exists()
    assert not (workspace.work / "lock.held").exists()


@pytest.mark.slow
def test_without_flock_a_live_run_is_respected_and_a_killed_one_resumes(clean, tmp_path):
    project, fault = Project.create(tmp_path, **CONFIG | {"seed": 2}), NO_FLOCK.format("ENOSYS")
    environment = with_startup_code(tmp_path / "no flock", fault) | {"TMPDIR": str(tmp_path)}
    with paused_run(project, "batch", fault, TMPDIR=str(tmp_path)):
        assert "This file system has no flock" in project.run(status=1, env=environment).stderr
    assert (project.results / ".biasflow/lock.held").exists()
    project.write_config(batch_size=3, analyses=CONFIG["analyses"])  # so there are jobs to prune
    assert "Warning" not in project.run(env=environment).stderr
    assert project.files()["summary.csv"] == clean.files()["summary.csv"]
    assert not list(project.results.glob(".biasflow/*.held"))


@pytest.mark.parametrize(
    ("command", "more", "path"),
    [
        (COMMAND, [], []),
        pytest.param([SCRIPT], [], [""], marks=pytest.mark.slow),
        pytest.param(COMMAND, ["--", "--retries=0"], ["", "lib"], marks=pytest.mark.slow),
    ],
    ids=["python -m", "script", "no warm process"],
)
def test_nothing_is_imported_from_the_working_or_the_results_folder(tmp_path, command, more, path):
    project = Project.create(tmp_path, analyses={"bounds": BOUNDS})
    imported = project.plant_modules()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([*path, str(REPOSITORY / "src")])}
    done = subprocess.run([*command, "run", *more], cwd=tmp_path, env=environment, capture_output=True)
    assert not imported.exists(), imported.read_text()
    assert done.returncode == 0, done.stderr
    assert (project.results / "report.html").exists()


def test_a_full_disk_is_explained_and_leaves_no_half_written_file(tmp_path):
    analyses = {"psa": PSA, "small": BOUNDS | {"where": {"study": "S1"}}}
    project = Project.create(tmp_path, many_rows(30), analyses=analyses, draws=4000)
    limit = 1_000_000  # no file may grow beyond this, which the PSA's draws would
    said = project.run(
        status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    ).stderr
    assert "batch-psa_b: Cannot write to" in said
    assert "Free some space" in said
    assert not list(project.results.glob("draws/analysis=psa/*"))
    assert all(len(pd.read_parquet(path)) for path in project.results.glob("[!.]*/**/*.parquet"))
    assert "batch-small_b" not in project.jobs_run_by()


def test_a_folder_that_cannot_be_made_is_explained(tmp_path):
    project = Project.create(tmp_path)
    assert "Cannot write to" in project.run("--results", project.config / "results", status=1).stderr


def test_someone_elses_folder_is_not_overwritten(tmp_path):
    project = Project.create(tmp_path)
    project.results.mkdir()
    (project.results / "summary.csv").write_text("mine")
    assert "biasflow did not write this" in project.run(status=2).stderr
    assert project.files() == {"summary.csv": b"mine"}


@pytest.mark.slow
def test_bad_input_and_dry_runs_leave_earlier_results_untouched(clean):
    before = clean.files()
    clean.write_studies([["negative", -1, 2, 3, 4], ["text", 1, "two", 3, 4]])
    said = clean.run(status=2).stderr
    assert "line 2" in said and "line 3" in said
    clean.write_studies(ROWS)
    everything = snapshot(clean.folder)
    assert "batch" in clean.run("--", "--dry-run").stderr
    assert "batch" in clean.run("--results", "new", "--", "-np").stderr
    assert snapshot(clean.folder) == everything
    assert "--no-such-flag" in clean.run("--", "--no-such-flag", status=2).stderr
    assert "earlier analysis" in biasflow("calibrate", "--results", clean.results, status=2).stderr
    assert "would replace this input" in clean.run("results/inputs/config.yaml", status=2).stderr
    assert clean.files() == before


BREAK = """
import os, sys
if any(word.startswith("biasflow.pipeline.jobs") for word in sys.orig_argv):
    import biasflow.methods.bounds as module
    working = module.bounds
    def bounds(table, *arguments, **options):
        if table.exposed_cases == 45:
            {fault}
        return working(table, *arguments, **options)
    module.bounds = bounds
"""


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        ("ArithmeticError('something gave way')", "something gave way"),
        pytest.param("AssertionError()", "AssertionError", marks=pytest.mark.slow),
    ],
)
def test_one_study_fails_and_the_others_finish(tmp_path, error, cause):
    project = Project.create(tmp_path, analyses={"bounds": BOUNDS})
    environment = with_startup_code(tmp_path / "fault", BREAK.format(fault=f"raise {error}"))
    said = project.run(status=1, env=environment).stdout
    assert f"Failed: resins in bounds. This could not be computed: {cause}." in said
    statuses = project.summary().query("analysis == 'bounds'").groupby("study").status.agg(set)
    assert statuses.to_dict() == {"resins": {"failed"}, "smoking": {"ok"}, "phones": {"ok"}}


@pytest.mark.slow
def test_a_failed_jobs_cause_is_shown_in_the_terminal(tmp_path):
    project = Project.create(tmp_path, analyses={"bounds": BOUNDS})
    environment = with_startup_code(
        tmp_path / "fault", BREAK.format(fault="raise MemoryError('something gave way')")
    )
    assert "batch-bounds_b: MemoryError: something gave way" in project.run(status=1, env=environment).stderr


@pytest.mark.slow
def test_a_killed_job_is_explained(tmp_path):
    project = Project.create(tmp_path, analyses={"bounds": BOUNDS})
    environment = with_startup_code(tmp_path / "fault", BREAK.format(fault="os.kill(os.getpid(), 9)"))
    assert "batch-bounds_b" in project.run(status=1, env=environment).stderr


@pytest.mark.slow
def test_jobs_do_their_own_work_if_the_warm_process_dies(clean, tmp_path):
    project = Project.create(tmp_path, **CONFIG)
    fault = "import os, sys\nif 'biasflow.pipeline.jobs.warm' in sys.orig_argv: os._exit(1)"
    project.run(env=with_startup_code(tmp_path / "fault", fault))
    assert project.files()["summary.csv"] == clean.files()["summary.csv"]
