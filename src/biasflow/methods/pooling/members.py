"""Which studies join a pool, and each one's corrected effect and variance, iteration by iteration."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ..accuracy import AccuracyPrior
from ..arrays import Floats
from ..distributions import Constant, Distribution
from ..estimates import Basis
from ..measures import needs_padding
from ..psa import Bias
from ..psa.chain import check_applicable, correct_chain, corrected_measures, start_chain
from ..psa.parameters import Values
from ..psa.state import State
from ..reported import RATIOS, ReportedEstimate
from ..study import AnyStudy, why_undefined
from ..table import Design, Measure, NotApplicableError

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
    table: AnyStudy
    biases: tuple[Bias, ...]
    key: str = ""


def pooled_measures(member: Member, random_error: str = "propagate") -> tuple[Measure, ...]:
    """The measures that a study's design and biases allow. Raises NotApplicableError if none."""
    check_applicable(member.table, member.biases, random_error)
    return corrected_measures(member.table, member.biases)


def measures_to_pool(
    members: Sequence[Member], rare_outcome: bool = False, random_error: str = "propagate"
) -> list[Measure]:
    """Every measure that some study has. With a rare outcome, ratios that only some have join the RR."""
    offered = []
    for member in members:
        with suppress(NotApplicableError):
            offered.append(set(pooled_measures(member, random_error)))
    found = set().union(*offered)
    if rare_outcome and (partial := found.intersection(RATIOS) - set(Measure).intersection(*offered)):
        found = (found - partial) | {Measure.RR}
    return [measure for measure in Measure if measure in found] or [Measure.OR]


def own_measure(member: Member, measure: Measure, rare_outcome: bool, random_error: str) -> Measure:
    """Which of its measures a study brings to the pool of a measure. Raises NotApplicableError if none."""
    measures = pooled_measures(member, random_error)
    ratios = [each for each in measures if each in RATIOS]
    if rare_outcome and measure == Measure.RR and measure not in measures and ratios:
        measure = ratios[0]
    if measure in measures:
        if reason := why_undefined(member.table, measure):
            raise NotApplicableError(reason)
        return measure
    if measure in member.table.measures:
        reason = f"Its biases leave no {measure}."
    elif isinstance(member.table, ReportedEstimate):
        reason = f"It reports an {member.table.measure}, not an {measure}."
    else:
        reason = f"Its design gives no {measure}."
    if ratios and measure in RATIOS:
        reason += " If the outcome is rare, studies: {rare_outcome: true} pools all ratios together, as RR."
    raise NotApplicableError(reason)


def is_padded(table: AnyStudy, measure: Measure) -> bool:
    return not isinstance(table, ReportedEstimate) and bool(needs_padding(table.cells, measure))


def corrected_effects(
    table: AnyStudy, biases: Sequence[Bias], values: Sequence[Values], measure: Measure, size: int
) -> tuple[Floats, Floats, np.ndarray]:
    """The effect (its log, for a ratio), its delta-method variance, and which iterations are possible."""
    start = start_chain(table, biases)
    with np.errstate(all="ignore"):
        if isinstance(table, ReportedEstimate) and start.basis == Basis.REPORTED:
            state = correct_chain(start, biases, values)[-1]
            centre = np.broadcast_to(np.log(state.effect(measure)), size)
            variance = np.broadcast_to(state.scaled_error(table.standard_error) ** 2, size)
        else:
            state, centre, variance = _by_differences(start, biases, values, measure, size)
        possible = np.isfinite(centre + variance) & (variance > 0)
    for _, where in state.impossible:
        possible &= ~np.atleast_2d(where)[0]
    return centre, variance, possible


def _by_differences(
    start: State, biases: Sequence[Bias], values: Sequence[Values], measure: Measure, size: int
) -> tuple[State, Floats, Floats]:
    """The variance is Σ count × (∂effect/∂count)², by differences, so it holds for any chain of biases."""
    counted = 2 if start.table.design == Design.RATE else 4
    counts = np.array(start.table.cells, dtype=float)
    if is_padded(start.study, measure):
        counts[:counted] += 0.5
    nudged, scale = np.arange(counted), np.where(counts[:counted] > 0, 1 / counts[:counted], 0.0)
    if start.table.design == Design.CASE_CONTROL:
        # Only each group's odds matter, and its two counts move those equally, in opposite ways.
        nudged, scale = nudged[::2], scale[::2] + scale[1::2]
    # Row 0 is the table, and each other has one count nudged.
    factors = 1 + _NUDGE * (np.arange(4)[:, None] == np.array([-1, *nudged]))
    a, b, c, d = (counts[:, None] * factors)[:, :, None]
    if start.table.design == Design.CASE_CONTROL:
        cases, controls = counts[:2].sum() / (a + b), counts[2:].sum() / (c + d)
        a, b, c, d = a * cases, b * cases, c * controls, d * controls
    state = correct_chain(replace(start, cells=(a, b, c, d)), biases, values)[-1]
    found = np.broadcast_to(state.effect(measure, pad=False), (len(nudged) + 1, size))
    change = found[1:] - found[0]
    variance = np.einsum("ij,ij,i->j", change, change, scale / _NUDGE**2)
    if measure == Measure.RD:
        return state, found[0], variance
    return state, np.log(found[0]), variance / found[0] ** 2


def structure(value: object) -> object:
    """A bias less its numbers. Biases of one structure turn one random stream into the same quantiles."""
    if isinstance(value, tuple):
        return tuple(map(structure, value))
    if isinstance(value, Real | Constant):
        return Constant
    if value is None or isinstance(value, Distribution | AccuracyPrior):
        return type(value)
    return type(value), structure(tuple(vars(value).values()))
