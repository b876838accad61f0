"""Misclassification of the exposure or the outcome.

Both are the same correction, made within the two groups of the other variable.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..accuracy import AccuracyPrior, at_random, group_root
from ..distributions import check_probability
from ..measures import Cells
from ..study import AnyStudy
from ..table import Design
from .bias import Bias, NotApplicableError
from .parameters import ByGroup, Parameter, Values, check, draw, draw_pair, outside_unit
from .state import State

_ROUNDING = 1e-9  # Sp = 0.9 with 10% exposed empties a cell on paper, and must do so here


@dataclass(frozen=True)
class AccuracyByGroup:
    """An accuracy prior for each group.

    Parameters
    ----------
    first, second : AccuracyPrior
    correlation : float
        Links Se with Se and Sp with Sp.

    Examples
    --------
    >>> prior = AccuracyPrior.logit_normal(2, 3, 0.3, 0.3)
    >>> ExposureMisclassification(accuracy=AccuracyByGroup(prior, prior, 0.8)).quantities
    ('se', 'sp')
    """

    first: AccuracyPrior
    second: AccuracyPrior
    correlation: float = 0.0


@dataclass(frozen=True)
class Misclassification(Bias):
    """Give `se` and `sp`, or `accuracy`, or `ppv` and `npv`."""

    se: Parameter | ByGroup | None = None
    sp: Parameter | ByGroup | None = None
    accuracy: AccuracyPrior | AccuracyByGroup | None = None
    ppv: Parameter | ByGroup | None = None
    npv: Parameter | ByGroup | None = None

    reclassifies = True
    groups: ClassVar[tuple[str, str]]
    positions: ClassVar[tuple[tuple[int, int], tuple[int, int]]]  # each group's positive and negative cell

    def __post_init__(self) -> None:
        given = {name for name in ("se", "sp", "accuracy", "ppv", "npv") if getattr(self, name) is not None}
        if given not in ({"se", "sp"}, {"accuracy"}, {"ppv", "npv"}):
            raise ValueError("give se and sp, or accuracy, or ppv and npv")
        for name in sorted(given - {"accuracy"}):
            check(name, getattr(self, name), check_probability)

    @property
    def quantities(self) -> tuple[str, str]:
        return ("se", "sp") if self.ppv is None else ("ppv", "npv")

    @property
    def changes_cells(self) -> bool:
        return True

    def tipping_pairs(self) -> dict[str, str]:
        if self.ppv is not None:
            return {}
        pairs = self.groups, self.groups[::-1]
        return {f"{name}_{own}": f"{name}_{other}" for name in self.quantities for own, other in pairs}

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        if self.accuracy is None:
            pairs = [draw_pair(getattr(self, name), rng, size) for name in self.quantities]
        else:
            pairs = _draw_accuracy(self.accuracy, rng, size)
        return {
            f"{name}_{group}": value
            for name, pair in zip(self.quantities, pairs, strict=True)
            for group, value in zip(self.groups, pair, strict=True)
        }

    def scale(self, state: State, values: Values) -> Cells | None:
        """The share of the population that each cell holds, if the correction must undo a sampling."""
        return None

    def population(self, state: State, values: Values) -> list[Any]:
        scale = self.scale(state, values)
        if scale is None:
            return list(state.cells)
        return [cell / share for cell, share in zip(state.cells, scale, strict=True)]

    def group_values(self, values: Values, group: str) -> tuple[Any, Any]:
        return values[f"{self.quantities[0]}_{group}"], values[f"{self.quantities[1]}_{group}"]

    def correct(self, state: State, values: Values) -> State:
        cells = self.population(state, values)
        scale = self.scale(state, values)
        state = state.discarding("a probability outside 0 to 1", outside_unit(*values.values()))
        earlier = None, None
        for group, (i, j) in zip(self.groups, self.positions, strict=True):
            first, second = self.group_values(values, group)
            positive, negative = cells[i], cells[j]
            if first is not earlier[0] or second is not earlier[1]:
                earlier, missed, false = (first, second), 1 - first, 1 - second
                # PPV + NPV − 1 has the sign of Se + Sp − 1. Below zero, either would reverse the effect.
                youden = first - false
                informative = youden > _ROUNDING
                terms = "sensitivity + specificity" if self.ppv is None else "PPV + NPV"
                state = state.discarding(f"{terms} ≤ 1", ~informative)
            if self.ppv is None:
                people = positive + negative
                cells[i] = (positive - false * people) / youden
                cells[j] = (negative - missed * people) / youden
                culprits = "specificity", "sensitivity"
            else:
                cells[i] = positive * first + negative * false
                cells[j] = positive * missed + negative * second
                culprits = "predictive value", "predictive value"
            for culprit, before, after in zip(
                culprits, (positive, negative), (cells[i], cells[j]), strict=True
            ):
                emptied = after < _ROUNDING * before
                state = state.discarding(f"{culprit} too low for the {group}", emptied & informative)
        if scale:
            cells = [cell * share for cell, share in zip(cells, scale, strict=True)]
        return replace(state, cells=tuple(cells))

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        cells, found = self.population(state, values), {}
        for group, (i, j) in zip(self.groups, self.positions, strict=True):
            seen = float(np.median(cells[i] / (cells[i] + cells[j])))
            for quantity, limit in (("sensitivity", seen), ("specificity", 1 - seen)):
                bound = "must be 1" if limit == 1 else f"must be above {_round_apart(limit)}"
                found[f"{quantity} too low for the {group}"] = f"{quantity} among the {group} {bound}"
        return found

    def reclassify(self, state: State, values: Values, rng: np.random.Generator, size: int) -> State:
        """Correct by drawing each person's true status, as episensr 2 does."""
        corrected = self.correct(state, values)
        possible = corrected.tally(size)[0]
        cells = list(corrected.cells)
        for group, (i, j) in zip(self.groups, self.positions, strict=True):
            if state.table.design == Design.RATE and i == 2:
                continue  # person-time is not a count of people
            first, second = self.group_values(values, group)
            if self.ppv is None:
                true = rng.beta(*(np.where(possible, np.maximum(cells[k], 1e-9), 1.0) for k in (i, j)))
                hit, clear = first * true, second * (1 - true)
                first, second = hit / (hit + (1 - second) * (1 - true)), clear / (clear + (1 - first) * true)
            positive, negative = state.cells[i], state.cells[j]
            cells[i] = _binomial(positive, first, rng, size) + _binomial(negative, 1 - second, rng, size)
            cells[j] = positive + negative - cells[i]
            if not state.has_zero_cell:
                corrected = corrected.discarding("reclassifying emptied a cell", cells[i] * cells[j] <= 0)
        return replace(corrected, cells=tuple(cells))


