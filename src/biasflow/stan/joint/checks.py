"""What makes a joint fit doubtful, and what its reader must know."""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from ...methods.arrays import Floats
from ...methods.estimates import Basis, Caution, Flag, name_some, summarise_weighted
from ...methods.pooling.cautions import bias_remarks
from ...methods.pooling.members import Member
from ...methods.psa import Confounding
from ...methods.psa.chain import correct_chain, draw_chain, start_chain
from ...methods.table import Design, Measure, Table, count_informing
from ..backend import StanSettings
from ..convergence import StanFit
from ..glmm import FEW_STUDIES, check_limits
from .biases import Kind
from .program import EFFECT, sample_variant
from .review import Review, has_fixed_allocation, reasons
from .scores import by_study
from .studies import Study

_UNLIKELY = 0.05
_DOMINATED = 0.8  # of the prior's SD
_SENSITIVE = 0.15  # of the interval's width
_NARROWED = 0.85  # of the posterior SD
_COMMON_OUTCOME = math.log(1.05)


def review_cautions(review: Review) -> list[Caution]:
    """What holds with and without the biases."""
    found = [Caution(Flag.STUDIES_LEFT_OUT, text) for text in reasons(review.left_out)]
    if others := sorted({study.measure for study in review.studies} - {review.measure}):
        found.append(
            Caution("", f"The outcome is taken as rare, so each {' or '.join(others)} counts as an RR.")
        )
    if effective := [study.label for study in review.studies if study.basis == Basis.EFFECTIVE_COUNTS]:
        found.append(Caution("", f"Effective tables, an approximation, stand in for {name_some(effective)}."))
    if review.terms:
        text = "The estimate and the prediction interval are for a study at the means of the moderators."
        found.append(Caution("", text))
    if len(review.studies) - len(review.terms) <= 2:
        text = "With so few studies, their heterogeneity, and so the interval, rests on the prior on tau."
        found.append(Caution(Flag.FEW_STUDIES, text))
    return found


def bias_cautions(review: Review) -> list[Caution]:
    found = []
    for source in review.chain.sources:
        found += check_limits(source.tables, source.model)
        if count_informing(source.tables) <= FEW_STUDIES:
            text = "With so few validation studies, the accuracy rests partly on their model's priors."
            found.append(Caution(Flag.FEW_VALIDATION_STUDIES, text))
    members = []
    for study in review.studies:
        table = study.given
        if isinstance(table, Table) and _is_cohort_odds(
            study
        ):  # a confounder acts as a ratio, with no strata
            table = replace(table, design=Design.CASE_CONTROL)
        members.append(Member(study.label, table, study.biases))
    found += bias_remarks(members, {study.label: study.measure for study in review.studies})
    return found + _cohort_confounding(review.studies)


def allocation_cautions(
    review: Review, plain: StanFit, stan: StanSettings, rng: np.random.Generator
) -> list[Caution]:
    """Whether pooling a fixed share exposed narrows the interval, as seen without the biases."""
    if not (has_fixed_allocation(review.studies) and review.pooled[0].any()):
        return []
    text = "Nearly the same share is exposed in every study"
    pooled = sample_variant(replace(review.uncorrected, pooled=review.pooled), stan, rng)
    if pooled.chains[EFFECT].std() > _NARROWED * plain.chains[EFFECT].std():
        return [Caution("", f"{text}, which can slow the fit. Give each study's own, if they differ.")]
    text += (
        ". The model takes it to vary apart from the effect, which here makes tau and the interval too "
        "small. Compare with a pooled psa."
    )
    return [Caution(Flag.POOR_FIT, text)]


def _is_cohort_odds(study: Study) -> bool:
    return isinstance(study.given, Table) and study.is_cohort and study.measure == Measure.OR


def _cohort_confounding(studies: list[Study]) -> list[Caution]:
    """How far a confounder's factor, at its medians, lies from the one that a cohort's strata give."""
    gaps: dict[str, float] = {}
    for study in filter(_is_cohort_odds, studies):
        if biases := [bias for bias in study.biases if isinstance(bias, Confounding)]:
            with np.errstate(all="ignore"):
                state = correct_chain(start_chain(study.given, biases), biases, draw_chain(biases, None))[-1]
                gap = abs(float(np.log(state.strata_factor / state.risk_factor)))
            gaps[study.label] = math.inf if state.impossible else gap
    if not gaps:
        return []
    text = "For a cohort's OR, the confounder's effect is taken as an OR, and its prevalence as in non-cases."
    if common := [label for label, gap in gaps.items() if gap > _COMMON_OUTCOME]:
        text += (
            f" The outcome is too common in {name_some(common)} for an RR to stand for it. Use measure: RR."
        )
    return [Caution(Flag.COMMON_OUTCOME if common else "", text)]


def prior_cautions(draws: Floats, prior: tuple[float, float], name: str) -> list[Caution]:
    """Whether a log ratio is mostly its normal prior, or else would move if that were twice as wide."""
    mean, sd = prior
    if (share := draws.std() / sd) > _DOMINATED:
        text = f"This is mostly the prior on {name}: the posterior SD is {share:.0%} of the prior's."
        return [Caution(Flag.PRIOR_DOMINATED, text)]
    log_weights = 0.375 * ((draws - mean) / sd) ** 2
    now, wider = (
        np.log([each.estimate, each.lower, each.upper])
        for weights in (np.ones(len(draws)), np.exp(log_weights - log_weights.max()))
        for each in [summarise_weighted(draws, weights, 0.95)]
    )
    if np.abs(wider - now).max() > _SENSITIVE * (now[2] - now[1]):
        text = (
            f"The studies do not settle this result: it moves if the prior on {name} is twice as wide. "
            f"Find better evidence on the biases, or set priors: {{{name}: {{normal: [MEAN, SD]}}}} to what "
            "is known of the effect and report that."
        )
        return [Caution(Flag.PRIOR_SENSITIVE, text)]
    return []


def baseline_cautions(review: Review, fit: StanFit) -> list[Caution]:
    """Whether the true baselines are normal. Their shape matters where it informs an uncertain accuracy."""
    found = []
    uncertain = {each.name for each in review.chain.varying}
    for row, (kind, what) in enumerate(((Kind.EXPOSURE, "exposure"), (Kind.OUTCOME, "risk"))):
        if not any(step == kind and uncertain.intersection(names) for step, names in review.chain.steps):
            continue
        if not len(review.pooled) or review.pooled[row].sum() < 8:
            continue
        baselines = by_study(fit, "baseline", review.counts.shape[1], row)[review.pooled[row] > 0]
        some = baselines[:, np.linspace(0, baselines.shape[1] - 1, 100).astype(int)]
        if np.median(stats.shapiro(some, axis=0).pvalue) < _UNLIKELY:
            text = (
                f"The studies' baseline {what} is skewed or falls in clusters, where the model takes its "
                "logit to be normal, and learns about the accuracy from that. Compare with analyses of the "
                f"studies of low and of high {what} apart."
            )
            found.append(Caution(Flag.POOR_FIT, text))
    return found
