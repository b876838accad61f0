"""Selection bias."""

from dataclasses import dataclass, replace

import numpy as np

from ..distributions import check_positive, check_probability
from ..estimates import Caution
from ..study import AnyStudy
from ..table import CELLS, Measure, RateTable
from .bias import Bias, NotApplicableError
from .parameters import Parameter, Rule, Values, check, draw, outside_unit
from .state import State


@dataclass(frozen=True)
class Selection(Bias):
    """Selection into the study. Give one of the two parameters.

    Parameters
    ----------
    odds_ratio : Distribution or float
        It does not say how a table's risks were distorted, so it leaves only the OR to report.
    probabilities : four of Distribution or float
        Of selection, for the cells in table order.

    References
    ----------
    Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data, 2nd edition.

    Examples
    --------
    >>> Selection(odds_ratio=1.2).changes_cells
    False
    """

    odds_ratio: Parameter | None = None
    probabilities: tuple[Parameter, Parameter, Parameter, Parameter] | None = None

    name = "selection"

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

    def rule(self, parameter: str) -> Rule:
        return check_probability if self.probabilities else check_positive

    def needs_counts(self, study: AnyStudy) -> bool:
        return self.changes_cells and Measure.OR not in study.measures  # on an OR they act as one ratio

    def remarks(self, table: AnyStudy, measure: Measure) -> list[Caution]:
        if self.odds_ratio is None or measure == Measure.OR:
            return []
        return [Caution("", f"Dividing an {measure} by a selection odds ratio assumes a rare outcome.")]

    def check_table(self, table: AnyStudy, random_error: str = "propagate") -> None:
        if isinstance(table, RateTable):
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
            state = state.dividing(values["selection_odds_ratio"], values["selection_odds_ratio"])
            return state.keeping(Measure.OR) if state.has_risks else state
        state = state.discarding("a probability outside 0 to 1", outside_unit(*values.values()))
        cells, weights = (
            tuple(each / values[f"selection_{name}"] for name, each in zip(CELLS, four, strict=True))
            for four in (state.cells, state.weights)
        )
        return replace(state, cells=cells, weights=weights)
