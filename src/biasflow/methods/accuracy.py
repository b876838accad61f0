"""Knowledge of sensitivity and specificity, in the one form that every method takes.

It is a standard bivariate normal pair of scores, each mapped to its accuracy by a monotone margin.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from . import distributions
from .arrays import Floats
from .distributions import Distribution
from .links import LINKS, LinkName, expit_pair
from .scores import looked_up

Limits = tuple[float, float]


@dataclass(frozen=True)
class LinkMargin:
    """An accuracy that is normal on a link scale, between limits."""

    mean: float
    sd: float
    link: LinkName = "logit"
    limits: Limits = (0.0, 1.0)

    def __post_init__(self) -> None:
        if not (self.sd >= 0 and 0 <= self.limits[0] < self.limits[1] <= 1):
            raise ValueError("an accuracy needs sd ≥ 0 and limits with 0 ≤ lower < upper ≤ 1")

    @property
    def varies(self) -> bool:
        return self.sd > 0

    def at(self, score: Floats) -> tuple[Floats, Floats, Floats]:
        """The accuracy, its complement and its derivative by the score."""
        p, q, slope = LINKS[self.link].inverse(self.mean + self.sd * score)
        return _stretch(p, q, slope * self.sd, self.limits)

    def score(self, value: Floats, complement: Floats) -> Floats:
        """The inverse of `at`; NaN outside the limits."""
        return (LINKS[self.link].forward(*_shrink(value, complement, self.limits)) - self.mean) / self.sd


class _TabulatedMargin(ABC):
    """An accuracy whose logit within its limits is a broken line in the score."""

    @property
    @abstractmethod
    def limits(self) -> Limits: ...

    @abstractmethod
    def nodes(self) -> tuple[Floats, Floats]:
        """Rising scores, and the logit at each."""

    @property
    def varies(self) -> bool:
        return self.limits[0] < self.limits[1]

    def log_odds(self, score: Floats) -> tuple[Floats, Floats]:
        """The logit and its derivative by the score."""
        return _interpolate(score, *self.nodes())

    def at(self, score: Floats) -> tuple[Floats, Floats, Floats]:
        if not self.varies:
            zero = np.zeros(np.shape(score))
            return zero + self.limits[0], zero + (1 - self.limits[0]), zero
        log_odds, slope = self.log_odds(score)
        p, q = expit_pair(log_odds)
        return _stretch(p, q, slope * p * q, self.limits)

    def score(self, value: Floats, complement: Floats) -> Floats:
        scores, log_odds = self.nodes()
        p, q = _shrink(value, complement, self.limits)
        return _interpolate(np.log(p / q), log_odds, scores)[0]


@dataclass(frozen=True)
class DistributionMargin(_TabulatedMargin):
    """An accuracy with a stated distribution, truncated to [0, 1]."""

    distribution: Distribution

    def __post_init__(self) -> None:
        distributions.check_probability(self.distribution)

    @property
    def limits(self) -> Limits:
        low, high = self.distribution.support
        return float(max(low, 0.0)), float(min(high, 1.0))

    def nodes(self) -> tuple[Floats, Floats]:
        return _tabulate(self)

    def log_odds(self, score: Floats) -> tuple[Floats, Floats]:
        scores, log_odds = self.nodes()
        start, end = math.asinh(scores[0]), math.asinh(scores[-1])
        place = (np.arcsinh(score) - start) * ((len(scores) - 1) / (end - start))
        return _interpolate(
            score, scores, log_odds, np.fmax(np.fmin(place, len(scores) - 2), 0).astype(np.intp)
        )


@dataclass(frozen=True)
class SampleMargin(_TabulatedMargin):
    """An accuracy that follows a sample's quantiles, with logit-normal tails."""

    scores: tuple[float, ...]
    logits: tuple[float, ...]
    support: Limits = (0.0, 1.0)

    @classmethod
    def from_draws(cls, draws: Floats, support: Limits = (0.0, 1.0)) -> "SampleMargin":
        scores = np.array([-2.7, *np.linspace(-2, 2, 11), 2.7])
        within = (np.quantile(draws, special.ndtr(scores)) - support[0]) / (support[1] - support[0])
        logits = special.logit(np.clip(within, 1e-12, 1 - 1e-12)) + 1e-9 * scores  # never flat
        return cls(tuple(scores.tolist()), tuple(logits.tolist()), support)

    @property
    def limits(self) -> Limits:
        return self.support

    def nodes(self) -> tuple[Floats, Floats]:
        return np.array(self.scores), np.array(self.logits)


