"""Fit the joint model with and without the biases, and summarise it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...methods.arrays import Floats
from ...methods.distributions import Normal
from ...methods.estimates import (
    DEFAULT_DRAWS,
    DEFAULT_LEVEL,
    Basis,
    Caution,
    Estimate,
    Fit,
    Flag,
    natural,
    tails,
)
from ...methods.measures import EValue
from ...methods.pooling.influence import Influence
from ...methods.pooling.information import Information
from ...methods.pooling.members import Member
from ...methods.pooling.pool import StudyEffect, pooled_e_values
from ...methods.pooling.publication import PublicationBias, check_selection
from ...methods.pooling.random_effects import share_meaningful
from ...methods.streams import stream
from ...methods.table import Measure
from ..accuracy_fit import ParameterSummary, summarise_parameter
from ..backend import StanSettings
from ..convergence import StanFit
from ..glmm import PARAMETERS
from ..settings import JOINT_STAN, JointPriors
from . import checks, questions
from .conflicts import find_conflicts
from .influence import leave_one_out
from .model import AcrossStudies, Moderators
from .program import EFFECT, WANTED_ESS, sample_review, summarise_ratio
from .review import Review, check_joint
from .scores import Scores, by_study, common_draws, find_scores


@dataclass(frozen=True)
class Coefficient:
    """A moderator's ratio of ratios: per unit, or for `COLUMN: VALUE` against the first value in order."""

    model: str
    term: str
    estimate: Estimate


@dataclass(frozen=True)
class JointResult:
    """`details` hold tau2, prediction_lower, prediction_upper, share_meaningful, rhat and divergences."""

    measure: Measure
    uncorrected: Fit
    joint: Fit
    studies: dict[str, Fit] = field(repr=False)  # each one's corrected, shrunken effect
    coefficients: list[Coefficient]
    parameters: list[ParameterSummary]
    stan: dict[str, StanFit] = field(repr=False)  # by model
    pooled: tuple[str, ...]
    left_out: dict[str, str]  # study → why
    conflicts: tuple[str, ...]  # the studies that prior_conflict names
    e_values: dict[str, list[EValue]]  # by model
    influence: list[Influence] = field(repr=False)
    information: list[Information]
    publication_bias: dict[str, PublicationBias]  # by model
    funnel: list[StudyEffect] = field(repr=False)


