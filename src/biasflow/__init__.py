"""Quantitative bias analysis of many published 2×2 tables at once.

Every method is a function of one table, and needs neither Snakemake nor files: see docs/python.md. The names
in `api` are imported on first use, which keeps the command line and the jobs quick to start.
"""

# Under `python -m biasflow` the working folder is still on the path here, so nothing new may be imported.
import importlib.util

__version__ = "0.1.0"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .api import *  # noqa: F403


def __getattr__(name: str) -> "Any":
    # A submodule is looked for here first, and must not drag the whole of `api` in.
    if (name.startswith("_") and name != "__all__") or importlib.util.find_spec(f"{__name__}.{name}"):
        raise AttributeError(name)
    module = "bundle_paths" if name == "snakefile" else "api"
    return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.{module}"), name))


def __dir__() -> list[str]:
    return [*globals(), *__getattr__("__all__")]
