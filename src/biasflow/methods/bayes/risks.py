"""A cohort's risk ratio and risk difference, from the posterior of its true exposure."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import Fit, natural, summarise_weighted
from ..measures import risk_effects
from ..scores import draw_beta
from ..table import Measure, Table


def with_risks(
    fit: Fit,
    table: Table,
    logit: Floats,
    log_or: Floats,
    weights: Floats,
    kept: np.ndarray,
    level: float,
    rng: np.random.Generator,
) -> Fit:
    """Add them to the fit of an OR, given its weighted draws of logit π₀ and those that it keeps.

    The share of cases is measured without error, so under a uniform prior it has a beta posterior of its own.
    """
    if Measure.RD not in table.measures:
        return fit
    a, b, c, d = table.cells
    case_share = draw_beta(a + b + 1, c + d + 1, rng, len(log_or))
    estimates, draws, odds = dict(fit.estimates), dict(fit.draws), fit[Measure.OR]
    for measure, effect in risk_effects(log_or, special.expit(logit), case_share).items():
        found = summarise_weighted(effect, weights, level, measure)
        estimates[measure] = replace(found, ess=odds.ess, cautions=odds.cautions, details=odds.details)
        draws[str(measure)] = natural(effect[kept], measure)
    return Fit(estimates, draws)
