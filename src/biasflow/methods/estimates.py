"""What every method returns: estimates with their cautions, and the draws behind them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from .arrays import Floats
from .table import Measure, Word

Seed = int | np.random.Generator | None
DEFAULT_LEVEL = 0.95
DEFAULT_DRAWS = 4000
DEFAULT_ITERATIONS = 50_000
MANY_DISCARDS = 0.1
FEW_KEPT = 1000


class Flag(Word):
    PRIOR_CONFLICT = "prior_conflict"
    PRIOR_DOMINATED = "prior_dominated"
    PRIOR_SENSITIVE = "prior_sensitive"
    MANY_DISCARDS = "many_discards"
    LOW_ESS = "low_ess"
    NOT_CONVERGED = "not_converged"
    ZERO_CELL = "zero_cell"
    SPARSE_COUNTS = "sparse_counts"
    EMPTY_REGION = "empty_region"
    UNBOUNDED_REGION = "unbounded_region"
    STUDIES_LEFT_OUT = "studies_left_out"
    REPEATED_STUDIES = "repeated_studies"
    FEW_STUDIES = "few_studies"
    FEW_VALIDATION_STUDIES = "few_validation_studies"
    BOUNDARY_FIT = "boundary_fit"
    WEAK_PRIORS = "weak_priors"
    POOR_FIT = "poor_fit"
    APPROXIMATE_PRIOR = "approximate_prior"
    COMMON_OUTCOME = "common_outcome"


class Basis(Word):
    """What a result was computed from."""

    COUNTS = "counts"
    REPORTED = "reported"
    EFFECTIVE_COUNTS = "effective_counts"


@dataclass(frozen=True)
class Caution:
    """A remark in plain words. With a flag it makes the result doubtful; without, it only informs."""

    flag: str  # a Flag, or ""
    text: str


@dataclass(frozen=True)
class Estimate:
    """A median and its interval, on the natural scale. NaN stands for what does not apply."""

    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p_below_null: float = math.nan
    ess: float = math.nan
    cautions: tuple[Caution, ...] = ()
    details: dict[str, float] = field(default_factory=dict)
    basis: Basis = Basis.COUNTS

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(caution.flag for caution in self.cautions if caution.flag))

    @property
    def note(self) -> str:
        return " ".join(dict.fromkeys(caution.text for caution in self.cautions))

    def noting(self, *cautions: Caution, **details: float) -> "Estimate":
        if not (cautions or details):
            return self
        return replace(self, cautions=self.cautions + cautions, details=self.details | details)


@dataclass(frozen=True)
class Fit:
    """One model's estimates by measure, and its equally weighted draws by name."""

    estimates: dict[Measure, Estimate]
    draws: dict[str, Floats] = field(default_factory=dict, repr=False)

    def __getitem__(self, measure: str) -> Estimate:
        return self.estimates[cast(Measure, measure)]

    def noting(self, *cautions: Caution, **details: float) -> "Fit":
        return Fit({m: each.noting(*cautions, **details) for m, each in self.estimates.items()}, self.draws)

    def based_on(self, basis: Basis) -> "Fit":
        return Fit({m: replace(each, basis=basis) for m, each in self.estimates.items()}, self.draws)


def natural(effect: Any, measure: str) -> Any:
    """From the scale of analysis, which is the log for a ratio, to the scale of the results."""
    return effect if measure == Measure.RD else np.exp(np.clip(effect, -700, 700))


def null_value(measure: str) -> float:
    return 0.0 if measure == Measure.RD else 1.0


def tails(level: float) -> tuple[float, float, float]:
    """The probabilities of the median, lower limit and upper limit."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, not {level}")
    return 0.5, (1 - level) / 2, (1 + level) / 2


def summarise(draws: Floats, measure: Measure, level: float) -> Estimate:
    """Summarise independent, equally weighted draws."""
    size = len(draws)
    if size == 0:
        return Estimate(ess=0)
    positions = np.array(tails(level)) * (size - 1)
    ordered, reach, _ = _around(draws, None, positions)
    left, right = (
        ordered[np.searchsorted(reach - 1, rank(positions))].tolist() for rank in (np.floor, np.ceil)
    )
    median, lower, upper = (
        low if low == high else low + (position % 1) * (high - low)
        for low, high, position in zip(left, right, positions.tolist(), strict=True)
    )
    return Estimate(median, lower, upper, int(np.count_nonzero(draws < null_value(measure))) / size, size)


def weighted_quantiles(values: Floats, weights: Floats, probabilities: Sequence[float]) -> Floats:
    targets = np.array(probabilities) * weights.sum()
    ordered, reach, own = _around(values, weights, targets)
    return np.interp(targets, reach - own / 2, ordered)


def _around(values: Floats, weights: Floats | None, targets: Floats) -> tuple[Floats, Floats, Any]:
    """The values near where the running total of weight meets each target, in order, with that total and
    their weights. A histogram finds them, in a fraction of the time that sorting all would take."""
    some = values[:: len(values) // 256 | 1]
    low, high = float(some.min()), float(some.max())
    if 1e-300 < high - low < 1e300:
        place = values.clip(low, high)
        place -= low
        place *= len(values) // 16 / (high - low)
        bins = place.astype(np.intp)
    else:
        bins = np.zeros(len(values), np.intp)
    mass = np.bincount(bins, weights)
    filled = mass.nonzero()[0]
    met = mass[filled].cumsum().searchsorted(targets)
    wanted = np.zeros(len(mass), dtype=bool)
    wanted[filled.take(met[:, None] + (-1, 0, 1), mode="clip")] = True
    chosen = wanted.take(bins).nonzero()[0]
    chosen = chosen[values[chosen].argsort()]
    own = np.ones(len(chosen)) if weights is None else weights[chosen]
    mass[wanted] = 0
    return values[chosen], own.cumsum() + mass.cumsum()[bins[chosen]], own


def summarise_weighted(
    effect: Floats, weights: Floats, level: float, measure: Measure = Measure.OR
) -> Estimate:
    """Summarise importance-weighted draws of a log ratio or a risk difference, on the natural scale."""
    median, lower, upper = natural(weighted_quantiles(effect, weights, tails(level)), measure).tolist()
    below = min(float((weights * (effect < 0)).sum() / weights.sum()), 1.0)
    return Estimate(median, lower, upper, below, effective_size(weights))


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    total = weights.sum()
    return float(total**2 / (weights @ weights)) if total else 0.0


def resample(weights: Floats, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices of equally weighted draws, in random order.

    The resampling is stratified. Systematic resampling could fall into step with Sobol points.
    """
    reach = np.cumsum(weights)
    reach *= size * (1 + 1e-12) / reach[-1]
    taken = reach.astype(np.intp)  # strata, and then draws, up to each weight
    reach -= taken
    taken += reach > rng.random(size + 1).take(taken)
    chosen = np.cumsum(np.bincount(taken)[:size])
    rng.shuffle(chosen)
    return chosen


def pick(columns: dict[str, Any], chosen: np.ndarray) -> dict[str, Floats]:
    """Some draws of each column, which is an array or one number."""
    return {
        name: value.take(chosen) if np.size(value) > 1 else np.full(len(chosen), value, float)
        for name, value in columns.items()
    }


def percent(share: float) -> str:
    """A share that never rounds to 0% or 100% unless it is."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}%".replace(".0%", "%")


def rounded(value: float) -> str:
    """A number for a note: 0.64, 5.41, 20.4, 5040."""
    if math.isinf(value):
        return "infinity"
    return f"{float(f'{value:.{2 if abs(value) < 1 else 3}g}'):g}"


def name_some(names: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
