"""Selection bias."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..distributions import check_positive, check_probability
from ..table import CELLS, AnyTable
from .bias import Bias, NotApplicableError
from .parameters import Parameter, Values, check, draw, outside_unit
from .state import State


@dataclass(frozen=True)
class Selection(Bias):
    """Give the selection `odds_ratio`, or the `probabilities` of selection of the four cells, in table order.

    An odds ratio alone does not say how risks were distorted, so it leaves only the OR to report.
    """

    odds_ratio: Parameter | None = None
    probabilities: tuple[Parameter, Parameter, Parameter, Parameter] | None = None

    name: ClassVar[str] = "selection"

    def __post_init__(self) -> None:
        if (self.odds_ratio is None) == (self.probabilities is None):
            raise ValueError("give either odds_ratio or probabilities")
        if self.odds_ratio is not None:
            check("odds_ratio", self.odds_ratio, check_positive)
        for probability in self.probabilities or ():
            check("probabilities", probability, check_probability)

    @property
    def changes_cells(self) -> bool:
        return self.probabilities is not None

    def check_table(self, table: AnyTable, random_error: str = "propagate") -> None:
        if table.design == "rate":
            raise NotApplicableError("Selection bias cannot be corrected in a person-time table.")

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        if self.odds_ratio is not None:
            return {"selection_odds_ratio": draw(self.odds_ratio, rng, size)}
        pairs = zip(CELLS, self.probabilities or (), strict=True)
        return {f"selection_{cell}": draw(probability, rng, size) for cell, probability in pairs}

    def correct(self, state: State, values: Values) -> State:
        for value in values.values():
            state = state.discarding("a selection parameter of 0 or less", value <= 0)
        if self.odds_ratio is not None:
            return replace(
                state, odds_factor=state.odds_factor * values["selection_odds_ratio"], measures=("OR",)
            )
        state = state.discarding("a probability outside 0 to 1", outside_unit(*values.values()))
        cells, weights = (
            tuple(each / values[f"selection_{name}"] for name, each in zip(CELLS, four, strict=True))
            for four in (state.cells, state.weights)
        )
        return replace(state, cells=cells, weights=weights)
