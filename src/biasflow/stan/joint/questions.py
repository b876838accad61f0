"""Publication bias and the value of information, from the draws of the joint model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...methods.arrays import Floats
from ...methods.pooling.information import SAMPLING_ERROR, Information, explained_share
from ...methods.pooling.members import corrected_effects
from ...methods.pooling.mixtures import spread_evenly
from ...methods.pooling.pool import StudyEffect
from ...methods.pooling.publication import PublicationBias, is_affirmative, publication_bias
from ...methods.pooling.random_effects import random_effects
from ...methods.study import why_undefined
from ..backend import StanSettings
from ..convergence import StanFit
from .program import EFFECT, sample_variant
from .review import Review
from .scores import by_study, common_basis

_LEAST_KEPT = 0.05  # of a study's distance from the pool, after shrinkage


def funnel(review: Review, favours: str) -> list[StudyEffect]:
    """The studies as they were published. One whose table has no ratio has no place in it."""
    found = []
    for study in review.studies:
        if not why_undefined(study.given, study.measure):
            effect, variance, _ = corrected_effects(study.given, (), (), study.measure, 1)
            affirmative = bool(is_affirmative(effect, variance, favours)[0])
            found.append(StudyEffect(study.label, float(effect[0]), float(variance[0]) ** 0.5, affirmative))
    return found


def selected_publication(
    review: Review,
    fit: StanFit,
    ratios: Sequence[float],
    favours: str,
    stan: StanSettings,
    level: float,
    rng: np.random.Generator,
) -> dict[str, PublicationBias]:
    """Before and after the other corrections. With no selection, the second has the joint model's median."""
    if not (points := funnel(review, favours)):
        return {}
    affirmative = np.array([each.affirmative for each in points])

    def reweighted(effects: Floats, variances: Floats) -> PublicationBias:
        return publication_bias(effects, variances, affirmative, ratios, favours, review.measure, level)

    # A tau near a study's own error shrinks it by half, which shows its likelihood most clearly.
    error = np.median(by_study(fit, "information", len(review.studies))) ** -0.5
    tau = float(max(np.median(fit.chains["tau"]), error))
    pinned = sample_variant(replace(review, priors=replace(review.priors, tau=(tau, tau / 50))), stan, rng)
    published = {each.study for each in points}
    shown = [study.label in published for study in review.studies]
    effects, variances = (each[shown] for each in unshrunken_effects(review, pinned))
    typical = spread_evenly(
        (effects / (variances + tau**2)).sum(axis=0), min(max(50_000 // len(points), 50), 400)
    )
    effects, variances = effects[:, typical], variances[:, typical]
    effects += np.median(fit.chains[EFFECT]) - np.median(random_effects(effects, variances).mean)
    before = reweighted(
        *np.array([[[each.effect], [each.standard_error**2]] for each in points]).swapaxes(0, 1)
    )
    after = reweighted(effects, variances)
    doubts = [each.text for each in pinned.cautions("the studies' unshrunken effects")]
    return {"uncorrected": before, "joint": replace(after, note=" ".join([after.note, *doubts]).strip())}


def unshrunken_effects(review: Review, fit: StanFit) -> tuple[Floats, Floats]:
    """Each study's corrected log effect and its variance, as (study, draw), from a fit with tau held fixed.

    They are those of the normal likelihood that would be shrunk as the study is, given the parameters that
    all share. So a study's own bias parameters, whose draws lean towards the pool, are integrated out.
    """
    means = review.design @ by_study(fit, "coefficient", len(review.terms) + 1)
    gaps, basis = by_study(fit, "effect", len(review.studies)) - means, common_basis(fit)
    expected, tau2 = gaps @ basis @ basis.T, np.mean(fit.chains["tau"] ** 2)
    left = ((gaps - expected) ** 2).sum(axis=1, keepdims=True) / (len(basis) - basis.shape[1])
    kept = np.maximum(1 - left / tau2, _LEAST_KEPT)
    return means + expected / kept, np.broadcast_to(tau2 * (1 - kept) / kept, gaps.shape)


def information(review: Review, fit: StanFit) -> list[Information]:
    """The share of the pooled log effect's variance that would go if a parameter were known in every study.

    Sampling error's, which comes last, is what would be left if they all were.
    """
    effect, size, found, known = fit.chains[EFFECT].ravel(), len(review.studies), [], []
    order = np.argsort(by_study(fit, "information", size).mean(axis=1))
    for k, each in enumerate(review.chain.varying):
        scores = by_study(fit, "score", size, k)[order][each.applies[order]][: 1 if each.share == 1 else size]
        share = explained_share(effect, scores[0]) if len(scores) == 1 else _explained(effect, scores)
        found.append(Information(each.name, share))
        known.append(scores)
    found.sort(key=lambda each: -each.share)
    return [*found, Information(SAMPLING_ERROR, 1 - _explained(effect, np.vstack(known)) if known else 1.0)]


def _explained(effect: Floats, scores: Floats) -> float:
    """By an additive regression. Its covariance with draws that it was not fitted to has no overfit."""
    if len(scores) > (most := max(len(effect) // 20, 1)):  # too many terms: average studies of like weight
        scores = np.array([group.mean(axis=0) for group in np.array_split(scores, most)])
    scores = scores - scores.mean(axis=1, keepdims=True)
    terms = np.vstack([scores**power for power in ((1, 2, 3) if 3 * len(scores) <= most else (1,))]).T
    first, second = (half - half.mean(axis=0) for half in np.array_split(np.column_stack([effect, terms]), 2))
    covariance = 0.0
    for fitted, held in ((first, second), (second, first)):
        covariance += held[:, 0] @ held[:, 1:] @ np.linalg.lstsq(fitted[:, 1:], fitted[:, 0], rcond=None)[0]
    return float(np.clip(covariance / (len(effect) * effect.var()), 0, 1))
