"""Quantitative bias analysis of many published 2×2 tables at once.

Every method is a function of one table, and needs neither Snakemake nor files: see docs/python.md. The names
in `api` are imported on first use, which keeps the command line and the jobs quick to start.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from .bundle_paths import snakefile as snakefile

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # A submodule is looked for here first, and must not drag the whole of `api` in.
    if (name.startswith("_") and name != "__all__") or importlib.util.find_spec(f"{__name__}.{name}"):
        raise AttributeError(name)
    return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.api"), name))


def __dir__() -> list[str]:
    return [*globals(), *__getattr__("__all__")]
