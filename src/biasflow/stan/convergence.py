"""Run a program, judge its chains, and try once more with tighter settings if they fall short."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from ..methods.arrays import Floats
from ..methods.estimates import Caution
from .backend import Chains, StanSettings, sample

MOST_RHAT = 1.01
LEAST_ESS = 400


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
        rhats, sizes = zip(*(diagnose(chains[name]) for name in judged), strict=True)
        return StanFit(chains, max(rhats), min(sizes), int(chains["divergent__"].sum()), settings, seed)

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
