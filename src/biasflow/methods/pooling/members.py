"""Each study's corrected effect and its variance, iteration by iteration."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..accuracy import AccuracyPrior
from ..arrays import Floats
from ..distributions import Constant, Distribution
from ..measures import effect, needs_padding
from ..psa import Bias
from ..psa.chain import correct_chain
from ..psa.parameters import Values
from ..psa.state import State
from ..table import AnyTable, Design, Measure

_NUDGE = 1e-7


@dataclass(frozen=True)
class Member:
    """A study to pool.

    Parameters
    ----------
    label : str
    table, biases
        As for `probabilistic_bias_analysis`, with the biases in a tuple.
    key : str
        Names its random stream and its place in the sums. The default is the label.

    Examples
    --------
    >>> import biasflow as bf
    >>> Member("resins", bf.Table(45, 94, 257, 945), (bf.Selection(2),)).label
    'resins'
    """

    label: str
    table: AnyTable
    biases: tuple[Bias, ...]
    key: str = ""


def corrected_effects(
    table: AnyTable, biases: Sequence[Bias], values: Sequence[Values], measure: Measure, size: int
) -> tuple[Floats, Floats, np.ndarray]:
    """The effect (its log, for a ratio), its delta-method variance, and which iterations are possible.

    The variance is Σ count × (∂effect/∂count)², by differences, so it holds for any chain of biases.
    """
    counted = 2 if table.design == Design.RATE else 4
    counts = np.array(table.cells, dtype=float)
    if needs_padding(table.cells, measure):
        counts[:counted] += 0.5
    # Row 0 is the table; row i + 1 has count i nudged.
    cells = counts[:, None, None] * (1 + _NUDGE * np.eye(4, counted + 1, 1)[:, :, None])
    a, b, c, d = cells
    if table.design == Design.CASE_CONTROL:
        cases, controls = counts[:2].sum() / (a + b), counts[2:].sum() / (c + d)
        a, b, c, d = a * cases, b * cases, c * controls, d * controls
    with np.errstate(all="ignore"):
        state = correct_chain(State.start(table, (a, b, c, d)), biases, values)[-1]
        found = np.broadcast_to(effect(state.cells, measure, state.factor(measure)), (counted + 1, size))
        change = found[1:] - found[0]
        scale = np.where(counts[:counted] > 0, 1 / (counts[:counted] * _NUDGE**2), 0.0)
        variance = np.einsum("ij,ij,i->j", change, change, scale)
        centre = found[0]
        if measure != Measure.RD:
            centre, variance = np.log(centre), variance / centre**2
        possible = np.isfinite(centre + variance) & (variance > 0)
    for _, where in state.impossible:
        possible &= ~np.atleast_2d(where)[0]
    return centre, variance, possible


def structure(value: object) -> object:
    """A bias less its numbers. Biases of one structure turn one random stream into the same quantiles."""
    if isinstance(value, tuple):
        return tuple(map(structure, value))
    if isinstance(value, Real | Constant):
        return Constant
    if value is None or isinstance(value, Distribution | AccuracyPrior):
        return type(value)
    return type(value), structure(tuple(vars(value).values()))