def joint(
    members: Sequence[Member],
    measure: Measure | None = None,
    *,
    across_studies: Sequence[AcrossStudies] = (),
    moderators: Moderators | None = None,
    priors: JointPriors | None = None,
    rare_outcome: bool = False,
    meaningful: float | None = None,
    selection_ratios: Sequence[float] | None = None,
    favours: str = "above",
    influence: bool = True,
    stan: StanSettings | None = None,
    level: float = DEFAULT_LEVEL,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    left_out: dict[str, str] | None = None,
) -> JointResult:
    """Fit one Bayesian model of a whole review: its studies, their biases and any validation studies.

    Parameters
    ----------
    members : sequence of Member
        All with the same list of biases, whose numbers may differ. The order of the studies changes nothing.
    measure : {"OR", "RR", "IRR", "HR"}, optional
        By default the first that every study has. A study without it is left out, and named.
    across_studies : sequence
        For each bias: "shared", "independent", the correlation between studies from 0 to 1, or an
        `Exchangeable` (a pair, if the groups have different validation studies). None for a constant.
    moderators : mapping, optional
        Column → study's label → a number or a word. A study without a value is left out, and named.
    priors : JointPriors, optional
    rare_outcome, meaningful, selection_ratios, favours, left_out
        As for `pool`.
    influence : bool
        Whether to give the result without each study, which can take a refit for some.
    stan : StanSettings, optional
        Where the sampler starts. It takes smaller steps, and more draws, as it needs to.
    level, draws, seed
        Summaries use every draw; at most `draws` are returned.

    Returns
    -------
    JointResult
        With moderators, the pooled effect is that at their means.

    Raises
    ------
    ValueError
        For what the model cannot honour, such as predictive values, or if no study can join.

    References
    ----------
    Greenland (2005), J R Stat Soc A 168:267. Chu, Guo and Zhou (2010), Med Decis Making 30:499.

    Examples
    --------
    >>> import biasflow as bf
    >>> bias = bf.ExposureMisclassification(se=bf.Uniform(0.8, 0.9), sp=0.95)
    >>> tables = [(126, 35, 100, 61), (908, 497, 688, 807), (913, 336, 747, 598), (235, 58, 172, 121)]
    >>> members = [bf.Member(str(cells), bf.Table(*cells), (bias,)) for cells in tables]
    >>> result = joint(members, across_studies=["shared"])
    >>> result.uncorrected["OR"].estimate < result.joint["OR"].estimate
    True
    """
    tails(level)
    check_selection(selection_ratios or (), favours)
    if draws < 0 or (meaningful is not None and not 0 < meaningful < np.inf):
        raise ValueError("draws cannot be negative, and meaningful is a ratio, which must be above 0")
    review = check_joint(
        members,
        measure,
        across_studies=across_studies,
        moderators=moderators,
        priors=priors,
        rare_outcome=rare_outcome,
        left_out=left_out,
    )
    stan, summary = stan or JOINT_STAN, _Summary(review, level, draws, meaningful, seed)
    plain = sample_review(review.uncorrected, stan, stream(seed, "uncorrected"))
    fit = sample_review(review, stan, stream(seed, "joint")) if review.chain.steps else plain
    scores = find_scores(review, fit, stan, stream(seed, "prior"))
    conflicts, named = find_conflicts(review, scores)
    doubts = [*conflicts, *checks.baseline_cautions(review, fit), *checks.bias_cautions(review)]
    doubts += checks.allocation_cautions(review, plain, stan, stream(seed, "allocation"))
    parameters, bias_draws = summary.parameters(fit, scores)
    pooled = {
        "uncorrected": summary.pooled(plain, "uncorrected", {}),
        "joint": summary.pooled(fit, "joint", bias_draws).noting(*doubts),
    }
    fits, mixed = (
        {"uncorrected": plain, "joint": fit},
        any(s.measure != review.measure for s in review.studies),
    )
    without, selected = [], {}
    if influence:
        without = leave_one_out(review.uncorrected, plain, "uncorrected", stan, level, seed)
        without += leave_one_out(review, fit, "joint", stan, level, seed)
    if selection_ratios is not None:
        selected = questions.selected_publication(
            review, fit, selection_ratios, favours, stan, level, stream(seed, "unshrunken")
        )
    return JointResult(
        review.measure,
        pooled["uncorrected"],
        pooled["joint"],
        summary.studies(fit, scores, named),
        [row for model, each in fits.items() for row in summary.coefficients(each, model)],
        parameters,
        {model: replace(each, chains=common_draws(each)) for model, each in fits.items()},
        tuple(study.label for study in review.studies),
        review.left_out,
        tuple(named),
        pooled_e_values(pooled, review.measure, mixed),
        without,
        questions.information(review, fit),
        selected,
        questions.funnel(review, favours),
    )


