"""Accuracy from two tests on the same people, with no gold standard."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from ..methods.latent_class import Dependence, LatentClassModel
from ..store.rows import SourceRecord
from .fields import Section, Stated, Whole, distribution
from .prose import Citations, stated
from .registry import SOURCES
from .source import Fitting, Source

if TYPE_CHECKING:
    from ..stan.accuracy_fit import AccuracyFit

_REFERENCE = (
    "Dendukuri N, Joseph L. Bayesian approaches to modeling the conditional dependence "
    "between multiple diagnostic tests. Biometrics 2001;57:158–167."
)
_DEPENDENCE = {
    "none": "conditionally independent tests",
    "fixed": "conditional covariances between the tests",
    "random": "a random intensity shared by the tests",
}
Count = Annotated[Whole, Field(ge=0, le=1_000_000_000)]


class PairedCounts(Section):
    both_positive: Count
    first_only: Count
    second_only: Count
    both_negative: Count


@SOURCES.add
class LatentClass(Source):
    method: Literal["latent_class"]
    counts: PairedCounts
    test: Annotated[Whole, Field(ge=1, le=2)]
    dependence: Dependence = LatentClassModel.dependence
    priors: dict[str, Stated] = Field(default={})
    normalise: bool = LatentClassModel.normalise

    label = "Latent-class model of two tests"

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not any(count for _, count in self.counts):
            raise ValueError("the four counts are all zero")
        self._build()
        return self

    def _build(self) -> LatentClassModel:
        priors = {name: distribution(value) for name, value in self.priors.items()}
        return LatentClassModel(self.dependence, priors, self.normalise)

    def fit(self, fitting: Fitting) -> "AccuracyFit":
        from ..stan.latent_class import latent_class

        counts = [count for _, count in self.counts]
        return latent_class(
            counts, self._build(), self.test, stan=fitting.stan, level=fitting.level, seed=fitting.rng
        )

    def describe(self, citations: Citations, record: SourceRecord, studies: int) -> str:
        priors = ", ".join(f"{key} {stated(value)}" for key, value in self.priors.items())
        rest = "standard normal on the probit scale or flat" if self.dependence == "random" else "flat"
        rest += "" if self.normalise else "; covariance priors not normalised"
        return (
            f"is the posterior for test {self.test} in a latent-class model with "
            f"{_DEPENDENCE[self.dependence]} {citations.cite(_REFERENCE)}, fitted to "
            f"{sum(count for _, count in self.counts):,} people {citations.in_stan(record.stan)}, with "
            f"priors {priors} (any others {rest}) and each test better than chance."
        )
