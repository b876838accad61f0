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
from typing import Any

from ..bundle_paths import PACKAGE, STAN
from ..store.checksums import digest


@dataclass(frozen=True)
class Job:
    name: str
    rule: str
    needs: tuple[str, ...]
    seconds: float  # a rough estimate of its run time
    spec: dict[str, Any] = field(default_factory=dict, repr=False)
    writes: tuple[str, ...] = ()  # every name that it may write, with * for a page number


@dataclass
class Plan:
    kind: str  # "analysis" or "calibration"
    jobs: dict[str, Job] = field(default_factory=dict)
    blobs: dict[str, bytes] = field(default_factory=dict)  # input files, by checksum
    origins: dict[str, str] = field(default_factory=dict)  # the path of each stored input

    def add(
        self,
        rule: str,
        title: str,
        spec: dict[str, Any],
        needs: list[str],
        seconds: float = 0,
        writes: Iterable[str] = (),
    ) -> str:
        presents = rule not in ("accuracy", "batch", "pool", "replicates")
        identity = digest([rule, spec, needs, code_digest(presents)])[:20]
        name = f"{rule}-{re.sub('[^A-Za-z0-9]+', '_', title)[:40]}-{identity}"
        self.jobs[name] = Job(name, rule, tuple(needs), seconds, spec, tuple(writes))
        return name

    def names(self, rule: str) -> list[str]:
        return [job.name for job in self.jobs.values() if job.rule == rule]


@cache
def source_digest(with_report: bool = True) -> str:
    """A digest of biasflow's Python and Stan sources. The numbers do not depend on those of the report."""
    skipped = {"bundle", "__pycache__", *(() if with_report else ("report", "console", "cli.py"))}
    found = hashlib.sha256()
    for root in (PACKAGE, STAN):
        for path in sorted(root.rglob("*")):
            relative = path.relative_to(root)
            if path.is_file() and skipped.isdisjoint(relative.parts) and not path.name.startswith("."):
                found.update(relative.as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return found.hexdigest()


@cache
def code_digest(with_report: bool) -> str:
    libraries = ["numpy", "scipy", "arviz-stats", *(["matplotlib"] if with_report else [])]
    return digest([source_digest(with_report), [version(name) for name in libraries]])
