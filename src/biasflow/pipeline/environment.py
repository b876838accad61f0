"""The record of how, where and with what a run was made."""

import json
import platform
import re
import subprocess
from dataclasses import asdict
from importlib import metadata
from typing import Any

from .. import __version__
from ..bundle_paths import ROOT
from ..stan.backend import Backend
from ..store import FORMAT_VERSION
from .outputs import Outputs
from .plan import source_digest

_STREAMS = (
    "Each random stream is NumPy's PCG64, seeded with the first 16 "
    "bytes of the SHA-256 of the JSON list [seed, "
    "study's name and counts, analysis, model]; accuracy sources and pooling use their own names instead."
)


def run_record(kind: str, outputs: Outputs, seed: int, stan: Backend | None) -> dict[str, Any]:
    invocation = outputs.workspace.invocation()
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "run_id": outputs.job.rpartition("-")[2],
        "biasflow_version": __version__,
        "source_digest": source_digest(),
        "git": _git_commit(),
        "dependencies": _dependencies(),
        "stan": asdict(stan) if stan else None,
        "platform": {
            "python": platform.python_version(),
            "system": platform.platform(),
            "machine": platform.machine(),
        },
        "command": invocation.command,
        "directory": invocation.directory,
        "started": invocation.started,
        "seed": seed,
        "random_streams": _STREAMS,
    }


def _dependencies() -> dict[str, str]:
    required = [line for line in metadata.requires("biasflow") or () if "extra ==" not in line]
    names = [re.split(r"[^\w-]", line, maxsplit=1)[0] for line in required]
    return {name: version.version for name in names for version in metadata.distributions(name=name)}


def _git_commit() -> dict[str, Any] | None:
    """biasflow's own commit: that of the checkout, or the one that pip installed from."""
    if (ROOT / ".git").exists():
        try:
            commit = _git("rev-parse", "HEAD")
            changes = _git("--no-optional-locks", "status", "--porcelain", "--untracked-files=no")
        except (OSError, subprocess.CalledProcessError):
            return None
        return {"commit": commit, "modified": bool(changes)}
    origin = json.loads(metadata.distribution("biasflow").read_text("direct_url.json") or "{}")
    return {"commit": origin["vcs_info"]["commit_id"], "modified": False} if "vcs_info" in origin else None


def _git(*words: str) -> str:
    return subprocess.check_output(["git", "-C", ROOT, *words], text=True, stderr=subprocess.DEVNULL).strip()
