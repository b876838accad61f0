"""What a type of bias must provide. A new type is one class with these members, and its config model."""

from typing import Protocol

import numpy as np

from ..table import AnyTable
from .parameters import Values
from .state import State


class NotApplicableError(ValueError):
    """The analysis has no meaning for this table. The message says why."""


class Bias(Protocol):
    @property
    def name(self) -> str: ...

    def check_table(self, table: AnyTable) -> None:
        """Raise NotApplicableError if the table's design cannot have this bias corrected."""

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        """Draws of the parameters, or their medians if there is no generator."""

    def correct(self, state: State, values: Values) -> State: ...

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        """For each cause of discards that depends on the table, what values the table allows."""
