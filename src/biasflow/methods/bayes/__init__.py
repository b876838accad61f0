"""Bayesian odds ratios, corrected for misclassification of the exposure."""

import math

import numpy as np

from ..accuracy import AccuracyPrior
from ..estimates import DEFAULT_DRAWS, DEFAULT_LEVEL, Caution, Fit, Flag, Seed, resample, summarise_weighted
from ..pareto import MOST_PARETO_K
from ..study import AnyStudy, in_own_measure
from ..study import table_of_people as check_applicable
from ..table import Measure
from .checks import cautions, prevalence_cautions
from .model import MODELS, EffectPriors, Model, ModelName, build_model
from .posterior import Posterior
from .risks import with_risks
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


def corrected_or(
    table: AnyStudy,
    accuracy: AccuracyPrior | None = None,
    model: ModelName = "correlated",
    *,
    control_accuracy: AccuracyPrior | None = None,
    group_correlation: float = 0.0,
    priors: EffectPriors | None = None,
    level: float = DEFAULT_LEVEL,
    ess: int = DEFAULT_ESS,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
) -> Fit:
    """The posterior of the true odds ratio, by the direct sampler.

    Parameters
    ----------
    table : Table or ReportedEstimate
    accuracy, control_accuracy : AccuracyPrior
        In the `differential` and `fixed` models the controls may have their own.
    model : {"crude", "fixed", "independent", "correlated", "random_correlation", "differential"}
    group_correlation : float
        Links the two groups' accuracies in the `differential` model.
    priors : EffectPriors
    ess : int
        The effective sample size to reach. A result that falls short is flagged `low_ess`.
    level, draws, seed
        The intervals' coverage, how many draws to return, and a number or a NumPy generator.

    Returns
    -------
    Fit
        A cohort gets the RR and RD too. A reported estimate gets its own measure.

    References
    ----------
    Chu, Wang, Cole and Greenland (2006), Ann Epidemiol 16:834.

    Examples
    --------
    >>> import biasflow as bf
    >>> accuracy = bf.AccuracyPrior.from_distributions(bf.Beta(85, 15), 0.97)
    >>> round(corrected_or(bf.Table(45, 94, 257, 945), accuracy, seed=1)["OR"].estimate, 1)
    1.9
    """
    built = build_model(model, accuracy, control_accuracy, group_correlation, priors)
    return fit_model(table, built, level, ess, draws, seed)


def fit_model(table: AnyStudy, model: Model, level: float, ess: int, draws: int, seed: Seed) -> Fit:
    study, table = table, check_applicable(table)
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
        found.append(Caution(Flag.LOW_ESS, text))
    estimate = summarise_weighted(log_or, sample.weights, level)
    found += prevalence_cautions(table, model, estimate, level, sample.points[0], log_or, sample.weights)
    estimate = estimate.noting(*found, pareto_k=sample.pareto_k)
    kept = resample(sample.weights, draws, rng)
    fit = Fit({Measure.OR: estimate}, posterior.parameters(sample.points.take(kept, axis=1)))
    fit = with_risks(fit, table, sample.points[0], log_or, sample.weights, kept, level, rng)
    return in_own_measure(fit, study, table)
