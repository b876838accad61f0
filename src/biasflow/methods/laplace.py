"""Maximum likelihood for the bivariate GLMM, by the Laplace approximation that lme4 uses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from .accuracy import Limits, LinkMargin
from .arrays import Floats
from .links import LinkName
from .table import ValidationTable

_MOST_MEAN = {"logit": 12.0, "probit": 5.0, "cloglog": 12.0}
_MOST_SD = 10.0


@dataclass(frozen=True)
class MaximumLikelihood:
    mean_se: float
    mean_sp: float
    sd_se: float
    sd_sp: float
    rho: float
    boundary: tuple[str, ...]  # what lies on the edge of the parameter space, in words


def maximum_likelihood(
    tables: Sequence[ValidationTable],
    link: LinkName = "logit",
    se_limits: Limits = (0.0, 1.0),
    sp_limits: Limits = (0.0, 1.0),
) -> MaximumLikelihood:
    """Fit the means, SDs and correlation of Se and Sp on the link scale."""
    likelihood = Likelihood(tables, link, se_limits, sp_limits)
    most = _MOST_MEAN[link]
    bounds = [(-most, most)] * 2 + [(0, _MOST_SD)] * 2 + [(-math.pi / 2, math.pi / 2)]
    centre = likelihood.guesses.mean(axis=1)
    with np.errstate(all="ignore"):
        fits = [
            minimize(
                likelihood.deviance,
                [*centre, sd, sd, angle],
                method="L-BFGS-B",
                jac="3-point",
                bounds=bounds,
                options={"ftol": 1e-12, "gtol": 1e-5, "maxiter": 150},
            )
            for sd, angle in ((0.8, 0.0), (0.4, -0.9), (0.4, 0.9))
        ]
    mean_se, mean_sp, sd_se, sd_sp, angle = map(float, min(fits, key=lambda fit: fit.fun).x)
    sd_se, sd_sp = (sd if sd > 1e-3 else 0.0 for sd in (sd_se, sd_sp))
    rho = math.sin(angle) if sd_se and sd_sp else 0.0
    edges = [f"{name} is 0" for name, sd in (("sd_se", sd_se), ("sd_sp", sd_sp)) if sd == 0]
    if abs(rho) > 0.999:
        edges.append(f"rho is {rho:.0f}")
    for name, margin, mean, sd in zip(
        ("se", "sp"), likelihood.margins, (mean_se, mean_sp), (sd_se, sd_sp), strict=True
    ):
        if margin.at(np.array(mean))[2] < 1e-4 or sd > 0.99 * _MOST_SD:
            edges.append(f"{name} is at one of its limits")
    return MaximumLikelihood(mean_se, mean_sp, sd_se, sd_sp, rho, tuple(edges))


class Likelihood:
    """Arrays are (Se or Sp, study). Each study's two random effects are standard normal."""

    def __init__(
        self, tables: Sequence[ValidationTable], link: LinkName, se_limits: Limits, sp_limits: Limits
    ) -> None:
        hits = np.array([(table.tp, table.tn) for table in tables], dtype=float).T
        misses = np.array([(table.fn, table.fp) for table in tables], dtype=float).T
        margins = LinkMargin(0, 1, link, se_limits), LinkMargin(0, 1, link, sp_limits)
        self.hits, self.misses, self.margins = hits, misses, margins
        seen = (hits + 0.5) / (hits + misses + 1)
        guesses = []
        for margin, p in zip(margins, seen, strict=True):
            low, high = margin.limits
            inside = np.clip(p, low + 0.01 * (high - low), high - 0.001 * (high - low))
            guesses.append(margin.score(inside, 1 - inside))
        self.guesses = np.array(guesses)
        self.seen = seen
        self.information = self._terms(self.guesses)[2]

    def _terms(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Each study's log likelihood, and the score and expected information of each of its two η."""
        p, q, slope = np.stack(
            [margin.at(row) for margin, row in zip(self.margins, eta, strict=True)], axis=1
        )
        p, q = p + 1e-300, q + 1e-300
        log_likelihood = self.hits * np.log(p / self.seen) + self.misses * np.log(q / (1 - self.seen))
        score = slope * (self.hits / p - self.misses / q)
        return log_likelihood.sum(axis=0), score, (self.hits + self.misses) * (slope / p) * (slope / q)

    def deviance(self, parameters: Floats) -> float:
        mean, (sd_se, sd_sp, angle) = parameters[:2, None], parameters[2:]
        root = np.array([[sd_se, 0], [sd_sp * math.sin(angle), sd_sp * math.cos(angle)]])
        effects = _solve(root, self.information, root.T @ (self.information * (self.guesses - mean)))[0]
        height, score, information = self._penalised(mean, root, effects)
        stride = np.ones(effects.shape[1])
        for _ in range(200):
            step = stride * _solve(root, information, root.T @ score - effects)[0]
            if np.abs(step).max() < 1e-10:
                break
            tried = self._penalised(mean, root, effects + step)
            better = tried[0] >= height - 1e-13 * (1 + np.abs(height))
            effects = np.where(better, effects + step, effects)
            height, score, information = (
                np.where(better, new, old)
                for new, old in zip(tried, (height, score, information), strict=True)
            )
            stride = np.where(better, np.minimum(1.5 * stride, 1), stride / 4)
        total = float(np.sum(np.log(_solve(root, information, effects)[1]) - 2 * height))
        return total if math.isfinite(total) else 1e30

    def _penalised(self, mean: Floats, root: Floats, effects: Floats) -> tuple[Floats, Floats, Floats]:
        log_likelihood, score, information = self._terms(mean + root @ effects)
        return log_likelihood - 0.5 * (effects**2).sum(axis=0), score, information


def _solve(root: Floats, information: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Solve (I + rootᵀ·diag(information)·root) x = right for every study, and give the determinants."""
    first, second = 1 + (root**2).T @ information
    cross = (root[:, 0] * root[:, 1]) @ information
    determinant = first * second - cross**2
    solved = np.array([second * right[0] - cross * right[1], first * right[1] - cross * right[0]])
    return solved / determinant, determinant
