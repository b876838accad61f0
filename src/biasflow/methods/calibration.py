"""Judge the ranks of simulation-based calibration (Talts et al. 2018; Säilynoja et al. 2022)."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import stats

from .arrays import Floats

DRAWS = 99  # so that ranks run from 0 to 99
BINS = 20
FALSE_ALARM = 0.01  # the chance that a correct set of models fails anywhere
_SIMULATIONS = 200_000


def rank(truth: float, draws: Floats) -> int:
    """The truth's rank among DRAWS evenly spaced draws."""
    return int(np.sum(draws[np.linspace(0, len(draws) - 1, DRAWS).astype(int)] < truth))


def histogram(ranks: Sequence[int]) -> np.ndarray:
    return np.bincount(np.asarray(ranks) * BINS // (DRAWS + 1), minlength=BINS)


def expected_band(replicates: int) -> tuple[float, float]:
    """The range in which each bin of uniform ranks falls 99% of the time."""
    low, high = stats.binom.interval(0.99, replicates, 1 / BINS)
    return float(low), float(high)


def uniformity_p_value(ranks: Sequence[int]) -> float:
    """How often uniform ranks stray as far, at any point of their cumulative distribution."""
    seen = _extremity(histogram(ranks)[None], len(ranks))[0]
    return float(
        (np.searchsorted(_null_extremities(len(ranks)), seen, side="right") + 1) / (_SIMULATIONS + 1)
    )


def _extremity(counts: np.ndarray, size: int) -> Floats:
    below, shares = np.arange(size + 1)[:, None], np.arange(1, BINS) / BINS
    tail = np.minimum(stats.binom.cdf(below, size, shares), stats.binom.sf(below - 1, size, shares))
    return tail[np.cumsum(counts, axis=1)[:, :-1], np.arange(BINS - 1)].min(axis=1)


@cache
def _null_extremities(size: int) -> Floats:
    counts = np.random.default_rng(0).multinomial(size, np.full(BINS, 1 / BINS), _SIMULATIONS)
    return np.sort(_extremity(counts, size))


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted for multiple testing by Holm's method."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
