"""A plan: the jobs of a run, each named by a digest of all that decides its results.

Snakemake misses changed modules, swapped parameters and older inputs. It cannot miss a new file name, so
a job is stale exactly when its name has changed.
"""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ..bundle_paths import PACKAGE, STAN
from ..store.checksums import digest

if TYPE_CHECKING:  # Snakemake's own process needs no task, and starts sooner without them
    from .tasks import Task


@dataclass(frozen=True)
class Job:
    name: str
    rule: str
    title: str
    needs: tuple[str, ...]
    seconds: float  # a rough estimate of its run time
    outputs: tuple[str, ...]  # the files that it always writes, and that others may build on
    may_write: tuple[str, ...] = ()  # any others, with * for a page number
    task: str = field(default="", repr=False)  # as JSON


@dataclass
class Plan:
    kind: str  # "analysis" or "calibration"
    jobs: dict[str, Job] = field(default_factory=dict)
    blobs: dict[str, bytes] = field(default_factory=dict)  # input files, by checksum
    origins: dict[str, str] = field(default_factory=dict)  # the path of each stored input

    def add(
        self,
        title: str,
        task: "Task",
        seconds: float = 0,
        outputs: Iterable[str] = (),
        may_write: Iterable[str] = (),
    ) -> str:
        text = task.model_dump_json()
        identity = digest([task.rule, text, _code_digest(task.presents)])[:20]
        name = f"{task.rule}-{re.sub('[^A-Za-z0-9]+', '_', title)[:40]}-{identity}"
        self.jobs[name] = Job(
            name, task.rule, title, task.needs, seconds, tuple(outputs), tuple(may_write), text
        )
        return name

    def names(self, rule: str) -> list[str]:
        return [job.name for job in self.jobs.values() if job.rule == rule]


@cache
def source_digest(with_report: bool = True) -> str:
    """A digest of the Python and Stan sources, with any plugins'. The numbers do not depend on the
    report's."""
    from ..analyses.registry import plugins

    skipped = {"bundle", "__pycache__", *(() if with_report else ("report", "console", "cli.py"))}
    found = hashlib.sha256()
    for root in (PACKAGE, STAN):
        for path in sorted(root.rglob("*")):
            relative = path.relative_to(root)
            if path.is_file() and skipped.isdisjoint(relative.parts) and not path.name.startswith("."):
                found.update(relative.as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    for plugin in plugins():
        found.update(Path(str(plugin.__file__)).read_bytes())
    return found.hexdigest()


@cache
def _code_digest(with_report: bool) -> str:
    libraries = ["numpy", "scipy", "arviz-stats", *(["matplotlib"] if with_report else [])]
    return digest([source_digest(with_report), [version(name) for name in libraries]])
