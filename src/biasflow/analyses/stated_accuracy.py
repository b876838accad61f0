"""Accuracy that the user states: on a link scale, or as two distributions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..methods.accuracy import AccuracyPrior, LinkMargin
from ..methods.bayes.model import check_informative
from ..store.rows import SourceRecord
from .fields import Correlation, Number, StatedProbability, distribution
from .prose import Citations, stated
from .registry import SOURCES
from .source import OnLinkScale, Source

Mean = Annotated[Number, Field(ge=-30, le=30)]
Spread = Annotated[Number, Field(ge=0, le=20)]


class StatedSource(Source):
    rho: Correlation = 0.0
    sd_z: Annotated[Number, Field(ge=0, le=3)] = 0.0

    label = "Stated prior"

    @model_validator(mode="after")
    def _informative(self) -> Self:
        assert self.stated_prior
        check_informative(self.stated_prior)
        return self

    def describe_correlation(self) -> str:
        uncertain = f" (SD {self.sd_z:g} on Fisher's z scale, where it is random)" if self.sd_z else ""
        return f"correlation {self.rho:g}{uncertain}"


@SOURCES.add
class LogitNormal(StatedSource, OnLinkScale):
    method: Literal["logit_normal"]
    mean_se: Mean
    mean_sp: Mean
    sd_se: Spread
    sd_sp: Spread

    @property
    def stated_prior(self) -> AccuracyPrior:
        se = LinkMargin(self.mean_se, self.sd_se, self.link, self.own_limits[0])
        sp = LinkMargin(self.mean_sp, self.sd_sp, self.link, self.own_limits[1])
        return AccuracyPrior(se, sp, self.rho, self.sd_z)

    @property
    def likely_mistake(self) -> str:
        if not (0.5 < self.mean_se < 1 and 0.5 < self.mean_sp < 1 and max(self.sd_se, self.sd_sp) <= 0.15):
            return ""
        se, sp = self.stated_prior.medians
        return (
            f"the means and SDs are on the {self.link} scale, so this is a sensitivity of {se:.2f} and a "
            f"specificity of {sp:.2f}. To state probabilities, use method: distributions."
        )

    def describe(self, citations: Citations, record: SourceRecord, studies: int) -> str:
        return (
            f"takes sensitivity and specificity as bivariate normal on the {self.link} scale"
            f"{self.describe_limits()}, with means {self.mean_se:g} and {self.mean_sp:g}, SDs {self.sd_se:g} "
            f"and {self.sd_sp:g}, and {self.describe_correlation()}."
        )


@SOURCES.add
class Distributions(StatedSource):
    method: Literal["distributions"]
    se: StatedProbability
    sp: StatedProbability

    @property
    def stated_prior(self) -> AccuracyPrior:
        return AccuracyPrior.from_distributions(
            distribution(self.se), distribution(self.sp), self.rho, self.sd_z
        )

    def describe_margin(self, name: str, prior: AccuracyPrior) -> str:
        return stated(getattr(self, name))

    def describe(self, citations: Citations, record: SourceRecord, studies: int) -> str:
        return (
            f"takes sensitivity as {stated(self.se)} and specificity as {stated(self.sp)}, joined by a "
            f"Gaussian copula with {self.describe_correlation()}."
        )
