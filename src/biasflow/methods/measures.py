"""Effect measures of a table, their Wald intervals and their E-values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from .arrays import times
from .estimates import DEFAULT_LEVEL, Basis, Caution, Estimate, Fit, Flag, rounded, tails
from .exact import exact_interval
from .reported import ReportedEstimate
from .study import AnyStudy, why_undefined
from .table import Design, Measure

Cells = tuple[Any, Any, Any, Any]  # a, b, c, d: numbers, or arrays that broadcast
UNWEIGHTED: Cells = (1.0, 1.0, 1.0, 1.0)  # weights: how much of each cell one counted person makes up

SPARSE_COUNT = 5  # below this, a Wald limit misses the exact one by a factor of 1.35 or more
ZERO_CELL = Caution(
    Flag.ZERO_CELL, "The table has a zero cell, so 0.5 was added to each count where a formula needs it."
)


def effect(cells: Cells, measure: Measure, unexposed_factor: Any = 1.0) -> Any:
    """The measure, with the odds, risk or rate of the unexposed multiplied by a factor."""
    a, b, c, d = cells
    if measure in (Measure.OR, Measure.IRR):
        return a * d / times(b * c, unexposed_factor)
    exposed, unexposed = a / (a + c), times(b, unexposed_factor) / (b + d)
    return exposed / unexposed if measure == Measure.RR else exposed - unexposed


def cohort_cells(exposed_of_cases: Any, exposed_of_others: Any, case_share: Any) -> Cells:
    """The shares of a cohort in each cell."""
    a, c = case_share * exposed_of_cases, (1 - case_share) * exposed_of_others
    return a, case_share * (1 - exposed_of_cases), c, (1 - case_share) * (1 - exposed_of_others)


def risk_effects(log_or: Any, exposed_of_others: Any, case_share: Any) -> dict[Measure, Any]:
    """A cohort's log RR and RD. They are found from its odds, which keeps their precision near 0 and 1."""
    ratio = np.exp(log_or)
    unexposed_odds = case_share / (1 - case_share) / (1 - exposed_of_others + exposed_of_others * ratio)
    exposed_odds = unexposed_odds * ratio
    return {
        Measure.RR: log_or + np.log1p(unexposed_odds) - np.log1p(exposed_odds),
        Measure.RD: exposed_odds / (1 + exposed_odds) - unexposed_odds / (1 + unexposed_odds),
    }


def standard_error(cells: Cells, measure: Measure, weights: Cells = UNWEIGHTED) -> Any:
    """The Wald standard error (of the log, for a ratio) of the measure of counts × weights."""
    a, b, c, d = cells
    if measure == Measure.OR:
        return np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)
    if measure == Measure.IRR:
        return np.sqrt(1 / a + 1 / b)
    variance = 0.0
    for cases, others, ratio in ((a, c, weights[2] / weights[0]), (b, d, weights[3] / weights[1])):
        of_risk = ratio**2 * cases * others * (cases + others) / (cases + ratio * others) ** 4
        variance = variance + (
            of_risk if measure == Measure.RD else of_risk * (1 + ratio * others / cases) ** 2
        )
    return np.sqrt(variance)


def shifted(value: Any, shift: Any, measure: Measure) -> Any:
    """Move a measure along the scale of its standard error."""
    return value + shift if measure == Measure.RD else value * np.exp(shift)


def needs_padding(cells: Cells, measure: Measure) -> Any:
    """Whether the measure or its standard error would be zero or infinite."""
    a, b, c, d = cells
    if measure == Measure.RD:
        return (a * c == 0) & (b * d == 0)
    no_cases = a * b == 0
    if measure == Measure.OR:
        return no_cases | (c * d == 0)
    return no_cases | (c + d == 0)


def padded(cells: Cells, measure: Measure, weights: Cells = UNWEIGHTED) -> Cells:
    """The cells, with 0.5 added to the counts (never to person-time) where the measure needs it."""
    half = 0.5 * needs_padding(cells, measure)
    a, b, c, d = (cell + half * weight for cell, weight in zip(cells, weights, strict=True))
    return (a, b, cells[2], cells[3]) if measure == Measure.IRR else (a, b, c, d)


def is_sparse(table: AnyStudy) -> bool:
    if isinstance(table, ReportedEstimate):
        return False
    return min(table.cells[:2] if table.design == Design.RATE else table.cells) < SPARSE_COUNT


