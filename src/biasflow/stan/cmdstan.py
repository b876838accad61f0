"""The CmdStan backend, through CmdStanPy."""

import hashlib
import logging
import os
import platform
import re
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from ..errors import RunError
from ..locks import locked
from .programs import source
from .settings import Chains, StanSettings

_TRIAL = "beta_binomial"  # the smallest program


def describe() -> str:
    """The versions in use. Raises RunError if no CmdStan is there, or if it is too old or was never built."""
    try:
        folder = Path(cmdstanpy.cmdstan_path())
        makefile = (folder / "makefile").read_text(encoding="utf-8", errors="replace")
    except (ValueError, OSError):
        raise RunError(f"There is no CmdStan in {os.environ.get('CMDSTAN') or '~/.cmdstan'}.") from None
    found = re.search(r"CMDSTAN_VERSION := *((\d+)\.(\d+)\S*)", makefile)
    if not found or (int(found[2]), int(found[3])) < (2, 27):
        raise RunError(f"{folder} is not CmdStan 2.27 or later.")
    if not (folder / "bin" / "stanc").exists():
        raise RunError(f"{folder} was not built to the end: it has no bin/stanc.")
    return f"CmdStan {found[1]} through CmdStanPy {cmdstanpy.__version__}"


def check_compiles() -> None:
    """Raises RunError unless a program compiles. It is tried again only when CmdStan or the tools change."""
    installed = (Path(cmdstanpy.cmdstan_path()) / "bin" / "stanc").stat().st_ctime_ns
    tools = [os.environ.get("MAKE", "make"), os.environ.get("CXX", ""), "g++", "clang++"]
    target = _cached(_TRIAL, str(installed), *(shutil.which(tool) or tool for tool in tools))
    if not target.exists():
        print(
            f"Trying whether {cmdstanpy.cmdstan_path()} can compile. This can take a minute.", file=sys.stderr
        )
        _compile(_TRIAL, target)


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "biasflow"
    return Path(os.environ.get("BIASFLOW_CACHE") or default).absolute()


@cache
def executable(program: str) -> Path:
    """Compile a program once for each text, CmdStan and machine type."""
    if not (target := _cached(program)).exists():
        _compile(program, target)
    return target


def _cached(program: str, *more: str) -> Path:
    identity = "\n".join([source(program), cmdstanpy.cmdstan_path(), describe(), platform.machine(), *more])
    return cache_folder() / f"{program}-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"


def _compile(program: str, target: Path) -> None:
    _silence_cmdstanpy()
    # One lock for all programs, because make also builds files that they share.
    busy = f"Another run has been compiling into {target.parent} for half an hour."
    with locked(target.parent / "compile.lock", 1800, busy), tempfile.TemporaryDirectory() as folder:
        if target.exists():
            return
        file = Path(folder) / f"{program}.stan"
        file.write_text(source(program), encoding="utf-8")
        try:
            built = cmdstanpy.compile_stan_file(file)
        except (ValueError, RuntimeError) as error:
            said = str(error).partition("Console:")[2] or str(error)
            raise RunError(
                f"{cmdstanpy.cmdstan_path()} cannot compile {file.name} ({_first_error(said)}).\n"
                "It needs make and a C++ compiler. Repair it, or set stan: {backend: embedded}."
            ) from error
        Path(shutil.copy2(built, target.with_suffix(".part"))).replace(target)


def _first_error(output: str) -> str:
    found = re.search(r".*(error\b|\*\*\*|not found|No such file|denied).*", output)
    return " ".join((found[0] if found else output).split())[:200]


def _silence_cmdstanpy() -> None:
    logging.getLogger("cmdstanpy").disabled = True  # its warnings are diagnostics that the fits report


def sample(
    program: str, data: dict[str, Any], inits: list[dict[str, Any]], settings: StanSettings, seed: int
) -> Chains:
    _silence_cmdstanpy()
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
    """An installation that does not finish is deleted, or it would hide an older one that works."""
    home, done = Path.home() / ".cmdstan", False
    before = set(home.glob("cmdstan-*"))
    try:
        done = cmdstanpy.install_cmdstan(version=version, cores=cores, progress=True)
    finally:
        if not done:
            for folder in set(home.glob("cmdstan-*")) - before:
                shutil.rmtree(folder, ignore_errors=True)
    if not done:
        raise RunError("CmdStan could not be installed: see above. The embedded backend works without it.")
    return describe()
