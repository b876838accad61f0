"""The posterior density of a corrected-OR model, and the charts in which it is easy to draw from.

A point has the rows logit π₀, logit π₁, the normal score of each Se and Sp that varies, and the score of the
correlation if that varies too. The data pin down the observed exposure P = 1 − Sp + Jπ and little else, so
in these rows the posterior is a thin, bent ridge. A chart swaps up to two rows for logit P, which makes one
stretch of the ridge nearly normal.
"""

import math
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from ..accuracy import Margin
from ..arrays import Floats
from ..links import expit_pair
from ..table import Table
from .model import Model

POOLED = 2  # A view is the observed exposure of the controls (0), the cases (1) or both together.
Chart = dict[int, int]  # row → the view that stands in for it
_Accuracies = list[tuple[Any, Any]]  # for each group, `at` of its Se and its Sp


@dataclass(frozen=True)
class _Accuracy:
    margin: Margin
    row: int | None
    constant: tuple[float, float, float]

    def at(self, points: Floats) -> tuple[Floats | float, Floats | float, Floats | float]:
        return self.constant if self.row is None else self.margin.at(points[self.row])


@dataclass(frozen=True)
class Evaluation:
    features: Floats  # the rows of the points, then logit P of each view, then 1
    log_density: Floats
    partials: Floats  # the derivative of a view's logit by a row, for each swap that a chart makes; then 1

    def possible(self) -> "Evaluation":
        """Only the points at which the posterior is positive."""
        kept = np.flatnonzero(np.isfinite(self.log_density + self.partials.sum(axis=0)))
        return Evaluation(
            self.features.take(kept, axis=1), self.log_density[kept], self.partials.take(kept, axis=1)
        )


