"""The joint model without each study in turn: by reweighting where that is reliable, else by a refit."""

import numpy as np
from scipy import special

from ...methods.arrays import Floats
from ...methods.estimates import Estimate, effective_size, summarise_weighted
from ...methods.pareto import MOST_PARETO_K, pareto_k
from ...methods.pooling.influence import Influence
from ...methods.streams import stream
from ..backend import StanSettings
from ..convergence import LEAST_ESS, StanFit, diagnose
from .program import EFFECT, pooled_effect
from .review import Review
from .scores import common_basis, own_noises

_MOST_REFITTED = 1600  # refits × studies
_ROUGH = "Rough: reweighting was unreliable, and the review is too large to refit without every such study."


def leave_one_out(
    review: Review, fit: StanFit, model: str, stan: StanSettings, level: float, seed: int
) -> list[Influence]:
    if len(review.studies) < 2:
        return []
    effect, basis = fit.chains[EFFECT].ravel(), common_basis(fit)
    lost = max(1 / max(diagnose(fit.chains[EFFECT])[1], 1) - 1 / len(effect), 0)  # to autocorrelation
    found: list[tuple[Estimate, str]] = []
    sizes = {}  # of the studies for which reweighting is unreliable
    for i in range(len(review.studies)):
        weights = weights_without(fit, i, basis)
        found.append((summarise_weighted(effect, weights, level, review.measure), ""))
        size = 1 / (1 / effective_size(weights) + lost)
        if size < LEAST_ESS or pareto_k(weights) > MOST_PARETO_K:
            sizes[i], found[i] = size, (found[i][0], _ROUGH)
    for i in sorted(sizes, key=sizes.__getitem__)[: max(_MOST_REFITTED // len(found), 2)]:
        rng = stream(seed, model, "without", review.studies[i].label)
        refitted = pooled_effect(review.without(i), stan, level, rng)
        found[i] = refitted, f"Refitted. {refitted.note}".strip()
    return [
        Influence(model, study.label, each.estimate, each.lower, each.upper, note)
        for study, (each, note) in zip(review.studies, found, strict=True)
    ]


def weights_without(fit: StanFit, study: int, basis: Floats) -> Floats:
    """Weights whose mean, given the common parameters, is 1 / the study's marginal likelihood.

    Any density of the study's own noises, divided by its share of the posterior, gives such weights (Gelfand
    and Dey 1994). A normal fitted to the draws keeps them even, and cutting off its tails keeps them bounded.
    """
    noises = own_noises(fit, study)
    whitened = np.linalg.qr(noises - basis @ (basis.T @ noises))[0]
    distance = len(noises) * (whitened**2).sum(axis=1)
    log_weights = -distance / 2 - fit.chains[f"own_density[{study + 1}]"].ravel()
    log_weights[distance > special.chdtri(noises.shape[1], 0.05)] = -np.inf
    return np.exp(log_weights - log_weights.max())
