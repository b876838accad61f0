"""Exact intervals, for tables whose counts are too small for a Wald interval."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from .table import AnyTable, Measure

_SCORES = np.linspace(-5, 5, 101)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def exact_interval(table: AnyTable, measure: Measure, level: float) -> tuple[float, float]:
    """Conditional on the margins for an OR or IRR; melded for an RR or RD. For whole counts, one small.

    Fay, Proschan and Brittain (2015), Biometrics 71:146, describe melding.
    """
    a, b, c, d = table.cells
    lower_limit = {Measure.OR: _least_odds_ratio, Measure.IRR: _least_rate_ratio}.get(
        measure, _least_contrast
    )
    # The upper limit is the lower limit with the exposure swapped.
    lower, swapped = (lower_limit(*cells, (1 - level) / 2, measure) for cells in ((a, b, c, d), (b, a, d, c)))
    if measure == Measure.RD:
        return lower, -swapped
    return lower, 1 / swapped if swapped else math.inf


def _root(rising: Callable[[float], float], reach: float, tolerance: float) -> float:
    """By bisection: importing scipy.optimize would take longer than a thousand tables' intervals."""
    low, high = -reach, reach
    while high - low > tolerance + 1e-7 * abs(high):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return (low + high) / 2


def _least_rate_ratio(a: float, b: float, c: float, d: float, tail: float, measure: Measure) -> float:
    if a == 0:
        return 0.0
    return float(special.betaincinv(a, b + 1, tail) / special.betaincinv(b + 1, a, 1 - tail)) * d / c


def _least_odds_ratio(a: float, b: float, c: float, d: float, tail: float, measure: Measure) -> float:
    """SciPy has this too, but its time grows with the counts. Near a small cell few tables matter."""
    if a * d == 0:
        return 0.0
    moved = np.arange(-min(a, d, 200), min(b, c, 200) + 1)
    log_ways = -sum(special.gammaln(cell + 1) for cell in (a + moved, b - moved, c - moved, d + moved))

    def excess(log_ratio: float) -> float:
        logs = log_ways + moved * log_ratio
        ways = np.exp(logs - logs.max())
        return ways[moved >= 0].sum() / ways.sum() - tail

    return math.exp(_root(excess, 100, 1e-6))


def _least_contrast(a: float, b: float, c: float, d: float, tail: float, measure: Measure) -> float:
    """The quantile of Beta(a, c + 1) against Beta(b + 1, d), integrating over the narrower of the two."""
    if a == 0 and (measure == Measure.RR or d == 0):
        return 0.0 if measure == Measure.RR else -1.0
    exposed = special.betaincinv(a, c + 1, special.ndtr(_SCORES)) if a else np.zeros_like(_SCORES)
    unexposed = special.betaincinv(b + 1, d, special.ndtr(_SCORES)) if d else np.ones_like(_SCORES)
    scale, unscale, reach = (np.log, np.exp, 100) if measure == Measure.RR else (np.asarray, np.asarray, 1)
    exposed, unexposed = scale(exposed), scale(unexposed)

    def excess(contrast: float) -> float:
        if np.ptp(unexposed) < np.ptp(exposed):
            below = special.betainc(a, c + 1, np.clip(unscale(unexposed + contrast), 0, 1))
        else:
            below = 1 - special.betainc(b + 1, d, np.clip(unscale(exposed - contrast), 0, 1))
        return below @ _WEIGHTS - tail

    return float(unscale(_root(excess, reach, 1e-14)))
