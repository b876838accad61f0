"""Sensitivity to publication bias (Mathur and VanderWeele 2020, J R Stat Soc C 69:1091).

Arrays are (study, iteration), on the scale of analysis. An uncorrected pool has one iteration.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import natural
from .mixtures import mixture_limits, t_below
from .random_effects import random_effects


@dataclass(frozen=True)
class SelectedEstimate:
    """The pooled estimate, if affirmative results are `selection_ratio` times as likely to be published."""

    selection_ratio: float
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class PublicationBias:
    """The last of `estimates` is the worst case. The ratios take the estimate, and the limit, to the null.

    Each is infinite if none does, and NaN if the question has no answer; `note` then says why.
    """

    estimates: list[SelectedEstimate]
    ratio_for_estimate: float
    ratio_for_limit: float
    note: str = ""


def check_selection(selection_ratios: Sequence[float], favours: str) -> None:
    if favours not in ("above", "below"):
        raise ValueError("favours must be above or below")
    if not all(ratio >= 1 for ratio in selection_ratios):
        raise ValueError("a selection ratio is 1 or more; to favour the other direction, change favours")


def is_affirmative(effects: Floats, variances: Floats, favours: str) -> np.ndarray:
    """Whether each reported result has a two-sided p under 0.05, in the favoured direction."""
    score = effects / np.sqrt(variances)
    return (score if favours == "above" else -score) > special.ndtri(0.975)


def publication_bias(
    effects: Floats,
    variances: Floats,
    affirmative: np.ndarray,
    selection_ratios: Sequence[float],
    favours: str,
    measure: str,
    level: float,
) -> PublicationBias:
    """Weight up the studies that are not affirmative, at each ratio and in the worst case."""
    check_selection(selection_ratios, favours)
    spread = variances + random_effects(effects, variances).tau2
    others = int(np.count_nonzero(~affirmative))

    def fit(ratio: float) -> tuple[Floats, Floats, Floats]:
        return robust_mean(effects, spread, np.where(affirmative, 1 / ratio, 1.0)[:, None] / spread)

    estimates = []
    for ratio in sorted({*map(float, selection_ratios), math.inf}):
        limits, studies = np.full(3, np.nan), others if ratio == math.inf else len(effects)
        if studies > 1:
            limits = mixture_limits(*fit(ratio), level)
        elif studies == 1:
            limits[0] = np.median(effects[~affirmative] if others == 1 else effects)
        estimates.append(SelectedEstimate(ratio, *natural(limits, measure).tolist()))
    if others == 0 or len(effects) == 1:
        reason = "Every study is affirmative" if others == 0 else "There is only one study"
        return PublicationBias(estimates, math.nan, math.nan, f"{reason}, so reweighting can tell nothing.")

    def beyond_null(ratio: float) -> float:
        mean, error, freedom = fit(ratio)
        return float(t_below((mean if favours == "above" else -mean) / error, freedom).mean())

    if beyond_null(1) < 0.5:
        note = f"The estimate is not {favours} the null, so such selection cannot explain it."
        return PublicationBias(estimates, math.nan, math.nan, note)
    note = "Only one study is not affirmative, so the worst case has no interval." if others == 1 else ""
    most = math.inf if others > 1 else 1e4
    explaining = [_least_ratio(beyond_null, target, most) for target in (0.5, (1 + level) / 2)]
    return PublicationBias(estimates, explaining[0], explaining[1], note)


def _least_ratio(beyond_null: Callable[[float], float], target: float, most: float) -> float:
    from scipy.optimize import brentq

    if beyond_null(1) <= target:
        return 1.0
    for low, high in pairwise([1, 2, 4, 10, 40, 200, most]):
        if beyond_null(high) <= target:
            inverse = brentq(lambda x: beyond_null(1 / x) - target, max(1 / high, 1e-300), 1 / low, rtol=1e-5)
            return 1 / inverse
    return math.inf


def robust_mean(effects: Floats, variances: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The weighted mean, its CR2 sandwich error, and Satterthwaite's degrees of freedom.

    `variances` are the working ones (Tipton 2015, Psychol Methods 20:375).
    """
    share = weights / weights.sum(axis=0)
    mean = (share * effects).sum(axis=0)
    expected = (share**2 * variances).sum(axis=0)
    # Residuals i and j have the covariance part[i] + part[j], and each has its own variance besides.
    part = expected / 2 - share * variances
    residual_variance = np.maximum(variances + 2 * part, 1e-14 * variances)
    factor = share**2 * variances / residual_variance
    error = np.sqrt((factor * (effects - mean) ** 2).sum(axis=0))
    # The sum over pairs i ≠ j, built up study by study: a total less its diagonal would cancel.
    terms = np.array([factor, factor * part, factor * part**2])
    before, own = np.cumsum(terms, axis=1)[:, :-1], terms[:, 1:]
    pairs = 2 * (own[2] * before[0] + 2 * own[1] * before[1] + own[0] * before[2]).sum(axis=0)
    freedom = expected**2 / (pairs + ((factor * residual_variance) ** 2).sum(axis=0))
    return mean, np.maximum(error, 1e-12), freedom
