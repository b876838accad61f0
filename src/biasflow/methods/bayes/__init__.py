"""Bayesian odds ratios, corrected for misclassification of the exposure."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..accuracy import AccuracyPrior
from ..estimates import DEFAULT_DRAWS, DEFAULT_LEVEL, Caution, Fit, Flag, Seed, resample, summarise_weighted
from ..pareto import MOST_PARETO_K
from ..study import AnyStudy, in_own_measure
from ..study import table_of_people as check_applicable
from ..table import Measure, Table
from .checks import cautions, in_conflict, prevalence_cautions
from .kin import RETAINED, reweighted, uncorrelated
from .model import MODELS, EffectPriors, Model, ModelName, build_model
from .posterior import Posterior, posterior_of
from .risks import with_risks
from .sampler import WeightedPoints, sample_posterior

__all__ = [
    "MODELS",
    "EffectPriors",
    "Model",
    "ModelName",
    "build_model",
    "check_applicable",
    "corrected_or",
    "fit_model",
    "fit_models",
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
    rng = np.random.default_rng(seed)
    return next(fit_models(table, [model], level, ess, draws, lambda _: rng))


def fit_models(
    study: AnyStudy,
    models: Iterable[Model],
    level: float,
    ess: int,
    draws: int,
    stream: Callable[[str], np.random.Generator],
) -> Iterator[Fit]:
    """`stream` gives the generator of a name. No fit depends on which other models are asked for."""
    table, shared = check_applicable(study), dict[Model, WeightedPoints]()
    for model in models:
        posterior, rng, sample = posterior_of(table, model), stream(model.name), None
        if (base := uncorrelated(model)) and not in_conflict(table, base):
            if base not in shared:
                shared[base] = sample_posterior(posterior_of(table, base), ess / RETAINED, stream("shared"))
            sample = reweighted(shared[base], posterior, ess, rng)
        sample = sample or sample_posterior(posterior, ess, rng)
        yield in_own_measure(_fit(table, posterior, sample, level, ess, draws, rng), study, table)


def _fit(
    table: Table,
    posterior: Posterior,
    sample: WeightedPoints,
    level: float,
    ess: int,
    draws: int,
    rng: np.random.Generator,
) -> Fit:
    if not sample.ess:
        raise ArithmeticError("the sampler found no parameter values that can produce this table")
    log_or = sample.points[1] - sample.points[0]
    model, share = posterior.model, sample.weights / sample.weights.sum()
    found = cautions(table, model, math.sqrt(share @ (log_or - share @ log_or) ** 2))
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
    return with_risks(fit, table, sample.points[0], log_or, sample.weights, kept, level, rng)