@dataclass(frozen=True)
class _Summary:
    review: Review
    level: float
    draws: int
    meaningful: float | None
    seed: int

    def thinned(self, columns: dict[str, Floats]) -> dict[str, Floats]:
        size = next(iter(columns.values())).size
        kept = np.linspace(0, size - 1, min(self.draws, size)).astype(int)
        return {name: values.ravel()[kept] for name, values in columns.items()}

    def ratio(self, log_ratio: Floats) -> Estimate:
        return summarise_ratio(log_ratio, self.review.measure, self.level)

    def pooled(self, fit: StanFit, model: str, more: dict[str, Floats]) -> Fit:
        review, measure = self.review, self.review.measure
        estimate = self.ratio(fit.chains[EFFECT])
        effect, tau = fit.chains[EFFECT].ravel(), fit.chains["tau"].ravel()
        new_studies = effect + tau * stream(self.seed, "new study").standard_normal((10, len(tau)))
        _, lower, upper = natural(np.quantile(new_studies, tails(self.level)), measure).tolist()
        details = {"tau2": float(np.median(tau**2)), "prediction_lower": lower, "prediction_upper": upper}
        details |= {"rhat": fit.rhat, "divergences": fit.divergences}
        if self.meaningful is not None and len(review.studies) > 1:
            means = review.design @ by_study(fit, "coefficient", len(review.terms) + 1)
            details["share_meaningful"] = share_meaningful(means, tau**2, self.meaningful)
        cautions = fit.cautions(f"the {model} model")
        if fit.converged and estimate.ess < WANTED_ESS:
            text = f"The effective size is only {estimate.ess:.0f}. Raise samples under stan:."
            cautions.append(Caution(Flag.LOW_ESS, text))
        cautions += checks.prior_cautions(effect, review.priors.log_effect, "log_effect")
        columns = {str(measure): natural(effect, measure), "tau": tau, "tau2": tau**2}
        for i, term in enumerate(review.terms, 2):
            columns[f"coefficient: {term}"] = natural(fit.chains[f"coefficient[{i}]"], measure)
        basis = max((study.basis for study in review.studies), key=list(Basis).index)
        found = Fit({measure: estimate}, self.thinned(columns | more)).based_on(basis)
        return found.noting(*cautions, *checks.review_cautions(review), **details)

    def coefficients(self, fit: StanFit, model: str) -> list[Coefficient]:
        found = []
        for i, term in enumerate(self.review.terms, 2):
            draws = fit.chains[f"coefficient[{i}]"]
            doubts = checks.prior_cautions(draws.ravel(), self.review.priors.coefficient, "coefficient")
            found.append(
                Coefficient(
                    model, term, self.ratio(draws).noting(*fit.cautions(f"the {model} model"), *doubts)
                )
            )
        return found

    def studies(self, fit: StanFit, scores: Scores, conflicts: list[str]) -> dict[str, Fit]:
        found, measure = {}, self.review.measure
        for i, study in enumerate(self.review.studies):
            effect = fit.chains[f"effect[{i + 1}]"]
            columns = {str(measure): natural(effect, measure)}
            for each, posterior in zip(self.review.chain.varying, scores.posterior, strict=True):
                if each.margins[i].varies:
                    columns[each.name] = each.margins[i].at(posterior[i])[0]
            cautions = fit.cautions("the joint model")
            if study.label in conflicts:
                cautions.append(
                    Caution(Flag.PRIOR_CONFLICT, "This study conflicts with the stated bias parameters.")
                )
            found[study.label] = (
                Fit({measure: self.ratio(effect)}, self.thinned(columns))
                .based_on(study.basis)
                .noting(*cautions)
            )
        return found

    def parameters(self, fit: StanFit, scores: Scores) -> tuple[list[ParameterSummary], dict[str, Floats]]:
        """One that differs between studies is given for a study picked at random, and on average."""
        review, shape, rng = self.review, fit.chains["tau"].shape, stream(self.seed, "picked")
        pairs: dict[str, tuple[Floats, Floats]] = {}
        for each, *both in zip(review.chain.varying, scores.prior, scores.posterior, strict=True):
            prior, posterior = (each.at(draws)[each.applies] for draws in both)
            before, after = (
                x[rng.integers(len(x), size=x.shape[1]), np.arange(x.shape[1])] for x in (prior, posterior)
            )
            pairs[each.name] = before, after
            if np.ptp(posterior, axis=0).any():
                pairs[f"average_{each.name}"] = prior.mean(axis=0), posterior.mean(axis=0)
        for number, alone in enumerate(scores.sources.values(), 1):
            for name in PARAMETERS:
                key = name if number == 1 else f"{name}_{number}"
                pairs[key] = alone.chains[name].ravel(), fit.chains[f"{name}[{number}]"]
        bias_draws = {name: after for name, (_, after) in pairs.items()}
        grid, priors = (np.arange(4000) + 0.5) / 4000, review.priors
        pairs["tau"] = Normal(*priors.tau, 0).quantile(grid), fit.chains["tau"]
        for row, (name, pooled) in enumerate(zip(("exposure", "risk"), review.pooled, strict=False), 1):
            if pooled.any():
                pairs[f"mean_logit_{name}"] = (
                    Normal(*priors.baseline_mean).quantile(grid),
                    fit.chains[f"baseline_mean[{row}]"],
                )
                pairs[f"sd_logit_{name}"] = (
                    Normal(*priors.baseline_sd, 0).quantile(grid),
                    fit.chains[f"baseline_sd[{row}]"],
                )
        rows = [
            summarise_parameter(name, after.reshape(shape), self.level, prior=before)
            for name, (before, after) in pairs.items()
        ]
        return rows, bias_draws
