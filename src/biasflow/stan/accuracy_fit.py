"""What a fitted source of accuracy returns."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..methods.accuracy import AccuracyPrior
from ..methods.arrays import Floats
from ..methods.estimates import Caution, tails
from .backend import Chains

if TYPE_CHECKING:  # it imports ArviZ, which is slow, and a stated source needs none of it
    from .convergence import StanFit


@dataclass(frozen=True)
class ParameterSummary:
    parameter: str
    estimate: float
    lower: float
    upper: float
    ml: float = math.nan
    rhat: float = math.nan
    ess: float = math.nan
    prior_estimate: float = math.nan
    prior_lower: float = math.nan
    prior_upper: float = math.nan


@dataclass(frozen=True)
class PredictiveCheck:
    """An observed count beside its posterior predictive distribution. `p_value` is two-sided."""

    result: str
    observed: int
    estimate: float
    lower: float
    upper: float
    p_value: float


@dataclass(frozen=True)
class AccuracyFit:
    prior: AccuracyPrior
    parameters: list[ParameterSummary]
    cautions: list[Caution]  # these go with every result that uses the prior
    chains: Chains = field(repr=False)
    stan: "StanFit" = field(repr=False)
    remarks: list[str] = field(default_factory=list)  # these concern the fit alone
    prior_draws: dict[str, Floats] = field(default_factory=dict, repr=False)
    checks: list[PredictiveCheck] = field(default_factory=list)
    kind: str = ""  # of a meta-analysis's prior


def summarise_parameter(
    name: str, draws: Floats, level: float, ml: float = math.nan, prior: Floats | None = None
) -> ParameterSummary:
    from .convergence import diagnose

    estimate, lower, upper = np.quantile(draws, tails(level)).tolist()
    before = [] if prior is None else np.quantile(prior, tails(level)).tolist()
    return ParameterSummary(name, estimate, lower, upper, ml, *diagnose(draws), *before)
