"""What a type of bias provides. A new type is one frozen dataclass below `Bias`, and its config model."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..distributions import check_probability
from ..estimates import Caution
from ..table import AnyTable, Measure
from ..table import NotApplicableError as NotApplicableError
from .parameters import Rule, Values
from .state import State


class Bias(ABC):
    name: ClassVar[str]
    reclassifies: ClassVar[bool] = False  # whether `reclassify` moves people between cells

    @property
    def changes_cells(self) -> bool:
        """Whether it corrects the counts. If not, it acts on the measure that the corrected counts give."""
        return False

    @abstractmethod
    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        """Draws of the parameters, or their medians if there is no generator."""

    @abstractmethod
    def correct(self, state: State, values: Values) -> State: ...

    def reclassify(self, state: State, values: Values, rng: np.random.Generator, size: int) -> State:
        """The correction under `random_error="reimpute"`."""
        return self.correct(state, values)

    def rule(self, parameter: str) -> Rule:
        """The check that a drawn parameter's values must pass."""
        return check_probability

    def tipping_pairs(self) -> dict[str, str]:
        """Each parameter that has a tipping point, and its counterpart in the other group."""
        return {}

    def check_table(self, table: AnyTable, random_error: str = "propagate") -> None:
        """Raise NotApplicableError if this bias cannot be corrected in the table."""
        return

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        """For each cause of discards that depends on the table, what values the table allows."""
        return {}

    def remarks(self, table: AnyTable, measure: Measure) -> list[Caution]:
        """What a reader must know about the corrected measure."""
        return []