class Posterior:
    """Build one with `posterior_of`, which does the work that all tables share only once."""

    exposed: Floats  # by view
    unexposed: Floats
    _case_share: Floats
    _best_fit: float

    def __init__(self, model: Model) -> None:
        self.model = model
        self._pairs, self.size = _assign_rows(model)
        self._groups = self._pairs[0], self._pairs[-1]
        self.prior_mean, self.prior_covariance = _prior_moments(model, self.size)
        self._whiten = np.linalg.inv(np.linalg.cholesky(self.prior_covariance))
        self.charts = self._list_charts()
        self.views = np.array([[chart.get(row, -1) for row in range(self.size)] for chart in self.charts])
        self._swaps = sorted({swap for chart in self.charts for swap in chart.items()})
        # For each chart, the two partials whose product is its Jacobian, and which features are its rows.
        self.factors = np.array(
            [[*map(self._swaps.index, chart.items()), -1, -1][:2] for chart in self.charts]
        )
        rows = np.where(self.views < 0, np.arange(self.size), self.size + self.views)
        self.coordinates = np.eye(self.size + 4)[rows]
        self.follows = np.array(
            [[bool({group, POOLED} & {*each.values()}) for group in (0, 1)] for each in self.charts]
        )
        self.least_spread = _least_spread(model)

    def given(self, table: Table) -> "Posterior":
        found, (a, b, c, d) = copy(self), table.cells
        found.exposed = np.array([c, a, a + c], dtype=float)
        found.unexposed = np.array([d, b, b + d], dtype=float)
        found._case_share = np.array([0, 1, (a + b) / (a + b + c + d)])
        found._best_fit = sum(
            k * math.log(k / (k + rest)) for k, rest in [(a, b), (b, a), (c, d), (d, c)] if k
        )
        return found

    def _list_charts(self) -> list[Chart]:
        rows = [[each.row for each in pair if each.row is not None] for pair in self._groups]
        choices = [[None, group, *rows[group]] for group in (0, 1)]
        charts = [
            {row: group for group, row in enumerate(chosen) if row is not None}
            for chosen in product(*choices)
        ]
        if len(self._pairs) == 2:
            return charts
        # One shared accuracy follows one view; the group that it does not follow then sets its own π.
        shared = [
            chart for chart in charts if set(chart) <= {0, 1} or (len(chart) == 2 and set(chart) & {0, 1})
        ]
        return shared + [{row: POOLED} for row in rows[0]]

    def _leave_charts(self, points: Floats, chart: np.ndarray) -> _Accuracies:
        """Turn points given in charts into plain rows, in place. An impossible point gets NaN."""
        views = self.views.T
        for se, sp in self._pairs:
            for solved, other in ((se, sp), (sp, se)):
                if solved.row is not None:
                    at = np.flatnonzero((views[solved.row] >= 0).take(chart))
                    chosen = points.take(at, axis=1)
                    value = self._solve_accuracy(
                        chosen, views[solved.row][chart[at]], solved.row, other, solved is se
                    )
                    points[solved.row, at] = solved.margin.score(*value)
        pairs = [(se.at(points), sp.at(points)) for se, sp in self._pairs]
        for group, ((_, missed, _), (_, false, _)) in enumerate((pairs[0], pairs[-1])):
            p, q = expit_pair(points[group])
            np.log((p - false) / (q - missed), out=points[group], where=(views[group] >= 0).take(chart))
        return [pairs[0], pairs[-1]]

    def _solve_accuracy(
        self, points: Floats, view: np.ndarray, row: int, other: _Accuracy, is_se: bool
    ) -> tuple[Floats, Floats]:
        # Sp is to the unexposed what Se is to the exposed, so one formula serves both, mirrored.
        side = 1.0 if is_se else -1.0
        share = self._case_share[view]
        true, untrue = ((1 - share) * each[0] + share * each[1] for each in expit_pair(side * points[:2]))
        seen, unseen = expit_pair(side * points[row])
        right, wrong, _ = other.at(points)
        return (seen - wrong * untrue) / true, (unseen - right * untrue) / true

    def log_density(self, points: Floats, chart: np.ndarray) -> Floats:
        """Zero where the prior is at its mode and the table is fitted exactly; −∞ where impossible."""
        return self._observe(points, self._leave_charts(points, chart))[0]

    def evaluate(self, points: Floats, chart: np.ndarray) -> Evaluation:
        """Each point is given in its own chart, and is overwritten."""
        accuracy = self._leave_charts(points, chart)
        log_density, p, q, logits, true, untrue = self._observe(points, accuracy)
        share = self._case_share[POOLED]
        features = np.empty((self.size + 4, points.shape[1]))
        features[: self.size], features[-2:] = points, 1.0
        features[self.size], features[self.size + 1] = logits
        if any(view == POOLED for _, view in self._swaps):
            p.append((1 - share) * p[0] + share * p[1])
            q.append((1 - share) * q[0] + share * q[1])
            np.log(p[POOLED] / q[POOLED], out=features[self.size + POOLED])
        spread = [1 / (seen * unseen) for seen, unseen in zip(p, q, strict=True)]
        partials = np.empty((len(self._swaps) + 1, points.shape[1]))
        partials[-1] = 1.0
        for i, (row, view) in enumerate(self._swaps):
            se, sp = accuracy[min(view, 1)]
            if row < 2:
                slope = (se[0] - sp[1]) * true[row] * untrue[row]
            else:
                is_se = row == self._groups[min(view, 1)][0].row
                weight = true if is_se else untrue
                mixed = weight[view] if view < POOLED else (1 - share) * weight[0] + share * weight[1]
                slope = (se if is_se else sp)[2] * mixed
            np.multiply(slope, spread[view], out=partials[i])
        return Evaluation(features, log_density, partials)

    def _observe(
        self, points: Floats, accuracy: _Accuracies
    ) -> tuple[Floats, list[Floats], list[Floats], list[Floats], Floats, Floats]:
        """The log density; then each group's P, 1 − P, logit P, π and 1 − π."""
        true, untrue = expit_pair(points[:2])
        total = self._log_prior(points) - self._best_fit
        p, q, logits = [], [], []
        for group, (se, sp) in enumerate(accuracy):
            p.append(se[0] * true[group] + sp[1] * untrue[group])
            q.append(se[1] * true[group] + sp[0] * untrue[group])
            log_p, log_q = np.log(p[group]), np.log(q[group])
            total += self.exposed[group] * log_p + self.unexposed[group] * log_q
            logits.append(log_p - log_q)
        possible = np.isfinite(total)
        for se, sp in accuracy[: len(self._pairs)]:
            possible &= se[0] > sp[1]
        return np.where(possible, total, -np.inf), p, q, logits, true, untrue

    def _log_prior(self, points: Floats) -> Floats:
        white = self._whiten @ (points - self.prior_mean[:, None])
        rest: Any = 0.0
        if self.model.effects.prevalence:
            white[0], rest = 0.0, self.model.effects.log_density(points[0])
        if self.model.sd_z:
            z = self.fisher_z(points)
            stretch = np.cosh(z)
            white[3] = points[3] * stretch - points[2] * np.sinh(z)
            rest = rest + np.log(stretch)
        return rest - 0.5 * np.einsum("ij,ij->j", white, white)

    def fisher_z(self, points: Floats) -> Floats | float:
        centre = math.atanh(self.model.pairs[0].rho)
        return centre + self.model.sd_z * points[-1] if self.model.sd_z else centre

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """The model's parameters, on their natural scales."""
        size = points.shape[1]
        true, _ = expit_pair(points[:2])
        found: dict[str, Any] = {
            "OR": np.exp(points[1] - points[0]),
            "pi_cases": true[1],
            "pi_controls": true[0],
        }
        values = [[np.broadcast_to(each.at(points)[0], size) for each in pair] for pair in self._pairs]
        for i, name in enumerate(("se", "sp")):
            found |= {f"{name}_cases": values[-1][i], f"{name}_controls": values[0][i]}
        if self.model.sd_z:
            found["rho"] = np.tanh(self.fisher_z(points))
        return found


