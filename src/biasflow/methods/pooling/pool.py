"""The pooled estimate of one measure, before and after correction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from ..arrays import Floats, reuse_memory
from ..estimates import (
    DEFAULT_DRAWS,
    DEFAULT_ITERATIONS,
    DEFAULT_LEVEL,
    Estimate,
    Fit,
    natural,
    summarise,
    tails,
)
from ..measures import EValue, ratio_e_values
from ..psa import NotApplicableError, RandomError
from ..psa.bias import unwrapped
from ..streams import stream
from ..table import Measure
from .cautions import correction_remarks, few_studies, pool_basis, pool_cautions
from .influence import Influence
from .information import Information
from .members import Member, corrected_effects, measures_to_pool, own_measure, structure
from .members import pooled_measures as pooled_measures
from .mixtures import t_below, t_quantile
from .publication import PublicationBias, check_selection, is_affirmative
from .questions import Questions
from .random_effects import PoolInterval, RandomEffects, random_effects, share_meaningful
from .simulation import Sharing, Simulation


@dataclass(frozen=True)
class StudyEffect:
    """A point of the significance funnel: the uncorrected effect (its log, for a ratio) and its error."""

    study: str
    effect: float
    standard_error: float
    affirmative: bool


@dataclass(frozen=True)
class PooledResult:
    """`details` hold tau2, i2, prediction_lower, prediction_upper, discarded and share_meaningful."""

    observed: Fit
    systematic: Fit
    total: Fit
    pooled: tuple[str, ...]
    left_out: dict[str, str]  # study → why
    impossible: dict[str, int]  # study → iterations that were impossible for it
    e_values: dict[str, list[EValue]] = field(default_factory=dict)  # by model
    influence: list[Influence] = field(default_factory=list, repr=False)
    information: list[Information] = field(default_factory=list)
    publication_bias: dict[str, PublicationBias] = field(default_factory=dict)  # by model
    funnel: list[StudyEffect] = field(default_factory=list, repr=False)


def pool(
    members: Sequence[Member],
    measure: str | None = None,
    sharing: Sharing = "shared",
    *,
    iterations: int = DEFAULT_ITERATIONS,
    level: float = DEFAULT_LEVEL,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    left_out: dict[str, str] | None = None,
    random_error: RandomError = "propagate",
    rare_outcome: bool = False,
    pool_interval: PoolInterval = "normal",
    meaningful: float | None = None,
    selection_ratios: Sequence[float] | None = None,
    favours: str = "above",
) -> PooledResult:
    """Correct every study and pool them by REML random effects, in each iteration.

    Parameters
    ----------
    members : sequence of Member
    measure : str, optional
        By default the OR or, failing that, the first that the studies have.
    sharing : {"shared", "independent"}
        Whether all studies get the same quantiles of the bias parameters, or each draws its own.
    iterations, level, draws, seed, random_error
        As for `probabilistic_bias_analysis`. A study that it refuses is left out.
    left_out : dict
        Further studies to leave out and name, each with the reason.
    rare_outcome : bool
        Whether an OR, HR or IRR may join the pool of the RR.
    pool_interval : {"normal", "knapp_hartung"}
    meaningful : float, optional
        A ratio. `details["share_meaningful"]` is then the share of true effects beyond it.
    selection_ratios, favours
        For publication bias: how much likelier a result that is significant "above" or "below" the null is
        to be published.

    Returns
    -------
    PooledResult
        A study with no possible draw is left out of `observed` too, so that like is compared with like.

    References
    ----------
    Mathur and VanderWeele (2020), J R Stat Soc C 69:1091, and J Am Stat Assoc 115:163.

    Examples
    --------
    >>> import biasflow as bf
    >>> tables = {"resins": bf.Table(45, 94, 257, 945), "smoking": bf.Table(215, 1449, 668, 4296)}
    >>> members = [Member(label, table, (bf.Selection(2),)) for label, table in tables.items()]
    >>> round(pool(members, iterations=100).systematic["OR"].estimate, 2)
    0.63
    """
    _check(members, sharing, pool_interval, meaningful)
    check_selection(selection_ratios or (), favours)
    reuse_memory()
    measure = Measure(measure or measures_to_pool(members, rare_outcome, random_error)[0])
    left_out, brought = dict(left_out or {}), {}
    members = sorted(members, key=lambda each: (each.key, each.label))
    for member in members:
        try:
            brought[member.label] = own_measure(member, measure, rare_outcome, random_error)
        except NotApplicableError as error:
            left_out.setdefault(member.label, str(error))
    while True:
        members = [member for member in members if member.label not in left_out]
        simulation = Simulation(members, brought, sharing, iterations, seed)
        fitted = simulation.run()
        never = sorted(label for label, count in simulation.impossible.items() if count == iterations)
        if not never:
            break
        left_out |= dict.fromkeys(never, "No draw of the bias parameters is possible for its table.")
    common = pool_cautions(members, brought, left_out, measure)
    if not members:
        nothing = Fit({measure: Estimate(ess=0)}).noting(*common, discarded=1.0)
        return PooledResult(Fit({measure: Estimate()}).noting(*common), nothing, nothing, (), left_out, {})
    seen = [corrected_effects(each.table, (), (), brought[each.label], 1)[:2] for each in members]
    effects, variances = (np.array(each) for each in zip(*seen, strict=True))
    summary = _Summary(measure, len(members), pool_interval, meaningful, level)
    observed = summary.observed(random_effects(effects, variances)).based_on(pool_basis(members, False))
    remarks = [*simulation.cautions(len(fitted.mean)), *correction_remarks(members, brought)]
    systematic, total = (
        fit.noting(*common, *remarks, discarded=1 - len(fitted.mean) / iterations).based_on(
            pool_basis(members, True)
        )
        for fit in summary.corrected(fitted, draws, stream(seed, "random error"))
    )
    few = few_studies(len(members), pool_interval)
    fits = {"observed": observed.noting(*common, *few), "systematic": systematic, "total": total.noting(*few)}
    questions = Questions(simulation, fitted, (effects, variances), measure, pool_interval, level)
    affirmative = is_affirmative(effects[:, 0], variances[:, 0], favours)
    labels = tuple(member.label for member in members)
    funnel = zip(
        labels, effects[:, 0].tolist(), np.sqrt(variances[:, 0]).tolist(), affirmative.tolist(), strict=True
    )
    selected = (
        {} if selection_ratios is None else questions.publication_bias(affirmative, selection_ratios, favours)
    )
    return PooledResult(
        fits["observed"],
        systematic,
        fits["total"],
        labels,
        left_out,
        dict(simulation.impossible),
        e_values=pooled_e_values(fits, measure, any(brought[label] != measure for label in labels)),
        influence=questions.influence(),
        information=questions.information(),
        publication_bias=selected,
        funnel=[StudyEffect(*point) for point in funnel],
    )


def _check(members: Sequence[Member], sharing: str, interval: str, meaningful: float | None) -> None:
    if sharing not in get_args(Sharing):
        raise ValueError("sharing must be shared or independent")
    if interval not in get_args(PoolInterval):
        raise ValueError("pool_interval must be normal or knapp_hartung")
    if meaningful is not None and not 0 < meaningful < math.inf:
        raise ValueError("meaningful is a ratio, and must be above 0")
    if len({member.label for member in members}) < len(members):
        raise ValueError("each study needs its own label")
    if sharing == "shared" and len({structure(unwrapped(member.biases)) for member in members}) > 1:
        raise ValueError(
            "to share their draws, studies need the same biases and families of distribution; "
            "wrap a bias that a study does not have in Unapplied"
        )


def pooled_e_values(fits: dict[str, Fit], measure: Measure, mixed: bool) -> dict[str, list[EValue]]:
    if measure == Measure.RD:
        return {}
    found = {model: ratio_e_values(fit[measure], measure) for model, fit in fits.items()}
    if mixed:
        return {model: [replace(rows[0], assumption="rare outcome")] for model, rows in found.items()}
    return found


@dataclass(frozen=True)
class _Summary:
    measure: Measure
    studies: int
    interval: PoolInterval
    meaningful: float | None
    level: float

    def observed(self, fit: RandomEffects) -> Fit:
        error, freedom = fit.uncertainty(self.studies, self.interval)
        scores = t_quantile(tails(self.level), freedom)
        estimate, lower, upper = natural(fit.mean + scores * error, self.measure).tolist()
        _, least, most = natural(fit.mean + scores * np.sqrt(error**2 + fit.tau2), self.measure).tolist()
        found = Estimate(estimate, lower, upper, float(t_below(-fit.mean / error, freedom)[0]))
        return Fit({self.measure: found}).noting(**self._details(fit, fit.mean, least, most))

    def corrected(self, fit: RandomEffects, draws: int, rng: np.random.Generator) -> list[Fit]:
        """The systematic and the total estimate."""
        measure, size = self.measure, len(fit.mean)
        if size == 0:
            return [Fit({measure: Estimate(ess=0)})] * 2
        error, freedom = fit.uncertainty(self.studies, self.interval)
        noise = rng.standard_normal((2, size))
        if math.isfinite(freedom):
            noise *= np.sqrt(freedom / rng.chisquare(freedom, size))
        fits = []
        for centre in (fit.mean, fit.mean + noise[0] * error):
            values = natural(centre, measure)
            predicted = summarise(
                natural(centre + noise[1] * np.sqrt(fit.tau2), measure), measure, self.level
            )
            stored = {str(measure): values[:draws], "tau2": fit.tau2[:draws], "i2": fit.i2[:draws]}
            details = self._details(fit, centre, predicted.lower, predicted.upper)
            fits.append(Fit({measure: summarise(values, measure, self.level)}, stored).noting(**details))
        return fits

    def _details(self, fit: RandomEffects, mean: Floats, least: float, most: float) -> dict[str, float]:
        found = {"tau2": float(np.median(fit.tau2)), "i2": float(np.median(fit.i2))}
        found |= {"prediction_lower": least, "prediction_upper": most}
        if self.meaningful is not None and self.measure != Measure.RD and self.studies > 1:
            found["share_meaningful"] = share_meaningful(mean, fit.tau2, self.meaningful)
        return found
