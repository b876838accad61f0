"""A table on its way through a chain of corrections, in many iterations at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..measures import UNWEIGHTED, Cells, effect, padded
from ..table import AnyTable, Measure, why_undefined


@dataclass(frozen=True)
class State:
    """Misclassification and selection probabilities change the cells. A bias that is known only as a ratio
    cannot, and multiplies the unexposed group's odds, or its risk or rate, instead."""

    table: AnyTable
    cells: Cells
    measures: tuple[Measure, ...]
    odds_factor: Any = 1.0
    risk_factor: Any = 1.0
    weights: Cells = UNWEIGHTED  # by how much selection probabilities have inflated each cell
    confounders: tuple[tuple[Any, Any, Any], ...] = ()  # of a cohort: both prevalences, and the effect
    strata_factor: Any = 1.0  # what those confounders, together, multiply the odds by
    impossible: tuple[tuple[str, Any], ...] = ()  # (cause, in which iterations), in the order they arose

    @classmethod
    def start(cls, table: AnyTable, cells: Cells | None = None) -> "State":
        a, b, c, d = cells or np.array(table.cells, dtype=float)
        return cls(table, (a, b, c, d), table.measures)

    @property
    def has_zero_cell(self) -> bool:
        return 0 in self.table.cells

    @property
    def defined_measures(self) -> list[Measure]:
        return [measure for measure in self.measures if not why_undefined(self.table, measure)]

    def discarding(self, cause: str, where: Any) -> "State":
        return replace(self, impossible=(*self.impossible, (cause, where))) if np.any(where) else self

    def usable_cells(self, measure: Measure) -> Cells:
        needed = self.has_zero_cell and measure != Measure.RD
        return padded(self.cells, measure, self.weights) if needed else self.cells

    def factor(self, measure: Measure) -> Any:
        return self.odds_factor * self.strata_factor if measure == Measure.OR else self.risk_factor

    def effect(self, measure: Measure) -> Any:
        return effect(self.usable_cells(measure), measure, self.factor(measure))

    def tally(self, size: int) -> tuple[np.ndarray, dict[str, int]]:
        """Which iterations are possible, and how many of the rest each cause was the first to rule out."""
        possible, counts = np.ones(size, dtype=bool), dict[str, int]()
        for cause, where in self.impossible:
            if count := int(np.count_nonzero(possible & where)):
                counts[cause] = counts.get(cause, 0) + count
                possible &= ~np.asarray(where)
        return possible, counts
