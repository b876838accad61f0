"""The pooled estimate of one measure, before and after correction."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from ..arrays import Floats, reuse_memory
from ..estimates import (
    DEFAULT_DRAWS,
    DEFAULT_ITERATIONS,
    DEFAULT_LEVEL,
    FEW_KEPT,
    MANY_DISCARDS,
    Caution,
    Estimate,
    Fit,
    Flag,
    name_some,
    percent,
    summarise,
    tails,
)
from ..measures import SPARSE_COUNT, is_sparse, needs_padding
from ..psa import Bias, NotApplicableError, RandomError
from ..psa.chain import chain_remarks, check_applicable, corrected_measures, draw_chain
from ..psa.parameters import Values
from ..streams import stream
from ..table import Measure, why_undefined
from .members import Member, corrected_effects, structure
from .random_effects import RandomEffects, random_effects

Sharing = Literal["shared", "independent"]
_MANY_SPARSE = 0.25
_MOST_IN_MEMORY = 4_000_000  # studies × iterations
_MOST_FITTED = 60_000  # at once: few enough to stay in the processor's cache


@dataclass(frozen=True)
class PooledResult:
    """`details` of each estimate hold tau2, i2, prediction_lower, prediction_upper and discarded."""

    observed: Fit
    systematic: Fit
    total: Fit
    pooled: tuple[str, ...]
    left_out: dict[str, str]  # study → why
    impossible: dict[str, int]  # study → iterations that were impossible for it


def pooled_measures(member: Member, random_error: RandomError = "propagate") -> tuple[Measure, ...]:
    """The measures that a study's design and biases allow. Raises NotApplicableError if none."""
    check_applicable(member.table, member.biases, random_error)
    return corrected_measures(member.table, member.biases)


def _why_left_out(member: Member, measure: Measure, random_error: RandomError) -> str:
    try:
        measures = pooled_measures(member, random_error)
    except NotApplicableError as error:
        return str(error)
    if measure not in member.table.measures:
        return f"Its design gives no {measure}."
    if measure not in measures:
        return f"Its biases leave no {measure}."
    return why_undefined(member.table, measure)


def pool(
    members: Sequence[Member],
    measure: str = Measure.OR,
    sharing: Sharing = "shared",
    *,
    iterations: int = DEFAULT_ITERATIONS,
    level: float = DEFAULT_LEVEL,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    left_out: dict[str, str] | None = None,
    random_error: RandomError = "propagate",
) -> PooledResult:
    """Correct every study and pool them by REML random effects, in each iteration.

    Parameters
    ----------
    members : sequence of Member
    measure : str
    sharing : {"shared", "independent"}
        Whether all studies get the same quantiles of the bias parameters, or each draws its own.
    iterations, level, draws, seed, random_error
        As for `probabilistic_bias_analysis`. A study that it refuses is left out.
    left_out : dict
        Further studies to leave out and name, each with the reason.

    Returns
    -------
    PooledResult
        A study with no possible draw is left out of `observed` too, so that like is compared with like.

    Examples
    --------
    >>> import biasflow as bf
    >>> tables = {"resins": bf.Table(45, 94, 257, 945), "smoking": bf.Table(215, 1449, 668, 4296)}
    >>> members = [Member(label, table, (bf.Selection(2),)) for label, table in tables.items()]
    >>> round(pool(members, iterations=100).systematic["OR"].estimate, 2)
    0.63
    """
    if sharing not in ("shared", "independent"):
        raise ValueError("sharing must be shared or independent")
    if len({member.label for member in members}) < len(members):
        raise ValueError("each study needs its own label")
    if sharing == "shared" and len({structure(tuple(member.biases)) for member in members}) > 1:
        raise ValueError("to share their draws, studies need the same biases and families of distribution")
    reuse_memory()
    measure = Measure(measure)
    left_out = dict(left_out or {})
    usable = []
    for member in sorted(members, key=lambda each: (each.key, each.label)):
        if reason := left_out.get(member.label) or _why_left_out(member, measure, random_error):
            left_out[member.label] = reason
        else:
            usable.append(member)
    while True:
        simulation = _Simulation(usable, measure, sharing, iterations, seed)
        fitted = simulation.run()
        never_possible = {label for label, count in simulation.impossible.items() if count == iterations}
        if not never_possible:
            break
        left_out |= dict.fromkeys(
            sorted(never_possible), "No draw of the bias parameters is possible for its table."
        )
        usable = [member for member in usable if member.label not in never_possible]
    common = _common_cautions(usable, left_out, measure)
    lost = 1 - len(fitted.mean) / iterations
    remarks = dict.fromkeys(
        remark for each in usable for remark in chain_remarks(each.table, each.biases, measure)
    )
    systematic, total = (
        fit.noting(*common, *simulation.cautions(len(fitted.mean)), *remarks, discarded=lost)
        for fit in _corrected(fitted, measure, level, draws, stream(seed, "random error"))
    )
    observed = _observed(usable, measure, level).noting(*common)
    labels = tuple(member.label for member in usable)
    return PooledResult(observed, systematic, total, labels, left_out, dict(simulation.impossible))


