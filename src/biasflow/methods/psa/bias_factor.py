"""A bias that is judged by its size alone, as from a rating of the risk of bias."""

from dataclasses import dataclass, replace

import numpy as np

from ..distributions import check_positive
from ..reported import RATIOS
from .bias import Bias
from .parameters import Parameter, Rule, Values, check, draw
from .state import State


@dataclass(frozen=True)
class BiasFactor(Bias):
    """A bias of the ratio measures. It says nothing of risks, so it leaves no risk difference to report.

    Parameters
    ----------
    ratio : Distribution or float, optional
        The estimate is divided by it.
    exaggeration : Distribution or float, optional
        The log estimate and its standard error are divided by it, after any `ratio`.

    References
    ----------
    Turner, Spiegelhalter, Smith and Thompson (2009), J R Stat Soc A 172:21.

    Examples
    --------
    >>> import biasflow as bf
    >>> study = bf.ReportedEstimate("HR", 4, 2, 8)
    >>> bf.probabilistic_bias_analysis(study, [BiasFactor(exaggeration=2)]).systematic["HR"].estimate
    2.0
    """

    ratio: Parameter | None = None
    exaggeration: Parameter | None = None

    name = "bias_factor"

    def __post_init__(self) -> None:
        if not self.given:
            raise ValueError("give ratio or exaggeration")
        for name, parameter in self.given.items():
            check(name, parameter, check_positive)

    @property
    def given(self) -> dict[str, Parameter]:
        return {name: parameter for name, parameter in vars(self).items() if parameter is not None}

    def rule(self, parameter: str) -> Rule:
        return check_positive

    def draw(self, rng: np.random.Generator | None, size: int) -> Values:
        return {name: draw(parameter, rng, size) for name, parameter in self.given.items()}

    def correct(self, state: State, values: Values) -> State:
        for value in values.values():
            state = state.discarding("a bias factor of 0 or less", value <= 0)
        if self.ratio is not None:
            state = state.dividing(values["ratio"], values["ratio"])
        if self.exaggeration is not None:
            own = values["exaggeration"]
            state = replace(
                state,
                exaggeration=own if state.exaggeration is None else own * state.exaggeration,
                modifiers=tuple(
                    (first ** (1 / own), second ** (1 / own)) for first, second in state.modifiers
                ),
            )
        return state.keeping(*RATIOS)
