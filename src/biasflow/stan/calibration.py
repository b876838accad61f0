"""One replicate of each model's calibration: draw the truth from the prior, simulate data, and fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..methods.accuracy import AccuracyPrior
from ..methods.arrays import Floats
from ..methods.bayes import MODELS, EffectPriors, ModelName, build_model, fit_model
from ..methods.bayes.model import draw_accuracy
from ..methods.distributions import Beta, Normal, triangular
from ..methods.estimates import Flag
from ..methods.latent_class import ACCURACIES, Dependence, LatentClassModel
from ..methods.links import LINKS, LinkName
from ..methods.study import why_undefined
from ..methods.table import Measure, Table, ValidationTable
from .backend import StanSettings
from .convergence import fit_program
from .corrected_or import corrected_or_stan
from .glmm import PARAMETERS, Glmm, GlmmPriors, sample_glmm
from .joint.replicate import joint_replicate
from .latent_class import sample_latent_class


@dataclass(frozen=True)
class Replicate:
    """`log_likelihood` is ranked too, since ignoring the data would pass for every parameter."""

    truth: dict[str, float]
    draws: dict[str, Floats]
    converged: bool


@dataclass(frozen=True)
class Setting:
    rng: np.random.Generator
    stan: StanSettings
    sampler: str


def _beta_binomial(setting: Setting) -> Replicate:
    p = setting.rng.beta(2, 3)
    successes = int(setting.rng.binomial(30, p))
    data = {"trials": 30, "successes": successes, "shape": [2.0, 3.0]}
    fit = fit_program("beta_binomial", data, lambda: {"p": 0.5}, ["p"], setting.stan, setting.rng)
    truth, draws = (
        {"p": each, "log_likelihood": successes * np.log(each) + (30 - successes) * np.log1p(-each)}
        for each in (p, fit.chains["p"].ravel())
    )
    return Replicate(truth, draws, fit.converged)


def _glmm(setting: Setting) -> Replicate:
    rng = setting.rng
    links: tuple[LinkName, ...] = ("logit", "logit", "probit", "cloglog")
    link, limits = links[rng.integers(4)], (float(rng.choice([0, 0, 0.5])), 1.0)
    mean, sd = (2.5, 1.5) if link == "logit" else (1.0, 0.6)
    priors = GlmmPriors((0, mean), (0, mean), (0, sd), (0, sd))
    means, sds, rho = rng.normal(0, mean, 2), np.abs(rng.normal(0, sd, 2)), rng.uniform(-1, 1)
    eta = means + sds * rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 8)
    sizes = rng.integers(10, 300, eta.shape)
    right = rng.binomial(sizes, limits[0] + (1 - limits[0]) * LINKS[link].inverse(eta)[0])
    tables = [
        ValidationTable(tp, ill - tp, well - tn, tn)
        for (tp, tn), (ill, well) in zip(right, sizes, strict=True)
    ]
    fit = sample_glmm(tables, Glmm(link, limits, limits, priors), setting.stan, rng)
    truth = dict(zip(PARAMETERS, [*means, *sds, rho], strict=True))
    return Replicate(truth, {name: fit.chains[name].ravel() for name in PARAMETERS}, fit.converged)


_ACCURACY = (
    AccuracyPrior.logit_normal(0.85, 2.2, 0.6, 0.7, -0.3, 0.4, (0.5, 1.0)),
    AccuracyPrior.logit_normal(1.069, 1.126, 0.712, 0.893, -0.379, 0.139),
    AccuracyPrior.from_distributions(Beta(40, 8), triangular(0.85, 0.96, 0.99), 0.5, 0.3),
)
_EFFECTS = (
    EffectPriors(),
    EffectPriors((-1.0, 1.5), (0.3, 1.0)),
    EffectPriors(prevalence=(1, 1)),
    EffectPriors(log_or=(0.3, 1.0), prevalence=(0.8, 4)),
)


def _corrected_or(true_model: ModelName, fitted_model: ModelName, setting: Setting) -> Replicate:
    """Priors and sizes vary between replicates: each is calibrated, so their mixture is."""
    rng = setting.rng
    effects = _EFFECTS[rng.integers(len(_EFFECTS))]
    prior = _ACCURACY[rng.integers(len(_ACCURACY))], None, float(rng.choice([0, 0.7])), effects
    se, sp = (each[:, 0] for each in draw_accuracy(build_model(true_model, *prior), 100, rng))
    if effects.prevalence:
        base = special.logit(rng.beta(*effects.prevalence))
    else:
        base = rng.normal(*effects.logit_prevalence)
    log_or = rng.normal(*effects.log_or)
    true = special.expit([base, base + log_or])
    sizes = np.exp(rng.uniform(np.log(30), np.log(30_000), 2)).astype(int)
    c, a = exposed = rng.binomial(sizes, se * true + (1 - sp) * (1 - true))
    table, model = Table(a, sizes[1] - a, c, sizes[0] - c), build_model(fitted_model, *prior)
    if why_undefined(table, Measure.OR):  # choosing replicates by their data alone leaves the ranks uniform
        return _corrected_or(true_model, fitted_model, setting)
    if setting.sampler == "stan":
        fit = corrected_or_stan(table, model, stan=setting.stan, ess=400, seed=rng)
    else:
        fit = fit_model(table, model, 0.95, 4000, 1000, rng)
    truth = {"OR": np.exp(log_or)}
    for name, pair in (("pi", true), ("se", se), ("sp", sp)):
        truth |= {f"{name}_controls": pair[0], f"{name}_cases": pair[1]}
    draws: dict[str, Any] = dict(fit.draws)
    for values in (truth, draws):
        values["log_likelihood"] = 0.0
        for group, k, size in zip(("controls", "cases"), exposed, sizes, strict=True):
            pi = values[f"pi_{group}"]
            p = values[f"se_{group}"] * pi + (1 - values[f"sp_{group}"]) * (1 - pi)
            values["log_likelihood"] += special.xlogy(k, p) + special.xlog1py(size - k, -p)
    names = ["OR", "pi_controls"]
    if fitted_model not in ("crude", "fixed"):
        names += ["se_cases", "sp_cases"]
    if fitted_model == "differential":
        names += ["se_controls", "sp_controls"]
    doubtful = {Flag.LOW_ESS, Flag.NOT_CONVERGED}.intersection(fit[Measure.OR].flags)
    return Replicate({name: truth[name] for name in [*names, "log_likelihood"]}, draws, not doubtful)


_BETAS = {
    "se1": Beta(4.44, 13.31),
    "sp1": Beta(71.25, 3.75),
    "se2": Beta(21.96, 5.49),
    "sp2": Beta(4.1, 1.76),
}
_PROBITS = {"a_se1": (-0.811, 0.38), "a_sp1": (2.171, 0.261), "a_se2": (1.012, 0.268), "a_sp2": (0.692, 0.56)}
_PROBITS |= {"b_se": (0.668, 0.5), "b_sp": (0.861, 0.5)}


def _latent_class(dependence: Dependence, setting: Setting) -> Replicate:
    """The people are simulated one by one, so that nothing is shared with Stan's cell probabilities."""
    rng, people = setting.rng, 300
    model = LatentClassModel(
        dependence,
        {name: Normal(*each) for name, each in _PROBITS.items()} if dependence == "random" else dict(_BETAS),
    )
    true = {name: float(values[0]) for name, values in model.draw_prior(1, rng).items()}
    ill = rng.random(people) < true["prevalence"]

    def own(pattern: str) -> Floats:
        return np.where(ill, true.get(pattern.format("se"), 0.0), true.get(pattern.format("sp"), 0.0))

    if dependence == "random":
        intensity = own("b_{}") * rng.standard_normal(people)
        first, second = (rng.standard_normal(people) < own(name) + intensity for name in ("a_{}1", "a_{}2"))
    else:
        first = rng.random(people) < own("{}1")
        second = rng.random(people) < own("{}2") + own("cov_{}") / (own("{}1") - ~first)
    counts = np.bincount(2 * (first != ill) + (second != ill), minlength=4).tolist()
    fit = sample_latent_class(counts, model, setting.stan, rng)
    names = ("prevalence", *ACCURACIES, *model.parameters[5:])
    return Replicate(
        {name: true[name] for name in names},
        {name: fit.chains[name].ravel() for name in names},
        fit.converged,
    )


REPLICATES: dict[str, Callable[[Setting], Replicate]] = {
    "beta_binomial": _beta_binomial,
    "glmm": _glmm,
    **{name: partial(_corrected_or, name, name) for name in MODELS},
    "latent_class_none": partial(_latent_class, "none"),
    "latent_class_fixed": partial(_latent_class, "fixed"),
    "latent_class_random": partial(_latent_class, "random"),
    "joint": lambda setting: Replicate(*joint_replicate(setting.rng, setting.stan)),
    "wrong": partial(_corrected_or, "correlated", "crude"),  # misclassified data, fitted as if they were not
}