@dataclass
class _Simulation:
    members: list[Member]
    measure: Measure
    sharing: Sharing
    iterations: int
    seed: int
    impossible: Counter[str] = field(default_factory=Counter)

    def run(self) -> RandomEffects:
        fits = [np.empty((4, 0))]
        width = max(_MOST_FITTED // max(len(self.members), 1), 32)
        for effects, variances in self._blocks():
            for start in range(0, effects.shape[1], width):
                part = [np.ascontiguousarray(each[:, start : start + width]) for each in (effects, variances)]
                fits.append(np.array(list(vars(random_effects(*part)).values())))
        return RandomEffects(*np.concatenate(fits, axis=1))

    def _blocks(self) -> Iterator[tuple[Floats, Floats]]:
        if not self.members:
            return
        step = min(max(_MOST_IN_MEMORY // len(self.members), 100), 4000)
        keys = Counter[str]()
        names = []
        for member in self.members:
            keys[member.key or member.label] += 1
            names.append((member.key or member.label, str(keys[member.key or member.label])))
        for block, start in enumerate(range(0, self.iterations, step)):
            size = min(step, self.iterations - start)
            effects, variances = np.empty((2, len(self.members), size))
            kept, shared = np.ones(size, dtype=bool), dict[tuple[Bias, ...], list[Values]]()
            for i, member in enumerate(self.members):
                if self.sharing == "independent":
                    rng = stream(self.seed, str(block), *names[i])
                    effects[i], variances[i], possible = self._own_draws(member, size, rng)
                else:
                    if member.biases not in shared:
                        shared = {
                            member.biases: draw_chain(member.biases, stream(self.seed, str(block)), size)
                        }
                    effects[i], variances[i], possible = self._correct(member, shared[member.biases], size)
                kept &= possible
            yield (effects, variances) if kept.all() else (effects[:, kept], variances[:, kept])

    def _correct(self, member: Member, values: list[Values], size: int) -> tuple[Floats, Floats, np.ndarray]:
        found = corrected_effects(member.table, member.biases, values, self.measure, size)
        if lost := size - int(np.count_nonzero(found[2])):
            self.impossible[member.label] += lost
        return found

    def _own_draws(
        self, member: Member, size: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, np.ndarray]:
        """Impossible draws give way to possible ones. As the studies are independent, that is the same as
        discarding whole iterations, which would leave none in a large pool."""
        effects, variances, possible = self._correct(member, draw_chain(member.biases, rng, size), size)
        if possible.all() or not possible.any():
            return effects, variances, possible
        chosen = np.where(possible, np.arange(size), rng.choice(np.flatnonzero(possible), size))
        return effects[chosen], variances[chosen], possible[chosen]

    def cautions(self, kept: int) -> list[Caution]:
        worst = sorted(self.impossible.items(), key=lambda item: (-item[1], item[0]))
        few = 0 < min(kept, self.iterations - (worst[0][1] if worst else 0)) < FEW_KEPT
        found = [Caution(Flag.LOW_ESS, "Too few iterations are usable for an interval.")] if few else []
        if not worst:
            return found
        causes = name_some([f"{label} ({count:,})" for label, count in worst])
        if self.sharing == "shared":
            share = 1 - kept / self.iterations
            text = (
                f"{self.iterations - kept:,} iterations ({percent(share)}) "
                f"were discarded as impossible for {causes}."
            )
        else:
            share = worst[0][1] / self.iterations
            text = f"Impossible draws were replaced by possible ones for {causes}."
        return [Caution(Flag.MANY_DISCARDS if share > MANY_DISCARDS else "", text), *found]


def _common_cautions(members: list[Member], left_out: dict[str, str], measure: Measure) -> list[Caution]:
    found = []
    for reason in sorted(set(left_out.values())):
        labels = sorted(label for label, why in left_out.items() if why == reason)
        found.append(Caution(Flag.STUDIES_LEFT_OUT, f"Not pooled: {name_some(labels)}. {reason}"))
    if padded := [member.label for member in members if needs_padding(member.table.cells, measure)]:
        found.append(Caution(Flag.ZERO_CELL, f"0.5 was added to each count of {name_some(padded)}."))
    sparse = [member.label for member in members if is_sparse(member.table)]
    if len(sparse) > _MANY_SPARSE * len(members):
        text = (
            f"A count is under {SPARSE_COUNT} in {len(sparse)} of {len(members)} studies "
            f"({name_some(sparse)}). Their weights follow their errors, which biases the pool."
        )
        found.append(Caution(Flag.SPARSE_COUNTS, text))
    if len(members) == 1:
        found.append(Caution("", "There is only one study, so heterogeneity cannot be estimated."))
    return found


def _natural(values: Floats, measure: Measure) -> Floats:
    return values if measure == Measure.RD else np.exp(np.clip(values, -700, 700))


def _observed(members: list[Member], measure: Measure, level: float) -> Fit:
    if not members:
        return Fit({measure: Estimate()})
    effects, variances, _ = zip(
        *(corrected_effects(each.table, (), (), measure, 1) for each in members), strict=True
    )
    fit = random_effects(np.array(effects), np.array(variances))
    z = special.ndtri(tails(level))
    estimate, lower, upper = _natural(fit.mean + z * fit.error, measure).tolist()
    _, least, most = _natural(fit.mean + z * np.sqrt(fit.error**2 + fit.tau2), measure).tolist()
    found = Estimate(estimate, lower, upper, float(special.ndtr(-fit.mean / fit.error)[0]))
    details = {
        "tau2": float(fit.tau2[0]),
        "i2": float(fit.i2[0]),
        "prediction_lower": least,
        "prediction_upper": most,
    }
    return Fit({measure: found}).noting(**details)


def _corrected(
    fit: RandomEffects, measure: Measure, level: float, draws: int, rng: np.random.Generator
) -> list[Fit]:
    """The systematic and the total estimate."""
    if len(fit.mean) == 0:
        return [Fit({measure: Estimate(ess=0)})] * 2
    sampling, new_study = rng.standard_normal((2, len(fit.mean)))
    fits = []
    for centre in (fit.mean, fit.mean + sampling * fit.error):
        values = _natural(centre, measure)
        predicted = summarise(_natural(centre + new_study * np.sqrt(fit.tau2), measure), measure, level)
        stored = {str(measure): values[:draws], "tau2": fit.tau2[:draws], "i2": fit.i2[:draws]}
        fits.append(
            Fit({measure: summarise(values, measure, level)}, stored).noting(
                tau2=float(np.median(fit.tau2)),
                i2=float(np.median(fit.i2)),
                prediction_lower=predicted.lower,
                prediction_upper=predicted.upper,
            )
        )
    return fits