Margin = LinkMargin | DistributionMargin | SampleMargin


def _stretch(p: Floats, q: Floats, slope: Floats, limits: Limits) -> tuple[Floats, Floats, Floats]:
    low, high = limits
    if high - low == 1:
        return p, q, slope
    width = high - low
    return low + width * p, width * q if high == 1 else (1 - high) + width * q, width * slope


def _shrink(value: Floats, complement: Floats, limits: Limits) -> tuple[Floats, Floats]:
    low, high = limits
    p, q = (value - low) / (high - low), (complement - (1 - high)) / (high - low)
    return np.where((p > 0) & (q > 0), p, np.nan), q


def _interpolate(x: Floats, xs: Floats, ys: Floats, piece: Any = None) -> tuple[Floats, Floats]:
    """A broken line, continued straight beyond its ends, and its slope."""
    if piece is None:
        piece = np.searchsorted(xs[1:-1], x)
    x0, y0 = xs[piece], ys[piece]
    slope = (ys[piece + 1] - y0) / (xs[piece + 1] - x0)
    return y0 + slope * (x - x0), slope


@lru_cache(maxsize=256)
def _tabulate(margin: DistributionMargin, nodes: int = 3000) -> tuple[Floats, Floats]:
    """Normal scores against log odds, from the density integrated on the log scale.

    A large study can pull the accuracy hundreds of SDs into its prior's tail, where no quantile function
    still works. The scores' inverse hyperbolic sines are evenly spaced, so that none has to be searched for.
    """
    low, high = margin.limits
    quantiles = (margin.distribution.quantile(np.array([0.3, 0.4, 0.5])) - low) / (high - low)
    left, centre, right = special.logit(np.clip(quantiles, 1e-12, 1 - 1e-12))
    spread = float(np.clip(right - left, 1e-7, 1))
    reach = np.arcsinh((np.array([-600.0, 600.0]) - centre) / spread)
    log_odds = centre + spread * np.sinh(np.linspace(reach[0], reach[1], nodes))
    p, q = expit_pair(log_odds)
    log_density = margin.distribution.log_kernel(p * (high - low), q * (high - low)) + np.log(p * q)
    rise = np.maximum(np.abs(np.diff(log_density)), 1e-12)
    peak = np.maximum(log_density[1:], log_density[:-1])
    pieces = peak + np.log(-np.expm1(-rise) / rise * np.diff(log_odds))
    pieces -= special.logsumexp(pieces)
    below = np.logaddexp.accumulate(pieces)[:-1]
    above = np.logaddexp.accumulate(pieces[::-1])[::-1][1:]
    scores = np.sign(below - above) * -special.ndtri_exp(np.minimum(below, above))
    even = np.sinh(np.linspace(math.asinh(scores[0]), math.asinh(scores[-1]), 2 * nodes))
    return even, np.interp(even, scores, log_odds[1:-1])


def _value(margin: Margin, score: Floats) -> Floats:
    return margin.at(score)[0]


def at_random(margin: Margin, score: Floats) -> Floats:
    """The accuracy at random scores: quicker than `at`, and exact only to within Monte Carlo error."""
    return looked_up(_value, margin, score)


@lru_cache(maxsize=256)
def quantile(margin: Margin, probability: float) -> float:
    return float(_value(margin, special.ndtri(np.array([probability])))[0])


def central_range(margin: Margin) -> Limits:
    """The central 95% range."""
    return quantile(margin, 0.025), quantile(margin, 0.975)


