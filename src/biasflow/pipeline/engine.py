"""Run Snakemake on a plan, and explain how it ended."""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ..bundle_paths import WORKFLOW
from ..errors import InputError, RunError
from .child import Snakemake
from .jobs import FAILURE_MARK, explain_os_error
from .plan import Plan
from .workspace import Workspace

Progress = Callable[[list[str]], None]  # is given the jobs that are not done yet


def run_plan(
    plan: Plan,
    folder: Path,
    snakemake: Snakemake,
    *,
    cores: int | None = None,
    profile: str | None = None,
    extra: Sequence[str] = (),
    progress: Progress = lambda waiting: None,
    echo: Callable[[str], None] | None = None,
) -> int | None:
    """Bring a results folder up to date. Returns how many jobs ran, or None if some were not asked for."""
    workspace = Workspace(folder.absolute())
    arguments = _arguments(workspace, cores, profile, extra)
    try:
        workspace.check_usable(plan)
        lock = workspace.lock()
        try:
            workspace.release_dead_run(workspace.folder)
            workspace.stage(plan, ["biasflow", *sys.argv[1:]])
            before = _marker_times(workspace, plan)
            local = profile is None and not extra and len(before) < len(plan.jobs)
            status, output = snakemake.run(
                arguments, local, lambda: progress(_waiting(workspace, plan)), echo
            )
        finally:
            lock.release()
    except OSError as error:
        raise RunError(explain_os_error(error, folder)) from None
    if status == 2 and (usage := [line for line in output if ": error: " in line]):
        raise InputError(f"Snakemake refused its arguments: {usage[-1].split(': error: ', 1)[1].strip()}")
    if status:
        raise RunError(_explain_failure(workspace, plan, output))
    if _waiting(workspace, plan):
        return None
    return len(_marker_times(workspace, plan).items() - before.items())


def _waiting(workspace: Workspace, plan: Plan) -> list[str]:
    done = {path.name for path in (workspace.work / "done").glob("*")}
    return [name for name in plan.jobs if name not in done]


def _marker_times(workspace: Workspace, plan: Plan) -> dict[str, int]:
    return {
        path.name: path.stat().st_mtime_ns
        for path in (workspace.work / "done").glob("*")
        if path.name in plan.jobs
    }


def _arguments(
    workspace: Workspace, cores: int | None, profile: str | None, extra: Sequence[str]
) -> list[str]:
    if any(
        each.split("=")[0] in ("--config", "-C", "--configfile", "--configfiles", "--directory", "-d")
        for each in extra
    ):
        raise InputError(
            "Give the config and --results to `biasflow run` itself, not to Snakemake after `--`."
        )
    arguments = ["--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(workspace.folder)]
    arguments += ["--config", "staged=True"]
    if "{" in str(workspace.folder):
        arguments.append(
            "--nolock"
        )  # Snakemake's lock takes braces for wildcards; the workspace's lock holds
    bundled = WORKFLOW / "profiles" / (profile or "default")
    own = profile is not None and Path(profile, "config.yaml").exists()
    chosen = Path(str(profile)).absolute() if own else bundled if bundled.is_dir() else profile
    if cores or profile in (None, "default"):
        arguments += ["--cores", str(cores or _available_cores())]
    return [*arguments, "--profile", str(chosen), "--workflow-profile", "none", *extra]


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _explain_failure(workspace: Workspace, plan: Plan, output: list[str]) -> str:
    lines = list(output)
    for job in _waiting(workspace, plan):
        with contextlib.suppress(OSError):
            lines += workspace.log(job).read_text(encoding="utf-8", errors="replace").splitlines()
    causes = dict.fromkeys(line.partition(FAILURE_MARK)[2].strip() for line in lines if FAILURE_MARK in line)
    if not causes and (found := re.search(r"\[Errno (\d+)\]", "".join(output))):
        number = int(found[1])
        causes = {explain_os_error(OSError(number, os.strerror(number)), workspace.folder): None}
    detail = "\n".join(causes) or "Snakemake said:\n" + "".join(output[-30:]).rstrip()
    return (
        f"The run stopped.\n{detail}\nFinished jobs are kept: the same "
        f"command resumes. Logs: {workspace.work / 'logs'}"
    )
