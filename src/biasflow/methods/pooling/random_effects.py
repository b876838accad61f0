"""Random-effects meta-analysis by REML, for many sets of studies at once. Arrays are (study, set)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ..arrays import Floats

PoolInterval = Literal["normal", "knapp_hartung"]


@dataclass(frozen=True)
class RandomEffects:
    mean: Floats
    error: Floats
    tau2: Floats
    i2: Floats
    scatter: Floats  # Σw(y − μ)²/(k − 1)

    def uncertainty(self, studies: int, interval: PoolInterval) -> tuple[Floats, float]:
        """The mean's standard error and degrees of freedom. Knapp and Hartung's is never the smaller."""
        if interval == "normal" or studies == 1:
            return self.error, math.inf
        return self.error * np.sqrt(np.maximum(self.scatter, 1)), studies - 1


def share_meaningful(mean: Floats, tau2: Floats, ratio: float) -> float:
    """The share of true effects beyond a ratio, away from the null: its median over draws of μ and τ².

    With moderators, `mean` is (study, draw), and the share is averaged over the studies.
    """
    beyond = mean - math.log(ratio) if ratio >= 1 else math.log(ratio) - mean
    shares = special.ndtr(beyond / np.sqrt(np.maximum(tau2, 1e-300)))
    return float(np.median(np.atleast_2d(shares).mean(axis=0)))


def random_effects(effects: Floats, variances: Floats) -> RandomEffects:
    count = len(effects)
    if count == 1:
        zero = np.zeros(effects.shape[1])
        return RandomEffects(effects[0], np.sqrt(variances[0]), zero, zero, zero)
    fixed = 1 / variances
    # Σw − Σw²/Σw, as a sum over pairs: the difference cancels when one study outweighs the rest.
    information = 2 * _dot(fixed[1:], np.cumsum(fixed, axis=0)[:-1]) / fixed.sum(axis=0)
    typical = (count - 1) / information
    tau2 = _reml(effects, variances, typical)
    weights = 1 / (variances + tau2)
    total = weights.sum(axis=0)
    mean = _dot(weights, effects) / total
    scatter = (np.einsum("ij,ij,ij->j", weights, effects, effects) - total * mean**2) / (count - 1)
    return RandomEffects(mean, total**-0.5, tau2, tau2 / (tau2 + typical), scatter)


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->j", left, right)


def _reml(effects: Floats, variances: Floats, typical: Floats) -> Floats:
    """The restricted likelihood can have two peaks if a few studies hold most of the weight."""
    ceiling, fixed = np.ptp(effects, axis=0) ** 2 + typical, 1 / variances
    if (fixed.sum(axis=0) ** 2 > 50 * _dot(fixed, fixed)).all():
        q = _dot(fixed, (effects - _dot(fixed, effects) / fixed.sum(axis=0)) ** 2)
        return _climb(
            effects, variances, typical, ceiling, np.maximum(q / (len(effects) - 1) - 1, 0) * typical
        )
    floor = variances.min(axis=0) / 2
    grid = np.array([floor * (ceiling / floor) ** power - floor for power in np.linspace(0, 1, 16)])
    heights = np.array([_log_likelihood(effects, variances, tau2) for tau2 in grid])
    edged = np.pad(heights, [(1, 1), (0, 0)], constant_values=-np.inf)
    peaks = np.where((heights >= edged[:-2]) & (heights > edged[2:]), heights, -np.inf)
    second, first = np.argsort(peaks, axis=0)[-2:]
    sets = np.arange(len(first))
    tau2 = _climb(effects, variances, typical, ceiling, grid[first, sets])
    if len(two := np.flatnonzero(peaks[second, sets] > -np.inf)):
        y, v = effects[:, two], variances[:, two]
        rival = _climb(y, v, typical[two], ceiling[two], grid[second[two], two])
        tau2[two] = np.where(
            _log_likelihood(y, v, rival) > _log_likelihood(y, v, tau2[two]), rival, tau2[two]
        )
    return tau2


def _climb(effects: Floats, variances: Floats, typical: Floats, ceiling: Floats, tau2: Floats) -> Floats:
    """Newton's method on the score, kept inside a bracket."""
    low, high = np.full_like(tau2, -1.0), np.full_like(tau2, np.inf)
    active, y, v = np.arange(len(tau2)), effects, variances
    for _ in range(200):
        now = tau2[active]
        score, curvature = _score(y, v, now)
        low[active], high[active] = (
            np.where(score > 0, now, low[active]),
            np.where(score > 0, high[active], now),
        )
        step = np.maximum(now + score / curvature, 0)
        inside = (step >= low[active]) & (step <= high[active])
        middle = (np.maximum(low[active], 0) + np.minimum(high[active], 2 * (now + ceiling[active]))) / 2
        tau2[active] = np.where(inside, step, middle)
        moving = np.abs(tau2[active] - now) > 1e-6 * (now + typical[active])
        if not moving.any():
            break
        if not moving.all():
            active, y, v = active[moving], y[:, moving], v[:, moving]
    return tau2


def _log_likelihood(effects: Floats, variances: Floats, tau2: Floats) -> Floats:
    weights = variances + tau2
    total = np.reciprocal(weights, out=weights).sum(axis=0)
    residuals = effects - _dot(weights, effects) / total
    squares = _dot(weights, np.square(residuals, out=residuals))
    return np.log(weights, out=weights).sum(axis=0) - np.log(total) - squares


def _score(effects: Floats, variances: Floats, tau2: Floats) -> tuple[Floats, Floats]:
    """Twice the score, and twice the observed information or, where it is unsafe, part of the expected."""
    weights = 1 / (variances + tau2)
    total, squares = weights.sum(axis=0), weights * weights
    pulled = weights * (effects - _dot(weights, effects) / total)
    second = squares.sum(axis=0)
    score = _dot(pulled, pulled) - total + second / total
    expected = second - 2 * _dot(squares, weights) / total + (second / total) ** 2
    weighted = weights * pulled
    observed = 2 * (_dot(weighted, pulled) - weighted.sum(axis=0) ** 2 / total) - expected
    return score, np.maximum(observed, np.maximum(0.2 * expected, 1e-14 * second))