@dataclass(frozen=True)
class AccuracyPrior:
    """A joint prior on sensitivity and specificity. Build it with `from_distributions` or `logit_normal`.

    Parameters
    ----------
    se, sp : Margin
    rho, sd_z : float
        The correlation of their normal scores, and the SD of atanh(rho) for `random_correlation`.

    Examples
    --------
    >>> AccuracyPrior.from_distributions(se=0.8, sp=0.95).medians
    (0.8, 0.95)
    """

    se: Margin
    sp: Margin
    rho: float = 0.0
    sd_z: float = 0.0

    def __post_init__(self) -> None:
        if not (-1 <= self.rho <= 1 and self.sd_z >= 0):
            raise ValueError("an accuracy prior needs −1 ≤ rho ≤ 1 and sd_z ≥ 0")

    @classmethod
    def logit_normal(
        cls,
        mean_se: float,
        mean_sp: float,
        sd_se: float,
        sd_sp: float,
        rho: float = 0.0,
        sd_z: float = 0.0,
        limits: Limits = (0.0, 1.0),
    ) -> "AccuracyPrior":
        se, sp = LinkMargin(mean_se, sd_se, "logit", limits), LinkMargin(mean_sp, sd_sp, "logit", limits)
        return cls(se, sp, rho, sd_z)

    @classmethod
    def from_distributions(
        cls, se: Distribution | float, sp: Distribution | float, rho: float = 0.0, sd_z: float = 0.0
    ) -> "AccuracyPrior":
        margins = [DistributionMargin(distributions.as_distribution(each)) for each in (se, sp)]
        return cls(margins[0], margins[1], rho, sd_z)

    @property
    def medians(self) -> tuple[float, float]:
        return quantile(self.se, 0.5), quantile(self.sp, 0.5)

    def scores(self, noise: Floats) -> Floats:
        """Two rows of independent standard normals, correlated."""
        return correlation_root(self.rho) @ noise

    def to_json(self) -> dict[str, Any]:
        margins = {"se": _margin_to_json(self.se), "sp": _margin_to_json(self.sp)}
        return margins | {"rho": self.rho, "sd_z": self.sd_z}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "AccuracyPrior":
        return cls(_margin_from_json(data["se"]), _margin_from_json(data["sp"]), data["rho"], data["sd_z"])


def correlation_root(rho: float) -> Floats:
    """The symmetric square root of a 2×2 correlation matrix. It exists at ±1, and favours neither row."""
    plus, minus = math.sqrt(1 + rho), math.sqrt(1 - rho)
    return np.array([[plus + minus, plus - minus], [plus - minus, plus + minus]]) / 2


def group_root(first_rho: float, second_rho: float, group_correlation: float) -> Floats:
    """Turns four independent normals into the scores of (Se, Sp) in one group and (Se, Sp) in another."""
    within = np.zeros((4, 4))
    within[:2, :2], within[2:, 2:] = correlation_root(first_rho), correlation_root(second_rho)
    return within @ np.kron(correlation_root(group_correlation), np.eye(2))


_KINDS = {
    name: kind
    for name, kind in vars(distributions).items()
    if isinstance(kind, type) and issubclass(kind, Distribution)
}


def _margin_to_json(margin: Margin) -> dict[str, Any]:
    if isinstance(margin, LinkMargin):
        return {"link": margin.link, "mean": margin.mean, "sd": margin.sd, "limits": list(margin.limits)}
    if isinstance(margin, SampleMargin):
        return {"scores": list(margin.scores), "logits": list(margin.logits), "limits": list(margin.limits)}
    finite = {name: value for name, value in vars(margin.distribution).items() if math.isfinite(value)}
    return {"distribution": type(margin.distribution).__name__, "parameters": finite}


def _margin_from_json(data: dict[str, Any]) -> Margin:
    if "link" in data:
        return LinkMargin(data["mean"], data["sd"], data["link"], tuple(data["limits"]))
    if "scores" in data:
        return SampleMargin(tuple(data["scores"]), tuple(data["logits"]), tuple(data["limits"]))
    return DistributionMargin(_KINDS[data["distribution"]](**data["parameters"]))
