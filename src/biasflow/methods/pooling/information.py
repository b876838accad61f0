"""The value of information: how much of a result's variance would go if one parameter were known.

Strong, Oakley and Brennan (2014), Med Decis Making 34:311.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats
from ..psa.chain import parameter_names
from ..psa.parameters import Values

_DEGREE = 6
_LEAST_DRAWS = 100
SAMPLING_ERROR = "sampling_error"


@dataclass(frozen=True)
class Information:
    parameter: str
    share: float


def information(effect: Floats, parameters: Mapping[str, Floats], noise: float = 0.0) -> list[Information]:
    """Var(E[effect | parameter]) / Var(effect) for each parameter, the largest first.

    `noise` is a further variance of the effect that its draws leave out, such as sampling error's.
    """
    drawn = float(np.var(effect))
    scale = drawn / (drawn + noise) if drawn else 0.0
    found = [Information(name, scale * explained_share(effect, draws)) for name, draws in parameters.items()]
    return sorted(found, key=lambda each: -each.share)


def explained_share(effect: Floats, parameter: Floats) -> float:
    """The adjusted R² of a polynomial in the parameter's normal scores. NaN if the draws are too few."""
    size = len(effect)
    if size < _LEAST_DRAWS:
        return np.nan
    if np.ptp(effect) == 0 or np.ptp(parameter) == 0:
        return 0.0
    centred = (effect - effect.mean())[np.argsort(parameter)]
    unexplained = 1 - np.sum((centred @ _basis(size)) ** 2) / (centred @ centred)
    return float(np.clip(1 - unexplained * (size - 1) / (size - _DEGREE - 1), 0, 1))


@lru_cache(maxsize=2)
def _basis(size: int) -> Floats:
    scores = special.ndtri((np.arange(size) + 0.5) / size)
    return np.linalg.qr(np.polynomial.hermite_e.hermevander(scores, _DEGREE))[0]


def distinct_parameters(values: Sequence[Values]) -> dict[str, Floats]:
    """The parameters that vary. One that both groups share counts once, as `se` for `se_cases`."""
    found: dict[str, Floats] = {}
    for name, (step, key) in parameter_names(values).items():
        drawn = values[step][key]
        twins = [other for other, each in values[step].items() if each is drawn]
        if np.ndim(drawn) and key == twins[0]:
            found[name.replace(key, key.rpartition("_")[0]) if len(twins) > 1 else name] = drawn
    return found
