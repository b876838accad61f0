"""Run one planned job in this process, and report how it ended."""

import contextlib
import gc
import importlib
import os
import resource
import sys
import tempfile
import time
import traceback
from pathlib import Path

from ...errors import RunError
from ...scratch import own_temporary_folder
from ...store.records import read_json
from ..outputs import Outputs
from ..workspace import Workspace
from . import FAILURE_MARK, explain_os_error


def run_job(workspace: Workspace, job: str) -> None:
    from ..tasks import TASKS  # after `prepare`, since it imports NumPy

    rule, outputs = job.partition("-")[0], Outputs(workspace, job)
    try:
        workspace.prune()
        task = TASKS[rule].model_validate(read_json(workspace.task(job)))
        importlib.import_module(f"{__package__}.{rule}").run(task, outputs)
        # A job can outlive its run. If a later run has dropped it from the plan, its files are not wanted.
        if job not in workspace.staged_plan().jobs:
            raise RunError("a later run no longer needs this job")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        outputs.facts |= {"cpu_seconds": round(time.process_time(), 3), "peak_megabytes": round(peak)}
        outputs.commit()
        workspace.write(workspace.marker(job), job.encode())
    finally:
        outputs.discard()


def prepare() -> None:
    """Set up a process that has not yet imported NumPy."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    gc.set_threshold(50_000)  # the default of 700 slows the imports and the building of rows


def main(marker: str, log: str) -> int:
    workspace, job = Workspace(Path(marker).absolute().parents[2]), Path(marker).name
    try:
        with Path(log).open("w", encoding="utf-8", buffering=1) as file, contextlib.redirect_stderr(file):
            print(f"{job} started", file=file)
            with own_temporary_folder():
                os.environ["TMPDIR"] = tempfile.gettempdir()  # for a compiler
                run_job(workspace, job)
            print(f"{job} finished", file=file)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        cause = (
            explain_os_error(error, workspace.folder)
            if isinstance(error, OSError)
            else f"{type(error).__name__}: {error}".removesuffix(": ")
        )
        line = f"{FAILURE_MARK}{job.rpartition('-')[0]}: {' '.join(cause.split())[:1500]}"
        print(line, file=sys.stderr)  # first, since a full disk takes no log
        with contextlib.suppress(OSError), Path(log).open("a", encoding="utf-8") as file:
            print(traceback.format_exc() + line, file=file)
        return 1
    return 0
