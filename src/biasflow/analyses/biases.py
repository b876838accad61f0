"""The types of bias. Each states its keys, and builds its correction in `methods.psa`."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import Field

from ..methods import psa
from .fields import (
    AS_LIST,
    PLAIN,
    SECTION,
    Section,
    Stated,
    StatedProbability,
    StudyCorrelation,
    distribution,
    section_or,
)
from .method import Priors
from .prose import stated, words
from .registry import BIASES

Value = TypeVar("Value")


class Bias(Section):
    type: str

    terms: ClassVar[dict[str, str]] = {}  # how the methods text names its keys

    @abstractmethod
    def build(self, priors: Priors) -> psa.Bias:
        """Raises ValueError if the settings are wrong."""

    @property
    def sources(self) -> tuple[str, ...]:
        return ()

    def describe(self) -> str:
        settings = self.model_dump(mode="json", exclude={"type"}, exclude_none=True)
        parts = [f"{self.terms.get(key, words(key))} {stated(value)}" for key, value in settings.items()]
        return f"{words(self.type)} ({'; '.join(parts)})"


Chain = Annotated[list[Annotated[Bias, BIASES]], Field(min_length=1, max_length=10), *AS_LIST]


def build_chain(biases: Sequence[Bias], priors: Priors) -> tuple[psa.Bias, ...]:
    built = []
    for number, bias in enumerate(biases, 1):
        try:
            built.append(bias.build(priors))
        except ValueError as error:
            raise ValueError(f"bias {number} ({bias.type}): {error}") from None
    return tuple(built)


def describe_chain(biases: Sequence[Bias], built: Sequence[psa.Bias] | None) -> str:
    """The biases in the order in which they were applied."""
    if built:
        stated_as = {id(each): bias for each, bias in zip(built, biases, strict=True)}
        biases = [stated_as[id(each)] for each in psa.applied_order(built)]
    return ", then ".join(bias.describe() for bias in biases)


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


@BIASES.add
class Confounding(Bias):
    type: Literal["confounding"]
    prevalence: ByExposure[StatedProbability]
    effect: Stated

    terms: ClassVar = {"prevalence": "confounder prevalence", "effect": "confounder effect"}

    def build(self, priors: Priors) -> psa.Bias:
        return psa.Confounding(parameter(self.prevalence), parameter(self.effect))
