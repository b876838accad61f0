"""An unmeasured binary confounder."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..distributions import check_positive, check_probability
from ..estimates import Caution
from ..table import AnyTable, Design, Measure
from .bias import Bias
from .parameters import ByGroup, Parameter, Rule, Values, check, draw, draw_pair, outside_unit
from .state import State

_RISK_ABOVE_ONE = "the confounder's effect implies a risk above 1"


@dataclass(frozen=True)
class Confounding(Bias):
    """An unmeasured binary confounder. Results are standardised to the exposed.

    Parameters
    ----------
    prevalence : ByGroup
        Among the exposed, then the unexposed. In a case-control study, among controls.
    effect : Distribution or float
        On the outcome: an odds ratio in a case-control study, elsewhere a risk or rate ratio.

    References
    ----------
    Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data, 2nd edition.

    Examples
    --------
    >>> Confounding(ByGroup(0.6, 0.4), effect=2).changes_cells
    False
    """

    prevalence: ByGroup
    effect: Parameter

    name = "confounding"

    def __post_init__(self) -> None:
        check("prevalence", self.prevalence, check_probability)
        check("effect", self.effect, check_positive)

    def rule(self, parameter: str) -> Rule:
        return check_positive if parameter == "effect" else check_probability

    def remarks(self, table: AnyTable, measure: Measure) -> list[Caution]:
        if measure != Measure.OR or table.design == Design.CASE_CONTROL:
            return []
        text = (
            "A cohort's corrected OR is conditional on the confounder, so with a common outcome it differs "
            "from the crude OR even if the confounder is equally common in both groups; the RR does not."
        )
        return [Caution("", text)]

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        exposed, unexposed = draw_pair(self.prevalence, rng, size)
        return {
            "prevalence_exposed": exposed,
            "prevalence_unexposed": unexposed,
            "effect": draw(self.effect, rng, size),
        }

    def correct(self, state: State, values: Values) -> State:
        p1, p0, effect = values["prevalence_exposed"], values["prevalence_unexposed"], values["effect"]
        state = state.discarding("a probability outside 0 to 1", outside_unit(p1, p0))
        state = state.discarding("a confounder effect of 0 or less", effect <= 0)
        factor = (1 + p1 * (effect - 1)) / (1 + p0 * (effect - 1))
        if state.table.design == Design.CASE_CONTROL:
            return replace(state, odds_factor=state.odds_factor * factor)
        state = replace(state, risk_factor=state.risk_factor * factor)
        if state.table.design == Design.RATE:
            return state
        return _standardise_odds(replace(state, confounders=(*state.confounders, (p1, p0, effect))))

    def requirements(self, state: State, values: Values) -> dict[str, str]:
        a, b, c, d = state.cells
        risks = " and ".join(f"{float(np.median(risk)):.3g}" for risk in (a / (a + c), b / (b + d)))
        text = (
            f"with risks of {risks} in the exposed and the unexposed, "
            f"the effect R and each prevalence p must "
            "keep risk × max(R, 1) below 1 + p(R − 1)"
        )
        return {_RISK_ABOVE_ONE: text}


def _standardise_odds(state: State) -> State:
    """The cohort's OR, a / Σ c·b/d over the strata of all its confounders, which are taken as independent."""
    a, b, c, d = state.usable_cells(Measure.OR)
    exposed_risk, unexposed_risk = a / (a + c), b / (b + d)
    for p1, p0, effect in state.confounders:
        exposed_risk = exposed_risk / (1 + p1 * (effect - 1))
        unexposed_risk = unexposed_risk / (1 + p0 * (effect - 1))
    expected, too_high = 0.0, np.False_
    levels = [((p1, p0, effect), (1 - p1, 1 - p0, 1.0)) for p1, p0, effect in state.confounders]
    for stratum in product(*levels):
        share, other_share, ratio = map(math.prod, zip(*stratum, strict=True))
        risk1, risk0 = exposed_risk * ratio, unexposed_risk * ratio
        too_high = too_high | ((risk1 > 1) & (share > 0)) | ((risk0 >= 1) & (share + other_share > 0))
        expected = expected + (a + c) * share * (1 - risk1) * risk0 / (1 - risk0)
    return replace(state.discarding(_RISK_ABOVE_ONE, too_high), strata_factor=expected * d / (b * c))
