"""The pool with its bias parameters held at constants: a grid of them, and the values that overturn it.

Parameters that a question does not vary stay at their medians.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..distributions import check_positive, check_probability
from ..estimates import DEFAULT_LEVEL, natural, null_value, tails
from ..psa.chain import draw_chain, parameter_names
from ..psa.deterministic import check_grid, grid_targets
from ..sobol import CELLS, EvenGenerator
from ..table import Measure
from .members import Member, corrected_effects, own_measure
from .mixtures import t_quantile
from .random_effects import PoolInterval, random_effects

_HELD = 500_000  # studies × points at once
_SCAN = 101


@dataclass(frozen=True)
class PooledGrid:
    """The last axis is the point. `pooled` and `studies` hold an estimate and its two limits."""

    settings: dict[str, Floats]
    pooled: Floats  # NaN where the setting is impossible for any study
    impossible_for: np.ndarray  # how many studies
    studies: dict[str, Floats]


def pooled_grid(
    members: Sequence[Member],
    axes: Mapping[str, Sequence[float]],
    measure: str = Measure.OR,
    *,
    level: float = DEFAULT_LEVEL,
    rare_outcome: bool = False,
    pool_interval: PoolInterval = "normal",
    shown: Sequence[str] = (),
) -> PooledGrid:
    """Correct every study with constants and pool them by REML, at each combination of the axes' values.

    Parameters
    ----------
    members : sequence of Member
    axes : dict
        As for `bias_grid`. Other parameters stay at their medians.
    measure, level, rare_outcome, pool_interval
        As for `pool`.
    shown : sequence of str
        The studies whose own corrected results are returned too.

    Returns
    -------
    PooledGrid
        Its intervals hold sampling error alone.

    Examples
    --------
    >>> import biasflow as bf
    >>> members = [Member("resins", bf.Table(45, 94, 257, 945), (bf.Selection(1),))]
    >>> pooled_grid(members, {"selection_odds_ratio": [1, 2]}).pooled[0].round(2).tolist()
    [1.76, 0.88]
    """
    check_grid(members[0].biases, axes)
    columns = np.meshgrid(*(np.array(values, dtype=float) for values in axes.values()), indexing="ij")
    settings = {name: column.ravel() for name, column in zip(axes, columns, strict=True)}
    return ConstantPool(members, Measure(measure), level, rare_outcome, pool_interval).at(settings, shown)


@dataclass(frozen=True)
class Tipping:
    """The values nearest to the assumed one that change the conclusion, and reach the null; or NaN."""

    parameter: str
    assumed: float
    prior_lower: float
    prior_upper: float
    changes_conclusion: float
    reaches_null: float


class ConstantPool:
    def __init__(
        self,
        members: Sequence[Member],
        measure: Measure,
        level: float,
        rare_outcome: bool,
        interval: PoolInterval,
    ) -> None:
        self.members, self.measure, self.level, self.interval = members, measure, level, interval
        self.measures = [own_measure(member, measure, rare_outcome, "propagate") for member in members]
        medians = {biases: draw_chain(biases, None) for biases in {member.biases for member in members}}
        self.medians = [medians[member.biases] for member in members]
        self.biases = members[0].biases

    def at(self, settings: Mapping[str, Floats], shown: Sequence[str] = ()) -> PooledGrid:
        size, step = len(next(iter(settings.values()))), max(_HELD // len(self.members), 100)
        parts = [
            self._part({name: values[start : start + step] for name, values in settings.items()}, shown)
            for start in range(0, size, step)
        ]
        return PooledGrid(
            dict(settings),
            np.hstack([part.pooled for part in parts]),
            np.hstack([part.impossible_for for part in parts]),
            {label: np.hstack([part.studies[label] for part in parts]) for label in shown},
        )

    def _part(self, settings: dict[str, Floats], shown: Sequence[str]) -> PooledGrid:
        """A setting that is NaN leaves each study's own median."""
        size, studies = len(next(iter(settings.values()))), {}
        targets = [
            (target, values)
            for name, values in settings.items()
            for target in grid_targets(self.biases, name)
        ]
        effects, variances = np.empty((2, len(self.members), size))
        for i, member in enumerate(self.members):
            values = [dict(each) for each in self.medians[i]]
            for (step, key), column in targets:
                values[step][key] = np.where(np.isnan(column), values[step][key], column)
            effect, variances[i], possible = corrected_effects(
                member.table, member.biases, values, self.measures[i], size
            )
            effects[i] = np.where(possible, effect, np.nan)
            if member.label in shown:
                studies[member.label] = self._limits(
                    effects[i], np.sqrt(np.where(possible, variances[i], 1)), math.inf
                )
        impossible, pooled = np.isnan(effects).sum(axis=0), np.full((3, size), np.nan)
        if (kept := impossible == 0).any():
            fit = random_effects(effects[:, kept], variances[:, kept])
            pooled[:, kept] = self._limits(fit.mean, *fit.uncertainty(len(effects), self.interval))
        return PooledGrid(settings, pooled, impossible, studies)

    def _limits(self, mean: Floats, error: Floats, freedom: float) -> Floats:
        return natural(mean + t_quantile(tails(self.level), freedom)[:, None] * error, self.measure)

    def priors(self) -> dict[str, Floats]:
        """The median and 95% range of each parameter that all studies have alike.

        One that both groups share comes as `se`, and then as `se_cases` and `se_controls`.
        """
        drawn, found = draw_chain(self.biases, EvenGenerator(np.random.default_rng(0), CELLS), CELLS), {}
        for name, (step, key) in parameter_names(drawn).items():
            median = self.medians[0][step][key]
            if any(other[step][key] != median for other in self.medians):
                continue
            summary = np.array([median, *np.quantile(drawn[step][key], [0.025, 0.975])])
            twins = [other for other, values in drawn[step].items() if values is drawn[step][key]]
            if len(twins) == 2 and self._is_axis(shared := key.rpartition("_")[0]):
                found[shared] = summary
            found[name] = summary
        return found

    def _is_axis(self, name: str) -> bool:
        try:
            return bool(grid_targets(self.biases, name))
        except ValueError:
            return False

    def _scale(self, name: str, median: float) -> Floats:
        """Every value that a parameter could sensibly have."""
        step, key = grid_targets(self.biases, name)[0]
        rule = self.biases[step].rule(key)
        if rule is check_positive:
            return np.union1d(np.geomspace(min(median, 1) / 30, max(median, 1) * 30, _SCAN), median)
        return np.union1d(np.linspace(0 if rule is check_probability else -1, 1, _SCAN), median)

    def _sides(self, tries: dict[str, Floats]) -> dict[str, Floats]:
        """For each parameter in turn: on which side of the null the interval lies, and the estimate."""
        ends = np.cumsum([0, *map(len, tries.values())])
        settings = {name: np.full(ends[-1], np.nan) for name in tries}
        for name, start in zip(tries, ends, strict=False):
            settings[name][start : start + len(tries[name])] = tries[name]
        estimate, lower, upper = np.sign(self.at(settings).pooled - null_value(self.measure))
        sides = np.array([np.trunc((lower + upper) / 2), estimate])
        return dict(zip(tries, np.split(sides, ends[1:-1], axis=1), strict=True))

    def tipping(self) -> list[Tipping]:
        priors = self.priors()
        if not priors:
            return []
        tries = {name: self._scale(name, prior[0]) for name, prior in priors.items()}
        brackets, found = {}, dict[tuple[str, int], float]()
        for name, sides in self._sides(tries).items():
            for question, side in enumerate(sides):
                assumed = side[np.searchsorted(tries[name], priors[name][0])]
                brackets[name, question] = (
                    assumed,
                    _nearest_change(tries[name], side, assumed, priors[name][0]),
                )
        finer = {
            name: np.concatenate([np.linspace(*brackets[name, each][1], _SCAN) for each in (0, 1)])
            for name in tries
        }
        for name, sides in self._sides(finer).items():
            for question, side in enumerate(sides):
                own = slice(question * _SCAN, (question + 1) * _SCAN)
                changed = np.abs(side[own] - brackets[name, question][0]) > 0
                found[name, question] = finer[name][own][changed.argmax()] if changed.any() else math.nan
        return [
            Tipping(name, *[*prior.tolist(), found[name, 0], found[name, 1]])
            for name, prior in priors.items()
        ]

    def slider(self, tipping: Tipping, points: int) -> Floats:
        """Round values that hold the assumed one, its prior, a ratio of 1, and any tipping point."""
        scale = self._scale(tipping.parameter, tipping.assumed)
        marks = [tipping.prior_lower, tipping.prior_upper, tipping.changes_conclusion]
        if scale[-1] > 1:  # a ratio
            low, high = np.log([np.nanmin([*marks, 1 / 1.1]), np.nanmax([*marks, 1.1])])
            margin = 0.15 * (high - low)
            values = np.exp(np.linspace(low - margin, high + margin, points - 1))
            values = np.array([float(f"{value:.{2 if high - low > 1.5 else 3}g}") for value in values])
        else:
            low, high = np.nanmin(marks), np.nanmax(marks)
            margin = max(0.3 * (high - low), 0.05)
            values = np.linspace(max(low - margin, scale[0]), min(high + margin, 1), points - 1).round(3)
        return np.union1d(values, tipping.assumed)


def _nearest_change(values: Floats, sides: Floats, assumed: float, median: float) -> tuple[float, float]:
    """The step, outwards from the median, in which the side first changes or the values turn impossible."""
    centre = int(np.searchsorted(values, median))
    steps = []
    for way in (-1, 1):
        outwards = np.arange(centre, -1 if way < 0 else len(values), way)
        if len(stops := outwards[sides[outwards] != assumed]) and stops[0] != centre:
            stop = stops[0]
            steps.append((np.isnan(sides[stop]), abs(stop - centre), values[stop - way], values[stop]))
    return min(steps)[2:] if steps else (median, median)
