"""Quick quantile functions, which take a standard normal score in place of a probability."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .arrays import Floats
from .sobol import AtScore

_REACH = 7.0  # one score in 10¹¹ lies beyond
_TOLERANCE = 1e-6  # in SDs
_STEPS = 2**15


@cache
def _chebyshev(size: int) -> tuple[Floats, Floats, Floats]:
    """The nodes, the map from values there to a series, and the map from a series to powers of the score."""
    nodes, powers = chebyshev.chebpts1(size), np.eye(size)
    for degree in range(2, size):
        powers[degree] = 2 * np.roll(powers[degree - 1], 1) - powers[degree - 2]
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, size - 1)).astype(float)
    return _REACH * nodes, to_series, powers / _REACH ** np.arange(size)


@lru_cache(maxsize=4096)
def _polynomial(exact: Callable[..., Floats], shapes: tuple[float, ...]) -> list[float] | None:
    """The shortest that is within the tolerance, highest power first, or None if there is none.

    It is a hundred times quicker than an exact beta or gamma quantile, and quicker than a random draw.
    """
    for size in (12, 48):
        nodes, to_series, to_powers = _chebyshev(size)
        with np.errstate(all="ignore"):
            values = exact(nodes, *shapes)
            series, sd = to_series @ values, (np.diff(values) / np.diff(nodes))[size // 2 - 1]
            terms = max(size - int(np.sum(np.cumsum(np.abs(series[::-1])) < _TOLERANCE * sd)), 2)
        if terms <= size - 3:
            return (series[:terms] @ to_powers[:terms, :terms])[::-1].tolist()
    return None


def _exponential(polynomial: list[float], score: Floats) -> Floats:
    found = np.asarray(polynomial[0] * score)
    for coefficient in polynomial[1:-1]:
        found += coefficient
        found *= score
    found += polynomial[-1]
    return np.exp(found, out=found)


def _beta_log_odds(score: Floats, alpha: float, beta: float) -> Floats:
    # Of a value and its complement, take each from the tail whose probability has not been rounded.
    tail, above = special.ndtr(-np.abs(score)), score > 0
    first, second = np.where(above, beta, alpha), np.where(above, alpha, beta)
    log_odds = np.log(special.betaincinv(first, second, tail) / special.betainccinv(second, first, tail))
    return np.where(above, -log_odds, log_odds)


def _log_gamma(score: Floats, shape: float) -> Floats:
    if shape > 1e4:  # Cornish and Fisher's expansion is then within the tolerance; SciPy's inverse may not be
        root = shape**0.5
        cube = (score**3 - 7 * score) / (36 * root) - (3 * score**4 + 7 * score**2 - 16) / (810 * shape)
        return np.log(shape + root * score + (score**2 - 1) / 3 + cube)
    tail = special.ndtr(-np.abs(score))
    return np.log(np.where(score > 0, special.gammainccinv(shape, tail), special.gammaincinv(shape, tail)))


def beta_quantile(alpha: float, beta: float, score: Floats) -> Floats:
    if polynomial := _polynomial(_beta_log_odds, (alpha, beta)):
        odds = _exponential(polynomial, np.clip(score, -_REACH, _REACH))
        return odds / (1 + odds)
    return special.betaincinv(alpha, beta, special.ndtr(score))


def draw_odds(
    first: tuple[float, float], second: tuple[float, float], rng: np.random.Generator, size: int
) -> list[Floats]:
    """The odds of two independent beta variables, given the shapes of each.

    They come from two normal variables, turned so that the first decides nearly all of the odds ratio. Sobol
    points then cover that ratio as evenly as they would one variable.
    """
    polynomials = [_polynomial(_beta_log_odds, shapes) for shapes in (first, second)]
    if not (polynomials[0] and polynomials[1]):
        return [draw_gamma(alpha, rng, size) / draw_gamma(beta, rng, size) for alpha, beta in (first, second)]
    angle = math.atan2(polynomials[1][-2], polynomials[0][-2])
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    scores = turn @ rng.standard_normal((2, size))
    return [_exponential(polynomials[0], scores[0]), _exponential(polynomials[1], scores[1])]


def draw_beta(alpha: float, beta: float, rng: np.random.Generator, size: int) -> Floats:
    if _polynomial(_beta_log_odds, (alpha, beta)):
        return beta_quantile(alpha, beta, rng.standard_normal(size))
    return rng.beta(alpha, beta, size)


def gamma_quantile(shape: float, score: Floats) -> Floats:
    if polynomial := _polynomial(_log_gamma, (shape,)):
        return _exponential(polynomial, np.clip(score, -_REACH, _REACH))
    return np.exp(_log_gamma(score, shape))


def draw_gamma(shape: float, rng: np.random.Generator, size: int) -> Floats:
    return gamma_quantile(shape, rng.standard_normal(size))


@lru_cache(maxsize=32)
def _table(at_score: AtScore, owner: object) -> Floats:
    return at_score(owner, (np.arange(_STEPS) + 0.5) * (2 * _REACH / _STEPS) - _REACH)


def looked_up(at_score: AtScore, owner: object, score: Floats) -> Floats:
    """`at_score(owner, score)` for random scores, each moved by at most 0.0002 to an entry of a table.

    Few scores would not repay the table, and very many could feel its steps, so those are not moved.
    """
    if not _STEPS <= np.size(score) <= 8 * _STEPS:
        return at_score(owner, score)
    place = score * (_STEPS / (2 * _REACH))
    place += _STEPS / 2
    return _table(at_score, owner).take(place.astype(np.intp), mode="clip")
