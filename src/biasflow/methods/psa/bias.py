"""What a type of bias provides. A new type is one frozen dataclass below `Bias`, and its config model."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..estimates import Caution
from ..table import AnyTable, Measure
from ..table import NotApplicableError as NotApplicableError
from .parameters import Values
from .state import State


class Bias(ABC):
    name: ClassVar[str]

    @property
    def changes_cells(self) -> bool:
        """Whether it corrects the counts. If not, it acts on the measure that the corrected counts give."""
        return False

    @abstractmethod
    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        """Draws of the parameters, or their medians if there is no generator."""

    @abstractmethod
    def correct(self, state: State, values: Values) -> State: ...

    def check_table(self, table: AnyTable, random_error: str = "propagate") -> None:
        """Raise NotApplicableError if this bias cannot be corrected in the table."""
        return

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        """For each cause of discards that depends on the table, what values the table allows."""
        return {}

    def remarks(self, table: AnyTable, measure: Measure) -> list[Caution]:
        """What a reader must know about the corrected measure."""
        return []
