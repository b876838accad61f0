"""A results folder's bookkeeping, in its hidden `.biasflow` folder.

A job writes to a temporary folder, lists its files in a ledger, moves them into place, and only then leaves
its marker. So a marker means that the job's files are whole, and every file that biasflow may later delete is
in a ledger.
"""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from ..errors import InputError, RunError
from ..store.checksums import file_checksum
from ..store.records import DamagedRecordError, read_record
from .plan import Job, Plan

WORK = ".biasflow"
_OWN_NAMES = [
    "summary.csv",
    "summary.parquet",
    "pooled.csv",
    "pooled.parquet",
    "report.html",
    "run.json",
    "provenance.json",
    "inputs/config*.yaml",
    "inputs/studies.*",
    "inputs/validation-*",
    "ranks.parquet",
    "verdicts.csv",
]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @property
    def work(self) -> Path:
        return self.folder / WORK

    def spec(self, job: str) -> Path:
        return self.work / "specs" / f"{job}.json"

    def ledger(self, job: str) -> Path:
        return self.work / "ledgers" / f"{job}.json"

    def marker(self, job: str) -> Path:
        return self.work / "done" / job

    def log(self, job: str) -> Path:
        return self.work / "logs" / f"{job}.log"

    def read(self, path: Path) -> Any:
        return json.loads(path.read_text(encoding="utf-8"))

    def write(self, path: Path, content: Any) -> None:
        """Write bytes or JSON under a temporary name, then rename."""
        temporary = self.work / "tmp" / uuid.uuid4().hex
        for folder in (temporary.parent, path.parent):
            folder.mkdir(parents=True, exist_ok=True)
        try:
            temporary.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def check_usable(self, plan: Plan) -> None:
        """Refuse a folder in which a run would overwrite what is not its own."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder}: this is a file. Give --results a folder.")
        for stored, origin in plan.origins.items():
            if Path(origin).resolve().parent == (self.folder / stored).resolve().parent:
                raise InputError(
                    f"{origin}: a run into {self.folder} would replace this "
                    f"input. Choose another --results folder."
                )
        recorded = self._recorded()
        if (self.work / "plan.json").exists():
            recorded = self.read(self.work / "plan.json")
        if recorded and recorded.get("kind") != plan.kind:
            raise InputError(
                f"{self.folder}: this holds the results of an earlier "
                f"{recorded.get('kind')}. Choose another folder."
            )
        if not recorded and (theirs := [path for name in _OWN_NAMES for path in self.folder.glob(name)]):
            raise InputError(
                f"{theirs[0]}: biasflow did not write this, and would "
                f"overwrite it. Choose another --results folder."
            )

    def _recorded(self) -> dict[str, Any]:
        if (self.folder / "provenance.json").exists():
            with contextlib.suppress(DamagedRecordError):
                return read_record(self.folder, "provenance.json")
        return {}

    def lock(self) -> BaseFileLock:
        """Take the folder. The operating system frees the lock when its holder dies, however that happens."""
        self.work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.work / "lock", thread_local=False)
        try:
            lock.acquire(timeout=1)
        except Timeout:
            holder = ""
            with contextlib.suppress(OSError, ValueError):
                holder = " (process {pid} on {host}, started {started})".format(
                    **self.read(self.work / "invocation.json")
                )
            raise RunError(
                f"{self.folder} is locked: another run is using it{holder}. Wait for it to end, stop it, or "
                "choose another --results folder."
            ) from None
        return lock

    def stage(self, plan: Plan, command: list[str]) -> None:
        """Write what the jobs will read, and forget the markers of jobs whose files are no longer whole."""
        # With the lock in hand, whatever Snakemake left of these belongs to a dead run.
        for leftover in (
            self.work / "tmp",
            self.folder / ".snakemake/locks",
            self.folder / ".snakemake/incomplete",
        ):
            shutil.rmtree(leftover, ignore_errors=True)
        invocation = {
            "command": command,
            "directory": str(Path.cwd()),
            "started": now(),
            "origins": plan.origins,
        }
        self.write(
            self.work / "invocation.json", invocation | {"pid": os.getpid(), "host": os.uname().nodename}
        )
        self.adopt_recorded()
        for checksum, content in plan.blobs.items():
            self.write(self.work / "inputs" / checksum, content)
        for job in plan.jobs.values():
            if not (self.marker(job.name).exists() and self._is_whole(job.name)):
                self.marker(job.name).unlink(missing_ok=True)
                self.log(job.name).unlink(missing_ok=True)
            if not self.spec(job.name).exists():
                self.write(self.spec(job.name), {"rule": job.rule, "needs": job.needs, **job.spec})
        jobs = [[job.name, job.rule, job.needs, job.seconds] for job in plan.jobs.values()]
        self.write(self.work / "plan.json", {"kind": plan.kind, "jobs": jobs, "inputs": list(plan.blobs)})

    def adopt_recorded(self) -> None:
        """In a folder that was copied without its hidden part, provenance.json says what biasflow wrote."""
        if not (self.work / "ledgers").exists() and (outputs := self._recorded().get("outputs")):
            self.write(self.ledger("earlier"), {"files": outputs})

    def staged_plan(self) -> Plan:
        staged = self.read(self.work / "plan.json")
        jobs = {name: Job(name, rule, tuple(needs), seconds) for name, rule, needs, seconds in staged["jobs"]}
        return Plan(staged["kind"], jobs, dict.fromkeys(staged["inputs"], b""))

    def _is_whole(self, job: str) -> bool:
        try:
            for name, recorded in self.read(self.ledger(job))["files"].items():
                status = (self.folder / name).stat()
                touched = (status.st_mtime_ns, status.st_size) != (recorded["modified"], recorded["bytes"])
                if touched and file_checksum(self.folder / name) != recorded["sha256"]:
                    return False
        except (OSError, ValueError):
            return False
        return True

    def prune(self, plan: Plan) -> None:
        """Delete what jobs that are no longer planned wrote, and nothing else."""
        for kind in ("specs", "done", "logs"):
            for path in (self.work / kind).glob("*"):
                if path.stem not in plan.jobs:
                    path.unlink(missing_ok=True)
        for path in (self.work / "inputs").glob("*"):
            if path.name not in plan.blobs:
                path.unlink()
        ledgers = dict(self._ledgers())
        current = {name for job, ledger in ledgers.items() if job in plan.jobs for name in ledger["files"]}
        for job, ledger in ledgers.items():
            if job not in plan.jobs and ledger.get("belongs_to") not in plan.jobs:
                self._delete(name for name in ledger["files"] if name not in current)
                self.ledger(job).unlink()

    def _ledgers(self) -> Iterator[tuple[str, Any]]:
        for path in (self.work / "ledgers").glob("*.json"):
            with contextlib.suppress(ValueError):
                yield path.stem, self.read(path)

    def _delete(self, names: Iterable[str]) -> None:
        for name in filter(is_inside, names):
            (self.folder / name).unlink(missing_ok=True)
            for parent in PurePosixPath(name).parents[:-1]:
                with contextlib.suppress(OSError):  # only an empty folder goes
                    (self.folder / parent).rmdir()


def is_inside(name: str) -> bool:
    return not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts
