"""Bias parameters that may differ between two groups."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distributions import Constant, Distribution, as_distribution

Parameter = Distribution | float
Rule = Callable[[Distribution], None]  # raises ValueError for what a parameter cannot be
Values = dict[str, Any]  # parameter → a number, or an array over iterations


@dataclass(frozen=True)
class ByGroup:
    """A parameter with its own distribution in each group.

    Parameters
    ----------
    first, second : Distribution or float
        Cases then controls, or exposed then unexposed.
    correlation : float
        Of the Gaussian copula that joins them.

    Examples
    --------
    >>> ByGroup(0.9, 0.8).second
    0.8
    """

    first: Parameter
    second: Parameter
    correlation: float = 0.0

    def __post_init__(self) -> None:
        if not -1 <= self.correlation <= 1:
            raise ValueError("a correlation lies between −1 and 1")


def draw(parameter: Parameter, rng: np.random.Generator | None, size: int) -> Any:
    """Draws of one parameter, or its median if there is no generator."""
    distribution = as_distribution(parameter)
    if isinstance(distribution, Constant):
        return np.float64(distribution.value)
    return np.float64(distribution.median) if rng is None else distribution.draw(rng, size)


def draw_pair(parameter: Parameter | ByGroup, rng: np.random.Generator | None, size: int) -> tuple[Any, Any]:
    if not isinstance(parameter, ByGroup):
        shared = draw(parameter, rng, size)
        return shared, shared
    pair = as_distribution(parameter.first), as_distribution(parameter.second)
    if rng is None or any(isinstance(each, Constant) for each in pair):
        return draw(pair[0], rng, size), draw(pair[1], rng, size)
    one, other = rng.standard_normal((2, size))
    rho = parameter.correlation
    return pair[0].at_random(one), pair[1].at_random(rho * one + math.sqrt(1 - rho**2) * other)


def check(name: str, parameter: Parameter | ByGroup, rule: Rule) -> None:
    for each in (parameter.first, parameter.second) if isinstance(parameter, ByGroup) else (parameter,):
        try:
            rule(as_distribution(each))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None


def outside_unit(*values: Any) -> Any:
    """In which iterations a drawn probability is not one."""
    found: Any = np.False_
    for value in {id(each): np.asarray(each) for each in values}.values():
        if value.min() < 0 or value.max() > 1:
            found = found | (value < 0) | (value > 1)
    return found
