"""`method: bounds`: every odds ratio that stated ranges of bias allow."""

from collections.abc import Iterator
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from ..methods import bounds
from ..methods.accuracy import central_range
from ..methods.estimates import DEFAULT_ITERATIONS
from ..methods.table import AnyTable
from .bayes import ACCURACY_DRAWS
from .fields import Iterations, Range
from .method import Analysis, Context, Model, ModelFit, Priors, Study
from .prose import Citations, listed, stated
from .registry import METHODS

_GUSTAFSON = "Gustafson P. Bayesian Inference for Partially Identified Models. CRC Press; 2015."
_IMBENS = (
    "Imbens GW, Manski CF. Confidence intervals for partially identified "
    "parameters. Econometrica 2004;72:1845–1857."
)


@METHODS.add
class Bounds(Analysis):
    method: Literal["bounds"]
    se: Range | None = None
    sp: Range | None = None
    accuracy: str | None = None
    differential: bool = bounds.Ranges.differential
    selection_ratio: Range | None = None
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
        if not (self.accuracy or self.se or self.selection_ratio):
            raise ValueError("give se and sp, or accuracy, or selection_ratio")
        return self

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.accuracy,) if self.accuracy else ()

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
        return bounds.Ranges(se, sp, self.differential, selection)

    def check_table(self, table: AnyTable, built: bounds.Ranges) -> None:
        bounds.check_applicable(table)

    def draw_columns(self, built: object) -> dict[str, bool]:
        return dict.fromkeys((*ACCURACY_DRAWS, "selection_ratio"), False)

    def fit_study(self, study: Study, table: AnyTable, context: Context) -> Iterator[ModelFit]:
        ranges, rng = self.build(context.priors), context.stream(study)
        result = bounds.bounds(
            table, ranges, iterations=self.iterations, level=context.level, draws=context.draws, seed=rng
        )
        for model in self.known_models:
            yield ModelFit(model, getattr(result, model))

    def describe(self, citations: Citations, built: object) -> str:
        kind = "differential misclassification" if self.differential else "non-differential misclassification"
        parts = []
        if self.accuracy:
            parts.append(f"{kind} within the central 95% ranges of the accuracy source {self.accuracy}")
        if self.se:
            parts.append(f"{kind} with sensitivity {stated(self.se)} and specificity {stated(self.sp)}")
        if self.selection_ratio:
            parts.append(f"a selection ratio among cases of {stated(self.selection_ratio)}")
        return (
            f"we bounded the odds ratio {citations.cite(_GUSTAFSON)} under {listed(parts)}, added sampling "
            f"error to the identification region {citations.cite(_IMBENS)}, and drew its posterior under "
            f"uniform priors ({stated(self.iterations)} weighted draws)."
        )
