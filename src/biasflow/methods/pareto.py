"""The Pareto k diagnostic of importance weights (Vehtari et al. 2024, JMLR 25:72).

arviz-stats has the same, and the tests compare the two; importing it would double a batch's start-up time.
"""

import math

import numpy as np

from .arrays import Floats

MOST_PARETO_K = 0.7


def pareto_k(weights: Floats) -> float:
    """The shape of the weights' upper tail, by Zhang and Stephens' (2009) estimator."""
    size = int(min(3 * math.sqrt(len(weights)), len(weights) / 5))
    if size < 5:
        return math.inf
    some = np.sort(weights[::17])
    large = weights[weights >= some[-1 - size // 10]]  # nearly always enough, and quicker to sort
    top = np.sort(large if len(large) > size else weights)[-size - 1 :]
    excess = top[1:] - top[0]
    quartile = excess[int(size / 4 + 0.5) - 1]
    if quartile <= 1e-12 * top[-1]:
        return -math.inf if top[0] > 0.5 * top[-1] else math.inf
    count = 30 + math.isqrt(size)
    rates = (np.sqrt(count / (np.arange(count) + 0.5)) - 1) / (3 * quartile) - 1 / excess[-1]
    shapes = np.log1p(rates[:, None] * excess).sum(axis=1) / size
    profile = size * (np.log(rates / shapes) - shapes)
    likelihood = np.exp(profile - profile.max())
    rate = rates @ likelihood / likelihood.sum()
    return float((np.log1p(rate * excess).sum() + 10 * 0.5) / (size + 10))  # a weak prior at 0.5
