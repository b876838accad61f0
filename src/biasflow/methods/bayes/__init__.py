"""Bayesian odds ratios, corrected for misclassification of the exposure."""

import math

import numpy as np

from ..accuracy import AccuracyPrior
from ..estimates import Caution, Fit, Seed, resample, summarise_weighted
from ..pareto import MOST_PARETO_K
from ..table import AnyTable
from ..table import check_odds_ratio as check_applicable
from .checks import cautions, prevalence_cautions
from .model import MODELS, EffectPriors, Model, ModelName, build_model
from .posterior import Posterior
from .sampler import sample_posterior

__all__ = [
    "MODELS",
    "EffectPriors",
    "Model",
    "ModelName",
    "build_model",
    "check_applicable",
    "corrected_or",
    "fit_model",
]

DEFAULT_ESS = 4000
DEFAULT_DRAWS = 4000


def corrected_or(
    table: AnyTable,
    accuracy: AccuracyPrior | None = None,
    model: ModelName = "correlated",
    *,
    control_accuracy: AccuracyPrior | None = None,
    group_correlation: float = 0.0,
    priors: EffectPriors | None = None,
    level: float = 0.95,
    ess: int = DEFAULT_ESS,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
) -> Fit:
    """The posterior of the true odds ratio, by the direct sampler.

    `accuracy` is the prior on sensitivity and specificity. In the `differential` and `fixed` models the
    controls may have their own, `control_accuracy`; `group_correlation` links the two groups' values.
    The summary rests on an effective sample size of at least `ess`, or is flagged `low_ess`. `draws` of
    equal weight are returned with it.

    Chu, Wang, Cole and Greenland (2006), Ann Epidemiol 16:834.
    """
    built = build_model(model, accuracy, control_accuracy, group_correlation, priors)
    return fit_model(table, built, level, ess, draws, seed)


def fit_model(table: AnyTable, model: Model, level: float, ess: int, draws: int, seed: Seed) -> Fit:
    table = check_applicable(table)
    posterior, rng = Posterior(table, model), np.random.default_rng(seed)
    sample = sample_posterior(posterior, ess, rng)
    if not sample.ess:
        raise ArithmeticError("the sampler found no parameter values that can produce this table")
    log_or = sample.points[1] - sample.points[0]
    mean = np.average(log_or, weights=sample.weights)
    found = cautions(table, model, math.sqrt(np.average((log_or - mean) ** 2, weights=sample.weights)))
    if not sample.reaches(ess):
        text = (
            f"The sampler reached an effective size of {sample.ess:.0f} (target {ess}) with Pareto k "
            f"{sample.pareto_k:.2f} (limit {MOST_PARETO_K}), so these figures are unreliable. Try another "
            "seed, or compare with sampler: stan."
        )
        found.append(Caution("low_ess", text))
    estimate = summarise_weighted(log_or, sample.weights, level)
    found += prevalence_cautions(table, model, estimate, level, sample.points[0], log_or, sample.weights)
    estimate = estimate.noting(*found, pareto_k=sample.pareto_k)
    kept = sample.points.take(resample(sample.weights, draws, rng), axis=1)
    return Fit({"OR": estimate}, posterior.parameters(kept))
