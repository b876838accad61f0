"""Accuracy from a meta-analysis of validation studies."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from ..stan.settings import Glmm, GlmmPriors
from ..store.rows import SourceRecord
from .fields import Section, StatedBeta, StatedNormal, Where, two_parameters
from .prose import Citations, count, selection, stated
from .registry import SOURCES
from .source import OR_PATH, DataFile, Fitting, OnLinkScale

if TYPE_CHECKING:
    from ..stan.accuracy_fit import AccuracyFit

_REFERENCE = (
    "Chu H, Guo H, Zhou Y. Bivariate random effects meta-analysis of diagnostic studies using "
    "generalized linear mixed models. Med Decis Making 2010;30:499–508."
)
_PRIORS = {
    "predictive": "the posterior predictive distribution for a new study",
    "plug_in": "the random-effects distribution at its maximum-likelihood estimates",
    "pooled_mean": "the posterior of the two means",
}


class MetaAnalysisPriors(Section):
    mean_se: StatedNormal = Field(default={"normal": list(GlmmPriors.mean_se)})
    mean_sp: StatedNormal = Field(default={"normal": list(GlmmPriors.mean_sp)})
    sd_se: StatedNormal = Field(default={"normal": list(GlmmPriors.sd_se)})
    sd_sp: StatedNormal = Field(default={"normal": list(GlmmPriors.sd_sp)})
    rho: StatedBeta = Field(default={"beta": list(GlmmPriors.rho)})


@SOURCES.add
class MetaAnalysis(OnLinkScale):
    method: Literal["meta_analysis"]
    data: Annotated[DataFile, OR_PATH]
    where: Where = Field(default={})
    prior: Literal["predictive", "plug_in", "pooled_mean"] = "predictive"
    priors: MetaAnalysisPriors = Field(default_factory=MetaAnalysisPriors)

    label = "Meta-analysis of validation studies"

    def glmm(self) -> Glmm:
        priors = GlmmPriors(**{name: two_parameters(value) for name, value in self.priors})
        return Glmm(self.link, *self.own_limits, priors)

    def fit(self, fitting: Fitting) -> "AccuracyFit":
        from ..stan.glmm import meta_analysis

        tables = list(fitting.validation.values())
        return meta_analysis(
            tables, self.glmm(), self.prior, stan=fitting.stan, level=fitting.level, seed=fitting.rng
        )

    def describe(self, citations: Citations, record: SourceRecord, studies: int) -> str:
        priors = ", ".join(f"{key} {stated(value)}" for key, value in self.priors)
        return (
            f"is a bivariate generalised linear mixed model {citations.cite(_REFERENCE)} with a {self.link} "
            f"link{self.describe_limits()}, fitted to "
            f"{count(studies, 'validation study', 'validation studies')}{selection(self.where)} "
            f"{citations.in_stan(record.stan)}, with priors {priors} (SDs truncated at 0, the correlation "
            "rescaled to 0–1). The prior that it gave is a bivariate normal with the moments of "
            f"{_PRIORS[record.kind]}."
        )
