"""The families of distribution that a bias parameter may have.

A new family is one class here, named in `FAMILIES`. Every family is drawn through its quantile function, so a
Gaussian copula joins any two, and two studies that share a random stream share their quantiles.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .arrays import Floats
from .scores import beta_quantile, looked_up
from .sobol import draw_quantiles


class Distribution(ABC):
    """A distribution of one bias parameter."""

    def __post_init__(self) -> None:
        _require(not any(map(math.isnan, vars(self).values())), "its parameters must be numbers")
        self._check()

    @abstractmethod
    def _check(self) -> None: ...

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats: ...

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        """Unnormalised log density, given the distances to the ends of the support within [0, 1].

        Distances keep their precision far into the tails, where the value itself would round to an end.
        """
        return np.zeros_like(above_min)  # flat, unless a family says otherwise

    def at_score(self, score: Floats) -> Floats:
        """The quantile at the probability of a standard normal score."""
        return self.quantile(special.ndtr(score))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return draw_quantiles(type(self).at_score, self, rng, size)

    def at_random(self, score: Floats) -> Floats:
        """As `at_score`, but quicker, and exact only to within Monte Carlo error."""
        return looked_up(type(self).at_score, self, score)

    @property
    def median(self) -> float:
        return float(self.quantile(np.array([0.5]))[0])


@dataclass(frozen=True)
class Constant(Distribution):
    value: float

    def _check(self) -> None:
        _require(math.isfinite(self.value), "it must be finite")

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def quantile(self, probability: Floats) -> Floats:
        return np.full(np.shape(probability), float(self.value))


@dataclass(frozen=True)
class Uniform(Distribution):
    """Every value in a range is as likely as any other.

    Parameters
    ----------
    min, max : float

    Examples
    --------
    >>> round(Uniform(0.7, 0.9).median, 3)
    0.8
    """

    min: float
    max: float

    def _check(self) -> None:
        _require(-math.inf < self.min <= self.max < math.inf, "it needs min ≤ max")

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def quantile(self, probability: Floats) -> Floats:
        return self.min + (self.max - self.min) * probability

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(self.min, self.max, size)


@dataclass(frozen=True)
class Trapezoidal(Distribution):
    """A density that rises, stays level between two modes, and falls.

    Parameters
    ----------
    min, low_mode, high_mode, max : float

    Examples
    --------
    >>> round(Trapezoidal(0.6, 0.7, 0.9, 1).median, 3)
    0.8
    """

    min: float
    low_mode: float
    high_mode: float
    max: float

    def _check(self) -> None:
        in_order = -math.inf < self.min <= self.low_mode <= self.high_mode <= self.max < math.inf
        _require(in_order and self.min < self.max, "it needs min ≤ mode ≤ max, in that order, and min < max")

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def quantile(self, probability: Floats) -> Floats:
        rise, fall = self.low_mode - self.min, self.max - self.high_mode
        width = self.max - self.min - (rise + fall) / 2
        below, above = probability * width, (1 - probability) * width
        rising = self.min + np.sqrt(2 * rise * below)
        falling = self.max - np.sqrt(2 * fall * above)
        flat = self.min + rise / 2 + below
        return np.where(below < rise / 2, rising, np.where(above < fall / 2, falling, flat))

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            rising = above_min / (self.low_mode - self.min)
            falling = below_max / (self.max - self.high_mode)
        return np.log(np.minimum(1, np.minimum(rising, falling)))


def triangular(min: float, mode: float, max: float) -> Trapezoidal:
    """A density that rises to its mode and falls.

    Parameters
    ----------
    min, mode, max : float

    Returns
    -------
    Trapezoidal

    Examples
    --------
    >>> round(triangular(0, 0, 1).median, 3)
    0.293
    """
    return Trapezoidal(min, mode, mode, max)


@dataclass(frozen=True)
class Beta(Distribution):
    """The beta distribution.

    Parameters
    ----------
    alpha, beta : float
        Like counts of successes and of failures.

    Examples
    --------
    >>> round(Beta(45, 5).median, 3)
    0.905
    """

    alpha: float
    beta: float

    def _check(self) -> None:
        _require(0 < self.alpha < math.inf and 0 < self.beta < math.inf, "it needs alpha > 0 and beta > 0")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def quantile(self, probability: Floats) -> Floats:
        return special.betaincinv(self.alpha, self.beta, probability)

    def at_score(self, score: Floats) -> Floats:
        return beta_quantile(self.alpha, self.beta, score)

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        return (self.alpha - 1) * np.log(above_min) + (self.beta - 1) * np.log(below_max)


@lru_cache(maxsize=4096)
def beta_interval(lower: float, upper: float) -> Beta:
    """The beta distribution with a given central 95% interval.

    Parameters
    ----------
    lower, upper : float

    Returns
    -------
    Beta

    Examples
    --------
    >>> round(beta_interval(0.025, 0.975).alpha, 3)
    1.0
    """
    from scipy.optimize import root

    _require(0 < lower < upper < 1, "it needs 0 < lower < upper < 1")
    mean, sd = (lower + upper) / 2, (upper - lower) / 3.92
    size = max(mean * (1 - mean) / sd**2 - 1, 0.5)

    def miss(log_shape: Floats) -> Floats:
        alpha, beta = np.exp(log_shape)
        tails = special.betainc([alpha, beta], [beta, alpha], [lower, 1 - upper])
        return special.ndtri(np.clip(tails, 1e-300, 1 - 1e-16)) - special.ndtri(0.025)

    found = root(miss, np.log([mean * size, (1 - mean) * size]), tol=1e-12)
    _require(bool(np.abs(found.fun).max() < 1e-6), "no beta distribution has this 95% interval")
    return Beta(*map(float, np.exp(found.x)))


@dataclass(frozen=True)
class Normal(Distribution):
    """The normal distribution, truncated to (min, max).

    Parameters
    ----------
    mean, sd, min, max : float

    Examples
    --------
    >>> round(Normal(0, 1, min=0).median, 3)
    0.674
    """

    mean: float
    sd: float
    min: float = -math.inf
    max: float = math.inf

    def _check(self) -> None:
        _require(math.isfinite(self.mean) and 0 < self.sd < math.inf, "it needs sd > 0")
        _require(self.min < self.max, "it needs min < max")
        gap = max(self.min - self.mean, self.mean - self.max)
        _require(gap < 30 * self.sd, "(min, max) lies too many SDs from the mean")

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def quantile(self, probability: Floats) -> Floats:
        # Φ keeps its precision below the mean only, so a range above the mean is mirrored.
        side = -1.0 if self.min > self.mean else 1.0
        start, end = (special.ndtr(side * (limit - self.mean) / self.sd) for limit in self.support)
        score = side * special.ndtri(start + probability * (end - start))
        return np.clip(self.mean + self.sd * score, self.min, self.max)

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        return -0.5 * ((max(self.min, 0) + above_min - self.mean) / self.sd) ** 2


@dataclass(frozen=True)
class LogitNormal(Distribution):
    """min + (max − min)·expit(X), with X normal.

    Parameters
    ----------
    location, scale, min, max : float

    Examples
    --------
    >>> round(LogitNormal(0, 1, 0.5, 1).median, 3)
    0.75
    """

    location: float
    scale: float
    min: float = 0.0
    max: float = 1.0

    def _check(self) -> None:
        _require(math.isfinite(self.location) and 0 < self.scale < math.inf, "it needs scale > 0")
        _require(-math.inf < self.min < self.max < math.inf, "it needs min < max")

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def quantile(self, probability: Floats) -> Floats:
        return self.at_score(special.ndtri(probability))

    def at_score(self, score: Floats) -> Floats:
        return self._value(score)

    def _value(self, standard: Floats) -> Floats:
        return self.min + (self.max - self.min) * special.expit(self.location + self.scale * standard)

    def _standard_log_kernel(self, standard: Floats) -> Floats:
        return -0.5 * standard**2

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        low, high = np.log(above_min), np.log(below_max)
        return self._standard_log_kernel((low - high - self.location) / self.scale) - low - high


@dataclass(frozen=True)
class LogitLogistic(LogitNormal):
    """min + (max − min)·expit(X), with X logistic.

    Parameters
    ----------
    location, scale, min, max : float

    Examples
    --------
    >>> round(LogitLogistic(2, 0.5).median, 3)
    0.881
    """

    def at_score(self, score: Floats) -> Floats:
        return self._value(_logistic_at_score(score))

    def _standard_log_kernel(self, standard: Floats) -> Floats:
        return _logistic_log_kernel(standard)


@dataclass(frozen=True)
class LogNormal(Distribution):
    """exp(X), with X normal.

    Parameters
    ----------
    meanlog, sdlog : float

    Examples
    --------
    >>> round(LogNormal(0.5, 0.1).median, 3)
    1.649
    """

    meanlog: float
    sdlog: float

    def _check(self) -> None:
        _require(abs(self.meanlog) < 100 and 0 < self.sdlog < 20, "its scale must be above 0 and below 20")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def quantile(self, probability: Floats) -> Floats:
        return self.at_score(special.ndtri(probability))

    def at_score(self, score: Floats) -> Floats:
        return np.exp(self.meanlog + self.sdlog * score)

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        log_value = np.log(above_min)
        return -0.5 * ((log_value - self.meanlog) / self.sdlog) ** 2 - log_value


@dataclass(frozen=True)
class LogLogistic(LogNormal):
    """exp(X), with X logistic.

    Parameters
    ----------
    meanlog, sdlog : float
        The location and the scale of X.

    Examples
    --------
    >>> round(LogLogistic(0.5, 0.1).median, 3)
    1.649
    """

    def at_score(self, score: Floats) -> Floats:
        return super().at_score(_logistic_at_score(score))

    def log_kernel(self, above_min: Floats, below_max: Floats) -> Floats:
        log_value = np.log(above_min)
        return _logistic_log_kernel((log_value - self.meanlog) / self.sdlog) - log_value


def _logistic_at_score(score: Floats) -> Floats:
    return special.log_ndtr(score) - special.log_ndtr(-score)


def _logistic_log_kernel(standard: Floats) -> Floats:
    return special.log_expit(standard) + special.log_expit(-standard)


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(what)


@dataclass(frozen=True)
class Family:
    build: Callable[..., Distribution]
    parameters: tuple[str, ...]
    takes_limits: bool = False


FAMILIES = {
    "uniform": Family(Uniform, ("min", "max")),
    "triangular": Family(triangular, ("min", "mode", "max")),
    "trapezoidal": Family(Trapezoidal, ("min", "low mode", "high mode", "max")),
    "beta": Family(Beta, ("alpha", "beta")),
    "beta_interval": Family(beta_interval, ("lower", "upper")),
    "normal": Family(Normal, ("mean", "sd"), takes_limits=True),
    "logit_normal": Family(LogitNormal, ("location", "scale"), takes_limits=True),
    "logit_logistic": Family(LogitLogistic, ("location", "scale"), takes_limits=True),
    "log_normal": Family(LogNormal, ("meanlog", "sdlog")),
    "log_logistic": Family(LogLogistic, ("location", "scale")),
}


def as_distribution(value: Distribution | float) -> Distribution:
    return value if isinstance(value, Distribution) else Constant(float(value))


def check_probability(distribution: Distribution) -> None:
    """Refuse what cannot be meant as a probability. An unbounded tail outside [0, 1] is let through."""
    low, high = distribution.support
    stated = [limit for limit in (low, high, distribution.median) if math.isfinite(limit)]
    _require(
        all(0 <= value <= 1 for value in stated), "a probability lies between 0 and 1 (write 85% as 0.85)"
    )


def check_positive(distribution: Distribution) -> None:
    low = distribution.support[0]
    _require((low >= 0 or math.isinf(low)) and distribution.median > 0, "a ratio must be above 0")
