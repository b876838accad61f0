"""Run a program, judge its chains, and try again with tighter settings if they fall short."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from ..methods.arrays import Floats
from ..methods.estimates import Caution
from .backend import Chains, StanSettings, sample

MOST_RHAT = 1.01
LEAST_ESS = 400
_TIGHTENINGS = 3
_MOST_CHAINS = 5  # times as many as were asked for


@dataclass(frozen=True)
class StanFit:
    chains: Chains
    rhat: float  # the worst among the judged parameters
    ess: float
    divergences: int
    settings: StanSettings
    seed: int
    retried: bool = False

    @property
    def converged(self) -> bool:
        return self.rhat <= MOST_RHAT and self.ess >= LEAST_ESS and self.divergences == 0

    def cautions(self, what: str) -> list[Caution]:
        text = (
            f"The Stan fit of {what} did not converge, even with tighter settings (R-hat {self.rhat:.3f}, "
            f"ESS {self.ess:.0f}, {self.divergences} divergences). Raise "
            f"samples and adapt_delta under stan:, "
            "or give firmer priors."
        )
        return [] if self.converged else [Caution("not_converged", text)]


def diagnose(draws: Floats) -> tuple[float, float]:
    """Rank-normalised split R-hat, and the lesser of the bulk and tail ESS, of (chain, draw)."""
    with np.errstate(all="ignore"):
        # One chain is split in two here, since R-hat needs at least two.
        halves = draws if len(draws) > 1 else draws[0, : draws.shape[1] // 2 * 2].reshape(2, -1)
        rhat = float(array_stats.rhat(halves))
        ess = min(
            float(array_stats.ess(draws)), float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95)))
        )
    return (rhat, ess) if math.isfinite(rhat + ess) else (math.inf, 0.0)


def _judge(chains: Chains, judged: Sequence[str], settings: StanSettings, seed: int) -> StanFit:
    rhats, sizes = zip(*(diagnose(chains[name]) for name in judged), strict=True)
    return StanFit(chains, max(rhats), min(sizes), int(chains["divergent__"].sum()), settings, seed)


def fit_program(
    program: str,
    data: dict[str, Any],
    initial: Callable[[], dict[str, Any]],
    judged: Sequence[str],
    settings: StanSettings,
    rng: np.random.Generator,
    wanted_ess: float = LEAST_ESS,
) -> StanFit:
    def run(settings: StanSettings) -> StanFit:
        inits = [initial() for _ in range(settings.chains)]
        seed = int(rng.integers(1, 2**31 - 1))
        chains = sample(program, data, inits, settings, seed)
        return _judge(chains, judged, settings, seed)

    first = run(settings)
    if first.converged and first.ess >= wanted_ess:
        return first
    longer = min(max(1.5 * wanted_ess / max(first.ess, 1), 2), 8)
    tighter = replace(
        settings,
        warmup=2 * settings.warmup,
        samples=int(longer * settings.samples),
        adapt_delta=1 - (1 - settings.adapt_delta) / (10 if first.divergences else 2),
        max_depth=settings.max_depth + 2,
    )
    return replace(run(tighter), retried=True)


def fit_persistently(
    program: str,
    data: dict[str, Any],
    initial: Callable[[], dict[str, Any]],
    judged: Sequence[str],
    settings: StanSettings,
    rng: np.random.Generator,
    wanted_ess: float,
    persist: bool = True,
) -> StanFit:
    """For a costly program: run one chain at a time, so that little is wasted.

    A divergence starts the fit again with smaller steps. Chains are added until they agree, and the first of
    the judged parameters has the wanted ESS. Columns whose names hold "_raw" are not kept.
    """
    asked, tightenings, seed = settings, _TIGHTENINGS * persist, int(rng.integers(1, 2**30))
    runs: list[Chains] = []
    for number in count():
        run = sample(program, data, [initial()], settings, seed + number)
        if tightenings and run["divergent__"].any():
            tighter = 1 - (1 - settings.adapt_delta) / 4
            settings = replace(settings, adapt_delta=tighter, warmup=settings.warmup + asked.warmup // 2)
            runs, tightenings = [], tightenings - 1
            continue
        runs.append({name: draws.copy() for name, draws in run.items() if "_raw" not in name})
        if len(runs) < asked.chains:
            continue
        watched = {name: np.vstack([run[name] for run in runs]) for name in (*judged, "divergent__")}
        fit = _judge(watched, judged, replace(settings, chains=len(runs)), seed)
        enough = fit.converged and diagnose(watched[judged[0]])[1] >= wanted_ess
        if enough or fit.divergences or not persist or len(runs) >= _MOST_CHAINS * asked.chains:
            break
    chains = {name: np.vstack([run.pop(name) for run in runs]) for name in list(runs[0])}
    return replace(fit, chains=chains, retried=fit.settings != asked)
