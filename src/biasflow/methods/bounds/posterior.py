"""The posterior inside an identification region, under uniform priors on π₀, π₁, Se, Sp and γ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..accuracy import Limits
from ..arrays import Floats, times
from ..estimates import pick
from .region import Ranges


@dataclass(frozen=True)
class WeightedDraws:
    log_or: Floats
    weights: Floats
    drawn: dict[str, Any]  # each group's true odds, Se and 1 − Sp, and the selection ratio
    dropped: float  # the share of the prior that puts a π outside (0, 1)

    @property
    def exposed_controls(self) -> Any:
        return self.drawn["odds0"] / (1 + self.drawn["odds0"])

    def parameters(self, chosen: np.ndarray) -> dict[str, Floats]:
        found = pick(self.drawn, chosen)
        return {
            "pi_cases": found["odds1"] / (1 + found["odds1"]),
            "pi_controls": found["odds0"] / (1 + found["odds0"]),
            "se_cases": found["se1"],
            "se_controls": found["se0"],
            "sp_cases": 1 - found["f1"],
            "sp_controls": 1 - found["f0"],
            "selection_ratio": found["ratio"],
        }


def weighted_draws(p1: Any, p0: Any, ranges: Ranges, size: int, rng: np.random.Generator) -> WeightedDraws:
    """Weighted draws given the observed proportions, which are fixed numbers or draws themselves.

    Se and Sp are drawn from the feasible part of their ranges and weighted by its size. That is the same as
    dropping infeasible draws, but loses none of the effective size to them.
    """
    with np.errstate(all="ignore"):
        if ranges.differential:
            (se1, f1, share1), (se0, f0, share0) = (_feasible(p, p, ranges, size, rng) for p in (p1, p0))
            feasible = times(share1, share0)
            weights = feasible / ((se1 - f1) * (se0 - f0))
        else:
            se1, f1, feasible = _feasible(np.minimum(p1, p0), np.maximum(p1, p0), ranges, size, rng)
            se0, f0, weights = se1, f1, feasible / (se1 - f1) ** 2
        odds1, odds0, ratio = (p1 - f1) / (se1 - p1), (p0 - f0) / (se0 - p0), np.float64(1)
        if ranges.selected:
            low, high = np.log(ranges.selection_ratio)
            # One γ in each of `size` equal strata: with selection alone, that is exact to 1/size.
            ratio = np.exp(
                low + (high - low) * (np.arange(size) + rng.random()) / size if low < high else low
            )
            weights, odds1 = weights * ratio * ((1 + odds1) / (ratio + odds1)) ** 2, odds1 / ratio
        log_or, weights = (np.broadcast_to(each, size) for each in (np.log(odds1 / odds0), weights))
        if not (np.isfinite(log_or @ weights) and weights.min() > 0):
            weights = np.where((weights > 0) & np.isfinite(log_or + weights), weights, 0.0)
    drawn = {"odds1": odds1, "odds0": odds0, "se1": se1, "se0": se0, "f1": f1, "f0": f0, "ratio": ratio}
    return WeightedDraws(log_or, weights, drawn, 1 - float(np.mean(feasible)))


def _feasible(
    least: Any, most: Any, ranges: Ranges, size: int, rng: np.random.Generator
) -> tuple[Any, Any, Any]:
    """Se above the larger proportion, 1 − Sp below the smaller, and the prior probability of both."""
    se, se_share = _part(ranges.se, most, 1.0, size, rng)
    false_positive, f_share = _part(ranges.false_positive, 0.0, least, size, rng)
    return se, false_positive, times(se_share, f_share)


def _part(limits: Limits, floor: Any, ceiling: Any, size: int, rng: np.random.Generator) -> tuple[Any, Any]:
    # Usually the table rules out no part of the range, and these are then plain numbers.
    low = limits[0] if np.max(floor) <= limits[0] else np.maximum(limits[0], floor)
    high = limits[1] if np.min(ceiling) >= limits[1] else np.minimum(limits[1], ceiling)
    if limits[0] == limits[1]:
        return np.float64(limits[0]), 1.0 * (low <= high)
    width = np.maximum(high - low, 0)
    return rng.uniform(low, low + width, size), width / (limits[1] - limits[0])
