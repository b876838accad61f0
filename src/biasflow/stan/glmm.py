"""Sensitivity and specificity from a meta-analysis of validation studies."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any, Literal, get_args

import numpy as np
from scipy import special

from ..methods.accuracy import AccuracyPrior, LinkMargin
from ..methods.estimates import DEFAULT_LEVEL, Caution, Flag, Seed
from ..methods.laplace import Likelihood, MaximumLikelihood, maximum_likelihood
from ..methods.links import LINKS
from ..methods.table import ValidationTable, count_informing
from .accuracy_fit import AccuracyFit, summarise_parameter
from .backend import Chains, StanSettings
from .convergence import StanFit, fit_program
from .settings import Glmm
from .settings import GlmmPriors as GlmmPriors

PriorKind = Literal["predictive", "plug_in", "pooled_mean"]
PARAMETERS = ("mean_se", "mean_sp", "sd_se", "sd_sp", "rho")
FEW_STUDIES = 3


def meta_analysis(
    tables: Sequence[ValidationTable],
    model: Glmm | None = None,
    prior: PriorKind = "predictive",
    *,
    stan: StanSettings | None = None,
    level: float = DEFAULT_LEVEL,
    seed: Seed = None,
) -> AccuracyFit:
    """Fit the bivariate GLMM in Stan and by maximum likelihood.

    Parameters
    ----------
    tables : sequence of ValidationTable
    model : Glmm
    prior : {"predictive", "plug_in", "pooled_mean"}
    stan, level, seed
        As for `corrected_or_stan`.

    Returns
    -------
    AccuracyFit
        Its `prior` is for a new study. Read its `cautions` too.

    References
    ----------
    Chu, Guo and Zhou (2010), Med Decis Making 30:499.

    Examples
    --------
    >>> counts = [(81, 9, 427, 444), (12, 3, 19, 44), (74, 26, 3, 97), (52, 16, 4, 23)]
    >>> round(meta_analysis([ValidationTable(*row) for row in counts], seed=1).prior.medians[0], 1)
    0.8
    """
    if prior not in get_args(PriorKind):
        raise ValueError(f"prior must be one of {', '.join(get_args(PriorKind))}, not {prior!r}")
    model = model or Glmm()
    tables = sorted(tables, key=astuple)  # so that the order of the rows changes no draw
    informing = count_informing(tables)
    complete = sum(table.tp + table.fn > 0 and table.tn + table.fp > 0 for table in tables)
    fit = sample_glmm(tables, model, stan or StanSettings(), np.random.default_rng(seed))
    ml = maximum_likelihood(tables, model.link, model.se_limits, model.sp_limits)
    chains = {name: fit.chains[name] for name in PARAMETERS}
    best = asdict(ml)
    if not complete:
        best["rho"] = math.nan
    for name, limits in (("se", model.se_limits), ("sp", model.sp_limits)):
        margin = LinkMargin(0, 1, model.link, limits)
        chains[name] = margin.at(chains[f"mean_{name}"])[0]
        best[name] = float(margin.at(np.array(best[f"mean_{name}"]))[0])
    cautions = [*fit.cautions("the validation studies"), *check_limits(tables, model)]
    remarks = []
    if ml.boundary:
        remarks.append(f"The maximum-likelihood fit lies on the boundary: {', '.join(ml.boundary)}.")
    if informing <= FEW_STUDIES or (prior == "plug_in" and complete <= FEW_STUDIES):
        count, what = (informing, "accuracy") if informing <= FEW_STUDIES else (complete, "Se–Sp correlation")
        text = (
            f"Only {count} validation {'study informs' if count == 1 else 'studies inform'} the {what}, "
            "so its prior is wide and rests partly on the priors of the meta-analysis."
        )
        if prior == "plug_in":
            prior = "predictive"
            text += " That is too few for plug_in, so the predictive prior was used."
        cautions.append(Caution(Flag.FEW_VALIDATION_STUDIES, text))
    elif prior == "plug_in" and ml.boundary:
        text = f"{remarks[0]} The plug_in prior is therefore too narrow: use prior: predictive."
        cautions.append(Caution(Flag.BOUNDARY_FIT, text))
    parameters = [summarise_parameter(name, draws, level, best[name]) for name, draws in chains.items()]
    accuracy = _accuracy_prior(prior, chains, ml, complete, model)
    return AccuracyFit(accuracy, parameters, cautions, chains, fit, remarks, kind=prior)


def check_limits(tables: Sequence[ValidationTable], model: Glmm) -> list[Caution]:
    """Exact binomial tests, at 1% for all the studies together, that each accuracy lies within its limits."""
    tp, fn, fp, tn = np.array([(each.tp, each.fn, each.fp, each.tn) for each in tables], dtype=float).T
    found = []
    for name, hits, misses, (low, high) in (
        ("sensitivity", tp, fn, model.se_limits),
        ("specificity", tn, fp, model.sp_limits),
    ):
        too_few = np.where(misses > 0, special.betainc(np.maximum(misses, 1), hits + 1, 1 - low), 1)
        too_many = np.where(hits > 0, special.betainc(np.maximum(hits, 1), misses + 1, high), 1)
        if count := np.count_nonzero(np.minimum(too_few, too_many) < 0.01 / len(tables)):
            text = (
                f"In {count} of {len(tables)} validation studies the {name} is clearly outside its limits "
                f"({low:g} to {high:g}), which distorts the prior. Widen them."
            )
            found.append(Caution(Flag.POOR_FIT, text))
    return found


def glmm_data(tables: Sequence[ValidationTable], model: Glmm) -> dict[str, Any]:
    data: dict[str, Any] = {
        cell: [float(getattr(table, cell)) for table in tables] for cell in ("tp", "fn", "fp", "tn")
    }
    data |= {"studies": len(tables), "link": LINKS[model.link].code}
    data |= {"se_limits": list(model.se_limits), "sp_limits": list(model.sp_limits)}
    data |= {f"{name}_prior": list(prior) for name, prior in asdict(model.priors).items()}
    rough = Likelihood(tables, model.link, model.se_limits, model.sp_limits)
    for name, guess, information in zip(("se", "sp"), rough.guesses, rough.information, strict=True):
        data |= {f"{name}_guess": guess.tolist(), f"{name}_information": information.tolist()}
    return data


def sample_glmm(
    tables: Sequence[ValidationTable], model: Glmm, stan: StanSettings, rng: np.random.Generator
) -> StanFit:
    def initial() -> dict[str, Any]:
        values = rng.uniform([-0.5, -0.5, 0.2, 0.2, -0.5], [1.5, 1.5, 1, 1, 0.5]).tolist()
        noise = {name: rng.uniform(-0.5, 0.5, len(tables)).tolist() for name in ("se_raw", "sp_raw")}
        return dict(zip(PARAMETERS, values, strict=True)) | noise

    return fit_program("glmm", glmm_data(tables, model), initial, PARAMETERS, stan, rng)


def _accuracy_prior(
    kind: PriorKind, chains: Chains, ml: MaximumLikelihood, studies: int, model: Glmm
) -> AccuracyPrior:
    if kind == "plug_in":
        means, sds = [ml.mean_se, ml.mean_sp], [ml.sd_se, ml.sd_sp]
        rho, sd_z = ml.rho, 1 / math.sqrt(studies - 3)
    else:
        mean_se, mean_sp, sd_se, sd_sp, rhos = (chains[name].ravel() for name in PARAMETERS)
        covariance = np.cov(mean_se, mean_sp)
        if kind == "predictive":
            cross = np.mean(rhos * sd_se * sd_sp)
            covariance += [[np.mean(sd_se**2), cross], [cross, np.mean(sd_sp**2)]]
        means, sds = [float(mean_se.mean()), float(mean_sp.mean())], np.sqrt(np.diag(covariance)).tolist()
        rho = float(covariance[0, 1]) / (sds[0] * sds[1])
        sd_z = float(np.arctanh(np.clip(rhos, -1 + 1e-12, 1 - 1e-12)).std())
    se = LinkMargin(means[0], sds[0], model.link, model.se_limits)
    return AccuracyPrior(se, LinkMargin(means[1], sds[1], model.link, model.sp_limits), rho, sd_z)
