"""A bias parameter as a function of its normal score, in the form that `parameter_at` takes in Stan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from ...methods.accuracy import DistributionMargin, Limits, LinkMargin, Margin
from ...methods.arrays import Floats
from ...methods.distributions import Distribution, LogitNormal, LogNormal, Normal, Uniform
from ...methods.links import LINKS

LOGIT, PROBIT, LOG = LINKS["logit"].code, LINKS["probit"].code, 4
FAITHFUL = 5.0  # a series follows its distribution to this many SDs
_TERMS = (4, 6, 8, 12, 16, 24, 32, 48)
_WANTED, _WORST = 0.005, 0.05  # error of a series, in SDs of the prior near its centre


@dataclass(frozen=True)
class RatioMargin:
    """A ratio with a stated distribution, truncated at 0."""

    distribution: Distribution

    def __post_init__(self) -> None:
        if isinstance(self.distribution, Normal) and self.distribution.min < 0:
            object.__setattr__(self, "distribution", replace(self.distribution, min=0.0))

    @property
    def limits(self) -> Limits:
        return self.distribution.support

    @property
    def varies(self) -> bool:
        return self.limits[0] < self.limits[1]

    def at(self, score: Floats) -> tuple[Floats]:
        return (self.distribution.at_score(score),)


AnyMargin = Margin | RatioMargin


@dataclass(frozen=True)
class Curve:
    link: int
    shape: tuple[float, float, float, float]  # mean, SD, lower limit, width
    series: tuple[float, ...] = ()


def median(margin: AnyMargin) -> float:
    return float(margin.at(np.zeros(1))[0][0])


def curves(margins: Sequence[AnyMargin]) -> list[Curve]:
    """One parameter's curve in each study, all with the same link."""
    varying = {margin: _closed_form(margin) for margin in margins if margin.varies}
    links = {curve.link if curve else None for curve in varying.values()}
    link = links.pop() if len(links) == 1 else None
    if link is None:
        link = LOG if any(math.isinf(margin.limits[1]) for margin in varying) else LOGIT
        varying = {margin: _series(margin, link) for margin in varying}
    return [varying.get(margin) or Curve(link, (0.0, 1.0, median(margin), 0.0)) for margin in margins]


def _closed_form(margin: AnyMargin) -> Curve | None:
    low, high = margin.limits
    if isinstance(margin, LinkMargin):
        return Curve(LINKS[margin.link].code, (margin.mean, margin.sd, low, high - low))
    stated = margin.distribution if isinstance(margin, DistributionMargin | RatioMargin) else None
    if stated is None or stated.support != margin.limits:
        return None
    if isinstance(stated, Uniform):
        return Curve(PROBIT, (0.0, 1.0, low, high - low))
    if type(stated) is LogitNormal:
        return Curve(LOGIT, (stated.location, stated.scale, low, high - low))
    if type(stated) is LogNormal:
        return Curve(LOG, (stated.meanlog, stated.sdlog, 0.0, 1.0))
    return None


def _on_link(margin: AnyMargin, link: int, score: Floats) -> Floats:
    if isinstance(margin, LinkMargin):
        p, q, _ = LINKS[margin.link].inverse(margin.mean + margin.sd * score)
        return np.log((p + 1e-300) / (q + 1e-300))
    if not isinstance(margin, RatioMargin):
        return margin.log_odds(score)[0]
    (low, high), (value,) = margin.limits, margin.at(score)
    above, below = np.maximum(value - low, 1e-300), np.maximum(high - value, 1e-300)
    return np.log(above) if link == LOG else np.log(above / below)


@lru_cache(maxsize=4096)
def _series(margin: AnyMargin, link: int) -> Curve:
    """The shortest series that follows the margin. Beyond its reach it is led on straight."""
    score = 3 / np.tan(np.pi * (np.arange(300) + 0.5) / 300)
    near = np.clip(score, -FAITHFUL - 1, FAITHFUL + 1)
    slope = np.maximum(_on_link(margin, link, near + 0.1) - _on_link(margin, link, near - 0.1), 1e-9) / 0.2
    target = _on_link(margin, link, near) + slope * (score - near)
    weight = 1 / (np.maximum(slope, 0.1 * np.median(slope)) * (1 + (score / 3) ** 4))
    growth = 9 + score**2
    for terms in _TERMS:
        bends = growth[:, None] * chebyshev.chebvander(score / np.sqrt(growth), terms - 1)
        basis = np.column_stack([np.ones_like(score), score, bends])
        fitted = np.linalg.lstsq(basis * weight[:, None], target * weight, rcond=1e-10)[0]
        error = np.abs((basis @ fitted - target) * weight)[np.abs(score) < FAITHFUL].max()
        if error < _WANTED:
            break
    if not error < _WORST:
        raise ValueError(
            f"the joint model cannot follow the shape of {margin}: state a smoother distribution"
        )
    low, high = margin.limits
    mean, sd, *series = fitted.tolist()
    return Curve(link, (mean, sd, low, 1.0 if link == LOG else high - low), tuple(series))
