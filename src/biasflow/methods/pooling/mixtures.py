"""An estimate whose bias is uncertain is a mixture of t distributions, one for each iteration.

Arrays have the iterations on their last axis.
"""

from typing import Any

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import tails


def t_below(score: Any, freedom: Any) -> Any:
    return special.ndtr(score) if np.all(np.isinf(freedom)) else special.stdtr(freedom, score)


def t_quantile(probability: Any, freedom: Any) -> Any:
    return special.ndtri(probability) if np.all(np.isinf(freedom)) else special.stdtrit(freedom, probability)


def mixture_limits(mean: Floats, error: Floats, freedom: Any, level: float) -> Floats:
    """The median, lower limit and upper limit, along a new first axis."""
    found = []
    for probability in tails(level):
        each = mean + error * t_quantile(probability, freedom)
        low, high = each.min(axis=-1), each.max(axis=-1)
        while np.any(high - low > 1e-4 * error.min(axis=-1) + 1e-12):
            middle = (low + high) / 2
            too_low = t_below((middle[..., None] - mean) / error, freedom).mean(axis=-1) < probability
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        found.append((low + high) / 2)
    return np.array(found)


def spread_evenly(values: Floats, count: int) -> np.ndarray:
    """The indices of at most `count` values, at evenly spaced quantiles: far steadier than a random few."""
    count = min(count, len(values))
    return np.argsort(values)[((np.arange(count) + 0.5) * len(values) / count).astype(int)]
