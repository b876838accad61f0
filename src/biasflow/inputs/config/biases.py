"""The biases that a probabilistic analysis corrects. Each builds its counterpart in `methods.psa`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, TypeVar

from ...methods import psa
from ...methods.accuracy import AccuracyPrior
from .fields import (
    PLAIN,
    SECTION,
    Section,
    Stated,
    StatedProbability,
    StudyCorrelation,
    distribution,
    one_of,
    section_or,
)

Priors = Mapping[str, AccuracyPrior]
Value = TypeVar("Value")


class ByOutcome(Section, Generic[Value]):
    cases: Value
    controls: Value
    correlation: StudyCorrelation = 0.0

    @property
    def pair(self) -> tuple[Value, Value]:
        return self.cases, self.controls


class ByExposure(Section, Generic[Value]):
    exposed: Value
    unexposed: Value
    correlation: StudyCorrelation = 0.0

    @property
    def pair(self) -> tuple[Value, Value]:
        return self.exposed, self.unexposed


OutcomeGroups = Annotated[
    Annotated[StatedProbability, PLAIN] | Annotated[ByOutcome[StatedProbability], SECTION],
    section_or(ByOutcome),
]
ExposureGroups = Annotated[
    Annotated[StatedProbability, PLAIN] | Annotated[ByExposure[StatedProbability], SECTION],
    section_or(ByExposure),
]
OutcomeSources = Annotated[Annotated[str, PLAIN] | Annotated[ByOutcome[str], SECTION], section_or(ByOutcome)]
ExposureSources = Annotated[
    Annotated[str, PLAIN] | Annotated[ByExposure[str], SECTION], section_or(ByExposure)
]


def source_names(accuracy: str | ByOutcome[str] | ByExposure[str] | None) -> tuple[str, ...]:
    if accuracy is None:
        return ()
    return (accuracy,) if isinstance(accuracy, str) else accuracy.pair


def _parameter(stated: Any) -> Any:
    if isinstance(stated, ByOutcome | ByExposure):
        return psa.ByGroup(distribution(stated.pair[0]), distribution(stated.pair[1]), stated.correlation)
    return None if stated is None else distribution(stated)


def _misclassification(
    bias: "ExposureMisclassification | OutcomeMisclassification", priors: Priors
) -> dict[str, Any]:
    arguments = {name: _parameter(getattr(bias, name)) for name in ("se", "sp", "ppv", "npv")}
    if isinstance(bias.accuracy, str):
        arguments["accuracy"] = priors[bias.accuracy]
    elif bias.accuracy is not None:
        first, second = bias.accuracy.pair
        arguments["accuracy"] = psa.AccuracyByGroup(priors[first], priors[second], bias.accuracy.correlation)
    return arguments


class ExposureMisclassification(Section):
    type: Literal["exposure_misclassification"]
    se: OutcomeGroups | None = None
    sp: OutcomeGroups | None = None
    accuracy: OutcomeSources | None = None
    ppv: OutcomeGroups | None = None
    npv: OutcomeGroups | None = None

    def build(self, priors: Priors) -> psa.Bias:
        return psa.ExposureMisclassification(**_misclassification(self, priors))


class SamplingFractions(Section):
    cases: StatedProbability
    controls: StatedProbability


class OutcomeMisclassification(Section):
    type: Literal["outcome_misclassification"]
    se: ExposureGroups | None = None
    sp: ExposureGroups | None = None
    accuracy: ExposureSources | None = None
    ppv: ExposureGroups | None = None
    npv: ExposureGroups | None = None
    sampling_fractions: SamplingFractions | None = None

    def build(self, priors: Priors) -> psa.Bias:
        given = self.sampling_fractions
        fractions = (distribution(given.cases), distribution(given.controls)) if given else None
        return psa.OutcomeMisclassification(**_misclassification(self, priors), sampling_fractions=fractions)


class CellProbabilities(Section):
    exposed_cases: StatedProbability
    unexposed_cases: StatedProbability
    exposed_controls: StatedProbability
    unexposed_controls: StatedProbability


class Selection(Section):
    type: Literal["selection"]
    odds_ratio: Stated | None = None
    probabilities: CellProbabilities | None = None

    def build(self, priors: Priors) -> psa.Bias:
        cells: Any = self.probabilities and tuple(distribution(stated) for _, stated in self.probabilities)
        return psa.Selection(_parameter(self.odds_ratio), cells)


class Confounding(Section):
    type: Literal["confounding"]
    prevalence: ByExposure[StatedProbability]
    effect: Stated

    def build(self, priors: Priors) -> psa.Bias:
        return psa.Confounding(_parameter(self.prevalence), distribution(self.effect))


if TYPE_CHECKING:
    AnyBias = ExposureMisclassification | OutcomeMisclassification | Selection | Confounding
else:
    AnyBias = one_of(
        "type",
        exposure_misclassification=ExposureMisclassification,
        outcome_misclassification=OutcomeMisclassification,
        selection=Selection,
        confounding=Confounding,
    )
