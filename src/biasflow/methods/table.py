"""The 2×2 tables that every method takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Word(StrEnum):
    """One of a fixed set of words. It equals its string, and prints like it."""

    __repr__ = str.__repr__


class Design(Word):
    CASE_CONTROL = "case_control"
    COHORT = "cohort"
    CROSS_SECTIONAL = "cross_sectional"
    RATE = "rate"


class Measure(Word):
    OR = "OR"
    RR = "RR"
    RD = "RD"
    IRR = "IRR"
    HR = "HR"


CELLS = ("exposed_cases", "unexposed_cases", "exposed_controls", "unexposed_controls")


class NotApplicableError(ValueError):
    """The analysis has no meaning for this study. The message says why."""


@dataclass(frozen=True)
class Table:
    """Counts by exposure and outcome.

    Parameters
    ----------
    exposed_cases, unexposed_cases, exposed_controls, unexposed_controls : float
        In a cohort, the controls are the non-cases.
    design : {"case_control", "cohort", "cross_sectional"}

    Examples
    --------
    >>> Table(215, 1449, 668, 4296, "cohort").measures
    ('OR', 'RR', 'RD')
    """

    exposed_cases: float
    unexposed_cases: float
    exposed_controls: float
    unexposed_controls: float
    design: str = Design.CASE_CONTROL

    def __post_init__(self) -> None:
        _check_counts(self.cells)
        if self.design not in list(Design) or self.design == Design.RATE:
            raise ValueError(
                f"design must be one of case_control, cohort, cross_sectional, not {self.design!r}"
            )
        object.__setattr__(self, "design", Design(self.design))
        a, b, c, d = self.cells
        if self.design == Design.CASE_CONTROL:
            arms = {"cases": a + b, "controls": c + d}
        else:
            arms = {"exposed people": a + c, "unexposed people": b + d}
        for arm, size in arms.items():
            if size == 0:
                raise ValueError(f"the table has no {arm}")

    @property
    def cells(self) -> tuple[float, float, float, float]:
        return self.exposed_cases, self.unexposed_cases, self.exposed_controls, self.unexposed_controls

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The effect measures that the design supports."""
        return (Measure.OR,) if self.design == Design.CASE_CONTROL else (Measure.OR, Measure.RR, Measure.RD)


@dataclass(frozen=True)
class RateTable:
    """Cases and person-time by exposure.

    Parameters
    ----------
    exposed_cases, unexposed_cases, exposed_time, unexposed_time : float

    Examples
    --------
    >>> RateTable(41, 15, 28_010, 19_017).measures
    ('IRR',)
    """

    exposed_cases: float
    unexposed_cases: float
    exposed_time: float
    unexposed_time: float

    def __post_init__(self) -> None:
        _check_counts(self.cells)
        if self.exposed_time == 0 or self.unexposed_time == 0:
            raise ValueError("the table has a group with no person-time")

    @property
    def design(self) -> Design:
        return Design.RATE

    @property
    def cells(self) -> tuple[float, float, float, float]:
        return self.exposed_cases, self.unexposed_cases, self.exposed_time, self.unexposed_time

    @property
    def measures(self) -> tuple[Measure, ...]:
        return (Measure.IRR,)


AnyTable = Table | RateTable


@dataclass(frozen=True)
class ValidationTable:
    """A test against its reference standard.

    Parameters
    ----------
    tp, fn, fp, tn : int
        A study of only Se or only Sp has zeros for the other pair.

    Examples
    --------
    >>> ValidationTable(81, 9, 0, 0).tp
    81
    """

    tp: int
    fn: int
    fp: int
    tn: int

    def __post_init__(self) -> None:
        _check_counts((self.tp, self.fn, self.fp, self.tn))


def count_informing(tables: Sequence[ValidationTable]) -> int:
    """How many studies inform the less studied of Se and Sp."""
    counts = {
        "sensitivity (tp, fn)": sum(table.tp + table.fn > 0 for table in tables),
        "specificity (tn, fp)": sum(table.tn + table.fp > 0 for table in tables),
    }
    for name, count in counts.items():
        if count == 0:
            raise ValueError(f"no validation study reports {name}")
    return min(counts.values())


def _check_counts(cells: tuple[float, ...]) -> None:
    if not all(math.isfinite(cell) and cell >= 0 for cell in cells):
        raise ValueError(f"counts must be finite and not negative, but are {cells}")
