"""The CmdStan backend, through the calls that CmdStanPy 1.3 and 2 share."""

import hashlib
import logging
import os
import platform
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np
from filelock import FileLock

from ..errors import InputError, RunError
from .programs import source
from .settings import Chains, StanSettings

_ADVICE = (
    "Run `biasflow install-cmdstan`, point CMDSTAN at an installation, or set stan: {backend: embedded}."
)


def describe() -> str:
    """The versions in use. Raises InputError if there is no CmdStan that this CmdStanPy can drive."""
    try:
        makefile = (Path(cmdstanpy.cmdstan_path()) / "makefile").read_text(encoding="utf-8")
    except (ValueError, OSError) as error:
        raise InputError(f"stan.backend: no usable CmdStan was found ({error}). {_ADVICE}") from None
    found = makefile.partition("CMDSTAN_VERSION :=")[2].split()[:1] or ["0.0"]
    check_versions(found[0], cmdstanpy.__version__)
    return f"CmdStan {found[0]} through CmdStanPy {cmdstanpy.__version__}"


def check_versions(cmdstan: str, driver: str) -> None:
    needed = (2, 37) if int(driver.split(".")[0]) >= 2 else (2, 27)
    if tuple(int(part) for part in cmdstan.split(".")[:2]) < needed:
        older = " Or keep it, with `pip install 'cmdstanpy<2'`." if needed > (2, 27) else ""
        raise InputError(
            f"stan.backend: CmdStan {cmdstan} is too old for CmdStanPy {driver}, which here needs "
            f"{needed[0]}.{needed[1]} or later. {_ADVICE}{older}"
        )


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "biasflow"
    return Path(os.environ.get("BIASFLOW_CACHE") or default).absolute()


@cache
def executable(program: str) -> Path:
    """Compile a program once for each text, CmdStan and machine type."""
    identity = "\n".join([source(program), cmdstanpy.cmdstan_path(), describe(), platform.machine()])
    target = cache_folder() / f"{program}-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
    if target.exists():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    # One lock for all programs, because make also builds files that they share.
    with FileLock(target.parent / "compile.lock"), tempfile.TemporaryDirectory() as folder:
        if not target.exists():
            file = Path(folder) / f"{program}.stan"
            file.write_text(source(program), encoding="utf-8")
            try:
                built = cmdstanpy.CmdStanModel(stan_file=str(file)).exe_file
            except (ValueError, RuntimeError) as error:
                raise RunError(f"CmdStan could not compile {program}.stan. {_ADVICE}\n{error}") from error
            Path(shutil.copy2(built, target.with_suffix(".part"))).replace(target)
    return target


def sample(
    program: str, data: dict[str, Any], inits: list[dict[str, Any]], settings: StanSettings, seed: int
) -> Chains:
    logging.getLogger("cmdstanpy").disabled = True  # its warnings are diagnostics that the fits report
    model = cmdstanpy.CmdStanModel(exe_file=str(executable(program)))
    with tempfile.TemporaryDirectory() as folder:
        fit = model.sample(
            data=data,
            chains=len(inits),
            parallel_chains=1,
            seed=seed,
            iter_warmup=settings.warmup,
            iter_sampling=settings.samples,
            adapt_delta=settings.adapt_delta,
            max_treedepth=settings.max_depth,
            inits=inits,
            sig_figs=12,
            show_progress=False,
            output_dir=folder,
        )
        draws = np.asarray(fit.draws(), dtype=float)
        return {name: draws[:, :, i].T for i, name in enumerate(fit.column_names)}


def install(version: str | None, cores: int) -> str:
    try:
        done = cmdstanpy.install_cmdstan(version=version, cores=cores, progress=True)
    except Exception as error:  # its network and build errors share no narrower class
        raise RunError(
            f"CmdStan could not be installed ({error}). The embedded backend works without it."
        ) from None
    if not done:
        raise RunError("CmdStan could not be installed: see above. The embedded backend works without it.")
    return describe()
