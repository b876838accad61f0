"""Probabilistic bias analysis of one table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from ..arrays import Floats, reuse_memory
from ..estimates import (
    DEFAULT_DRAWS,
    DEFAULT_ITERATIONS,
    DEFAULT_LEVEL,
    FEW_KEPT,
    MANY_DISCARDS,
    Basis,
    Caution,
    Estimate,
    Fit,
    Flag,
    Seed,
    percent,
    pick,
    rounded,
    summarise,
)
from ..measures import ZERO_CELL, Cells, padded, shifted, sparse_cautions, standard_error, undefined_estimates
from ..reported import ReportedEstimate
from ..scores import draw_gamma, draw_odds
from ..sobol import EvenGenerator
from ..study import AnyStudy, effective_table_remark
from ..table import CELLS, Design, Measure
from .bias import Bias
from .chain import chain_remarks, check_applicable, correct_chain, draw_chain, parameter_names, start_chain
from .parameters import Values
from .state import State

RandomError = Literal["propagate", "observed", "reimpute"]
_JEFFREYS = Caution(Flag.ZERO_CELL, "The table has a zero cell, so this result leans on the Jeffreys prior.")


@dataclass(frozen=True)
class Step:
    """The systematic estimates once this bias and those before it are corrected."""

    bias: str
    estimates: dict[Measure, Estimate]


@dataclass(frozen=True)
class PsaResult:
    systematic: Fit
    total: Fit
    steps: tuple[Step, ...]
    discards: dict[str, dict[str, int]]  # model → cause → iterations


def probabilistic_bias_analysis(
    table: AnyStudy,
    biases: Sequence[Bias],
    *,
    iterations: int = DEFAULT_ITERATIONS,
    random_error: RandomError = "propagate",
    level: float = DEFAULT_LEVEL,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
) -> PsaResult:
    """Draw the bias parameters, and correct the study for each bias in turn.

    Parameters
    ----------
    table : Table, RateTable or ReportedEstimate
    biases : sequence of Bias
    iterations : int
        Impossible ones are discarded and counted. Summaries use all the others.
    random_error : {"propagate", "observed", "reimpute"}
    level, draws, seed
        The intervals' coverage, how many draws to return, and a number or a NumPy generator.

    Returns
    -------
    PsaResult
        `systematic` is the correction alone, and `total` adds random error.

    References
    ----------
    Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data, 2nd edition.

    Examples
    --------
    >>> import biasflow as bf
    >>> result = probabilistic_bias_analysis(bf.Table(45, 94, 257, 945), [bf.Selection(2)], seed=1)
    >>> round(result.systematic["OR"].estimate, 2)
    0.88
    """
    check_random_error(random_error, biases)
    check_applicable(table, biases, random_error)
    reuse_memory()
    rng = EvenGenerator(np.random.default_rng(seed), iterations)
    with np.errstate(all="ignore"):
        values = draw_chain(biases, rng, iterations)
        states = correct_chain(start_chain(table, biases), biases, values)
        run = _Run(biases, values, states, iterations, level, rng.permutation(min(draws, iterations)))
        effects = {measure: states[-1].effect(measure) for measure in states[-1].defined_measures}
        systematic, possible, discards = run.fit(states[-1], effects)
        rule = _reported if states[0].basis == Basis.REPORTED else _RULES[random_error]
        total, _, total_discards = run.fit(*rule(run, effects, rng))
        steps = []
        for bias, state in zip(biases[:-1], states[1:], strict=False):
            so_far = Fit({m: summarise(_kept(state.effect(m), possible), m, level) for m in effects})
            steps.append(Step(bias.name, so_far.based_on(state.basis).estimates))
    systematic = run.explain(systematic, None)
    return PsaResult(
        systematic,
        run.explain(total, random_error),
        (*steps, Step(biases[-1].name, {m: systematic[m] for m in effects})),
        {"systematic": discards, "total": total_discards},
    )


def check_random_error(random_error: RandomError, biases: Sequence[Bias]) -> None:
    if random_error not in get_args(RandomError):
        raise ValueError(f"random_error must be one of {', '.join(get_args(RandomError))}")
    inflated = False
    for bias in biases:
        if random_error == "reimpute" and inflated and bias.reclassifies:
            raise ValueError(
                "reimpute reclassifies the people who were studied, so misclassification must be corrected "
                "before selection probabilities. Change the order, or use propagate"
            )
        if bias.changes_cells and not bias.reclassifies:
            inflated = True


Effects = dict[Measure, Any]


@dataclass(frozen=True)
class _Run:
    biases: Sequence[Bias]
    values: list[Values]
    states: list[State]
    size: int
    level: float
    shuffled: np.ndarray  # the order in which a run of as many iterations as are stored is handed on

    def fit(self, state: State, effects: Effects) -> tuple[Fit, np.ndarray, dict[str, int]]:
        for value in effects.values():
            if not np.isfinite(np.sum(value)):
                state = state.discarding("the corrected estimate is undefined", ~np.isfinite(value))
        possible, discards = state.tally(self.size)
        kept = self.size - sum(discards.values())
        estimates = {m: summarise(_kept(value, possible), m, self.level) for m, value in effects.items()}
        for measure, value in effects.items():
            estimates[measure] = estimates[measure].noting(*_modified(state, measure, value, possible))
        stored = self._stored(possible) if discards else self.shuffled
        names = (*CELLS[:2], "exposed_time", "unexposed_time") if state.table.design == Design.RATE else CELLS
        columns: Values = {
            **{str(measure): value for measure, value in effects.items()},
            **{name: self.values[step][key] for name, (step, key) in parameter_names(self.values).items()},
        }
        if state.basis != Basis.REPORTED:
            columns |= dict(zip(names, state.cells, strict=True))
        draws = pick(columns, stored)
        cautions = self._cautions(state, discards, kept)
        if 0 < kept < FEW_KEPT and any(map(np.ndim, effects.values())):
            cautions.append(
                Caution(Flag.LOW_ESS, f"Only {kept} iterations are usable, too few for an interval.")
            )
        return Fit(estimates, draws).noting(*cautions, discarded=1 - kept / self.size), possible, discards

    def _stored(self, possible: np.ndarray) -> np.ndarray:
        """The first possible iterations. Two fits have those that they share in the same order."""
        count = len(self.shuffled)
        last = np.flatnonzero(possible)[:count].max(initial=0)
        order = (np.arange(0, last + 1, max(count, 1))[:, None] + self.shuffled).ravel()
        order = order[order <= last]
        return order[possible[order]]

    def explain(self, fit: Fit, random_error: RandomError | None) -> Fit:
        """Add what the table and the chain of biases oblige us to say."""
        final = self.states[-1]
        estimates = undefined_estimates(final.study, final.measures)
        for measure, estimate in fit.estimates.items():
            cautions = chain_remarks(final.study, self.biases, measure)
            if unapplied := [bias.name.replace("_", " ") for bias in self.biases if not bias.applies]:
                cautions.append(Caution("", f"Not applied to this study: {', '.join(unapplied)}."))
            if final.basis == Basis.EFFECTIVE_COUNTS:
                cautions.append(effective_table_remark(final.table))
            if final.has_zero_cell:
                cautions.append(_JEFFREYS if random_error == "propagate" else ZERO_CELL)
            if random_error in ("observed", "reimpute"):
                cautions += sparse_cautions(final.study, measure, self.level)
            estimates[measure] = estimate.noting(*cautions)
        return Fit(estimates, fit.draws).based_on(final.basis)

    def _cautions(self, final: State, discards: dict[str, int], kept: int) -> list[Caution]:
        if not discards:
            return []
        share = 1 - kept / self.size
        causes = "; ".join(f"{cause}: {count:,}" for cause, count in discards.items())
        lost = f"{percent(share)} of iterations" if kept else "All iterations"
        text = f"{lost} were impossible and discarded ({causes})."
        if share <= MANY_DISCARDS:
            return [Caution("", text)]
        allowed: dict[str, str] = {}
        for bias, state, values in zip(self.biases, self.states, self.values, strict=False):
            allowed = bias.requirements(state, values) | allowed
        if needs := [allowed[cause] for cause in dict(final.impossible) if cause in allowed]:
            text += f" For this table, {' and '.join(needs)}."
        return [Caution(Flag.MANY_DISCARDS, text + " Revise the bias parameters for this study.")]


def _kept(value: Any, possible: np.ndarray) -> Floats:
    full = value if np.shape(value) == possible.shape else np.broadcast_to(value, possible.shape)
    return full if possible.all() else full[possible]


def _modified(state: State, measure: Measure, value: Any, possible: np.ndarray) -> list[Caution]:
    """The ratio in each stratum of a confounder whose effect differs by exposure."""
    if measure == Measure.RD or (measure == Measure.OR and state.has_risks) or not possible.any():
        return []
    found = []
    for multipliers in state.modifiers:
        without, with_it = (rounded(np.median(_kept(value * each, possible))) for each in multipliers)
        text = f"This is standardised to the exposed: the {measure} is {without} without the confounder"
        found.append(Caution("", f"{text}, and {with_it} with it."))
    return found


def _add_noise(effects: Effects, people: Cells, state: State, size: int, rng: np.random.Generator) -> Effects:
    """Add the error of the people counted. Selection changes the risks, and so how that error tells."""
    z = rng.standard_normal(size)
    formulas = {measure: state.formula(measure) for measure in effects}
    errors = {
        m: standard_error(padded(people, formula), formula, state.weights) for m, formula in formulas.items()
    }
    return {m: shifted(value, z * state.scaled_error(errors[m]), m) for m, value in effects.items()}


def _reported(run: _Run, effects: Effects, rng: np.random.Generator) -> tuple[State, Effects]:
    state = run.states[-1]
    assert isinstance(state.study, ReportedEstimate)
    noise = np.exp(rng.standard_normal(run.size) * state.scaled_error(state.study.standard_error))
    return state, {measure: value * noise for measure, value in effects.items()}


def _observed(run: _Run, effects: Effects, rng: np.random.Generator) -> tuple[State, Effects]:
    return run.states[-1], _add_noise(effects, run.states[0].cells, run.states[-1], run.size, rng)


def _propagate(run: _Run, effects: Effects, rng: np.random.Generator) -> tuple[State, Effects]:
    """Independent Gamma(count + ½) cells give every row's and column's proportion its Jeffreys posterior.

    In a case-control study the groups' sizes are fixed, and only their beta proportions are drawn.
    """
    table, cells = run.states[0].table, list[Any]()
    if table.design == Design.CASE_CONTROL:
        a, b, c, d = table.cells
        drawn = draw_odds((a + 0.5, b + 0.5), (c + 0.5, d + 0.5), rng, run.size)
        for people, odds in zip((a + b, c + d), drawn, strict=True):
            rest = people / (1 + odds)
            cells += [np.multiply(odds, rest, out=odds), rest]
    else:
        counts = table.cells[: 2 if table.design == Design.RATE else 4]
        cells = [*(draw_gamma(count + 0.5, rng, run.size) for count in counts), *table.cells[2:]]
    a, b, c, d = cells[:4]
    state = correct_chain(replace(run.states[0], cells=(a, b, c, d)), run.biases, run.values)[-1]
    return state, {measure: state.effect(measure) for measure in effects}


def _reimpute(run: _Run, effects: Effects, rng: np.random.Generator) -> tuple[State, Effects]:
    state = run.states[0]
    people = state.cells
    for bias, values in zip(run.biases, run.values, strict=True):
        state = bias.reclassify(state, values, rng, run.size)
        if bias.reclassifies:
            people = state.cells
    return state, _add_noise({m: state.effect(m) for m in effects}, people, state, run.size, rng)


_RULES = {"observed": _observed, "propagate": _propagate, "reimpute": _reimpute}
