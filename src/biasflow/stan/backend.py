"""One interface to CmdStan and to stanli, the embedded backend."""

import importlib
import os
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError
from .settings import BackendName, Chains, StanSettings


@dataclass(frozen=True)
class Backend:
    name: Literal["cmdstan", "embedded"]
    version: str
    remark: str = ""


@cache
def find_backend(choice: BackendName = "auto") -> Backend:
    """CmdStan if it is wanted and usable, else the embedded backend."""
    problem = ""
    # CmdStanPy takes half a second to import, so look first where it would look.
    if choice == "cmdstan" or (
        choice == "auto" and (os.environ.get("CMDSTAN") or (Path.home() / ".cmdstan").is_dir())
    ):
        from . import cmdstan

        try:
            return Backend("cmdstan", cmdstan.describe())
        except InputError as error:
            if choice == "cmdstan":
                raise
            problem = f"CmdStan was passed over: {error}"
    return Backend("embedded", f"stanli {version('stanli')}", problem)


def sample(
    program: str, data: dict[str, Any], inits: list[dict[str, Any]], settings: StanSettings, seed: int
) -> Chains:
    """Run NUTS, one chain from each of the initial values."""
    module = importlib.import_module(f"{__package__}.{find_backend(settings.backend).name}")
    return module.sample(program, data, inits, settings, seed)
