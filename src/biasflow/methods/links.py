"""Link functions. Each gives a probability with its complement, so that neither is lost to rounding."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from .arrays import Floats

LinkName = Literal["logit", "probit", "cloglog"]


@dataclass(frozen=True)
class Link:
    code: int  # the same link in stan/functions/links.stan
    inverse: Callable[[Floats], tuple[Floats, Floats, Floats]]  # η → p, 1 − p, dp/dη
    forward: Callable[[Floats, Floats], Floats]  # p, 1 − p → η


def expit_pair(log_odds: Floats) -> tuple[Floats, Floats]:
    odds = np.exp(np.minimum(log_odds, 700.0))
    complement = 1 / (1 + odds)
    odds *= complement
    return odds, complement


def _inverse_logit(eta: Floats) -> tuple[Floats, Floats, Floats]:
    p, q = expit_pair(eta)
    return p, q, p * q


def _inverse_probit(eta: Floats) -> tuple[Floats, Floats, Floats]:
    tail, above = special.ndtr(-np.abs(eta)), eta > 0
    density = np.exp(-0.5 * eta**2) / np.sqrt(2 * np.pi)
    return np.where(above, 1 - tail, tail), np.where(above, tail, 1 - tail), density


def _inverse_cloglog(eta: Floats) -> tuple[Floats, Floats, Floats]:
    hazard = np.exp(np.minimum(eta, 700.0))
    q = np.exp(-hazard)
    return -np.expm1(-hazard), q, hazard * q


LINKS = {
    "logit": Link(1, _inverse_logit, lambda p, q: np.log(p / q)),
    "probit": Link(2, _inverse_probit, lambda p, q: np.sign(q - p) * special.ndtri(np.minimum(p, q))),
    "cloglog": Link(3, _inverse_cloglog, lambda p, q: np.log(np.log1p(p / q))),
}
