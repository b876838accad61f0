"""A study on its way through a chain of corrections, in many iterations at once."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import times
from ..estimates import Basis
from ..measures import UNWEIGHTED, Cells, effect, padded
from ..reported import ReportedEstimate
from ..study import AnyStudy, why_undefined
from ..table import AnyTable, Design, Measure, RateTable


class Stratum(NamedTuple):
    """A level of a confounder: its prevalence, and its effect, among the exposed and the unexposed."""

    exposed: Any
    unexposed: Any
    exposed_effect: Any
    unexposed_effect: Any


@dataclass(frozen=True)
class State:
    """Misclassification and selection probabilities change the cells. A bias that is known only as a ratio
    cannot, and multiplies the unexposed group's odds, or its risk or rate, instead."""

    study: AnyStudy
    table: AnyTable  # the study's own, its effective table, or one that only holds its reported ratio
    basis: Basis
    cells: Cells
    measures: tuple[Measure, ...]
    odds_factor: Any = 1.0
    risk_factor: Any = 1.0
    exaggeration: Any = None  # what the log ratio is divided by, after those factors
    excess_difference: Any = None  # what is taken from the risk difference
    weights: Cells = UNWEIGHTED  # by how much selection probabilities have inflated each cell
    confounders: tuple[list[Stratum], ...] = ()  # of a cohort
    strata_factor: Any = 1.0  # what those confounders, together, multiply the odds by
    modifiers: tuple[tuple[Any, Any], ...] = ()  # the ratio without and with each, over the overall ratio
    impossible: tuple[tuple[str, Any], ...] = ()  # (cause, in which iterations), in the order they arose

    @classmethod
    def start(cls, study: AnyStudy, needs_counts: bool) -> "State":
        if not isinstance(study, ReportedEstimate):
            table, basis = study, Basis.COUNTS
        elif needs_counts:
            table, basis = study.effective_table(), Basis.EFFECTIVE_COUNTS
        else:
            table, basis = RateTable(study.estimate, 1, 1, 1), Basis.REPORTED
        a, b, c, d = np.array(table.cells, dtype=float)
        return cls(study, table, basis, (a, b, c, d), study.measures)

    @property
    def has_zero_cell(self) -> bool:
        return 0 in self.table.cells

    @property
    def has_risks(self) -> bool:
        return Measure.RD in self.study.measures

    @property
    def defined_measures(self) -> list[Measure]:
        return [measure for measure in self.measures if not why_undefined(self.study, measure)]

    @property
    def exposed_share(self) -> Any:
        """Of the controls or the person-time, or of a whole cohort."""
        if isinstance(self.study, ReportedEstimate) and self.basis == Basis.REPORTED:
            return self.study.exposed_share
        a, b, c, d = self.cells
        if self.table.design in (Design.CASE_CONTROL, Design.RATE):
            return c / (c + d)
        return (a + c) / (a + b + c + d)

    def discarding(self, cause: str, where: Any) -> "State":
        return (
            replace(self, impossible=(*self.impossible, (cause, where))) if np.count_nonzero(where) else self
        )

    def keeping(self, *measures: Measure) -> "State":
        return replace(self, measures=tuple(each for each in self.measures if each in measures))

    def dividing(self, odds: Any, risk: Any) -> "State":
        """Divide the odds ratio, and the risk or rate ratio, as they stand after the earlier biases."""
        if self.exaggeration is not None:
            odds, risk = odds**self.exaggeration, risk**self.exaggeration
        same = odds is risk and self.odds_factor is self.risk_factor
        odds = times(self.odds_factor, odds)
        return replace(self, odds_factor=odds, risk_factor=odds if same else times(self.risk_factor, risk))

    def formula(self, measure: Measure) -> Measure:
        """The measure of the table that stands for one of the study's."""
        return self.study.measure_in(self.table) if isinstance(self.study, ReportedEstimate) else measure

    def usable_cells(self, measure: Measure) -> Cells:
        needed = self.has_zero_cell and measure != Measure.RD
        return padded(self.cells, measure, self.weights) if needed else self.cells

    def effect(self, measure: Measure, pad: bool = True) -> Any:
        formula = self.formula(measure)
        factor = times(self.odds_factor, self.strata_factor) if formula == Measure.OR else self.risk_factor
        found = effect(self.usable_cells(formula) if pad else self.cells, formula, factor)
        if measure == Measure.RD:
            return found if self.excess_difference is None else found - self.excess_difference
        return found if self.exaggeration is None else found ** (1 / self.exaggeration)

    def scaled_error(self, error: Any) -> Any:
        return error if self.exaggeration is None else error / self.exaggeration

    def tally(self, size: int) -> tuple[np.ndarray, dict[str, int]]:
        """Which iterations are possible, and how many of the rest each cause was the first to rule out."""
        possible, counts = np.ones(size, dtype=bool), dict[str, int]()
        for cause, where in self.impossible:
            first = possible & where
            if count := int(np.count_nonzero(first)):
                counts[cause] = counts.get(cause, 0) + count
                possible ^= first
        return possible, counts