def sparse_cautions(table: AnyStudy, measure: Measure, level: float) -> tuple[Caution, ...]:
    """For a result whose interval takes the table's sampling error as normal."""
    if isinstance(table, ReportedEstimate) or not is_sparse(table):
        return ()
    text = f"A count is under {SPARSE_COUNT}, so this interval's normal approximation is unreliable."
    if all(count % 1 == 0 for count in table.cells[: 2 if table.design == Design.RATE else 4]):
        limits = exact_interval(table, measure, level)
        exact = " to ".join(map(rounded, limits))
        text += f" The exact {100 * level:g}% interval of the uncorrected {measure} is {exact}."
    return (Caution(Flag.SPARSE_COUNTS, text),)


def undefined_estimates(table: AnyStudy, measures: Iterable[Measure]) -> dict[Measure, Estimate]:
    """For each of the measures that the table lacks, no number and the reason."""
    reasons = {measure: why_undefined(table, measure) for measure in measures}
    return {m: Estimate(cautions=(Caution(Flag.ZERO_CELL, why),)) for m, why in reasons.items() if why}


def observed(table: AnyStudy, level: float = DEFAULT_LEVEL) -> Fit:
    """The uncorrected measures that the design supports, with Wald intervals.

    Parameters
    ----------
    table : Table, RateTable or ReportedEstimate
    level : float

    Returns
    -------
    Fit
        A measure that the table lacks is NaN, and its note says why.

    Examples
    --------
    >>> import biasflow as bf
    >>> round(observed(bf.Table(45, 94, 257, 945))["OR"].estimate, 2)
    1.76
    """
    z = float(special.ndtri(tails(level)[2]))
    if isinstance(table, ReportedEstimate):
        lower, upper = table.lower, table.upper
        if level != table.level:
            lower, upper = (table.estimate * math.exp(side * z * table.standard_error) for side in (-1, 1))
        return Fit({table.measures[0]: Estimate(table.estimate, lower, upper, basis=Basis.REPORTED)})
    estimates = undefined_estimates(table, table.measures)
    for measure in table.measures:
        if measure in estimates:
            continue
        cells = padded(table.cells, measure)
        value = float(effect(table.cells if measure == Measure.RD else cells, measure))
        error = float(standard_error(cells, measure))
        lower, upper = (float(shifted(value, side * z * error, measure)) for side in (-1, 1))
        if measure == Measure.RD:
            lower, upper = max(lower, -1.0), min(upper, 1.0)
        cautions = (ZERO_CELL,) if needs_padding(table.cells, measure) else ()
        estimates[measure] = Estimate(
            value, lower, upper, cautions=cautions + sparse_cautions(table, measure, level)
        )
    return Fit(estimates)


@dataclass(frozen=True)
class EValue:
    measure: Measure
    assumption: str
    e_value: float
    e_value_interval: float
    note: str = ""  # why there is no number


def e_value(risk_ratio: float) -> float:
    ratio = max(risk_ratio, 1 / risk_ratio)
    return ratio + math.sqrt(ratio * (ratio - 1))


def e_values(table: AnyStudy, level: float = DEFAULT_LEVEL) -> list[EValue]:
    """How strong a confounder must be to explain away the estimate, and its limit nearer the null.

    Parameters
    ----------
    table : Table, RateTable or ReportedEstimate
    level : float

    Returns
    -------
    list of EValue
        An OR or HR gets one for a rare outcome and one for a common outcome.

    References
    ----------
    VanderWeele and Ding (2017), Ann Intern Med 167:268.

    Examples
    --------
    >>> import biasflow as bf
    >>> [round(each.e_value, 2) for each in e_values(bf.Table(45, 94, 257, 945))]
    [2.92, 1.99]
    """
    measure = Measure.RR if Measure.RR in table.measures else table.measures[0]
    found = ratio_e_values(observed(table, level)[measure], measure)
    return [replace(each, note=why_undefined(table, measure)) for each in found]


def ratio_e_values(found: Estimate, measure: Measure) -> list[EValue]:
    """The E-values of any estimate of a ratio, pooled or corrected too."""
    ratios = found.estimate, float(np.clip(1.0, found.lower, found.upper))
    if measure not in (Measure.OR, Measure.HR):
        return [EValue(measure, "", e_value(ratios[0]), e_value(ratios[1]))]
    common = [_common_risk_ratio(ratio, measure) for ratio in ratios]
    return [
        EValue(measure, "rare outcome", e_value(ratios[0]), e_value(ratios[1])),
        EValue(measure, "common outcome", e_value(common[0]), e_value(common[1])),
    ]


def _common_risk_ratio(ratio: float, measure: Measure) -> float:
    """The RR that an OR or HR stands for when the outcome is common."""
    if measure == Measure.OR:
        return ratio**0.5
    return math.expm1(-math.log(2) * ratio**0.5) / math.expm1(-math.log(2) / ratio**0.5)