@dataclass(frozen=True)
class ExposureMisclassification(Misclassification):
    """A mismeasured exposure. Its groups are the cases, then the controls (or the person-time).

    Parameters
    ----------
    se, sp, ppv, npv : Distribution, float or ByGroup
    accuracy : AccuracyPrior or AccuracyByGroup
        Give `se` and `sp`, or `accuracy`, or `ppv` and `npv`.

    References
    ----------
    Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data, 2nd edition.

    Examples
    --------
    >>> ExposureMisclassification(se=ByGroup(0.9, 0.8), sp=0.97).groups
    ('cases', 'controls')
    """

    name = "exposure_misclassification"
    groups = ("cases", "controls")
    positions = ((0, 1), (2, 3))


@dataclass(frozen=True)
class OutcomeMisclassification(Misclassification):
    """A mismeasured outcome. Its groups are the exposed, then the unexposed.

    Parameters
    ----------
    se, sp, accuracy, ppv, npv
        As for `ExposureMisclassification`.
    sampling_fractions : pair of Distribution or float
        For a case-control table: the shares of all apparent cases and non-cases that were sampled.

    References
    ----------
    Jurek, Maldonado and Greenland (2013), Ann Epidemiol 23:129.

    Examples
    --------
    >>> OutcomeMisclassification(se=0.9, sp=0.999).groups
    ('exposed', 'unexposed')
    """

    sampling_fractions: tuple[Parameter, Parameter] | None = None

    name = "outcome_misclassification"
    groups = ("exposed", "unexposed")
    positions = ((0, 2), (1, 3))

    def __post_init__(self) -> None:
        super().__post_init__()
        for fraction in self.sampling_fractions or ():
            check("sampling_fractions", fraction, check_probability)

    def check_table(self, table: AnyStudy, random_error: str = "propagate") -> None:
        if table.design == Design.RATE:
            raise NotApplicableError("Outcome misclassification cannot be corrected in a person-time table.")
        if table.design == Design.CASE_CONTROL and self.sampling_fractions is None:
            raise NotApplicableError(
                "Outcome misclassification cannot be corrected in a case-control table without "
                "sampling_fractions: {cases: ..., controls: ...}. If it is a cohort, set its design."
            )
        if table.design == Design.CASE_CONTROL and random_error == "reimpute":
            raise NotApplicableError(
                "random_error: reimpute cannot reclassify the outcome in a case-control table: use propagate."
            )

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        values = super().draw(rng, size)
        if self.sampling_fractions:
            values["sampling_fraction_cases"] = draw(self.sampling_fractions[0], rng, size)
            values["sampling_fraction_controls"] = draw(self.sampling_fractions[1], rng, size)
        return values

    def scale(self, state: State, values: Values) -> Cells | None:
        if state.table.design != Design.CASE_CONTROL:
            return None
        cases, controls = values["sampling_fraction_cases"], values["sampling_fraction_controls"]
        return cases, cases, controls, controls


def _draw_accuracy(
    accuracy: AccuracyPrior | AccuracyByGroup, rng: np.random.Generator | None, size: int
) -> list[tuple[Any, Any]]:
    if isinstance(accuracy, AccuracyPrior):
        x, y = accuracy.scores(rng.standard_normal((2, size))) if rng is not None else np.zeros(2)
        se, sp = at_random(accuracy.se, x), at_random(accuracy.sp, y)
        return [(se, se), (sp, sp)]
    first, second = accuracy.first, accuracy.second
    root = group_root(first.rho, second.rho, accuracy.correlation)
    x1, y1, x0, y0 = root @ rng.standard_normal((4, size)) if rng is not None else np.zeros(4)
    return [
        (at_random(first.se, x1), at_random(second.se, x0)),
        (at_random(first.sp, y1), at_random(second.sp, y0)),
    ]


def _binomial(people: Any, probability: Any, rng: np.random.Generator, size: int) -> Any:
    """A binomial draw. The fraction of a person that an earlier correction left is shared out exactly."""
    people = np.maximum(np.nan_to_num(people, posinf=0), 0)
    probability = np.clip(np.nan_to_num(probability), 0, 1)
    whole = np.floor(people)
    return rng.binomial(whole.astype(np.int64), probability, size) + (people - whole) * probability


def _round_apart(probability: float) -> str:
    """Enough digits to tell a probability from 1."""
    return f"{probability:.{int(2 - np.log10(1 - probability)) + 1}g}" if 0 < probability < 1 else "0"
