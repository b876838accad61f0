"""A study that reports a ratio and its interval, in place of counts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .estimates import DEFAULT_LEVEL
from .table import AnyTable, Design, Measure, NotApplicableError, RateTable, Table

RATIOS = (Measure.OR, Measure.RR, Measure.HR, Measure.IRR)
_USUAL_DESIGNS = {"OR": Design.CASE_CONTROL, "RR": Design.COHORT, "HR": Design.COHORT, "IRR": Design.RATE}


@dataclass(frozen=True)
class ReportedEstimate:
    """A published ratio with its interval. It can stand wherever a table can.

    Parameters
    ----------
    measure : {"OR", "RR", "HR", "IRR"}
    estimate, lower, upper, level : float
    design : str, optional
        By default case_control for an OR, cohort for an RR or HR, and rate for an IRR.
    exposed_share : float, optional
        Of the controls in a case-control study; elsewhere of all the people or person-time.
    controls_per_case : float, optional
        In a cohort, non-cases per case. The effective table needs it and `exposed_share`.

    References
    ----------
    Hamling, Lee, Weitkunat and Ambühl (2008), Stat Med 27:954.

    Examples
    --------
    >>> study = ReportedEstimate("OR", 1.57, 0.99, 2.51, exposed_share=0.3, controls_per_case=2)
    >>> [round(count) for count in study.effective_table().cells]
    [47, 69, 70, 163]
    """

    measure: str
    estimate: float
    lower: float
    upper: float
    level: float = DEFAULT_LEVEL
    design: str | None = None
    exposed_share: float | None = None
    controls_per_case: float | None = None

    def __post_init__(self) -> None:
        if self.measure not in RATIOS:
            raise ValueError(f"measure must be one of {', '.join(RATIOS)}, not {self.measure!r}")
        if not all(0 < value < math.inf for value in (self.estimate, self.lower, self.upper)):
            raise ValueError("a ratio and its limits must be above 0, and finite")
        if not self.lower <= self.estimate <= self.upper or self.lower == self.upper:
            raise ValueError("the estimate must lie within its limits, and the lower limit below the upper")
        if not 0 < self.level < 1:
            raise ValueError("level must lie between 0 and 1 (write 95% as 0.95)")
        if self.exposed_share is not None and not 0 < self.exposed_share < 1:
            raise ValueError("exposed_share must lie between 0 and 1 (write 30% as 0.3)")
        if self.controls_per_case is not None and not 0 < self.controls_per_case < math.inf:
            raise ValueError("controls_per_case must be above 0")
        if self.design and self.design not in list(Design):
            raise ValueError(f"design must be one of {', '.join(Design)}, not {self.design!r}")
        object.__setattr__(self, "measure", Measure(self.measure))
        object.__setattr__(self, "design", Design(self.design or _USUAL_DESIGNS[self.measure]))

    @property
    def measures(self) -> tuple[Measure, ...]:
        return (Measure(self.measure),)

    @property
    def standard_error(self) -> float:
        """Of the log ratio."""
        return math.log(self.upper / self.lower) / (2 * float(special.ndtri((1 + self.level) / 2)))

    def effective_table(self) -> AnyTable:
        """The table with this ratio, this variance and the study's margins. Raises NotApplicableError."""
        share, per_case, variance = self.exposed_share, self.controls_per_case, self.standard_error**2
        is_rate = self.measure in (Measure.HR, Measure.IRR) or self.design == Design.RATE
        if self.design == Design.CASE_CONTROL and per_case:
            is_rate = False  # sampled controls stand for the person-time
        if share is None:
            raise _lacking("exposed_share" if is_rate or per_case else "exposed_share and controls_per_case")
        of_cases = _with_odds_ratio(share, self.estimate)
        if is_rate:
            cases = 1 / (of_cases * (1 - of_cases) * variance)
            return RateTable(of_cases * cases, (1 - of_cases) * cases, share, 1 - share)
        if per_case is None:
            raise _lacking("controls_per_case")
        if self.design == Design.CASE_CONTROL or self.measure == Measure.OR:
            if self.design != Design.CASE_CONTROL:
                of_cases, share = map(float, split_share(share, self.estimate, 1 / (1 + per_case)))
            cases = (1 / (of_cases * (1 - of_cases)) + 1 / (per_case * share * (1 - share))) / variance
            of_controls = share
        else:
            cases = (1 / (of_cases * (1 - of_cases)) - 1 / ((per_case + 1) * share * (1 - share))) / variance
            of_controls = ((per_case + 1) * share - of_cases) / per_case
        if cases <= 0 or not 0 < of_controls < 1:
            raise NotApplicableError(
                "No table has this RR: it implies a risk above 1. Check exposed_share and controls_per_case."
            )
        controls = per_case * cases
        a, c = of_cases * cases, of_controls * controls
        return Table(a, cases - a, c, controls - c, str(self.design))

    def measure_in(self, table: AnyTable) -> Measure:
        """The measure of the effective table that equals this estimate."""
        return Measure(self.measure) if self.measure in table.measures else table.measures[0]


def _lacking(columns: str) -> NotApplicableError:
    return NotApplicableError(
        f"This analysis needs a table, and the study reports only an estimate. To build its effective table, "
        f"add {columns} to its row, or the crude counts."
    )


def _with_odds_ratio(share: Any, odds_ratio: Any) -> Any:
    return odds_ratio * share / (1 - share + odds_ratio * share)


def split_share(overall: Any, odds_ratio: Any, weight: Any) -> tuple[Any, Any]:
    """The shares in two groups that have this odds ratio, and this mean when the first has this weight."""
    square = (1 - weight) * (odds_ratio - 1)
    linear = 1 + (weight - overall) * (odds_ratio - 1)
    second = np.minimum(2 * overall / (linear + np.sqrt(linear**2 + 4 * square * overall)), 1)
    return _with_odds_ratio(second, odds_ratio), second
