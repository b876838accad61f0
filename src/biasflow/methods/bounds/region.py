"""The identification region of the odds ratio, and its confidence interval."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..accuracy import Limits
from ..arrays import Floats
from ..measures import padded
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

    Examples
    --------
    >>> Ranges(se=(0.9, 1), sp=(0.8, 0.95)).observable
    (0.05, 1)
    """

    se: Limits = (1.0, 1.0)
    sp: Limits = (1.0, 1.0)
    differential: bool = False
    selection_ratio: Limits = (1.0, 1.0)

    def __post_init__(self) -> None:
        for name, (low, high) in (("se", self.se), ("sp", self.sp)):
            if not 0 <= low <= high <= 1:
                raise ValueError(f"{name} needs [lower, upper] with 0 ≤ lower ≤ upper ≤ 1")
        if self.se[1] + self.sp[1] <= 1:
            raise ValueError("se and sp must be able to add up to more than 1")
        if not 0 < self.selection_ratio[0] <= self.selection_ratio[1] < math.inf:
            raise ValueError("selection_ratio needs [lower, upper] with 0 < lower ≤ upper")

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


def proportions(table: Table) -> tuple[float, float]:
    a, b, c, d = table.cells
    return a / (a + b), c / (c + d)


def region(table: Table, ranges: Ranges) -> Limits | None:
    """The region of the log OR, or None if no value in the ranges fits the table."""
    p1, p0 = proportions(table)
    if min(p1, p0) < ranges.observable[0] or max(p1, p0) > ranges.observable[1]:
        return None
    lower, upper = log_region(np.array(p1), np.array(p0), ranges)
    return float(lower), float(upper)


def region_interval(table: Table, ranges: Ranges, level: float) -> Limits | None:
    """Imbens and Manski's (2004) interval for the log OR, or None if even sampling error cannot fit.

    Each end moves out by the critical number of standard errors. The move is made in the two observed logits
    and carried through the exact bound, because the bound's tangent undercovers badly when π is near 0 or 1.
    """
    ends = region(table, ranges)
    critical = float(special.ndtri((1 + level) / 2))
    if ends is not None and (near := _widest_region(table, ranges, 0.01)):
        errors = [
            abs(moved - end) / 0.01 for moved, end in zip(near, ends, strict=True) if math.isfinite(end)
        ]
        if errors and 0 < max(errors) < math.inf and 0 not in table.cells:
            width = ends[1] - ends[0] if ranges.differential else _least_width(table, ranges, critical)
            critical = _critical_value(width / max(errors), level)
    found = _widest_region(table, ranges, critical)
    if found is None or ends is None:
        return ends if found is None else found
    return min(found[0], ends[0]), max(found[1], ends[1])


def _least_width(table: Table, ranges: Ranges, radius: float) -> float:
    """How narrow the region could be within sampling error.

    Non-differential misclassification adds no width at the null. Near it, the observed width is noise, and
    trusting that would lower a 95% interval's coverage to 90%.
    """
    p1, p0 = np.clip(_circle(table, radius), *ranges.observable)
    if (p1 - p0).min() <= 0 <= (p1 - p0).max():
        return math.log(ranges.selection_ratio[1] / ranges.selection_ratio[0])
    lower, upper = log_region(p1, p0, ranges)
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(upper - lower, posinf=np.inf).min())


def _critical_value(width: float, level: float) -> float:
    """The C with Φ(C + width) − Φ(−C) = level."""
    low, high = 0.0, 10.0
    for _ in range(45):
        middle = (low + high) / 2
        missed = (math.erfc((middle + width) / math.sqrt(2)) + math.erfc(middle / math.sqrt(2))) / 2
        low, high = (middle, high) if missed > 1 - level else (low, middle)
    return high


_CIRCLE = np.array([f(np.linspace(0, 2 * np.pi, 720, endpoint=False)) for f in (np.cos, np.sin)])


def _logits(table: Table) -> tuple[Floats, Floats]:
    """Columns of the two observed logits, and of their standard errors."""
    a, b, c, d = padded(table.cells, Measure.OR)
    return np.log([[a / b], [c / d]]), np.sqrt([[1 / a + 1 / b], [1 / c + 1 / d]])


def _circle(table: Table, radius: float) -> Floats:
    """Pairs of proportions that lie `radius` standard errors from those seen."""
    centre, error = _logits(table)
    empty = np.array([[table.cells[0]], [table.cells[2]]]) == 0
    full = np.array([[table.cells[1]], [table.cells[3]]]) == 0
    p = special.expit(centre + radius * error * _CIRCLE)
    return np.where(empty & (_CIRCLE <= 0), 0.0, np.where(full & (_CIRCLE >= 0), 1.0, p))


def _widest_region(table: Table, ranges: Ranges, radius: float) -> Limits | None:
    """The widest region over observable proportions within `radius` standard errors of those seen."""
    centre, error = _logits(table)
    low, high = ranges.observable
    nearest = np.clip(special.expit(centre), max(low, 1e-300), min(high, 1 - 1e-16))
    if np.hypot(*((special.logit(nearest) - centre) / error))[0] > radius:
        return None
    p1, p0 = np.clip(_circle(table, radius), low, high)
    lower, upper = log_region(p1, p0, ranges)
    return float(lower.min()), float(upper.max())
