"""The six models of a corrected odds ratio (Chu et al. 2006; Yang, Lin and Chu), as priors."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from scipy import special

from ..accuracy import AccuracyPrior, group_root
from ..arrays import Floats

ModelName = Literal["crude", "fixed", "independent", "correlated", "random_correlation", "differential"]
MODELS: tuple[ModelName, ...] = get_args(ModelName)
BY_GROUP_MODELS: tuple[ModelName, ...] = ("crude", "fixed", "differential")
# A correlation of ±1 has no density, which both samplers need.
MOST_CORRELATION = 0.999


@dataclass(frozen=True)
class EffectPriors:
    """Priors on the true exposure among controls, and on the odds ratio.

    Parameters
    ----------
    logit_prevalence, log_or : (mean, sd)
        Normal priors.
    prevalence : (alpha, beta), optional
        A beta prior on that exposure itself, in place of `logit_prevalence`.

    Examples
    --------
    >>> EffectPriors(prevalence=(1, 1)).log_or
    (0.0, 2.0)
    """

    logit_prevalence: tuple[float, float] = (0.0, 10.0)
    log_or: tuple[float, float] = (0.0, 2.0)
    prevalence: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.prevalence is None:
            return
        if len(self.prevalence) != 2 or not all(0 < shape < math.inf for shape in self.prevalence):
            raise ValueError("prevalence needs a beta prior's (alpha, beta), both above 0")
        if tuple(self.logit_prevalence) != EffectPriors.logit_prevalence:
            raise ValueError("give either prevalence or logit_prevalence")
        object.__setattr__(self, "prevalence", tuple(self.prevalence))  # models are hashed

    @property
    def logit_moments(self) -> tuple[float, float]:
        """The mean and SD of logit π₀."""
        if self.prevalence is None:
            return self.logit_prevalence
        alpha, beta = special.digamma(self.prevalence)
        return alpha - beta, math.sqrt(special.zeta(2, self.prevalence).sum())

    def log_density(self, logit: Floats) -> Floats:
        """Of logit π₀, and zero at its mode."""
        if self.prevalence is None:
            mean, sd = self.logit_prevalence
            return -0.5 * ((logit - mean) / sd) ** 2
        alpha, beta = self.prevalence
        at_mode = alpha * math.log(alpha / (alpha + beta)) + beta * math.log(beta / (alpha + beta))
        softplus = np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit)))
        return alpha * logit - (alpha + beta) * softplus - at_mode


@dataclass(frozen=True)
class Model:
    """A model's whole prior. `pairs` holds one (Se, Sp) prior for both groups, or controls' then cases'."""

    name: ModelName
    pairs: tuple[AccuracyPrior, ...]
    group_correlation: float
    effects: EffectPriors

    @property
    def sd_z(self) -> float:
        return self.pairs[0].sd_z

    def score_root(self) -> Floats:
        """Turns independent normals into the scores of each pair's Se and Sp, at the central correlation."""
        if len(self.pairs) == 1:
            return self.pairs[0].scores(np.eye(2))
        return group_root(self.pairs[0].rho, self.pairs[1].rho, self.group_correlation)


def build_model(
    name: ModelName,
    accuracy: AccuracyPrior | None = None,
    control_accuracy: AccuracyPrior | None = None,
    group_correlation: float = 0.0,
    effects: EffectPriors | None = None,
) -> Model:
    """Reduce an accuracy prior to what the named model assumes.

    Parameters
    ----------
    name, accuracy, control_accuracy, group_correlation, effects
        As `model`, the accuracies and `priors` are for `corrected_or`.

    Returns
    -------
    Model

    Examples
    --------
    >>> build_model("crude").pairs[0].medians
    (1.0, 1.0)
    """
    effects = effects or EffectPriors()
    if name not in MODELS:
        raise ValueError(f"model must be one of {', '.join(MODELS)}, not {name!r}")
    if not -1 <= group_correlation <= 1:
        raise ValueError("group_correlation must lie between −1 and 1")
    if name == "crude":
        return Model(name, (AccuracyPrior.from_distributions(1, 1),), 0.0, effects)
    if accuracy is None:
        raise ValueError(f"the {name} model needs an accuracy prior")
    if control_accuracy is not None and name not in BY_GROUP_MODELS:
        raise ValueError(f"the {name} model has one accuracy for both groups")
    sources = [control_accuracy or accuracy, accuracy]
    for source in sources:
        check_informative(source)
    shared = name != "differential" or (group_correlation == 1 and sources[0] == sources[1])
    if shared and sources[0] == sources[1]:
        sources.pop()
    return Model(name, tuple(_assumed(name, each) for each in sources), _bounded(group_correlation), effects)


def check_informative(accuracy: AccuracyPrior) -> None:
    se, sp = accuracy.medians
    if se + sp <= 1:
        raise ValueError(
            f"the median sensitivity ({se:.3g}) and specificity ({sp:.3g}) must add up to more than 1: "
            "a measurement no better than chance cannot be corrected"
        )


def _assumed(name: ModelName, accuracy: AccuracyPrior) -> AccuracyPrior:
    if name == "fixed":
        return AccuracyPrior.from_distributions(*accuracy.medians)
    linked = name != "independent" and accuracy.se.varies and accuracy.sp.varies
    return replace(
        accuracy,
        rho=_bounded(accuracy.rho) if linked else 0.0,
        sd_z=accuracy.sd_z if linked and name == "random_correlation" else 0.0,
    )


def _bounded(correlation: float) -> float:
    return max(-MOST_CORRELATION, min(MOST_CORRELATION, correlation))


def draw_accuracy(model: Model, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Prior draws of Se and of Sp, as (group, draw) with controls first, less those with J ≤ 0."""
    noise = rng.standard_normal((2 * len(model.pairs), size))
    if model.sd_z:
        z = math.atanh(model.pairs[0].rho) + model.sd_z * rng.standard_normal(size)
        scores = np.array([noise[0], np.tanh(z) * noise[0] + noise[1] / np.cosh(z)])
    else:
        scores = model.score_root() @ noise
    groups = [0, len(model.pairs) - 1]
    se = np.array([pair.se.at(scores[2 * i])[0] for i, pair in enumerate(model.pairs)])[groups]
    sp = np.array([pair.sp.at(scores[2 * i + 1])[0] for i, pair in enumerate(model.pairs)])[groups]
    informative = (se + sp > 1).all(axis=0)
    return se.compress(informative, axis=1), sp.compress(informative, axis=1)


@lru_cache(maxsize=32)
def typical_accuracy(model: Model) -> tuple[Floats, Floats]:
    """A fixed sample of the prior, so that prior probabilities are the same in every run."""
    return draw_accuracy(model, 40_000, np.random.default_rng(0))
