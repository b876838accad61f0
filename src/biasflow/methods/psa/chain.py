"""Several biases, corrected one after another."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..table import AnyTable
from .bias import Bias
from .parameters import Values
from .state import State


def check_chain(table: AnyTable, biases: Sequence[Bias]) -> None:
    if not biases:
        raise ValueError("give at least one bias")
    for bias in biases:
        bias.check_table(table)


def draw_chain(biases: Sequence[Bias], rng: np.random.Generator | None, size: int = 1) -> list[Values]:
    return [bias.draw(rng, size) for bias in biases]


def correct_chain(start: State, biases: Sequence[Bias], values: Sequence[Values]) -> list[State]:
    """The table before any correction, and after each."""
    states = [start]
    for bias, drawn in zip(biases, values, strict=True):
        states.append(bias.correct(states[-1], drawn))
    return states


def parameter_names(values: Sequence[Values]) -> dict[str, tuple[int, str]]:
    """Each parameter's name in the results → its step and its name there. Repeats end in _2, _3, …"""
    seen, names = Counter[str](), {}
    for step, drawn in enumerate(values):
        for name in drawn:
            seen[name] += 1
            names[name if seen[name] == 1 else f"{name}_{seen[name]}"] = step, name
    return names
