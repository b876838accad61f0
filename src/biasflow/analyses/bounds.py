"""`method: bounds`: every odds ratio that stated ranges of bias allow."""

from collections.abc import Iterator
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from ..methods import bounds
from ..methods.accuracy import central_range
from ..methods.estimates import DEFAULT_ITERATIONS
from ..methods.study import AnyStudy
from ..methods.table import Measure
from .bayes import ACCURACY_DRAWS
from .fields import Iterations, Range, Section, StudyNumber
from .method import Analysis, Context, Model, ModelFit, Priors, SkippedModel, Study
from .parameters import Assumption, assumptions_in
from .prose import Citations, listed, stated
from .registry import METHODS

_GUSTAFSON = "Gustafson P. Bayesian Inference for Partially Identified Models. CRC Press; 2015."
_IMBENS = (
    "Imbens GW, Manski CF. Confidence intervals for partially identified "
    "parameters. Econometrica 2004;72:1845–1857."
)
_DING = "Ding P, VanderWeele TJ. Sensitivity analysis without assumptions. Epidemiology 2016;27:368–377."


class ConfounderLimits(Section):
    association: StudyNumber
    effect: StudyNumber


@METHODS.add
class Bounds(Analysis):
    method: Literal["bounds"]
    se: Range | None = None
    sp: Range | None = None
    accuracy: str | None = None
    differential: bool = bounds.Ranges.differential
    selection_ratio: Range | None = None
    confounding: ConfounderLimits | None = None
    iterations: Iterations = DEFAULT_ITERATIONS

    label = "Bounds"
    known_models: ClassVar = {
        "region": Model("Region", is_range=True, always_shown=True),
        "region_ci": Model("Region interval"),
        "limiting_posterior": Model("Limiting posterior", reference=True),
        "posterior": Model("Posterior", always_shown=True),
    }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.accuracy and (self.se or self.sp):
            raise ValueError("give either accuracy, or se and sp")
        if (self.se is None) != (self.sp is None):
            raise ValueError("give both se and sp (1 for one that is perfect)")
        if not (self.accuracy or self.se or self.selection_ratio or self.confounding):
            raise ValueError("give se and sp, or accuracy, or selection_ratio, or confounding")
        return self

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.accuracy,) if self.accuracy else ()

    @property
    def model_names(self) -> tuple[str, ...]:
        """Bounds on confounding alone have no posterior."""
        has_posterior = self.accuracy or self.se or self.selection_ratio
        return tuple(name for name in self.known_models if has_posterior or not name.endswith("posterior"))

    @property
    def headline(self) -> str:
        return "region_ci"

    @property
    def seconds(self) -> float:
        return self.iterations / 1e6 if isinstance(self.iterations, int) else 1.0

    def build(self, priors: Priors) -> bounds.Ranges:
        se, sp, selection = (each or (1.0, 1.0) for each in (self.se, self.sp, self.selection_ratio))
        if self.accuracy:
            se, sp = central_range(priors[self.accuracy].se), central_range(priors[self.accuracy].sp)
        limits = (self.confounding.association, self.confounding.effect) if self.confounding else (1.0, 1.0)
        return bounds.Ranges(se, sp, self.differential, selection, limits)

    def assumptions(self) -> Iterator[Assumption]:
        settings = {
            key: value
            for key, value in self.settings.items()
            if key not in ("method", "differential", "iterations")
        }
        terms = {
            "se": "sensitivity",
            "sp": "specificity",
            "association": "largest association",
            "effect": "largest effect",
        }
        return assumptions_in(settings, "bounds", self.source, terms)

    def check_table(self, table: AnyStudy, built: bounds.Ranges) -> None:
        bounds.check_applicable(table, built)

    def draw_columns(self, built: object) -> dict[str, bool]:
        always = (*ACCURACY_DRAWS, "selection_ratio")
        return {name: name not in always for name in ("OR", *always, *Measure)}

    def fit_study(self, study: Study, table: AnyStudy, context: Context) -> Iterator[object]:
        ranges, rng = self.build(context.priors), context.stream(study)
        result = bounds.bounds(
            table, ranges, iterations=self.iterations, level=context.level, draws=context.draws, seed=rng
        )
        reason = bounds.why_no_posterior(table, ranges)
        for model in self.model_names:
            skipped = reason and model.endswith("posterior")
            yield SkippedModel(model, reason) if skipped else ModelFit(model, getattr(result, model))

    def describe(self, citations: Citations, built: object) -> str:
        kind = "differential misclassification" if self.differential else "non-differential misclassification"
        parts = []
        if self.accuracy:
            parts.append(f"{kind} within the central 95% ranges of the accuracy source {self.accuracy}")
        if self.se:
            parts.append(f"{kind} with sensitivity {stated(self.se)} and specificity {stated(self.sp)}")
        if self.selection_ratio:
            parts.append(f"a selection ratio among cases of {stated(self.selection_ratio)}")
        text = (
            f", and drew its posterior under uniform priors (up to {stated(self.iterations)} weighted draws)"
            if parts
            else ""
        )
        if limits := self.confounding:
            parts.append(
                f"confounding by a factor with risk ratios of at most {stated(limits.association)} with the "
                f"exposure and {stated(limits.effect)} with the outcome {citations.cite(_DING)}"
            )
            text += ", which leave the confounding aside" if text else ""
        return (
            f"we bounded the effect {citations.cite(_GUSTAFSON)} under {listed(parts)}. We added sampling "
            f"error to the identification region {citations.cite(_IMBENS)}{text}."
        )
