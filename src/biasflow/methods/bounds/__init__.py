"""Bounds under misclassification of the exposure, selection among cases and confounding."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..accuracy import Limits
from ..arrays import reuse_memory
from ..estimates import (
    DEFAULT_DRAWS,
    DEFAULT_ITERATIONS,
    DEFAULT_LEVEL,
    FEW_KEPT,
    MANY_DISCARDS,
    Caution,
    Estimate,
    Fit,
    Flag,
    Seed,
    effective_size,
    natural,
    percent,
    resample,
    summarise_weighted,
)
from ..measures import observed, risk_effects, sparse_cautions
from ..reported import ReportedEstimate
from ..scores import draw_beta, draw_odds
from ..sobol import EvenGenerator
from ..study import AnyStudy, in_own_measure, table_of_people, why_undefined
from ..table import Measure, NotApplicableError, Table
from .posterior import WeightedDraws, weighted_draws
from .region import Ranges, critical_value, proportions, region, region_interval

__all__ = ["BoundsResult", "Ranges", "bounds", "check_applicable", "why_no_posterior"]

_EVEN, _FEWEST = 0.9, 2**14  # an ESS per draw, and a number of points


@dataclass(frozen=True)
class BoundsResult:
    region: Fit
    region_ci: Fit
    limiting_posterior: Fit
    posterior: Fit


def check_applicable(table: AnyStudy, ranges: Ranges | None = None) -> None:
    """Raise NotApplicableError if the study cannot be bounded. No ranges stands for misclassification."""
    if ranges is None or ranges.misclassified or isinstance(table, Table):
        table_of_people(table)
    elif reason := why_undefined(table, table.measures[0]):
        raise NotApplicableError(reason)


def why_no_posterior(table: AnyStudy, ranges: Ranges) -> str:
    """Why a study that can be bounded gets only the region and its interval, or "" if it gets all four."""
    if ranges.bounding_factor > 1 and not (ranges.misclassified or ranges.selected):
        return "Bounds on confounding have no posterior."
    try:
        counts = table_of_people(table)
    except NotApplicableError as error:
        return str(error)
    if ranges.selected and table.measures == (Measure.RR,) and Measure.RR in counts.measures:
        return "Under selection a cohort's RR has no posterior."
    return ""


def bounds(
    table: AnyStudy,
    ranges: Ranges,
    *,
    iterations: int = DEFAULT_ITERATIONS,
    level: float = DEFAULT_LEVEL,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
) -> BoundsResult:
    """Every effect that the ranges allow, and how uniform priors share belief among them.

    Parameters
    ----------
    table : Table, RateTable or ReportedEstimate
    ranges : Ranges
    iterations : int
        The posteriors are at least as precise as so many independent draws would make them.
    level, draws, seed
        The intervals' coverage, how many draws to return, and a number or a NumPy generator.

    Returns
    -------
    BoundsResult
        `region` takes the observed proportions as exact and `region_ci` adds sampling error. Likewise
        `limiting_posterior` is what unlimited data would leave, and `posterior` what these data leave.
        A cohort gets the RR and RD too, unless there is selection.

    References
    ----------
    Gustafson (2015), Bayesian Inference for Partially Identified Models.
    Imbens and Manski (2004), Econometrica 72:1845.
    Ding and VanderWeele (2016), Epidemiology 27:368.

    Examples
    --------
    >>> region = bounds(Table(45, 94, 257, 945), Ranges(se=(0.9, 1), sp=(0.95, 1))).region["OR"]
    >>> round(region.lower, 2), round(region.upper, 2)
    (1.76, 1.99)
    """
    check_applicable(table, ranges)
    reuse_memory()
    if ranges.misclassified or isinstance(table, Table):
        regions = _table_regions(table, ranges, level)
    else:
        regions = [_ratio_fit(table, ranges, each) for each in (None, level)]
    if reason := why_no_posterior(table, ranges):
        blank = Fit({m: Estimate(basis=each.basis) for m, each in regions[0].estimates.items()})
        posteriors = [blank.noting(Caution("", reason))] * 2
    else:
        posteriors = _posteriors(table, ranges, iterations, level, draws, np.random.default_rng(seed))
    return BoundsResult(*regions, *posteriors)


def _measures(table: Table, ranges: Ranges) -> tuple[Measure, ...]:
    """A selection ratio does not say how the risks were distorted."""
    return (Measure.OR,) if ranges.selected else table.measures


def _table_regions(study: AnyStudy, ranges: Ranges, level: float) -> list[Fit]:
    """The region and its interval."""
    table = table_of_people(study)
    regions, intervals = {}, {}
    measures = [study.measure_in(table)] if isinstance(study, ReportedEstimate) else _measures(table, ranges)
    for measure in measures:
        regions[measure] = _region_estimate(region(table, ranges, measure), ranges, measure)
        ends = region_interval(table, ranges, level, measure)
        intervals[measure] = _region_estimate(ends, ranges, measure).noting(
            *sparse_cautions(study, measure, level)
        )
    if Measure.RR in intervals and not ranges.misclassified and 0 not in table.cells:
        # The Wald interval itself, so that it meets the null exactly when the E-value says so.
        intervals[Measure.RR] = _ratio_fit(table, ranges, level)[Measure.RR]
    return [_explained(Fit(each), study, table, ranges) for each in (regions, intervals)]


def _ratio_fit(study: AnyStudy, ranges: Ranges, level: float | None) -> Fit:
    """With no misclassification a ratio needs no table. Gives the region or, with a level, its interval."""
    measure = Measure.RR if Measure.RR in study.measures else study.measures[0]
    found = observed(study, level or DEFAULT_LEVEL)[measure]
    least, most = map(math.log, ranges.selection_ratio)
    lower, upper = math.log(found.estimate) - most, math.log(found.estimate) - least
    if level is not None:
        error = math.log(found.upper / found.lower) / (2 * special.ndtri((1 + level) / 2))
        margin = float(error) * critical_value((upper - lower) / error, level)
        lower, upper = lower - margin, upper + margin
    cautions = [each for each in found.cautions if level is not None or each.flag != Flag.SPARSE_COUNTS]
    return (
        Fit({measure: _region_estimate((lower, upper), ranges, measure)})
        .noting(*cautions)
        .based_on(found.basis)
    )


def _posteriors(
    study: AnyStudy, ranges: Ranges, iterations: int, level: float, draws: int, rng: np.random.Generator
) -> list[Fit]:
    """The limiting posterior and the posterior."""
    table = table_of_people(study)
    fits = []
    for limiting, own in zip((True, False), rng.spawn(2), strict=True):
        for size in _sizes(ranges, limiting, iterations, draws):
            even = EvenGenerator(own, size)
            cases, controls = _seen(table, limiting, even)
            drawn = weighted_draws(cases, controls, ranges, size, even)
            if effective_size(drawn.weights) > _EVEN * size:
                break
        kept = resample(drawn.weights, draws, own) if drawn.weights.any() else None
        share = None
        if Measure.RD in _measures(table, ranges):  # last, so that the OR's draws do not depend on the design
            cases, others = sum(table.cells[:2]), sum(table.cells[2:])
            share = cases / (cases + others) if limiting else draw_beta(1 + cases, 1 + others, even, size)
        fits.append(_posterior_fit(drawn, share, level, kept))
    if ranges.bounding_factor > 1:
        fits = [fit.noting(Caution("", "The posterior does not allow for the confounding.")) for fit in fits]
    return [_explained(fit, study, table, ranges) for fit in fits]


def _sizes(ranges: Ranges, limiting: bool, iterations: int, draws: int) -> list[int]:
    """How many points to try. Where their weights are even, fewer Sobol points match the precision of so many
    independent draws: a third as many, or two thirds in the six dimensions of a differential posterior."""
    few = 2 ** math.ceil(math.log2(iterations / (1.75 if ranges.differential and not limiting else 3.5)))
    enough = ranges.misclassified and max(_FEWEST, 4 * draws) <= few < iterations
    return [few, iterations] if enough else [iterations]


def _seen(table: Table, limiting: bool, rng: EvenGenerator) -> list[Any]:
    """The proportions exposed among cases and controls: as observed, or drawn from their posterior."""
    if limiting:
        return list(np.array(proportions(table)))
    a, b, c, d = table.cells
    return [odds / (1 + odds) for odds in draw_odds((1 + a, 1 + b), (1 + c, 1 + d), rng, rng.size)]


def _explained(fit: Fit, study: AnyStudy, table: Table, ranges: Ranges) -> Fit:
    if region(table, ranges) is None:
        fit = fit.noting(_explain_empty(table, ranges))
    if 0 in table.cells:
        fit = fit.noting(Caution(Flag.ZERO_CELL, "The table has a zero cell."))
    return in_own_measure(fit, study, table)


def _explain_empty(table: Table, ranges: Ranges) -> Caution:
    seen = proportions(table)
    needs = []
    if min(seen) < ranges.observable[0]:
        needs.append(f"a specificity of at least {1 - min(seen):.6g}")
    if max(seen) > ranges.observable[1]:
        needs.append(f"a sensitivity of at least {max(seen):.6g}")
    text = f"The region is empty: no value in the ranges fits the table, which needs {' and '.join(needs)}."
    return Caution(Flag.EMPTY_REGION, text + " Widen the ranges.")


def _region_estimate(ends: Limits | None, ranges: Ranges, measure: Measure) -> Estimate:
    if ends is None:
        return Estimate()
    lower, upper = ends
    if measure == Measure.RD:
        found = Estimate(lower=lower, upper=upper)
    else:
        lower, upper = lower - math.log(ranges.bounding_factor), upper + math.log(ranges.bounding_factor)
        found = Estimate(lower=math.exp(lower), upper=math.exp(upper))
    if ranges.bounding_factor > 1 and measure in (Measure.OR, Measure.HR):
        found = found.noting(
            Caution("", f"The bound on confounding holds for an {measure} if the outcome is rare.")
        )
    if ranges.selected and measure != Measure.OR:
        found = found.noting(
            Caution("", f"Dividing an {measure} by a selection ratio assumes a rare outcome.")
        )
    if math.isinf(lower) or math.isinf(upper):
        text = "The region is unbounded: the ranges let the true exposure reach 0% or 100% in a group."
        found = found.noting(Caution(Flag.UNBOUNDED_REGION, text))
    if lower >= 0 or upper <= 0:
        return found.noting(share_below_null=float(lower < 0))
    return found.noting(share_below_null=-lower / (upper - lower)) if math.isfinite(upper - lower) else found


def _posterior_fit(drawn: WeightedDraws, case_share: Any, level: float, kept: np.ndarray | None) -> Fit:
    """Given a cohort's share of cases, it has the RR and RD too."""
    effects = {Measure.OR: drawn.log_or}
    if case_share is not None:
        with np.errstate(all="ignore"):
            effects |= risk_effects(drawn.log_or, drawn.exposed_controls, case_share)
    cautions = []
    if drawn.dropped > 1e-12:
        text = (
            f"{percent(drawn.dropped)} of the prior was dropped, as it "
            f"puts the true exposure outside 0% to 100%."
        )
        cautions.append(Caution(Flag.MANY_DISCARDS if drawn.dropped > MANY_DISCARDS else "", text))
    weights, usable = drawn.weights, drawn.weights > 0
    if kept is None:
        cautions.append(Caution(Flag.LOW_ESS, "No draw gives a finite odds ratio, so there is no estimate."))
        return Fit(dict.fromkeys(effects, Estimate(ess=0))).noting(*cautions, discarded=drawn.dropped)
    some: Any = slice(None) if usable.all() else usable
    estimates = {
        m: summarise_weighted(effect[some], weights[some], level, m) for m, effect in effects.items()
    }
    if (ess := estimates[Measure.OR].ess) < FEW_KEPT:
        text = f"The effective sample size is only {ess:.0f}: raise iterations, or narrow the ranges."
        cautions.append(Caution(Flag.LOW_ESS, text))
    ratios = {str(m): natural(effect[kept], m) for m, effect in effects.items()}
    fit = Fit(estimates, ratios | drawn.parameters(kept))
    return fit.noting(*cautions, discarded=drawn.dropped)
