"""One sample for `independent`, `correlated` and `random_correlation`, which have the same likelihood."""

from dataclasses import replace

import numpy as np

from ..estimates import effective_size
from ..pareto import pareto_k
from .model import Model
from .posterior import Posterior
from .sampler import WeightedPoints

RETAINED = 0.75  # the share of its effective size that a reweighted sample is expected to keep, at least
_LEAST_RETAINED = 0.7
_MOST_DISTANCE = 8.0  # the mean of Se's and Sp's squared scores added together, which is 2 in the prior


def uncorrelated(model: Model) -> Model | None:
    """The `independent` model, if its draws are likely to serve this one.

    Under the prior, reweighting them keeps about 1 − ρ² − sd_z² of their effective size.
    """
    pair = model.pairs[0]
    if model.name == "differential" or not (pair.se.varies and pair.sp.varies):
        return None
    if 1 - pair.rho**2 - pair.sd_z**2 < RETAINED:
        return None
    return Model("independent", (replace(pair, rho=0.0, sd_z=0.0),), 0.0, model.effects)


def reweighted(
    sample: WeightedPoints, posterior: Posterior, ess: float, rng: np.random.Generator
) -> WeightedPoints | None:
    """A sample of the `independent` model as one of another, or None if that needs its own.

    Far out in the prior the correlation decides which mode holds the mass, so nothing is borrowed there.
    """
    model, points = posterior.model, sample.points
    if not (model.pairs[0].rho or model.sd_z):
        return sample
    distance = points[2] ** 2 + points[3] ** 2
    if not (sample.reaches(ess) and distance @ sample.weights < _MOST_DISTANCE * sample.weights.sum()):
        return None
    if model.sd_z:
        points = np.concatenate([points, rng.standard_normal((1, points.shape[1]))])
    z = posterior.fisher_z(points)
    given_se = points[3] * np.cosh(z) - points[2] * np.sinh(z)
    with np.errstate(divide="ignore"):
        logs = np.log(sample.weights * np.cosh(z)) + (points[3] ** 2 - given_se**2) / 2
    weights = np.exp(logs - logs.max())
    found = WeightedPoints(points, weights, effective_size(weights), pareto_k(weights))
    return found if found.reaches(max(ess, _LEAST_RETAINED * sample.ess)) else None
