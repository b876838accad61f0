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
_LONGEST = 8  # times the samples that were asked for
_MOST_VALUES = 50_000_000  # draws × columns, which is 400 MB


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

    A divergence starts the fit again with smaller steps. The chains are led on from their last draws until
    they agree, and the first judged parameter has the wanted ESS. Without `persist` they are run once.
    """
    asked, tightenings, seed = settings, _TIGHTENINGS * persist, int(rng.integers(1, 2**30))
    starts, samples = [initial() for _ in range(asked.chains)], asked.samples
    runs: list[Chains] = []  # the first stretch of each chain, then the second, and so on
    for number in count():
        chain = len(runs) % asked.chains
        run = sample(program, data, [starts[chain]], replace(settings, samples=samples), seed + number)
        if tightenings and run["divergent__"].any():
            tighter = 1 - (1 - settings.adapt_delta) / 4
            settings = replace(settings, adapt_delta=tighter, warmup=settings.warmup + asked.warmup // 2)
            starts, samples = [initial() for _ in starts], asked.samples
            runs, tightenings = [], tightenings - 1
            continue
        starts[chain] = _last_draw(run, starts[chain])
        runs.append({name: draws.copy() for name, draws in run.items()})
        if chain + 1 < asked.chains:
            continue
        watched = {
            name: _joined([run[name] for run in runs], asked.chains) for name in (*judged, "divergent__")
        }
        length = watched["divergent__"].shape[1]
        fit = _judge(watched, judged, replace(settings, samples=length), seed)
        first_ess = max(diagnose(watched[judged[0]])[1], 1)
        shortfall = max(wanted_ess / first_ess, LEAST_ESS / max(fit.ess, 1), (fit.rhat - 1) / (MOST_RHAT - 1))
        longest = min(_LONGEST * asked.samples, _MOST_VALUES // (len(run) * asked.chains))
        samples = min(int(length * min(1.4 * shortfall - 1, 3)), longest - length)
        if shortfall <= 1 or fit.divergences or not persist or samples < asked.samples / 4:
            break
    chains = {name: _joined([run.pop(name) for run in runs], asked.chains) for name in list(runs[0])}
    return replace(fit, chains=chains, retried=fit.settings != asked)


def _joined(stretches: list[Floats], chains: int) -> Floats:
    return np.vstack([np.hstack(stretches[chain::chains]) for chain in range(chains)])


def _last_draw(run: Chains, like: dict[str, Any]) -> dict[str, Any]:
    """As initial values, with the names and shapes of `like`."""
    found = {}
    for name, value in like.items():
        places = [",".join(str(i + 1) for i in index) for index in np.ndindex(np.shape(value))]
        last = [run[f"{name}[{place}]" if place else name][0, -1] for place in places]
        found[name] = np.reshape(last, np.shape(value)).tolist()
    return found
