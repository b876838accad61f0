"""The config's data files and its sources of accuracy."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...methods.accuracy import AccuracyPrior, Limits, LinkMargin
from ...methods.bayes.model import check_informative
from ...methods.latent_class import Dependence, LatentClassModel
from ...methods.links import LinkName
from .fields import (
    PLAIN,
    SECTION,
    Correlation,
    Label,
    LimitPair,
    Number,
    Section,
    Stated,
    StatedBeta,
    StatedNormal,
    StatedProbability,
    Where,
    Whole,
    columns_in,
    distribution,
    one_of,
    section_or,
)


def _sheet(value: Any) -> Any:
    return str(value) if isinstance(value, int) else value


class DataFile(Section):
    path: Annotated[str, Field(min_length=1)]
    sheet: Annotated[str, BeforeValidator(_sheet)] | None = None
    columns: dict[str, Label] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"path": data} if isinstance(data, str) else data


class StudiesFile(DataFile):
    design: Literal["case_control", "cohort", "cross_sectional", "rate"] | None = None


class OwnLimits(Section):
    se: LimitPair = (0.0, 1.0)
    sp: LimitPair = (0.0, 1.0)


class Source(Section):
    @model_validator(mode="after")
    def _no_columns(self) -> Self:
        if any(columns_in(self.model_dump())):
            raise ValueError(
                "an accuracy source serves many studies, so {column: ...} belongs in an analysis"
            )
        return self


class OnLinkScale(Source):
    link: LinkName = "logit"
    limits: Annotated[Annotated[LimitPair, PLAIN] | Annotated[OwnLimits, SECTION], section_or(OwnLimits)] = (
        0.0,
        1.0,
    )

    @property
    def own_limits(self) -> tuple[Limits, Limits]:
        return (
            (self.limits.se, self.limits.sp)
            if isinstance(self.limits, OwnLimits)
            else (self.limits, self.limits)
        )


class MetaAnalysisPriors(Section):
    mean_se: StatedNormal = Field(default={"normal": [0.0, 2.5]})
    mean_sp: StatedNormal = Field(default={"normal": [0.0, 2.5]})
    sd_se: StatedNormal = Field(default={"normal": [0.0, 1.5]})
    sd_sp: StatedNormal = Field(default={"normal": [0.0, 1.5]})
    rho: StatedBeta = Field(default={"beta": [1.0, 1.0]})


class MetaAnalysis(OnLinkScale):
    method: Literal["meta_analysis"]
    data: DataFile
    where: Where = Field(default={})
    prior: Literal["predictive", "plug_in", "pooled_mean"] = "predictive"
    priors: MetaAnalysisPriors = Field(default_factory=MetaAnalysisPriors)


Spread = Annotated[Number, Field(ge=0, le=20)]


class LogitNormal(OnLinkScale):
    method: Literal["logit_normal"]
    mean_se: Annotated[Number, Field(ge=-30, le=30)]
    mean_sp: Annotated[Number, Field(ge=-30, le=30)]
    sd_se: Spread
    sd_sp: Spread
    rho: Correlation = 0.0
    sd_z: Annotated[Number, Field(ge=0, le=3)] = 0.0

    def build(self) -> AccuracyPrior:
        se_limits, sp_limits = self.own_limits
        se = LinkMargin(self.mean_se, self.sd_se, self.link, se_limits)
        return AccuracyPrior(
            se, LinkMargin(self.mean_sp, self.sd_sp, self.link, sp_limits), self.rho, self.sd_z
        )

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_informative(self.build())
        return self


class Distributions(Source):
    method: Literal["distributions"]
    se: StatedProbability
    sp: StatedProbability
    rho: Correlation = 0.0
    sd_z: Annotated[Number, Field(ge=0, le=3)] = 0.0

    def build(self) -> AccuracyPrior:
        return AccuracyPrior.from_distributions(
            distribution(self.se), distribution(self.sp), self.rho, self.sd_z
        )

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_informative(self.build())
        return self


Count = Annotated[Whole, Field(ge=0, le=1_000_000_000)]


class PairedCounts(Section):
    both_positive: Count
    first_only: Count
    second_only: Count
    both_negative: Count


class LatentClass(Source):
    method: Literal["latent_class"]
    counts: PairedCounts
    test: Annotated[Whole, Field(ge=1, le=2)]
    dependence: Dependence = "none"
    priors: dict[str, Stated] = Field(default={})
    normalise: bool = True

    def build(self) -> LatentClassModel:
        priors = {name: distribution(stated) for name, stated in self.priors.items()}
        return LatentClassModel(self.dependence, priors, self.normalise)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not any(self.counts.model_dump().values()):
            raise ValueError("the four counts are all zero")
        self.build()
        return self


if TYPE_CHECKING:
    AnySource = MetaAnalysis | LogitNormal | Distributions | LatentClass
else:
    AnySource = one_of(
        "method",
        meta_analysis=MetaAnalysis,
        logit_normal=LogitNormal,
        distributions=Distributions,
        latent_class=LatentClass,
    )
