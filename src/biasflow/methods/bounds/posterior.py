"""The posterior inside an identification region, under uniform priors on π₀, π₁, Se, Sp and γ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..accuracy import Limits
from ..arrays import Floats
from .region import Ranges


@dataclass(frozen=True)
class WeightedDraws:
    log_or: Floats
    weights: Floats
    parameters: dict[str, Any]
    dropped: float  # the share of the prior that puts a π outside (0, 1)


def weighted_draws(p1: Any, p0: Any, ranges: Ranges, size: int, rng: np.random.Generator) -> WeightedDraws:
    """Weighted draws given the observed proportions, which are fixed numbers or draws themselves.

    Se and Sp are drawn from the feasible part of their ranges and weighted by its size. That is the same as
    dropping infeasible draws, but loses none of the effective size to them.
    """
    with np.errstate(all="ignore"):
        if ranges.differential:
            (se1, f1, share1), (se0, f0, share0) = (_feasible(p, p, ranges, size, rng) for p in (p1, p0))
            feasible = share1 * share0
        else:
            se1, f1, feasible = _feasible(np.minimum(p1, p0), np.maximum(p1, p0), ranges, size, rng)
            se0, f0 = se1, f1
        # One γ in each of `size` equal strata: with selection alone, that is exact to 1/size.
        low, high = np.log(ranges.selection_ratio)
        gamma = low + (high - low) * (np.arange(size) + rng.random()) / size if low < high else low
        selected, ratio = (p1 - f1) / (se1 - p1), np.exp(gamma)
        odds1, odds0 = selected / ratio, (p0 - f0) / (se0 - p0)
        weights = feasible / ((se1 - f1) * (se0 - f0) * ratio) * ((1 + selected) / (1 + odds1)) ** 2
        log_or = np.broadcast_to(np.log(odds1 / odds0), size)
        usable = (weights > 0) & np.isfinite(log_or + weights)
        parameters = {
            "pi_cases": odds1 / (1 + odds1),
            "pi_controls": odds0 / (1 + odds0),
            "se_cases": se1,
            "se_controls": se0,
            "sp_cases": 1 - f1,
            "sp_controls": 1 - f0,
            "selection_ratio": ratio,
        }
    return WeightedDraws(log_or, np.where(usable, weights, 0.0), parameters, 1 - float(np.mean(feasible)))


def _feasible(
    least: Any, most: Any, ranges: Ranges, size: int, rng: np.random.Generator
) -> tuple[Any, Any, Any]:
    """Se above the larger proportion, 1 − Sp below the smaller, and the prior probability of both."""
    se, se_share = _part(ranges.se, most, 1.0, size, rng)
    false_positive, f_share = _part(ranges.false_positive, 0.0, least, size, rng)
    return se, false_positive, se_share * f_share


def _part(limits: Limits, floor: Any, ceiling: Any, size: int, rng: np.random.Generator) -> tuple[Any, Any]:
    low, high = np.maximum(limits[0], floor), np.minimum(limits[1], ceiling)
    if limits[0] == limits[1]:
        return np.float64(limits[0]), 1.0 * (low <= high)
    width = np.maximum(high - low, 0)
    return low + width * rng.random(size), width / (limits[1] - limits[0])
