"""An unmeasured confounder."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..distributions import Distribution, check_positive, check_probability
from ..estimates import Caution
from ..reported import ReportedEstimate, split_share
from ..study import AnyStudy
from ..table import Measure, NotApplicableError
from .bias import Bias
from .parameters import ByGroup, Parameter, Rule, Values, check, draw, draw_pair, outside_unit
from .state import State, Stratum

_RISK_ABOVE_ONE = "the confounder's effect implies a risk above 1"
_MOST_PREVALENCE = 1 + 1e-9  # levels that add up to 1 on paper must be possible


@dataclass(frozen=True)
class ExternalPrevalence:
    """A confounder's prevalence as a survey gives it.

    Parameters
    ----------
    overall : Distribution or float
        Among the controls, or in the whole cohort.
    odds_ratio : Distribution or float
        Between the confounder and the exposure.

    References
    ----------
    Schneeweiss (2006), Pharmacoepidemiol Drug Saf 15:291.

    Examples
    --------
    >>> list(Confounding(ExternalPrevalence(0.3, 2.4), effect=1.8).draw(None, 1))
    ['prevalence_overall', 'prevalence_odds_ratio', 'effect']
    """

    overall: Parameter
    odds_ratio: Parameter


@dataclass(frozen=True)
class ConfounderLevel:
    """A level of a confounder, other than its reference level.

    Parameters
    ----------
    prevalence : ByGroup
        Among the exposed, then the unexposed.
    effect : Distribution or float
        On the outcome, against the reference level.

    Examples
    --------
    >>> list(Confounding(levels=(ConfounderLevel(ByGroup(0.3, 0.1), 3),)).draw(None, 1))
    ['level1_prevalence_exposed', 'level1_prevalence_unexposed', 'level1_effect']
    """

    prevalence: ByGroup
    effect: Parameter


@dataclass(frozen=True)
class Confounding(Bias):
    """An unmeasured confounder. Results are standardised to the exposed.

    Parameters
    ----------
    prevalence : ByGroup or ExternalPrevalence
        Among the exposed, then the unexposed. In a case-control study, among controls.
    effect : Distribution, float or ByGroup
        On the outcome: an odds ratio in a case-control study, elsewhere a risk or rate ratio.
    levels : tuple of ConfounderLevel
        In place of those two, for a confounder with several levels.
    risk_difference : Distribution or float
        In place of `effect`. It leaves only the RD to report.

    References
    ----------
    Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data, 2nd edition.

    Examples
    --------
    >>> import biasflow as bf
    >>> bias = Confounding(ByGroup(0.6, 0.4), effect=2)
    >>> result = bf.probabilistic_bias_analysis(bf.ReportedEstimate("HR", 0.56, 0.46, 0.69), [bias])
    >>> round(result.systematic["HR"].estimate, 2)
    0.49
    """

    prevalence: ByGroup | ExternalPrevalence | None = None
    effect: Parameter | ByGroup | None = None
    levels: tuple[ConfounderLevel, ...] = ()
    risk_difference: Parameter | None = None

    name = "confounding"

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", tuple(self.levels or ()))
        given = {name for name, value in vars(self).items() if value is not None}
        if not self.levels:
            given.remove("levels")
        if given not in ({"prevalence", "effect"}, {"prevalence", "risk_difference"}, {"levels"}):
            raise ValueError("give prevalence with effect or with risk_difference, or give levels")
        for name, parameter in self.parameters.items():
            check(name, parameter, self.rule(name))
        if self.levels and _is_overfull(self.strata(self.draw(None, 1), None)):
            raise ValueError("the levels' prevalences add up to more than 1: leave out the reference level")

    @property
    def parameters(self) -> dict[str, Any]:
        found: dict[str, Any] = {"prevalence": self.prevalence}
        if isinstance(self.prevalence, ExternalPrevalence):
            found = {f"prevalence_{name}": value for name, value in vars(self.prevalence).items()}
        found |= {"effect": self.effect, "risk_difference": self.risk_difference}
        for number, level in enumerate(self.levels, 1):
            found |= {f"level{number}_prevalence": level.prevalence, f"level{number}_effect": level.effect}
        return {name: parameter for name, parameter in found.items() if parameter is not None}

    def rule(self, parameter: str) -> Rule:
        if parameter == "risk_difference":
            return _check_difference
        return check_positive if "effect" in parameter or "odds_ratio" in parameter else check_probability

    def check_table(self, table: AnyStudy, random_error: str = "propagate") -> None:
        if self.risk_difference is not None and Measure.RD not in table.measures:
            raise NotApplicableError(
                "A confounder's risk_difference corrects the RD, which needs a cohort's counts. "
                "Give its effect as a ratio instead."
            )
        is_external = isinstance(self.prevalence, ExternalPrevalence)
        if is_external and isinstance(table, ReportedEstimate) and table.exposed_share is None:
            raise NotApplicableError(
                "A confounder's overall prevalence needs the share of people who are exposed: "
                "add exposed_share to the study's row, or the crude counts."
            )

    def remarks(self, table: AnyStudy, measure: Measure) -> list[Caution]:
        if measure != Measure.OR or Measure.RD not in table.measures:
            return []
        text = (
            "A cohort's corrected OR is conditional on the confounder, so with a common outcome it differs "
            "from the crude OR even if the confounder is equally common in both groups; the RR does not."
        )
        return [Caution("", text)]

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        values = {}
        for name, parameter in self.parameters.items():
            if isinstance(parameter, ByGroup) or name.endswith("prevalence"):
                values[f"{name}_exposed"], values[f"{name}_unexposed"] = draw_pair(parameter, rng, size)
            else:
                values[name] = draw(parameter, rng, size)
        return values

    def strata(self, values: Values, exposed_share: Any) -> list[Stratum]:
        """The levels beyond the reference. Only an external prevalence needs the study's exposed share."""
        found = []
        for level in [f"level{number + 1}_" for number in range(len(self.levels))] or [""]:
            if isinstance(self.prevalence, ExternalPrevalence):
                p1, p0 = split_share(
                    values["prevalence_overall"], values["prevalence_odds_ratio"], exposed_share
                )
            else:
                p1, p0 = values[f"{level}prevalence_exposed"], values[f"{level}prevalence_unexposed"]
            common = values.get(f"{level}effect", 1.0)
            r1, r0 = (values.get(f"{level}effect_{group}", common) for group in ("exposed", "unexposed"))
            found.append(Stratum(p1, p0, r1, r0))
        return found

    def correct(self, state: State, values: Values) -> State:
        is_external = isinstance(self.prevalence, ExternalPrevalence)
        strata = self.strata(values, state.exposed_share if is_external else None)
        for name, value in values.items():
            if self.rule(name) is check_probability:
                state = state.discarding("a probability outside 0 to 1", outside_unit(value))
            elif self.rule(name) is check_positive:
                state = state.discarding("a confounder effect of 0 or less", value <= 0)
        if self.levels:
            state = state.discarding("prevalences that add up to more than 1", _is_overfull(strata))
        if self.risk_difference is not None:
            return _subtract_difference(state, strata[0], values["risk_difference"])
        # Standardised to the exposed, only the effect among the unexposed counts.
        exposed = _mean_effect((each.exposed, each.unexposed_effect) for each in strata)
        factor = exposed / _mean_effect((each.unexposed, each.unexposed_effect) for each in strata)
        if isinstance(self.effect, ByGroup):
            without = exposed / _mean_effects(strata)[0]
            with_it = without * strata[0].exposed_effect / strata[0].unexposed_effect
            state = replace(state, modifiers=(*state.modifiers, (without, with_it)))
        if not state.has_risks:
            return state.dividing(factor, factor)
        return _standardise_odds(
            replace(state.dividing(1.0, factor), confounders=(*state.confounders, strata))
        )

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        a, b, c, d = state.cells
        risks = " and ".join(f"{float(np.median(risk)):.3g}" for risk in (a / (a + c), b / (b + d)))
        text = (
            f"with risks of {risks} in the exposed and the unexposed, "
            f"the effect R and each prevalence p must keep risk × max(R, 1) below 1 + p(R − 1)"
        )
        return {_RISK_ABOVE_ONE: text}


