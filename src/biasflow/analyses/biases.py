"""The types of bias. Each states its keys, and builds its correction in `methods.psa`."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import Discriminator, Field

from ..methods import psa
from .fields import (
    AS_LIST,
    PLAIN,
    SECTION,
    Probability,
    Section,
    Stated,
    StatedProbability,
    StudyCorrelation,
    Text,
    Where,
    distribution,
    section_or,
)
from .method import Priors
from .prose import selection, stated, words
from .registry import BIASES

Value = TypeVar("Value")
AcrossStudies = Annotated[
    Annotated[Literal["exchangeable", "shared", "independent"], PLAIN] | Annotated[Probability, SECTION],
    Discriminator(lambda value: PLAIN.tag if isinstance(value, str) and value[:1].isalpha() else SECTION.tag),
]


class Bias(Section):
    type: str
    where: Where = Field(default={})
    across_studies: AcrossStudies | None = None
    title: Text | None = None
    source: Text | None = None

    _applies: bool = True  # to the study for which it was validated
    terms: ClassVar[dict[str, str]] = {}  # how the report names its keys

    @abstractmethod
    def build(self, priors: Priors) -> psa.Bias:
        """Raises ValueError if the settings are wrong."""

    @property
    def sources(self) -> tuple[str, ...]:
        return ()

    @property
    def label(self) -> str:
        return self.title or words(self.type)

    @property
    def remark(self) -> str:
        """What its parameters leave unsaid, to follow its label in the list of assumptions."""
        return ""

    @property
    def parameters(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude=set(Bias.model_fields), exclude_none=True)

    def describe(self) -> str:
        parts = [
            f"{self.terms.get(key, words(key))} {stated(value)}" for key, value in self.parameters.items()
        ]
        only = f" in the studies{selection(self.where)}" if self.where else ""
        return f"{self.label}{only} ({'; '.join(parts)})"


Chain = Annotated[list[Annotated[Bias, BIASES]], Field(min_length=1, max_length=10), *AS_LIST]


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


def parameter(value: Any) -> Any:
    """A stated value as `methods.psa` takes it: a distribution, one for each group, or None."""
    if isinstance(value, ByOutcome | ByExposure):
        return psa.ByGroup(distribution(value.pair[0]), distribution(value.pair[1]), value.correlation)
    return None if value is None else distribution(value)


class Misclassification(Bias):
    accuracy: Any = None

    terms: ClassVar = {
        "se": "sensitivity",
        "sp": "specificity",
        "ppv": "positive predictive value",
        "npv": "negative predictive value",
        "accuracy": "accuracy source",
    }

    @property
    def sources(self) -> tuple[str, ...]:
        if self.accuracy is None:
            return ()
        return (self.accuracy,) if isinstance(self.accuracy, str) else self.accuracy.pair

    @property
    def remark(self) -> str:
        by_group = any(isinstance(value, ByOutcome | ByExposure) for _, value in self)
        return "" if by_group or "ppv" in self.parameters else " (non-differential)"

    def arguments(self, priors: Priors) -> dict[str, Any]:
        found = {name: parameter(getattr(self, name)) for name in ("se", "sp", "ppv", "npv")}
        match [priors[name] for name in self.sources]:
            case [both]:
                found["accuracy"] = both
            case [first, second]:
                found["accuracy"] = psa.AccuracyByGroup(first, second, self.accuracy.correlation)
        return found


@BIASES.add
class ExposureMisclassification(Misclassification):
    type: Literal["exposure_misclassification"]
    se: OutcomeGroups | None = None
    sp: OutcomeGroups | None = None
    accuracy: OutcomeSources | None = None
    ppv: OutcomeGroups | None = None
    npv: OutcomeGroups | None = None

    def build(self, priors: Priors) -> psa.Bias:
        return psa.ExposureMisclassification(**self.arguments(priors))


class SamplingFractions(Section):
    cases: StatedProbability
    controls: StatedProbability


@BIASES.add
class OutcomeMisclassification(Misclassification):
    type: Literal["outcome_misclassification"]
    se: ExposureGroups | None = None
    sp: ExposureGroups | None = None
    accuracy: ExposureSources | None = None
    ppv: ExposureGroups | None = None
    npv: ExposureGroups | None = None
    sampling_fractions: SamplingFractions | None = None

    def build(self, priors: Priors) -> psa.Bias:
        fractions = _parameters(self.sampling_fractions)
        return psa.OutcomeMisclassification(**self.arguments(priors), sampling_fractions=fractions)


def _parameters(section: Section | None) -> Any:
    return None if section is None else tuple(distribution(value) for _, value in section)


class CellProbabilities(Section):
    exposed_cases: StatedProbability
    unexposed_cases: StatedProbability
    exposed_controls: StatedProbability
    unexposed_controls: StatedProbability


@BIASES.add
class Selection(Bias):
    type: Literal["selection"]
    odds_ratio: Stated | None = None
    probabilities: CellProbabilities | None = None

    terms: ClassVar = {"odds_ratio": "selection odds ratio"}

    def build(self, priors: Priors) -> psa.Bias:
        return psa.Selection(parameter(self.odds_ratio), _parameters(self.probabilities))


class ExternalPrevalence(Section):
    overall: StatedProbability
    odds_ratio: Stated


class ConfounderLevel(Section):
    prevalence: ByExposure[StatedProbability]
    effect: Stated


def _kind_of_prevalence(value: Any) -> str:
    keys = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    return SECTION.tag if "overall" in keys or "odds_ratio" in keys else PLAIN.tag


Prevalence = Annotated[
    Annotated[ByExposure[StatedProbability], PLAIN] | Annotated[ExternalPrevalence, SECTION],
    Discriminator(_kind_of_prevalence),
]


@BIASES.add
class Confounding(Bias):
    type: Literal["confounding"]
    prevalence: Prevalence | None = None
    effect: (
        Annotated[Annotated[Stated, PLAIN] | Annotated[ByExposure[Stated], SECTION], section_or(ByExposure)]
        | None
    ) = None
    levels: Annotated[list[ConfounderLevel], Field(min_length=1, max_length=10)] | None = None
    risk_difference: Stated | None = None

    terms: ClassVar = {
        "prevalence": "confounder prevalence",
        "effect": "confounder effect",
        "risk_difference": "confounder risk difference",
        "odds_ratio": "odds ratio with the exposure",
    }

    def build(self, priors: Priors) -> psa.Bias:
        if isinstance(self.prevalence, ExternalPrevalence):
            prevalence = psa.ExternalPrevalence(*_parameters(self.prevalence))
        else:
            prevalence = parameter(self.prevalence)
        levels = [
            psa.ConfounderLevel(parameter(each.prevalence), parameter(each.effect))
            for each in self.levels or ()
        ]
        return psa.Confounding(
            prevalence, parameter(self.effect), tuple(levels), parameter(self.risk_difference)
        )


@BIASES.add
class BiasFactor(Bias):
    type: Literal["bias_factor"]
    ratio: Stated | None = None
    exaggeration: Stated | None = None

    terms: ClassVar = {"ratio": "reported over true ratio"}

    @property
    def label(self) -> str:
        return self.title or "a bias factor"

    def build(self, priors: Priors) -> psa.Bias:
        return psa.BiasFactor(parameter(self.ratio), parameter(self.exaggeration))
