"""What a reader must be told about a corrected odds ratio, whichever sampler drew it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import Caution, Estimate, Flag, effective_size, natural, rounded, tails, weighted_quantiles
from ..pareto import MOST_PARETO_K, pareto_k
from ..table import Measure, Table
from .model import EffectPriors, Model, typical_accuracy
from .posterior import posterior_of
from .sampler import sample_posterior

_CONFLICT = 0.01
_DOMINATED = 0.8
_SENSITIVE = 0.15
_LEAST_REWEIGHTED = 1000  # the Monte Carlo error of a limit is then about 2% of the interval's width


def in_conflict(table: Table, model: Model) -> bool:
    """Whether the prior gives under 1% to (1 − Sp, Se) meeting the 99% interval of P in both groups."""
    (lowest, highest), (se, sp) = _exact_limits(table.cells), typical_accuracy(model)
    for some in (slice(800), slice(None)):  # the first few usually settle it
        meets = ((se[:, some] >= lowest) & (sp[:, some] >= 1 - highest)).all(axis=0)
        if np.count_nonzero(meets) >= _CONFLICT * max(se.shape[1], 1):
            return False
    return True


@lru_cache(maxsize=1)
def _exact_limits(cells: tuple[float, float, float, float]) -> tuple[Floats, Floats]:
    """Columns of the lower and upper limits, for the controls and the cases."""
    a, b, c, d = cells
    exposed, unexposed = np.array([[c], [a]]), np.array([[d], [b]])
    lowest = np.where(exposed > 0, special.betaincinv(exposed, unexposed + 1, 0.005), 0.0)
    return lowest, np.where(unexposed > 0, special.betaincinv(exposed + 1, unexposed, 0.995), 1.0)


def cautions(table: Table, model: Model, log_or_sd: float) -> list[Caution]:
    found = []
    if in_conflict(table, model):
        found.append(Caution(Flag.PRIOR_CONFLICT, _explain_conflict(table, model)))
    ratio = log_or_sd / model.effects.log_or[1]
    if ratio > _DOMINATED:
        text = (
            f"The posterior SD of the log OR is {ratio:.2f} of its prior SD, so this result is largely the "
            "prior on the OR: do not report it as a finding of the data."
        )
        found.append(Caution(Flag.PRIOR_DOMINATED, text))
    if model.name == "random_correlation" and not model.sd_z:
        found.append(Caution("", "The accuracy source has no sd_z, so this is the correlated model."))
    return found


def prevalence_cautions(
    table: Table, model: Model, found: Estimate, level: float, logit: Floats, log_or: Floats, weights: Floats
) -> list[Caution]:
    """Whether a uniform prior on prevalence would change the result, given weighted draws of logit π₀.

    The draws are reweighted. Where too few of them would count, the model is fitted again instead.
    """
    if model.effects.prevalence == (1, 1):
        return []
    uniform = EffectPriors(log_or=model.effects.log_or, prevalence=(1, 1))
    logs = uniform.log_density(logit) - model.effects.log_density(logit)
    logs[weights == 0] = -np.inf
    reweighted = weights * np.exp(logs - logs.max())
    reweighted /= reweighted.max()
    retained = effective_size(reweighted) / effective_size(weights)
    if found.ess * retained < _LEAST_REWEIGHTED or (retained < 0.8 and pareto_k(reweighted) > MOST_PARETO_K):
        posterior = posterior_of(table, replace(model, effects=uniform))
        sample = sample_posterior(posterior, 4000, np.random.default_rng(0))
        log_or, reweighted = sample.points[1] - sample.points[0], sample.weights
    before = np.log([found.estimate, found.lower, found.upper])
    after = weighted_quantiles(log_or, reweighted, tails(level))
    if np.abs(after - before).max() <= _SENSITIVE * (before[2] - before[1]):
        return []
    estimate, lower, upper = map(rounded, natural(after, Measure.OR).tolist())
    text = (
        "The result depends on the prior for the controls' true exposure: with a uniform one the OR is about "
        f"{estimate} ({lower} to {upper}). "
        "To use that, type priors: {prevalence: {beta: [1, 1]}}."
    )
    return [Caution(Flag.PRIOR_SENSITIVE, text)]


def _explain_conflict(table: Table, model: Model) -> str:
    a, b, c, d = table.cells
    groups = [(model.pairs[-1], a, b, "cases"), (model.pairs[0], c, d, "controls")]
    seen = " and ".join(f"{100 * k / (k + rest):.3g}% of {name}" for _, k, rest, name in groups if k + rest)
    ranges = dict.fromkeys(
        f"{100 * (1 - pair.medians[1]):.3g}% to {100 * pair.medians[0]:.3g}%" for pair, *_ in groups
    )
    return (
        f"The accuracy prior conflicts with the table: exposure is seen in {seen}, but the prior's median "
        f"specificity and sensitivity allow only {' and '.join(ranges)}. Check that this accuracy source "
        "applies to the study."
    )
