"""The identification region of a measure, and its confidence interval. Ratios are on the log scale."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from ..accuracy import Limits
from ..arrays import Floats
from ..measures import cohort_cells, padded
from ..table import Measure, Table


@dataclass(frozen=True)
class Ranges:
    """What bounds assume.

    Parameters
    ----------
    se, sp : (lower, upper)
    differential : bool
        Whether cases and controls may differ in Se and Sp.
    selection_ratio : (lower, upper)
        How much likelier an exposed case is to be selected than an unexposed case.
    confounding : (association, effect)
        The largest risk ratios by which a confounder may be tied to the exposure, and to the outcome.

    Examples
    --------
    >>> Ranges(se=(0.9, 1), sp=(0.8, 0.95)).observable
    (0.05, 1)
    """

    se: Limits = (1.0, 1.0)
    sp: Limits = (1.0, 1.0)
    differential: bool = False
    selection_ratio: Limits = (1.0, 1.0)
    confounding: tuple[float, float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        for name, (low, high) in (("se", self.se), ("sp", self.sp)):
            if not 0 <= low <= high <= 1:
                raise ValueError(f"{name} needs [lower, upper] with 0 ≤ lower ≤ upper ≤ 1")
        if self.se[1] + self.sp[1] <= 1:
            raise ValueError("se and sp must be able to add up to more than 1")
        if not 0 < self.selection_ratio[0] <= self.selection_ratio[1] < math.inf:
            raise ValueError("selection_ratio needs [lower, upper] with 0 < lower ≤ upper")
        if not all(1 <= ratio < math.inf for ratio in self.confounding):
            raise ValueError("confounding needs an association and an effect of 1 or more (for 0.5, write 2)")

    @property
    def misclassified(self) -> bool:
        return min(self.se[0], self.sp[0]) < 1

    @property
    def selected(self) -> bool:
        return tuple(self.selection_ratio) != (1, 1)

    @property
    def bounding_factor(self) -> float:
        """The most that confounding can multiply or divide a risk ratio by."""
        association, effect = self.confounding
        return association * effect / (association + effect - 1)

    @property
    def false_positive(self) -> Limits:
        # Rounded so that Sp = 0.95 meets P = 0.05 exactly, as it does on paper.
        return round(1 - self.sp[1], 15), round(1 - self.sp[0], 15)

    @property
    def observable(self) -> Limits:
        """The observed proportions that these ranges can produce."""
        return self.false_positive[0], self.se[1]


def log_region(p1: Floats, p0: Floats, ranges: Ranges) -> tuple[Floats, Floats]:
    """The least and greatest log OR, for observable proportions.

    The true odds are (P − F)/(Se − P) with F = 1 − Sp, so the log OR is a term in F plus a term in Se, each
    monotone: the extremes lie at the ends of the feasible part of each range.
    """
    (f_low, f_high), (se_low, se_high) = ranges.false_positive, ranges.se
    with np.errstate(all="ignore"):
        if ranges.differential:
            least = [np.log(np.maximum(p - f_high, 0) / (se_high - p)) for p in (p1, p0)]
            most = [np.log((p - f_low) / np.maximum(se_low - p, 0)) for p in (p1, p0)]
            lower, upper = least[0] - most[1], most[0] - least[1]
        else:
            top_f, bottom_se = np.minimum(f_high, np.minimum(p1, p0)), np.maximum(se_low, np.maximum(p1, p0))
            by_f = [np.log((p1 - f) / (p0 - f)) for f in (f_low, top_f)]
            by_se = [np.log((se - p0) / (se - p1)) for se in (bottom_se, se_high)]
            # With equal proportions one end is 0/0, and the other end's value holds all the way to it.
            lower, upper = np.fmin(*by_f) + np.fmin(*by_se), np.fmax(*by_f) + np.fmax(*by_se)
    least_gamma, most_gamma = np.log(ranges.selection_ratio)
    return np.where(np.isnan(lower), -np.inf, lower - most_gamma), np.where(
        np.isnan(upper), np.inf, upper - least_gamma
    )


def risk_region(
    p1: Floats, p0: Floats, case_share: Floats, ranges: Ranges, measure: Measure
) -> tuple[Floats, Floats]:
    """The least and greatest log RR or RD of a cohort, for observable proportions.

    Under non-differential error the exposed group's risk depends on F alone and the other's on Se alone, so
    here too the extremes lie at the ends. Confounding multiplies the unexposed risk in an RD.
    """
    (f_low, f_high), (se_low, se_high) = ranges.false_positive, ranges.se
    with np.errstate(all="ignore"):
        if ranges.differential:
            least = [_true_share(p, np.minimum(f_high, p), se_high) for p in (p1, p0)]
            most = [_true_share(p, f_low, np.maximum(se_low, p)) for p in (p1, p0)]
            corners = [(least[0], most[1]), (most[0], least[1])]
        else:
            top_f, bottom_se = np.minimum(f_high, np.minimum(p1, p0)), np.maximum(se_low, np.maximum(p1, p0))
            pairs = product((f_low, top_f), (bottom_se, se_high))
            corners = [(_true_share(p1, f, se), _true_share(p0, f, se)) for f, se in pairs]
        found = []
        for true1, true0 in corners:
            a, b, c, d = cohort_cells(true1, true0, case_share)
            exposed, unexposed, factor = a / (a + c), b / (b + d), ranges.bounding_factor
            if measure == Measure.RR:
                found.append(np.log(exposed / unexposed))
            else:
                found += [exposed - np.minimum(unexposed * factor, 1), exposed - unexposed / factor]
    lower, upper = np.fmin.reduce(found), np.fmax.reduce(found)
    reach = np.inf if measure == Measure.RR else 1.0
    return np.where(np.isnan(lower), -reach, lower), np.where(np.isnan(upper), reach, upper)


def _true_share(seen: Any, false_positive: Any, se: Any) -> Any:
    return (seen - false_positive) / (se - false_positive)


def _ends(shares: Floats, ranges: Ranges, measure: Measure) -> tuple[Floats, Floats]:
    """The region at each column of the shares that `_shares` lists."""
    p1, p0 = np.clip(shares[:2], *ranges.observable)
    if measure == Measure.OR:
        return log_region(p1, p0, ranges)
    lower, upper = risk_region(p1, p0, shares[2], ranges, measure)
    return lower - math.log(ranges.selection_ratio[1]), upper - math.log(ranges.selection_ratio[0])


def proportions(table: Table) -> tuple[float, float]:
    a, b, c, d = table.cells
    return a / (a + b), c / (c + d)


def region(table: Table, ranges: Ranges, measure: Measure = Measure.OR) -> Limits | None:
    """The region, or None if no value in the ranges fits the table. A ratio's leaves out confounding."""
    p1, p0 = proportions(table)
    if min(p1, p0) < ranges.observable[0] or max(p1, p0) > ranges.observable[1]:
        return None
    lower, upper = _ends(np.array([p1, p0, sum(table.cells[:2]) / sum(table.cells)]), ranges, measure)
    return float(lower), float(upper)


