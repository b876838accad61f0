"""Run Snakemake on a plan, and explain how it ended."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..bundle_paths import WORKFLOW, snakefile
from ..errors import InputError, RunError
from .child import Snakemake
from .jobs import FAILURE_MARK, explain_os_error
from .plan import Plan
from .workspace import Workspace

_RESERVED = {"--config", "-C", "--configfile", "--configfiles", "--directory", "-d"}
_SLURM_ADVICE = (
    "After `--`, cap what a job asks for with `--resources runtime=MINUTES mem_mb=MB`, or say where it "
    "runs with `--default-resources slurm_account=ACCOUNT slurm_partition=PARTITION`."
)
Progress = Callable[[list[str]], None]  # is given the jobs that are not done yet


@dataclass(frozen=True)
class Launch:
    """How to run one plan."""

    cores: int | None
    profile: str | None
    extra: Sequence[str]  # arguments for Snakemake, whose own output is then shown
    snakemake: Snakemake = field(default_factory=Snakemake)


def run_plan(plan: Plan, folder: Path, launch: Launch, progress: Progress) -> int | None:
    """Bring a results folder up to date. Returns how many jobs ran, or None if some were not asked for."""
    workspace = Workspace(folder.absolute())
    if _RESERVED.intersection(word.split("=")[0] for word in launch.extra):
        raise InputError(
            "Give the config and --results to `biasflow run` itself, not to Snakemake after `--`."
        )
    try:
        workspace.check_usable(plan)
        with contextlib.ExitStack() as held:
            if any(re.fullmatch(r"-[a-zA-Z]*n[a-zA-Z]*|--dry-?run", word) for word in launch.extra):
                directory = _rehearsal(
                    workspace, plan, Path(held.enter_context(tempfile.TemporaryDirectory()))
                )
            else:
                directory = workspace.folder
                held.enter_context(workspace.lock())
                workspace.stage(plan, ["biasflow", *sys.argv[1:]], directory)
            before = _finished(workspace, plan)
            local = launch.profile is None and not launch.extra and len(before) < len(plan.jobs)
            status, output = launch.snakemake.run(
                _arguments(directory, launch),
                local,
                lambda: progress(_waiting(workspace, plan)),
                bool(launch.extra),
            )
    except OSError as error:
        raise RunError(explain_os_error(error, folder)) from None
    if status == 2 and (usage := [line for line in output if ": error: " in line]):
        raise InputError(f"Snakemake refused its arguments: {usage[-1].split(': error: ', 1)[1].strip()}")
    if status:
        raise RunError(_explain_failure(workspace, plan, output))
    if directory != workspace.folder or _waiting(workspace, plan):
        return None
    return len(_finished(workspace, plan).items() - before.items())


def _rehearsal(workspace: Workspace, plan: Plan, folder: Path) -> Path:
    """An empty likeness of the results, in which a dry run can write what it likes."""
    likeness = Workspace(folder)
    likeness.stage(plan, [], folder)
    for job in plan.jobs.values():
        if workspace.is_done(job.name):
            for path in (*(folder / name for name in job.outputs), likeness.marker(job.name)):
                likeness.write(path, b"")
    return folder


def _finished(workspace: Workspace, plan: Plan) -> dict[str, int]:
    """When each job left its marker."""
    return {
        path.name: path.stat().st_mtime_ns for path in workspace.work.glob("done/*") if path.name in plan.jobs
    }


def _waiting(workspace: Workspace, plan: Plan) -> list[str]:
    done = {path.name for path in workspace.work.glob("done/*")}
    return [name for name in plan.jobs if name not in done]


def _arguments(directory: Path, launch: Launch) -> list[str]:
    cores, profile = launch.cores, launch.profile
    arguments = ["--snakefile", snakefile(), "--directory", str(directory), "--config", "staged=True"]
    if "{" in str(directory):  # Snakemake's lock takes braces for wildcards; the workspace's lock holds
        arguments.append("--nolock")
    bundled = WORKFLOW / "profiles" / (profile or "default")
    own = profile is not None and Path(profile, "config.yaml").exists()
    chosen = Path(str(profile)).absolute() if own else bundled if bundled.is_dir() else profile
    if cores or profile in (None, "default"):
        arguments += ["--cores", str(cores or _available_cores())]
    if profile is None and not launch.extra:  # or a killed run leaves a folder in Snakemake's cache
        arguments += ["--runtime-source-cache-path", tempfile.mkdtemp()]
    return [*arguments, "--profile", str(chosen), "--workflow-profile", "none", *launch.extra]


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _explain_failure(workspace: Workspace, plan: Plan, output: list[str]) -> str:
    lines = list(output)
    for job in _waiting(workspace, plan):
        with contextlib.suppress(OSError):
            lines += workspace.log(job).read_text(encoding="utf-8", errors="replace").splitlines()
    causes = dict.fromkeys(line.partition(FAILURE_MARK)[2].strip() for line in lines if FAILURE_MARK in line)
    for refusal in re.findall(r"Batch job submission failed: ([^'\n]*)", "".join(output)):
        causes[f"Slurm refused a job: {refusal}. {_SLURM_ADVICE}"] = None
    if not causes and (found := re.search(r"\[Errno (\d+)\]", "".join(output))):
        number = int(found[1])
        causes = {explain_os_error(OSError(number, os.strerror(number)), workspace.folder): None}
    detail = "\n".join(causes) or "Snakemake said:\n" + "".join(output[-30:]).rstrip()
    return (
        f"The run stopped.\n{detail}\nFinished jobs are kept: the same "
        f"command resumes. Logs: {workspace.work / 'logs'}"
    )
