"""What a reader must be told about a corrected odds ratio, whichever sampler drew it."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import Caution, Estimate, Flag, effective_size, rounded, summarise_weighted
from ..pareto import MOST_PARETO_K, pareto_k
from ..table import Table
from .model import EffectPriors, Model, typical_accuracy
from .posterior import Posterior
from .sampler import sample_posterior

_CONFLICT = 0.01
_DOMINATED = 0.8
_SENSITIVE = 0.15
_LEAST_REWEIGHTED = 1000  # the Monte Carlo error of a limit is then about 2% of the interval's width


def compatibility(table: Table, model: Model) -> float:
    """The prior probability that (1 − Sp, Se) meets the exact 99% interval of P in both groups."""
    a, b, c, d = table.cells
    se, sp = typical_accuracy(model)
    meets = np.ones(se.shape[1], dtype=bool)
    for group, (exposed, unexposed) in enumerate([(c, d), (a, b)]):
        lowest = special.betaincinv(exposed, unexposed + 1, 0.005) if exposed else 0.0
        highest = special.betaincinv(exposed + 1, unexposed, 0.995) if unexposed else 1.0
        meets &= (se[group] >= lowest) & (sp[group] >= 1 - highest)
    return np.count_nonzero(meets) / max(len(meets), 1)


def cautions(table: Table, model: Model, log_or_sd: float) -> list[Caution]:
    found = []
    if compatibility(table, model) < _CONFLICT:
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
    with np.errstate(divide="ignore"):
        logs = np.log(weights) + uniform.log_density(logit) - model.effects.log_density(logit)
    reweighted = np.exp(logs - logs.max())
    ess = found.ess * effective_size(reweighted) / effective_size(weights)
    if ess < _LEAST_REWEIGHTED or pareto_k(reweighted) > MOST_PARETO_K:
        posterior = Posterior(table, replace(model, effects=uniform))
        sample = sample_posterior(posterior, 4000, np.random.default_rng(0))
        log_or, reweighted = sample.points[1] - sample.points[0], sample.weights
    other = summarise_weighted(log_or, reweighted, level)
    before, after = np.log([[each.estimate, each.lower, each.upper] for each in (found, other)])
    if np.abs(after - before).max() <= _SENSITIVE * (before[2] - before[1]):
        return []
    text = (
        "The result depends on the prior for the controls' true exposure: with a uniform one the OR is about "
        f"{rounded(other.estimate)} ({rounded(other.lower)} to {rounded(other.upper)}). "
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
