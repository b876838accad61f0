"""`method: bayes`: each table's odds ratio, corrected for misclassification of the exposure."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..methods import bayes
from ..methods.bayes.model import BY_GROUP_MODELS
from ..methods.estimates import Fit
from ..methods.study import AnyStudy
from ..methods.table import Measure
from .fields import (
    AS_LIST,
    PLAIN,
    SECTION,
    EffectiveSize,
    Section,
    StatedBeta,
    StatedNormal,
    StudyCorrelation,
    section_or,
    two_parameters,
)
from .method import Analysis, Context, Model, ModelFit, Priors, Study
from .parameters import Assumption, assumptions_in
from .prose import Citations, listed, stated
from .registry import METHODS

_CHU = (
    "Chu H, Wang Z, Cole SR, Greenland S. Sensitivity analysis of misclassification: a "
    "graphical and a Bayesian approach. Ann Epidemiol 2006;16:834–841."
)
_YANG = (
    "Yang J, Lin L, Chu H. BayesSenMC: an R package for Bayesian sensitivity analysis of "
    "misclassification. R Journal 2021; article RJ-2021-097."
)
_PARETO = (
    "Vehtari A, Simpson D, Gelman A, Yao Y, Gabry J. Pareto smoothed "
    "importance sampling. J Mach Learn Res 2024;25(72)."
)
ACCURACY_DRAWS = ("pi_cases", "pi_controls", "se_cases", "se_controls", "sp_cases", "sp_controls")


class GroupSources(Section):
    cases: str
    controls: str


class EffectPriors(Section):
    logit_prevalence: StatedNormal | None = None
    prevalence: StatedBeta | None = None
    log_or: StatedNormal = Field(default={"normal": list(bayes.EffectPriors.log_or)})

    @model_validator(mode="before")
    @classmethod
    def _one_prevalence(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = [key for key in ("prevalence", "logit_prevalence") if data.get(key) is not None]
        if len(given) == 2:
            raise ValueError("give either prevalence or logit_prevalence")
        return (
            data
            if given
            else data | {"logit_prevalence": {"normal": list(bayes.EffectPriors.logit_prevalence)}}
        )


@METHODS.add
class Bayes(Analysis):
    method: Literal["bayes"]
    accuracy: (
        Annotated[Annotated[str, PLAIN] | Annotated[GroupSources, SECTION], section_or(GroupSources)] | None
    ) = None
    models: Annotated[list[bayes.ModelName], Field(min_length=1), *AS_LIST] = Field(
        default=list(bayes.MODELS)
    )
    sampler: Literal["direct", "stan"] = "direct"
    group_correlation: StudyCorrelation = 0.0
    priors: EffectPriors = Field(default_factory=EffectPriors)
    ess: EffectiveSize = bayes.DEFAULT_ESS

    label = "Bayesian correction"
    known_models: ClassVar = {  # in the order in which they would speak for the analysis
        "correlated": Model("Correlated"),
        "random_correlation": Model("Random correlation"),
        "independent": Model("Independent"),
        "differential": Model("Differential"),
        "fixed": Model("Fixed accuracy", reference=True),
        "crude": Model("Crude", corrected=False, reference=True),
    }

    @model_validator(mode="before")
    @classmethod
    def _models_by_group(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("accuracy"), dict) and not data.get("models"):
            return data | {"models": list(BY_GROUP_MODELS)}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.models)) < len(self.models):
            raise ValueError("models names a model twice")
        if self.accuracy is None and self.models != ["crude"]:
            raise ValueError("'accuracy' is missing: name one of the sources under accuracy:")
        if isinstance(self.accuracy, GroupSources) and not set(self.models) <= set(BY_GROUP_MODELS):
            raise ValueError(
                f"with an accuracy for each group, the models can be {', '.join(BY_GROUP_MODELS)}"
            )
        if self.group_correlation and "differential" not in self.models:
            raise ValueError(
                "group_correlation applies to the differential model, which is not among the models"
            )
        return self

    @property
    def sources(self) -> tuple[str, ...]:
        if isinstance(self.accuracy, GroupSources):
            return self.accuracy.cases, self.accuracy.controls
        return () if self.accuracy is None else (self.accuracy,)

    @property
    def corrects(self) -> str:
        return "exposure misclassification"

    @property
    def model_names(self) -> tuple[str, ...]:
        return tuple(self.models)

    @property
    def headline(self) -> str:
        return next(model for model in self.known_models if model in self.models)

    @property
    def uses_stan(self) -> bool:
        return self.sampler == "stan"

    @property
    def batch_size(self) -> int:
        return 8 if self.uses_stan else 160

    @property
    def seconds(self) -> float:
        effort = self.ess / bayes.DEFAULT_ESS if isinstance(self.ess, int) else 10
        return len(self.models) * effort * (20 if self.uses_stan else 0.02)

    @property
    def effect_prior(self) -> tuple[float, float]:
        return two_parameters(self.priors.log_or)

    def build(self, priors: Priors) -> list[bayes.Model]:
        cases, controls, *_ = [*(priors[name] for name in self.sources), None, None]
        effects = bayes.EffectPriors(**{name: two_parameters(value) for name, value in self.priors if value})
        return [
            bayes.build_model(name, cases, controls, self.group_correlation, effects) for name in self.models
        ]

    def check_table(self, table: AnyStudy, built: object) -> None:
        bayes.check_applicable(table)

    def draw_columns(self, built: object) -> dict[str, bool]:
        trace = ("chain", "iteration") if self.uses_stan else ()
        always = (*ACCURACY_DRAWS, *trace)
        return {name: name not in always for name in ("OR", *ACCURACY_DRAWS, "rho", *trace, *Measure)}

    def assumptions(self) -> Iterator[Assumption]:
        if self.models != ["crude"]:
            yield from assumptions_in({"accuracy": self.settings["accuracy"]}, self.corrects, self.source, {})

    def fit_study(self, study: Study, table: AnyStudy, context: Context) -> Iterator[ModelFit]:
        models, stream = self.build(context.priors), partial(context.stream, study)
        options: dict[str, Any] = {"level": context.level, "ess": self.ess, "draws": context.draws}
        if self.uses_stan:
            from ..stan.corrected_or import corrected_or_stan

            fits: Iterator[Fit] = (
                corrected_or_stan(table, model, stan=context.stan, seed=stream(model.name), **options)
                for model in models
            )
        else:
            fits = bayes.fit_models(table, models, stream=stream, **options)
        return map(ModelFit, self.models, fits)

    def describe(self, citations: Citations, built: object) -> str:
        if self.models == ["crude"]:
            text = "odds ratios were estimated with no correction, taking the exposure as measured perfectly"
        else:
            models = listed(self.known_models[model].label.lower() for model in self.models)
            text = (
                f"odds ratios were corrected for exposure misclassification {citations.cite(_CHU)} under the "
                f"{models} model{'s' if self.models[1:] else ''} of Yang, Lin and Chu "
                f"{citations.cite(_YANG)}, with the accuracy source {stated(self.settings['accuracy'])}"
            )
        if "fixed" in self.models:
            text += " (held at its medians in the fixed accuracy model)"
        if self.group_correlation:
            text += f" and a correlation of {stated(self.group_correlation)} between the groups' accuracies"
        if self.uses_stan:
            sampler = citations.in_stan()
        else:
            sampler = (
                f"by adaptive importance sampling with Pareto checks of the weights {citations.cite(_PARETO)}"
            )
        scale = "the prevalence" if self.priors.prevalence else "the logit of the prevalence"
        return (
            f"{text}. The priors were {stated(self.priors.log_or)} on the log odds ratio, and "
            f"{stated(self.priors.prevalence or self.priors.logit_prevalence)} on {scale} of exposure among "
            f"controls. Posteriors were drawn {sampler}, with a target effective size of {stated(self.ess)}."
        )
