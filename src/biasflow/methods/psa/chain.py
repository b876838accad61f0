"""Several biases, corrected one after another."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..estimates import Caution
from ..study import AnyStudy, why_undefined
from ..table import Measure, NotApplicableError
from .bias import Bias
from .parameters import Values
from .state import State


def check_applicable(table: AnyStudy, biases: Sequence[Bias], random_error: str = "propagate") -> None:
    """Decide, before any draw, whether a study takes part. If not, raise NotApplicableError."""
    if not biases:
        raise ValueError("give at least one bias")
    start = start_chain(table, biases)
    for bias in biases:
        bias.check_table(start.table if bias.needs_counts(table) else table, random_error)
    measures = corrected_measures(table, biases)
    if not measures:
        raise NotApplicableError("One bias corrects only ratios and another only the RD, so none is left.")
    if all(why_undefined(table, measure) for measure in measures):
        raise NotApplicableError(why_undefined(table, measures[0]))


def start_chain(table: AnyStudy, biases: Sequence[Bias]) -> State:
    return State.start(table, any(bias.needs_counts(table) for bias in biases))


def corrected_measures(table: AnyStudy, biases: Sequence[Bias]) -> tuple[Measure, ...]:
    """The measures that the design supports and the biases leave."""
    with np.errstate(all="ignore"):
        return correct_chain(start_chain(table, biases), biases, draw_chain(biases, None))[-1].measures


def applied_order(biases: Sequence[Bias]) -> list[Bias]:
    """The biases as they take effect: those that correct the counts, then those that act on the measure."""
    return sorted((bias for bias in biases if bias.applies), key=lambda bias: not bias.changes_cells)


def chain_remarks(table: AnyStudy, biases: Sequence[Bias], measure: Measure) -> list[Caution]:
    found = [remark for bias in biases for remark in bias.remarks(table, measure)]
    applied = applied_order(biases)
    if applied != [bias for bias in biases if bias.applies]:
        names = ", then ".join(bias.name.replace("_", " ") for bias in applied)
        text = (
            f"The biases were not applied in the stated order, but as {names}: "
            "a bias given as a ratio acts on the final measure, after the counts are corrected."
        )
        if measure == Measure.OR and Measure.RR in table.measures:
            text += " A confounder's strata, though, come from the counts at its stated place."
        found.append(Caution("", text))
    return found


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
