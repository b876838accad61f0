"""Bounds on an odds ratio under misclassification of the exposure and selection among cases."""

import math
from dataclasses import dataclass

import numpy as np

from ..accuracy import Limits
from ..arrays import reuse_memory
from ..estimates import Caution, Estimate, Fit, Seed, percent, resample, summarise_weighted
from ..measures import sparse_cautions
from ..psa.simulate import DEFAULT_ITERATIONS, FEW_KEPT, MANY_DISCARDS
from ..table import AnyTable, Table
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
    level: float = 0.95,
    draws: int = 4000,
    seed: Seed = None,
) -> BoundsResult:
    """Every odds ratio that the ranges allow, and how uniform priors share belief among them.

    `region` takes the observed proportions as exact and `region_ci` adds sampling error. Likewise
    `limiting_posterior` is what unlimited data would leave, and `posterior` what these data leave.

    Gustafson (2015), Bayesian Inference for Partially Identified Models; Imbens and Manski (2004),
    Econometrica 72:1845.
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
            *sparse_cautions(table, "OR", level)
        ),
        _posterior_fit(limiting, level, draws, rng),
        _posterior_fit(weighted_draws(p1, p0, ranges, iterations, rng), level, draws, rng),
    ]
    if ends is None:
        fits = [fit.noting(empty) for fit in fits]
    if 0 in table.cells:
        fits = [fit.noting(Caution("zero_cell", "The table has a zero cell.")) for fit in fits]
    return BoundsResult(*fits)


def _explain_empty(table: Table, ranges: Ranges) -> Caution:
    seen = proportions(table)
    needs = []
    if min(seen) < ranges.observable[0]:
        needs.append(f"a specificity of at least {1 - min(seen):.6g}")
    if max(seen) > ranges.observable[1]:
        needs.append(f"a sensitivity of at least {max(seen):.6g}")
    text = f"The region is empty: no value in the ranges fits the table, which needs {' and '.join(needs)}."
    return Caution("empty_region", text + " Widen the ranges.")


def _region_fit(ends: Limits | None, empty: Caution) -> Fit:
    if ends is None:
        return Fit({"OR": Estimate(cautions=(empty,))})
    lower, upper = ends
    found = Estimate(lower=math.exp(lower), upper=math.exp(upper))
    if math.isinf(lower) or math.isinf(upper):
        text = "The region is unbounded: the ranges let the true exposure reach 0% or 100% in a group."
        found = found.noting(Caution("unbounded_region", text))
    if lower >= 0 or upper <= 0:
        found = found.noting(share_below_null=float(lower < 0))
    elif math.isfinite(upper - lower):
        found = found.noting(share_below_null=-lower / (upper - lower))
    return Fit({"OR": found})


def _posterior_fit(drawn: WeightedDraws, level: float, draws: int, rng: np.random.Generator) -> Fit:
    cautions = []
    if drawn.dropped > 1e-12:
        text = (
            f"{percent(drawn.dropped)} of the prior was dropped, as it "
            f"puts the true exposure outside 0% to 100%."
        )
        cautions.append(Caution("many_discards" if drawn.dropped > MANY_DISCARDS else "", text))
    usable = np.flatnonzero(drawn.weights)
    if len(usable) == 0:
        cautions.append(Caution("low_ess", "No draw gives a finite odds ratio, so there is no estimate."))
        return Fit({"OR": Estimate(ess=0)}).noting(*cautions, discarded=drawn.dropped)
    weights = drawn.weights[usable]
    estimate = summarise_weighted(drawn.log_or[usable], weights, level)
    if estimate.ess < FEW_KEPT:
        text = (
            f"The effective sample size is only {estimate.ess:.0f}: raise iterations, or narrow the ranges."
        )
        cautions.append(Caution("low_ess", text))
    kept = usable[resample(weights, draws, rng)]
    columns = {
        name: np.broadcast_to(value, drawn.weights.shape)[kept] for name, value in drawn.parameters.items()
    }
    fit = Fit({"OR": estimate}, {"OR": np.exp(drawn.log_or[kept]), **columns})
    return fit.noting(*cautions, discarded=drawn.dropped)
