"""The record of how, where and with what a run was made."""

import json
import platform
import re
import subprocess
from importlib import metadata
from typing import Any

from .. import __version__
from ..bundle_paths import ROOT
from ..store import FORMAT_VERSION
from .outputs import Outputs
from .plan import source_digest

_STREAMS = (
    "Each random stream is NumPy's PCG64, seeded with the first 16 "
    "bytes of the SHA-256 of the JSON list [seed, "
    "study's name and counts, analysis, model]; accuracy sources and pooling use their own names instead."
)


def run_record(kind: str, outputs: Outputs, seed: int, stan: dict[str, Any] | None) -> dict[str, Any]:
    invocation = outputs.workspace.read(outputs.workspace.work / "invocation.json")
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "run_id": outputs.job.rpartition("-")[2],
        "biasflow_version": __version__,
        "source_digest": source_digest(),
        "git": _git_commit(),
        "dependencies": _dependencies(),
        "stan": stan,
        "platform": {
            "python": platform.python_version(),
            "system": platform.platform(),
            "machine": platform.machine(),
        },
        **{key: invocation[key] for key in ("command", "directory", "started")},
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
            commit, changes = (
                subprocess.run(
                    ["git", "-C", str(ROOT), *words], capture_output=True, text=True, check=True
                ).stdout.strip()
                for words in (
                    ["rev-parse", "HEAD"],
                    ["--no-optional-locks", "status", "--porcelain", "--untracked-files=no"],
                )
            )
        except (OSError, subprocess.CalledProcessError):
            return None
        return {"commit": commit, "modified": bool(changes)}
    origin = json.loads(metadata.distribution("biasflow").read_text("direct_url.json") or "{}")
    return {"commit": origin["vcs_info"]["commit_id"], "modified": False} if "vcs_info" in origin else None