def _check_difference(distribution: Distribution) -> None:
    stated = [limit for limit in (*distribution.support, distribution.median) if math.isfinite(limit)]
    if max(map(abs, stated)) > 1:
        raise ValueError("a risk difference lies between −1 and 1 (write 5% as 0.05)")


def _is_overfull(strata: list[Stratum]) -> Any:
    exposed, unexposed = sum(each.exposed for each in strata), sum(each.unexposed for each in strata)
    return np.maximum(exposed, unexposed) > _MOST_PREVALENCE


def _mean_effects(strata: list[Stratum]) -> tuple[Any, Any]:
    """By how much the confounder multiplies the risk of the exposed, and of the unexposed."""
    exposed = _mean_effect((each.exposed, each.exposed_effect) for each in strata)
    return exposed, _mean_effect((each.unexposed, each.unexposed_effect) for each in strata)


def _mean_effect(levels: Iterable[tuple[Any, Any]]) -> Any:
    return sum((prevalence * (effect - 1) for prevalence, effect in levels), 1.0)


def _subtract_difference(state: State, stratum: Stratum, difference: Any) -> State:
    a, b, c, d = state.cells
    for risk, prevalence in ((a / (a + c), stratum.exposed), (b / (b + d), stratum.unexposed)):
        without = risk - difference * prevalence
        outside = outside_unit(without) & (prevalence < 1) | outside_unit(without + difference) & (
            prevalence > 0
        )
        state = state.discarding("the confounder's risk difference implies a risk outside 0 to 1", outside)
    excess = difference * (stratum.exposed - stratum.unexposed)
    if state.excess_difference is not None:
        excess = excess + state.excess_difference
    return replace(state, excess_difference=excess).keeping(Measure.RD)


def _standardise_odds(state: State) -> State:
    """The cohort's OR, a / Σ c·b/d over the strata of all its confounders, which are taken as independent."""
    a, b, c, d = state.usable_cells(Measure.OR)
    exposed_risk, unexposed_risk = a / (a + c), b / (b + d)
    levels = []
    for strata in state.confounders:
        exposed, unexposed = _mean_effects(strata)
        exposed_risk, unexposed_risk = exposed_risk / exposed, unexposed_risk / unexposed
        rest = 1 - sum(each.exposed for each in strata), 1 - sum(each.unexposed for each in strata)
        levels.append([*strata, Stratum(*rest, 1.0, 1.0)])
    expected, too_high = 0.0, np.False_
    for stratum in product(*levels):
        share, other_share, ratio1, ratio0 = map(math.prod, zip(*stratum, strict=True))
        risk1, risk0 = exposed_risk * ratio1, unexposed_risk * ratio0
        too_high = too_high | ((risk1 > 1) & (share > 0)) | ((risk0 >= 1) & (share + other_share > 0))
        expected = expected + (a + c) * share * (1 - risk1) * risk0 / (1 - risk0)
    state, factor = state.discarding(_RISK_ABOVE_ONE, too_high), expected * d / (b * c)
    if state.exaggeration is not None:  # this confounder's part comes after that bias
        part = (factor / state.strata_factor) ** (state.exaggeration - 1)
        state = replace(state, odds_factor=state.odds_factor * part)
    return replace(state, strata_factor=factor)
