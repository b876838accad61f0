"""What makes a joint fit doubtful, and what its reader must know."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import special, stats

from ...methods.arrays import Floats
from ...methods.estimates import Basis, Caution, Flag, name_some, summarise_weighted
from ...methods.psa import Confounding
from ...methods.psa.chain import chain_remarks, correct_chain, draw_chain, start_chain
from ...methods.table import Design, Measure, Table, count_informing
from ..convergence import StanFit
from ..glmm import FEW_STUDIES, check_limits
from .biases import Kind
from .curves import FAITHFUL
from .program import least_accuracies
from .review import Review, reasons
from .scores import Scores, by_study
from .studies import Study

_UNLIKELY = 0.01
_DOMINATED = 0.8  # of the prior's SD
_SENSITIVE = 0.15  # of the interval's width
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
    if len(review.studies) - len(review.terms) <= 2:
        text = "With so few studies, their heterogeneity, and so the interval, rests on the prior on tau."
        found.append(Caution(Flag.FEW_STUDIES, text))
    return found


def bias_cautions(review: Review) -> list[Caution]:
    studies = review.studies
    found = []
    for source in review.chain.sources:
        found += check_limits(source.tables, source.model)
        if count_informing(source.tables) <= FEW_STUDIES:
            text = "With so few validation studies, the accuracy rests partly on the priors of their meta-analysis."
            found.append(Caution(Flag.FEW_VALIDATION_STUDIES, text))
    for study in studies:
        # A confounder acts here as a ratio, so the remarks on a cohort's strata do not hold.
        given = replace(study.given, design=Design.CASE_CONTROL) if _is_cohort_odds(study) else study.given
        found += chain_remarks(given, study.biases, study.measure)
    spared = Counter(
        number for study in studies for number, bias in enumerate(study.biases, 1) if not bias.applies
    )
    for number, count in sorted(spared.items()):
        name = studies[0].biases[number - 1].name.replace("_", " ")
        found.append(
            Caution(
                "", f"Bias {number} ({name}) applies to {len(studies) - count} of {len(studies)} studies."
            )
        )
    return list(dict.fromkeys(found)) + _cohort_confounding(studies)


def _is_cohort_odds(study: Study) -> bool:
    return isinstance(study.given, Table) and study.is_cohort and study.measure == Measure.OR


def _cohort_confounding(studies: list[Study]) -> list[Caution]:
    """How far a confounder's factor, at its medians, lies from the one that a cohort's strata give."""
    gaps: dict[str, float] = {}
    for study in filter(_is_cohort_odds, studies):
        if confounders := [bias for bias in study.biases if isinstance(bias, Confounding)]:
            with np.errstate(all="ignore"):
                state = correct_chain(
                    start_chain(study.given, confounders), confounders, draw_chain(confounders, None)
                )[-1]
                gap = abs(float(np.log(state.strata_factor / state.risk_factor)))
            gaps[study.label] = math.inf if state.impossible else gap
    if not gaps:
        return []
    text = "For a cohort's OR, the confounder's effect is taken as an odds ratio, and its prevalence as that in non-cases."
    if common := [label for label, gap in gaps.items() if gap > _COMMON_OUTCOME]:
        text += f" The outcome is too common in {name_some(common)} for a risk ratio to stand for it. Use measure: RR."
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
            f"The studies do not settle this result: it moves if the prior on {name} is made twice as wide."
        )
        return [Caution(Flag.PRIOR_SENSITIVE, text)]
    return []


def find_conflicts(review: Review, scores: Scores) -> tuple[list[Caution], list[str]]:
    """Tables that the stated accuracy rules out, and parameters that the tables together drag far from it."""
    chain, labels, tables = (
        review.chain,
        np.array([study.label for study in review.studies]),
        review.counts.shape[1],
    )
    stated = {name: values[:, None] for name, values in chain.constants.items()}
    stated |= {each.name: each.at(prior) for each, prior in zip(chain.varying, scores.prior, strict=True)}
    least = least_accuracies(review, float(special.ndtri(1 - _UNLIKELY / 2)))
    allowed = {name: stated[name][:tables] >= bound[:, None] for name, (bound, _) in least.items()}
    possible = np.ones((tables, 1), dtype=bool)
    for each_allowed in allowed.values():
        possible = possible & each_allowed
    named, found = labels[:tables][possible.mean(axis=1) < _UNLIKELY].tolist(), []
    if named:
        text = (
            f"The stated accuracy gives under a 1% chance to the counts of {name_some(named)}: it would make "
            "more false positives, or false negatives, than they have room for. Check that it suits those studies."
        )
        found.append(Caution(Flag.PRIOR_CONFLICT, text))
    for each, prior, posterior in zip(chain.varying, scores.prior, scores.posterior, strict=True):
        before, after = (draws[each.applies].mean(axis=0) for draws in (prior, posterior))
        rank = np.searchsorted(np.sort(before), after).mean() / len(before)
        if min(rank, 1 - rank) < _UNLIKELY / 2:
            if each.name in allowed and rank > 0.5:  # the tables that leave it the least room
                pull = np.pad(1 - allowed[each.name].mean(axis=1), (0, len(labels) - tables))
            else:
                pull = (posterior.mean(axis=1) - prior.mean(axis=1)) * np.sign(rank - 0.5) * each.applies
            most = [i for i in np.argsort(-pull, kind="stable")[:5] if pull[i] > 0.5 * pull.max()]
            culprits = labels[most].tolist() if np.ptp(pull) > 0.2 * pull.max() else []
            was, now = (np.median(each.at(draws)[each.applies]) for draws in (prior, posterior))
            text = f"The studies together pull {each.name} from about {was:.3g} to {now:.3g}, further than its prior allows"
            found.append(
                Caution(
                    Flag.PRIOR_CONFLICT, text + (f", above all {name_some(culprits)}." if culprits else ".")
                )
            )
            named += culprits
        bent = [bool(curve.series) for curve in each.curves]
        if any(bent) and (np.abs(posterior[bent]) > FAITHFUL).mean(axis=1).max() > 0.005:
            text = f"{each.name} lies over {FAITHFUL:g} SDs into its prior's tail, where Stan's form of that prior is rough."
            found.append(Caution(Flag.APPROXIMATE_PRIOR, text))
    return found, list(dict.fromkeys(named))


def baseline_cautions(review: Review, fit: StanFit) -> list[Caution]:
    """Whether the true baselines are normal. Their shape matters where it informs an uncertain accuracy."""
    found = []
    uncertain = {each.name for each in review.chain.varying}
    for row, (kind, what) in enumerate(((Kind.EXPOSURE, "exposure"), (Kind.OUTCOME, "risk"))):
        if not any(step == kind and uncertain.intersection(names) for step, names in review.chain.steps):
            continue
        baselines = by_study(fit, "baseline", review.counts.shape[1], row)[review.pooled[row] > 0]
        if len(baselines) < 8:
            continue
        some = baselines[:, np.linspace(0, baselines.shape[1] - 1, 100).astype(int)]
        if np.median(stats.shapiro(some, axis=0).pvalue) < _UNLIKELY:
            text = (
                f"The studies' baseline {what} is skewed or falls in clusters, where the model takes its logit to "
                f"be normal, and learns about the accuracy from that. Compare with analyses of the studies of low "
                f"and of high {what} apart."
            )
            found.append(Caution(Flag.POOR_FIT, text))
    return found
