"""What a type of bias provides. A new type is one frozen dataclass below `Bias`, and its config model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..distributions import check_probability
from ..estimates import Caution
from ..study import AnyStudy
from ..table import Measure
from ..table import NotApplicableError as NotApplicableError
from .parameters import Rule, Values
from .state import State


class Bias(ABC):
    name: ClassVar[str]
    applies: ClassVar[bool] = True
    reclassifies: ClassVar[bool] = False  # whether `reclassify` moves people between cells

    @property
    def changes_cells(self) -> bool:
        """Whether it corrects the counts. If not, it acts on the measure that the corrected counts give."""
        return False

    def needs_counts(self, study: AnyStudy) -> bool:
        """Whether a reported estimate must be turned into its effective table."""
        return self.changes_cells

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

    def check_table(self, table: AnyStudy, random_error: str = "propagate") -> None:
        """Raise NotApplicableError if this bias cannot be corrected in the table."""
        return

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        """For each cause of discards that depends on the table, what values the table allows."""
        return {}

    def remarks(self, table: AnyStudy, measure: Measure) -> list[Caution]:
        """What a reader must know about the corrected measure."""
        return []


@dataclass(frozen=True)
class Unapplied(Bias):
    """A bias that this study does not have. Its parameters are drawn, but nothing is corrected.

    In a pool, the studies that do have the bias then still share their draws.

    Parameters
    ----------
    bias : Bias

    Examples
    --------
    >>> import biasflow as bf
    >>> result = bf.probabilistic_bias_analysis(bf.Table(20, 10, 10, 10), [Unapplied(bf.Selection(2))])
    >>> result.systematic["OR"].estimate
    2.0
    """

    bias: Bias

    applies = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.bias.name)

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        return self.bias.draw(rng, size)

    def correct(self, state: State, values: Values) -> State:
        return state

    def rule(self, parameter: str) -> Rule:
        return self.bias.rule(parameter)


def unwrapped(biases: Sequence[Bias]) -> tuple[Bias, ...]:
    return tuple(bias.bias if isinstance(bias, Unapplied) else bias for bias in biases)