def region_interval(
    table: Table, ranges: Ranges, level: float, measure: Measure = Measure.OR
) -> Limits | None:
    """Imbens and Manski's (2004) interval, or None if even sampling error cannot fit.

    Each end moves out by the critical number of standard errors. The move is made in the observed logits and
    carried through the exact bound, because the bound's tangent undercovers badly when π is near 0 or 1.
    """
    ends = region(table, ranges, measure)
    critical = float(special.ndtri((1 + level) / 2))
    if ends is not None and (near := _widest_region(table, ranges, 0.01, measure)):
        errors = [
            abs(moved - end) / 0.01 for moved, end in zip(near, ends, strict=True) if math.isfinite(end)
        ]
        if errors and 0 < max(errors) < math.inf and 0 not in table.cells:
            width = (
                ends[1] - ends[0] if ranges.differential else _least_width(table, ranges, critical, measure)
            )
            critical = critical_value(width / max(errors), level)
    found = _widest_region(table, ranges, critical, measure)
    if found is None or ends is None:
        return ends if found is None else found
    return min(found[0], ends[0]), max(found[1], ends[1])


def _least_width(table: Table, ranges: Ranges, radius: float, measure: Measure) -> float:
    """How narrow the region could be within sampling error.

    Non-differential misclassification adds no width at the null. Near it, the observed width is noise, and
    trusting that would lower a 95% interval's coverage to 90%.
    """
    shares = _shares(table, radius, measure)
    p1, p0 = np.clip(shares[:2], *ranges.observable)
    if (p1 - p0).min() <= 0 <= (p1 - p0).max():
        return math.log(ranges.selection_ratio[1] / ranges.selection_ratio[0])
    lower, upper = _ends(shares, ranges, measure)
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(upper - lower, posinf=np.inf).min())


def critical_value(width: float, level: float) -> float:
    """The C with Φ(C + width) − Φ(−C) = level."""
    low, high = 0.0, 10.0
    for _ in range(45):
        middle = (low + high) / 2
        missed = (math.erfc((middle + width) / math.sqrt(2)) + math.erfc(middle / math.sqrt(2))) / 2
        low, high = (middle, high) if missed > 1 - level else (low, middle)
    return high


@cache
def _directions(dimensions: int) -> Floats:
    """Columns of evenly spread unit vectors."""
    if dimensions == 2:
        angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
        return np.array([np.cos(angle), np.sin(angle)])
    height, angle = np.linspace(-1, 1, 3000), np.arange(3000) * np.pi * (3 - math.sqrt(5))
    across = np.sqrt(1 - height**2)
    return np.array([across * np.cos(angle), across * np.sin(angle), height])


def _logits(table: Table) -> tuple[Floats, Floats]:
    """Columns of the logits of exposure among cases and controls and of being a case, and of their errors."""
    a, b, c, d = padded(table.cells, Measure.OR)
    yes, no = np.array([[a], [c], [a + b]]), np.array([[b], [d], [c + d]])
    return np.log(yes / no), np.sqrt(1 / yes + 1 / no)


def _shares(table: Table, radius: float, measure: Measure) -> Floats:
    """Those shares, `radius` standard errors from what was seen. An OR does not depend on the last."""
    directions = _directions(2 if measure == Measure.OR else 3)
    centre, error = (each[: len(directions)] for each in _logits(table))
    shares = special.expit(centre + radius * error * directions)
    for row, (exposed, unexposed) in enumerate((table.cells[:2], table.cells[2:])):
        if exposed == 0:
            shares[row, directions[row] <= 0] = 0.0
        if unexposed == 0:
            shares[row, directions[row] >= 0] = 1.0
    return shares


def _widest_region(table: Table, ranges: Ranges, radius: float, measure: Measure) -> Limits | None:
    """The widest region over observable proportions within `radius` standard errors of those seen."""
    centre, error = (each[:2] for each in _logits(table))
    low, high = ranges.observable
    nearest = np.clip(special.expit(centre), max(low, 1e-300), min(high, 1 - 1e-16))
    if np.hypot(*((special.logit(nearest) - centre) / error))[0] > radius:
        return None
    lower, upper = _ends(_shares(table, radius, measure), ranges, measure)
    return float(lower.min()), float(upper.max())
