"""The pool without each study in turn."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .random_effects import RandomEffects, random_effects

_MOST_FITTED = 60_000


@dataclass(frozen=True)
class Influence:
    model: str
    left_out: str
    estimate: float
    lower: float
    upper: float
    note: str = ""


def leave_one_out(effects: Floats, variances: Floats) -> RandomEffects:
    """Refit by REML, given arrays of (study, iteration). The result's arrays are (left out, iteration)."""
    count, size = effects.shape
    others, step = np.arange(count - 1)[:, None], max(_MOST_FITTED // (count * size), 1)
    fits = []
    for start in range(0, count, step):
        kept = others + (others >= np.arange(start, min(start + step, count)))
        fit = random_effects(effects[kept].reshape(count - 1, -1), variances[kept].reshape(count - 1, -1))
        fits.append(list(vars(fit).values()))
    return RandomEffects(*np.concatenate(fits, axis=1).reshape(-1, count, size))