_before_the_data = lru_cache(maxsize=64)(Posterior)


def posterior_of(table: Table, model: Model) -> Posterior:
    return _before_the_data(model).given(table)


def _assign_rows(model: Model) -> tuple[list[tuple[_Accuracy, _Accuracy]], int]:
    row, found = 2, []
    for margin in (each for pair in model.pairs for each in (pair.se, pair.sp)):
        value, complement, _ = margin.at(np.zeros(1))
        found.append(_Accuracy(margin, row if margin.varies else None, (value[0], complement[0], 0.0)))
        if margin.varies:
            row += 1
    return list(zip(found[::2], found[1::2], strict=True)), row + 1 if model.sd_z else row


def _least_spread(model: Model) -> float:
    """The least prior SD of logit P, whether the true exposure sets P, or the Se or Sp alone."""
    spreads = [model.effects.logit_moments[1] / 2, model.effects.log_or[1] / 2]
    for margin in (each for pair in model.pairs for each in (pair.se, pair.sp)):
        value, complement, _ = margin.at(np.array([-1.0, 1.0]))
        if complement.all():  # a perfect accuracy never sets P
            spreads.append(np.ptp(np.log(value / complement)) / 2)
    return float(min(spreads))


def _prior_moments(model: Model, size: int) -> tuple[Floats, Floats]:
    (base, base_sd), (effect, effect_sd) = model.effects.logit_moments, model.effects.log_or
    mean, covariance = np.zeros(size), np.eye(size)
    mean[:2] = base, base + effect
    covariance[:2, :2] = base_sd**2
    covariance[1, 1] += effect_sd**2
    root = model.score_root()[[each.varies for pair in model.pairs for each in (pair.se, pair.sp)]]
    covariance[2 : 2 + len(root), 2 : 2 + len(root)] = root @ root.T
    return mean, covariance
