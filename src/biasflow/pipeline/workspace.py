"""A results folder's bookkeeping, in its hidden `.biasflow` folder.

A job writes to a temporary folder, lists its files in a ledger, moves them into place, and only then leaves
its marker. So a marker means that the job's files are whole.
"""

import base64
import contextlib
import json
import os
import shutil
import uuid
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..locks import locked
from ..store.records import DamagedRecordError, read_json, read_record
from . import ownership
from .ownership import Entry, Owned
from .plan import Job, Plan

WORK = ".biasflow"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Invocation:
    command: list[str]
    directory: str
    started: str
    pid: int
    host: str
    origins: dict[str, str]  # the path of each stored input


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @property
    def work(self) -> Path:
        return self.folder / WORK

    def task(self, job: str) -> Path:
        return self.work / "specs" / f"{job}.json"

    def ledger(self, job: str) -> Path:
        return self.work / "ledgers" / f"{job}.json"

    def marker(self, job: str) -> Path:
        return self.work / "done" / job

    def log(self, job: str) -> Path:
        return self.work / "logs" / f"{job}.log"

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

    def files_of(self, job: str) -> dict[str, Entry]:
        """A job's files. There are none if its ledger is missing or damaged."""
        try:
            return _entries(read_json(self.ledger(job))["files"])
        except (OSError, ValueError):
            return {}

    def owned(self) -> Owned:
        found = {name: [entry] for name, entry in self._recorded_files().items()}
        for path in (self.work / "ledgers").glob("*.json"):
            for name, entry in self.files_of(path.stem).items():
                found.setdefault(name, []).append(entry)
        return found

    def _record(self) -> dict[str, Any]:
        if (self.folder / "provenance.json").is_file():
            with contextlib.suppress(DamagedRecordError):
                return read_record(self.folder, "provenance.json")
        return {}

    def _recorded_files(self) -> dict[str, Entry]:
        """In a folder that was copied without its hidden part, provenance.json says what biasflow wrote."""
        if (self.work / "ledgers").exists() or "outputs" not in (record := self._record()):
            return {}
        return _entries(record["outputs"]) | {"provenance.json": Entry.of(self.folder / "provenance.json")}

    def adopt_recorded(self) -> None:
        if files := self._recorded_files():
            self.write(
                self.ledger("earlier"), {"files": {name: asdict(each) for name, each in files.items()}}
            )

    def check_usable(self, plan: Plan) -> None:
        """Refuse a folder in which a run would overwrite what is not its own."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder}: this is a file. Give --results a folder.")
        earlier = read_json(self.work / "plan.json") if (self.work / "plan.json").exists() else self._record()
        if (kind := earlier.get("kind", plan.kind)) != plan.kind:
            raise InputError(
                f"{self.folder}: this holds the results of an earlier {kind}. Choose another folder."
            )
        ownership.check_plan(self.folder, plan, self.owned())

    def lock(self) -> contextlib.AbstractContextManager[None]:
        holder = ""
        with contextlib.suppress(OSError, TypeError, ValueError):
            other = self.invocation()
            holder = f" (process {other.pid} on {other.host}, started {other.started})"
        busy = (
            f"{self.folder} is locked: another run is using it{holder}. Wait for it to end, stop it, or "
            "choose another --results folder."
        )
        return locked(self.work / "lock", 1, busy)

    def invocation(self) -> Invocation:
        return Invocation(**read_json(self.work / "invocation.json"))

    def stage(self, plan: Plan, command: list[str], directory: Path) -> None:
        """Write what the jobs will read. The caller holds the lock, and Snakemake will work in
        `directory`."""
        shutil.rmtree(self.work / "tmp", ignore_errors=True)
        (self.work / "prune.lock.held").unlink(missing_ok=True)
        self._clear_dead_run(plan, directory)
        invocation = Invocation(
            command, str(Path.cwd()), now(), os.getpid(), os.uname().nodename, plan.origins
        )
        self.write(self.work / "invocation.json", asdict(invocation))
        self.adopt_recorded()
        ownership.keep_edited(self.folder, self.owned())
        for checksum, content in plan.blobs.items():
            self.write(self.work / "inputs" / checksum, content)
        for job in plan.jobs.values():
            if not self.is_done(job.name):
                self.marker(job.name).unlink(missing_ok=True)
                self.log(job.name).unlink(missing_ok=True)
                # Snakemake passes over a newer input whose content is the same, hence the stamp.
                self.write(self.task(job.name), f'{{"stamp":"{uuid.uuid4()}",{job.task[1:]}'.encode())
        jobs = [
            [job.name, job.rule, job.title, job.needs, job.seconds, job.outputs] for job in plan.jobs.values()
        ]
        self.write(self.work / "plan.json", {"kind": plan.kind, "jobs": jobs, "inputs": list(plan.blobs)})

    def staged_plan(self) -> Plan:
        staged = read_json(self.work / "plan.json")
        jobs = {job[0]: Job(*job) for job in staged["jobs"]}
        return Plan(staged["kind"], jobs, dict.fromkeys(staged["inputs"], b""))

    def is_done(self, job: str) -> bool:
        files = self.files_of(job) if self.marker(job).exists() and self.task(job).exists() else {}
        return bool(files) and all(entry.matches(self.folder / name) for name, entry in files.items())

    def prune(self) -> None:
        """Delete what jobs that are no longer planned wrote, and nothing else."""
        plan = self.staged_plan()
        # Most jobs find nothing to delete, and so hold no lock that they could die with.
        if not self._unplanned(plan):
            return
        with locked(self.work / "prune.lock", 300, f"Another job is still tidying {self.folder}."):
            plan = self.staged_plan()
            current = {name for job in plan.jobs for name in self.files_of(job)}
            for path in self._unplanned(plan):
                if path.parent.name == "ledgers":
                    ownership.delete(self.folder, self.files_of(path.stem).keys() - current)
                path.unlink(missing_ok=True)

    def _unplanned(self, plan: Plan) -> list[Path]:
        def is_wanted(path: Path) -> bool:
            if path.stem in plan.jobs or path.stem in plan.blobs:
                return True
            if path.parent.name == "ledgers":
                with contextlib.suppress(FileNotFoundError, ValueError):
                    return read_json(path).get("belongs_to") in plan.jobs  # figures of `biasflow plot`
            return False

        kinds = ("specs", "done", "logs", "inputs", "ledgers")
        return [path for kind in kinds for path in (self.work / kind).glob("*") if not is_wanted(path)]

    def _clear_dead_run(self, plan: Plan, directory: Path) -> None:
        """With our lock in hand, Snakemake's locks and marks on these results are a killed run's."""
        hidden, outputs = (
            directory / ".snakemake",
            {name for job in plan.jobs.values() for name in job.outputs},
        )

        def is_ours(path: str) -> bool:
            name = os.path.relpath(directory / path, self.folder)
            return name.startswith(f"{WORK}/") or name in outputs

        for path in (hidden / "locks").glob("*.lock"):
            if any(map(is_ours, path.read_text(errors="replace").splitlines())):
                path.unlink()
        for path in filter(Path.is_file, (hidden / "incomplete").rglob("*")):
            encoded = "".join(path.relative_to(hidden / "incomplete").parts).replace("@", "")
            with contextlib.suppress(ValueError):
                if is_ours(base64.urlsafe_b64decode(encoded).decode()):
                    path.unlink()


def _entries(files: dict[str, dict[str, Any]]) -> dict[str, Entry]:
    return {
        name: Entry(each["sha256"], each["bytes"], each.get("modified", 0))
        for name, each in files.items()
        if ownership.is_inside(name)
    }
