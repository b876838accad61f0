"""What-if questions with no random draws: a grid of constants, and the tipping point.

Parameters that the question does not vary stay at their medians.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..estimates import null_value
from ..study import AnyStudy, why_undefined
from ..table import Measure
from .bias import Bias
from .chain import check_applicable, correct_chain, draw_chain, parameter_names, start_chain
from .parameters import Values, check
from .state import State


@dataclass(frozen=True)
class GridPoint:
    parameters: dict[str, float]
    estimates: dict[Measure, float]  # NaN where impossible
    impossible: str


def grid_targets(biases: Sequence[Bias], name: str) -> list[tuple[int, str]]:
    """The (step, parameter)s that a grid axis sets: `se_cases` sets itself, and `se` both groups' values."""
    names = parameter_names(draw_chain(biases, None))
    if name in names:
        return [names[name]]
    both = [target for full, target in names.items() if full.startswith(f"{name}_")]
    if len(both) == 2 and both[0][0] == both[1][0] and both[0][1].endswith(("_cases", "_exposed")):
        return both
    raise ValueError(f"{name!r} is not one parameter of these biases, which have {', '.join(names)}")


def check_grid(biases: Sequence[Bias], axes: Mapping[str, Sequence[float]]) -> None:
    """Raise ValueError unless each axis sets its own parameters, to values that they can have."""
    targets: list[tuple[int, str]] = []
    for name, values in axes.items():
        targets += grid_targets(biases, name)
        step, key = targets[-1]
        for value in values:
            check(f"grid, {name}", value, biases[step].rule(key))
    if len(set(targets)) < len(targets):
        raise ValueError("two axes of the grid set the same parameter")


def bias_grid(
    table: AnyStudy, biases: Sequence[Bias], axes: Mapping[str, Sequence[float]]
) -> list[GridPoint]:
    """The corrected estimates at every combination of the axes' values.

    Parameters
    ----------
    table, biases
        As for `probabilistic_bias_analysis`.
    axes : dict
        Values by parameter: `se_cases` sets itself, and `se` both groups.

    Returns
    -------
    list of GridPoint

    Examples
    --------
    >>> import biasflow as bf
    >>> points = bias_grid(bf.Table(45, 94, 257, 945), [bf.Selection(1)], {"selection_odds_ratio": [1, 2]})
    >>> [round(point.estimates["OR"], 2) for point in points]
    [1.76, 0.88]
    """
    check_applicable(table, biases)
    columns = [each.ravel() for each in np.meshgrid(*map(np.array, axes.values()), indexing="ij")]
    values = draw_chain(biases, None)
    for name, column in zip(axes, columns, strict=True):
        for step, key in grid_targets(biases, name):
            values[step][key] = column.astype(float)
    size = len(columns[0])
    state, effects = _evaluate(table, biases, values, size)
    causes = np.full(size, "", dtype=object)
    for cause, where in reversed(state.impossible):
        causes[np.broadcast_to(where, size)] = cause
    return [
        GridPoint(
            {name: float(column[i]) for name, column in zip(axes, columns, strict=True)},
            {measure: float(value[i]) for measure, value in effects.items()},
            causes[i],
        )
        for i in range(size)
    ]


def _evaluate(
    table: AnyStudy, biases: Sequence[Bias], values: list[Values], size: int
) -> tuple[State, dict[Measure, Floats]]:
    with np.errstate(all="ignore"):
        state = correct_chain(start_chain(table, biases), biases, values)[-1]
        possible = state.tally(size)[0]
        return state, {m: np.where(possible, state.effect(m), np.nan) for m in state.defined_measures}


@dataclass(frozen=True)
class TippingPoint:
    """The value of one group's Se or Sp at which the estimate is null; NaN if no possible value does it."""

    parameter: str
    measure: Measure
    assumed: float
    other_group: float
    value: float

    @property
    def difference(self) -> float:
        return self.value - self.other_group


def tipping_points(table: AnyStudy, biases: Sequence[Bias]) -> list[TippingPoint]:
    """How differential each sensitivity and specificity must be to bring the estimate to the null.

    Parameters
    ----------
    table, biases
        As for `probabilistic_bias_analysis`.

    Returns
    -------
    list of TippingPoint

    Examples
    --------
    >>> import biasflow as bf
    >>> point = tipping_points(bf.Table(45, 94, 257, 945), [bf.ExposureMisclassification(1, 1)])[1]
    >>> point.parameter, round(point.value, 2)
    ('se_controls', 0.66)
    """
    check_applicable(table, biases)
    medians = draw_chain(biases, None)
    targets = {
        name: (step, key)
        for name, (step, key) in parameter_names(medians).items()
        if key in biases[step].tipping_pairs()
    }
    if not targets or why_undefined(table, table.measures[0]):
        return []
    low, high = np.zeros(len(targets)), np.ones(len(targets))
    for _ in range(3):
        tries = low[:, None] + (high - low)[:, None] * (np.arange(641) / 640)
        measure, excess = _excess(table, biases, medians, list(targets.values()), tries)
        low, high, found = _bracket(tries, excess)
    points = []
    for i, (name, (step, key)) in enumerate(targets.items()):
        other = medians[step][biases[step].tipping_pairs()[key]]
        value = (low[i] + high[i]) / 2 if found[i] else math.nan
        points.append(TippingPoint(name, measure, float(medians[step][key]), float(other), float(value)))
    return points


def _excess(
    table: AnyStudy,
    biases: Sequence[Bias],
    medians: list[Values],
    targets: list[tuple[int, str]],
    tries: Floats,
) -> tuple[Measure, Floats]:
    """The estimate less the null, with each target in turn taking its row of values."""
    values = [dict(each) for each in medians]
    for row, (step, key) in enumerate(targets):
        varied = np.full(tries.shape, medians[step][key])
        varied[row] = tries[row]
        values[step][key] = varied.ravel()
    state, effects = _evaluate(table, biases, values, tries.size)
    measure = Measure.RR if Measure.RR in effects else state.defined_measures[0]
    return measure, effects[measure].reshape(tries.shape) - null_value(measure)


def _bracket(tries: Floats, excess: Floats) -> tuple[Floats, Floats, Any]:
    """The step in which the sign changes or, failing that, the edge of the possible, where it may yet."""
    crossing = excess[:, 1:] * excess[:, :-1] <= 0
    edge = np.isnan(excess[:, 1:]) != np.isnan(excess[:, :-1])
    step, rows = (2 * crossing + edge).argmax(axis=1), np.arange(len(tries))
    return tries[rows, step], tries[rows, step + 1], crossing.any(axis=1)
