"""The six corrected-OR models by NUTS: an independent check on the direct sampler."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, special

from ..methods.accuracy import LinkMargin, Margin
from ..methods.arrays import Floats
from ..methods.bayes import DEFAULT_ESS, Model, check_applicable
from ..methods.bayes.checks import cautions, prevalence_cautions
from ..methods.bayes.risks import with_risks
from ..methods.estimates import DEFAULT_DRAWS, DEFAULT_LEVEL, Caution, Fit, Flag, Seed, summarise
from ..methods.links import LINKS
from ..methods.study import AnyStudy, in_own_measure
from ..methods.table import Measure, Table
from .backend import StanSettings
from .convergence import StanFit, fit_program

_TERMS = 48
_FAITHFUL = 6  # the series follows a margin to this many SDs
_ACCURACIES = ("se_cases", "se_controls", "sp_cases", "sp_controls")
_NOISE = {"independent": 2, "correlated": 2, "random_correlation": 3, "differential": 4}


def corrected_or_stan(
    table: AnyStudy,
    model: Model,
    *,
    stan: StanSettings | None = None,
    level: float = DEFAULT_LEVEL,
    ess: int = DEFAULT_ESS,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
) -> Fit:
    """The posterior of the true odds ratio, by Stan.

    Parameters
    ----------
    table, level, ess, draws, seed
        As for `corrected_or`.
    model : Model
        From `build_model`.
    stan : StanSettings

    Returns
    -------
    Fit
        The draws keep their `chain` and `iteration`, for trace plots.

    References
    ----------
    Chu, Wang, Cole and Greenland (2006), Ann Epidemiol 16:834.

    Examples
    --------
    >>> import biasflow as bf
    >>> fit = corrected_or_stan(bf.Table(45, 94, 257, 945), bf.build_model("crude"), seed=1)
    >>> 1.7 < fit["OR"].estimate < 1.8
    True
    """
    study, table, rng = table, check_applicable(table), np.random.default_rng(seed)
    fit = sample_corrected_or(table, model, stan or StanSettings(), rng, ess)
    log_or, base = fit.chains["log_or"].ravel(), fit.chains["logit_pi_controls"].ravel()
    found = cautions(table, model, float(log_or.std()))
    if not fit.converged:
        (caution,) = fit.cautions("this table")
        found.append(
            replace(caution, text=caution.text + " The direct sampler copes better with this posterior.")
        )
    if fit.ess < ess:
        found.append(
            Caution(Flag.LOW_ESS, f"Stan reached an effective size of {fit.ess:.0f} (target {ess}).")
        )
    found += _series_cautions(model, fit)
    estimate = replace(summarise(np.exp(log_or), Measure.OR, level), ess=fit.ess)
    found += prevalence_cautions(table, model, estimate, level, base, log_or, np.ones_like(base))
    chain, iteration = np.indices(fit.chains["log_or"].shape).reshape(2, -1) + 1.0
    columns = {
        "OR": np.exp(log_or),
        "pi_cases": special.expit(base + log_or),
        "pi_controls": special.expit(base),
    }
    columns |= {name: fit.chains[name].ravel() for name in (*_ACCURACIES, "rho") if name in fit.chains}
    columns |= {"chain": chain, "iteration": iteration}
    kept = np.linspace(0, len(log_or) - 1, min(draws, len(log_or))).astype(int)
    stored = {name: values[kept] for name, values in columns.items()}
    result = Fit({Measure.OR: estimate}, stored).noting(*found, rhat=fit.rhat, divergences=fit.divergences)
    result = with_risks(result, table, base, log_or, np.ones_like(base), kept, level, rng)
    return in_own_measure(result, study, table)


def _series_cautions(model: Model, fit: StanFit) -> list[Caution]:
    margins = model.pairs[-1].se, model.pairs[0].se, model.pairs[-1].sp, model.pairs[0].sp
    for name, margin in zip(_ACCURACIES, margins, strict=True):
        if margin.varies and not isinstance(margin, LinkMargin):
            low, high = margin.at(np.array([-_FAITHFUL, _FAITHFUL], dtype=float))[0]
            if np.mean((fit.chains[name] < low - 1e-11) | (fit.chains[name] > high + 1e-11)) > 0.005:
                text = (
                    f"{name} lies over {_FAITHFUL} SDs into its prior's tail, where Stan's "
                    f"form of that prior is rough. Use sampler: direct."
                )
                return [Caution(Flag.APPROXIMATE_PRIOR, text)]
    return []


def sample_corrected_or(
    table: Table, model: Model, stan: StanSettings, rng: np.random.Generator, ess: float
) -> StanFit:
    # Groups that share their accuracy exactly are the correlated model.
    program = "correlated" if model.name == "differential" and len(model.pairs) == 1 else model.name
    initial = partial(initial_values, table, model, program, rng)
    return fit_program(program, stan_data(table, model), initial, ["log_or"], stan, rng, ess)


def initial_values(table: Table, model: Model, program: str, rng: np.random.Generator) -> dict[str, Any]:
    a, b, c, d = table.cells
    values: dict[str, Any] = {
        "logit_pi_controls": float(np.log((a + c + 0.5) / (b + d + 0.5)) + rng.uniform(-2, 2)),
        "log_or": float(rng.uniform(-1, 1)),
    }
    if program in _NOISE:
        # Near the medians, where Se + Sp > 1 is known to hold.
        spare = min(sum(pair.medians) - 1 for pair in model.pairs)
        values["noise"] = (0.2 * spare * rng.uniform(-1, 1, _NOISE[program])).tolist()
    return values


def stan_data(table: Table, model: Model) -> dict[str, Any]:
    a, b, c, d = map(float, table.cells)
    margins = [margin for pair in (model.pairs[0], model.pairs[-1]) for margin in (pair.se, pair.sp)]
    terms = _TERMS if any(not isinstance(each, LinkMargin) and each.varies for each in margins) else 0
    links, shapes, series = zip(*(stan_margin(margin, terms) for margin in margins), strict=True)
    return {
        "cases": [a, b],
        "controls": [c, d],
        "logit_prevalence_prior": list(model.effects.logit_prevalence),
        "prevalence_prior": [float(shape) for shape in model.effects.prevalence or (0, 0)],
        "log_or_prior": list(model.effects.log_or),
        "link": list(links),
        "shape": list(shapes),
        "terms": terms,
        "series": [each.tolist() for each in series],
        "central_rho": model.pairs[0].rho,
        "sd_z": model.sd_z,
        "score_root": (model.score_root() if len(model.pairs) == 2 else np.eye(4)).tolist(),
    }


def stan_margin(margin: Margin, terms: int = _TERMS) -> tuple[int, list[float], Floats]:
    """A margin as the link, shape and series that `accuracy_at` in the Stan programs takes."""
    limits = [float(limit) for limit in margin.limits]
    if isinstance(margin, LinkMargin):
        return LINKS[margin.link].code, [float(margin.mean), float(margin.sd), *limits], np.zeros(terms)
    if not margin.varies:
        return LINKS["logit"].code, [0.0, 0.0, *limits], np.zeros(terms)
    below, centre, above = margin.log_odds(np.array([-1.0, 0.0, 1.0]))[0].tolist()
    slope = (above - below) / 2
    score = np.clip(3 / np.tan(np.pi * (np.arange(terms) + 0.5) / terms), -8, 8)
    bend = (margin.log_odds(score)[0] - centre - slope * score) / (1 + (score / 3) ** 2)
    series = fft.dct(bend) / terms
    series[0] /= 2
    return LINKS["logit"].code, [centre, slope, *limits], series
