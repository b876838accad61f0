"""Which files of a results folder are biasflow's own. No other is ever replaced or deleted.

A job lists its files in a ledger before it moves them into place, so a ledger names each of them.
"""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ..errors import InputError
from ..store.checksums import file_checksum
from .plan import Plan

EDITED = "edited"  # the folder for copies of biasflow's files that someone has changed


@dataclass(frozen=True)
class Entry:
    """A file as a ledger has it."""

    sha256: str
    bytes: int
    modified: int = 0

    @classmethod
    def of(cls, path: Path) -> "Entry":
        status = path.stat()
        return cls(file_checksum(path), status.st_size, status.st_mtime_ns)

    def matches(self, path: Path) -> bool:
        if not path.is_file():
            return False
        status = path.stat()
        untouched = (status.st_mtime_ns, status.st_size) == (self.modified, self.bytes)
        return untouched or file_checksum(path) == self.sha256


Owned = dict[str, list[Entry]]  # a name in the results folder → each version that a job wrote


def check_plan(folder: Path, plan: Plan, owned: Owned) -> None:
    """Refuse a plan that would replace or delete one of its own inputs, or someone else's file."""
    patterns = {pattern for job in plan.jobs.values() for pattern in (*job.outputs, *job.may_write)}
    names = {pattern for pattern in patterns if "*" not in pattern}
    for pattern in patterns - names:
        names.update(path.relative_to(folder).as_posix() for path in folder.glob(pattern))
    present = [folder / name for name in {*names, *owned} if (folder / name).exists()]
    for origin in plan.origins.values():
        if any(path.samefile(origin) for path in present):
            raise InputError(
                f"{origin}: a run into {folder} would replace this input. "
                "Move it, or choose another --results folder."
            )
    check_names(folder, names, owned)


def check_names(folder: Path, names: Iterable[str], owned: Owned) -> None:
    taken = sorted(name for name in names if name not in owned and os.path.lexists(folder / name))
    advice = (
        "biasflow did not write this, and would overwrite it. Move it, or choose another --results folder."
    )
    if taken:
        raise InputError(*(f"{folder / name}: {advice}" for name in taken))


def keep_edited(folder: Path, owned: Owned) -> None:
    """Copy aside each of biasflow's files that someone has changed, since a run writes it afresh."""
    for name, versions in owned.items():
        path = folder / name
        if path.is_file() and not any(version.matches(path) for version in versions):
            copy = folder / EDITED / file_checksum(path)[:12] / name
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, copy)
            print(f"Warning: {path} was changed after it was written. It is kept as {copy}.", file=sys.stderr)


def delete(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
        for parent in PurePosixPath(name).parents[:-1]:
            with contextlib.suppress(OSError):  # only an empty folder goes
                (folder / parent).rmdir()


def is_inside(name: str) -> bool:
    return not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts
