"""Bounds on an odds ratio under misclassification of the exposure and selection among cases."""

import math
from dataclasses import dataclass

import numpy as np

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
    percent,
    resample,
    summarise_weighted,
)
from ..measures import sparse_cautions
from ..table import AnyTable, Measure, Table
from ..table import check_odds_ratio as check_applicable
from .posterior import WeightedDraws, weighted_draws
from .region import Ranges, proportions, region, region_interval

__all__ = ["BoundsResult", "Ranges", "bounds", "check_applicable"]


@dataclass(frozen=True)
class BoundsResult:
    region: Fit
    region_ci: Fit
    limiting_posterior: Fit
    posterior: Fit


def bounds(
    table: AnyTable,
    ranges: Ranges,
    *,
    iterations: int = DEFAULT_ITERATIONS,
    level: float = DEFAULT_LEVEL,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
) -> BoundsResult:
    """Every odds ratio that the ranges allow, and how uniform priors share belief among them.

    Parameters
    ----------
    table : Table
    ranges : Ranges
    iterations : int
    level, draws, seed
        The intervals' coverage, how many draws to return, and a number or a NumPy generator.

    Returns
    -------
    BoundsResult
        `region` takes the observed proportions as exact and `region_ci` adds sampling error. Likewise
        `limiting_posterior` is what unlimited data would leave, and `posterior` what these data leave.

    References
    ----------
    Gustafson (2015), Bayesian Inference for Partially Identified Models.
    Imbens and Manski (2004), Econometrica 72:1845.

    Examples
    --------
    >>> region = bounds(Table(45, 94, 257, 945), Ranges(se=(0.9, 1), sp=(0.95, 1))).region["OR"]
    >>> round(region.lower, 2), round(region.upper, 2)
    (1.76, 1.99)
    """
    table = check_applicable(table)
    a, b, c, d = table.cells
    reuse_memory()
    rng = np.random.default_rng(seed)
    ends = region(table, ranges)
    empty = _explain_empty(table, ranges)
    seen = np.array(proportions(table))
    limiting = weighted_draws(seen[0], seen[1], ranges, iterations, rng)
    p1, p0 = rng.beta(1 + a, 1 + b, iterations), rng.beta(1 + c, 1 + d, iterations)
    fits = [
        _region_fit(ends, empty),
        _region_fit(region_interval(table, ranges, level), empty).noting(
            *sparse_cautions(table, Measure.OR, level)
        ),
        _posterior_fit(limiting, level, draws, rng),
        _posterior_fit(weighted_draws(p1, p0, ranges, iterations, rng), level, draws, rng),
    ]
    if ends is None:
        fits = [fit.noting(empty) for fit in fits]
    if 0 in table.cells:
        fits = [fit.noting(Caution(Flag.ZERO_CELL, "The table has a zero cell.")) for fit in fits]
    return BoundsResult(*fits)


def _explain_empty(table: Table, ranges: Ranges) -> Caution:
    seen = proportions(table)
    needs = []
    if min(seen) < ranges.observable[0]:
        needs.append(f"a specificity of at least {1 - min(seen):.6g}")
    if max(seen) > ranges.observable[1]:
        needs.append(f"a sensitivity of at least {max(seen):.6g}")
    text = f"The region is empty: no value in the ranges fits the table, which needs {' and '.join(needs)}."
    return Caution(Flag.EMPTY_REGION, text + " Widen the ranges.")


def _region_fit(ends: Limits | None, empty: Caution) -> Fit:
    if ends is None:
        return Fit({Measure.OR: Estimate(cautions=(empty,))})
    lower, upper = ends
    found = Estimate(lower=math.exp(lower), upper=math.exp(upper))
    if math.isinf(lower) or math.isinf(upper):
        text = "The region is unbounded: the ranges let the true exposure reach 0% or 100% in a group."
        found = found.noting(Caution(Flag.UNBOUNDED_REGION, text))
    if lower >= 0 or upper <= 0:
        found = found.noting(share_below_null=float(lower < 0))
    elif math.isfinite(upper - lower):
        found = found.noting(share_below_null=-lower / (upper - lower))
    return Fit({Measure.OR: found})


def _posterior_fit(drawn: WeightedDraws, level: float, draws: int, rng: np.random.Generator) -> Fit:
    cautions = []
    if drawn.dropped > 1e-12:
        text = (
            f"{percent(drawn.dropped)} of the prior was dropped, as it "
            f"puts the true exposure outside 0% to 100%."
        )
        cautions.append(Caution(Flag.MANY_DISCARDS if drawn.dropped > MANY_DISCARDS else "", text))
    usable = np.flatnonzero(drawn.weights)
    if len(usable) == 0:
        cautions.append(Caution(Flag.LOW_ESS, "No draw gives a finite odds ratio, so there is no estimate."))
        return Fit({Measure.OR: Estimate(ess=0)}).noting(*cautions, discarded=drawn.dropped)
    weights = drawn.weights[usable]
    estimate = summarise_weighted(drawn.log_or[usable], weights, level)
    if estimate.ess < FEW_KEPT:
        text = (
            f"The effective sample size is only {estimate.ess:.0f}: raise iterations, or narrow the ranges."
        )
        cautions.append(Caution(Flag.LOW_ESS, text))
    kept = usable[resample(weights, draws, rng)]
    columns = {
        name: np.broadcast_to(value, drawn.weights.shape)[kept] for name, value in drawn.parameters.items()
    }
    fit = Fit({Measure.OR: estimate}, {"OR": np.exp(drawn.log_or[kept]), **columns})
    return fit.noting(*cautions, discarded=drawn.dropped)
