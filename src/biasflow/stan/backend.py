"""One interface to CmdStan and to stanli, the embedded backend."""

import importlib
import os
import warnings
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError, RunError
from .settings import BackendName, Chains, StanSettings

_GET_CMDSTAN = (
    "run `biasflow install-cmdstan` or `conda install -c conda-forge cmdstan`, or point CMDSTAN at an "
    "installation"
)


@dataclass(frozen=True)
class Backend:
    name: Literal["cmdstan", "embedded"]
    version: str
    remark: str = ""


@cache
def find_backend(choice: BackendName = "auto") -> Backend:
    """CmdStan if it is wanted and usable, else the embedded backend. Raises InputError if neither serves."""
    passed_over = ""
    # CmdStanPy takes half a second to import, so look first where it would look.
    if choice == "cmdstan" or (
        choice == "auto" and (os.environ.get("CMDSTAN") or (Path.home() / ".cmdstan").is_dir())
    ):
        from . import cmdstan

        try:
            found = Backend("cmdstan", cmdstan.describe())
            if choice == "auto":
                cmdstan.check_compiles()
            return found
        except (RunError, OSError) as error:
            cause = str(error).partition("\n")[0]
            if choice == "cmdstan":
                raise InputError(
                    f"stan.backend: {cause} To get a working CmdStan, {_GET_CMDSTAN}. "
                    "Or set stan: {backend: embedded}."
                ) from None
            passed_over = f"CmdStan was passed over. {cause} "
    try:
        importlib.import_module("stanli")
        name = f"stanli {version('stanli')}"
    except (ImportError, OSError) as error:  # OSError: its library was built for a newer system
        then = ", and set stan: {backend: cmdstan}" if choice == "embedded" else ""
        raise InputError(
            f"stan.backend: this needs Stan. {passed_over}The embedded backend cannot be loaded ({error}). "
            "Install it with `pip install stanli==0.24.0`, which on Linux needs glibc 2.28. "
            f"Or {_GET_CMDSTAN}{then}."
        ) from None
    return Backend("embedded", name, passed_over and f"{passed_over}The embedded backend is used instead.")


def sample(
    program: str, data: dict[str, Any], inits: list[dict[str, Any]], settings: StanSettings, seed: int
) -> Chains:
    """Run NUTS, one chain from each of the initial values."""
    backend = find_backend(settings.backend)
    if backend.remark:
        warnings.warn(backend.remark, stacklevel=2)
    module = importlib.import_module(f"{__package__}.{backend.name}")
    return module.sample(program, data, inits, settings, seed)
