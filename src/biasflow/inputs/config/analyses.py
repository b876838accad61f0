"""The config's analyses. `build` turns one study's settings into what its method takes."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...methods import bayes, psa
from ...methods.accuracy import central_range
from ...methods.bayes.model import BY_GROUP_MODELS
from ...methods.bounds import Ranges, check_applicable
from ...methods.distributions import check_positive, check_probability
from ...methods.psa.deterministic import grid_targets
from ...methods.psa.parameters import check
from ...methods.psa.simulate import DEFAULT_ITERATIONS, check_random_error
from ...methods.table import AnyTable
from .biases import AnyBias, Priors, source_names
from .fields import (
    AS_LIST,
    AS_TYPED,
    NUMBER_OR_COLUMN,
    OR_COLUMN,
    PLAIN,
    SECTION,
    Range,
    Section,
    StatedBeta,
    StatedNormal,
    StudyCorrelation,
    StudyNumber,
    Where,
    Whole,
    columns_in,
    is_column,
    one_of,
    section_or,
    two_parameters,
    with_columns,
)

MOST_ITERATIONS = 2_000_000
MOST_ESS = 200_000
MOST_GRID_POINTS = 10_000
Iterations = Annotated[Whole, Field(ge=1, le=MOST_ITERATIONS), OR_COLUMN, AS_TYPED, NUMBER_OR_COLUMN]


class Analysis(Section):
    where: Where = Field(default={})

    @property
    def settings(self) -> dict[str, Any]:
        """What decides one study's results: everything but the choice of studies and their pooling."""
        return self.model_dump(mode="json", exclude={"where", "pool", "pool_by"}, exclude_none=True)

    @property
    def columns(self) -> list[str]:
        return sorted(set(columns_in(self.settings)))

    def for_study(self, values: dict[str, float]) -> Self:
        return self.model_validate(with_columns(self.settings, values)) if values else self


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
        if data.get("prevalence") is None and data.get("logit_prevalence") is None:
            return data | {"logit_prevalence": {"normal": list(bayes.EffectPriors.logit_prevalence)}}
        if data.get("prevalence") is not None and data.get("logit_prevalence") is not None:
            raise ValueError("give either prevalence or logit_prevalence")
        return data

    def build(self) -> bayes.EffectPriors:
        return bayes.EffectPriors(**{name: two_parameters(stated) for name, stated in self if stated})


class Bayes(Analysis):
    method: Literal["bayes"]
    accuracy: (
        Annotated[Annotated[str, PLAIN] | Annotated[GroupSources, SECTION], section_or(GroupSources)] | None
    ) = None
    models: Annotated[list[bayes.ModelName], AS_LIST, Field(min_length=1)] = Field(default=list(bayes.MODELS))
    sampler: Literal["direct", "stan"] = "direct"
    group_correlation: StudyCorrelation = 0.0
    priors: EffectPriors = Field(default_factory=EffectPriors)
    ess: Annotated[Whole, Field(ge=100, le=MOST_ESS), OR_COLUMN, AS_TYPED, NUMBER_OR_COLUMN] = (
        bayes.DEFAULT_ESS
    )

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
        given = self.accuracy
        return (given.cases, given.controls) if isinstance(given, GroupSources) else source_names(given)

    @property
    def model_names(self) -> tuple[str, ...]:
        return tuple(self.models)

    def check(self, table: AnyTable, built: list[bayes.Model]) -> None:
        bayes.check_applicable(table)

    def build(self, priors: Priors) -> list[bayes.Model]:
        cases, controls, *_ = [*(priors[name] for name in self.sources), None, None]
        effects = self.priors.build()
        return [
            bayes.build_model(name, cases, controls, self.group_correlation, effects) for name in self.models
        ]


class Psa(Analysis):
    method: Literal["psa"]
    biases: Annotated[list[AnyBias], AS_LIST, Field(min_length=1, max_length=10)]
    iterations: Iterations = DEFAULT_ITERATIONS
    random_error: psa.RandomError = "propagate"
    pool: Literal["shared", "independent"] | None = None
    pool_by: str | None = None
    grid: dict[str, Annotated[list[StudyNumber], AS_LIST, Field(min_length=1)]] = Field(default={})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pool_by and not self.pool:
            raise ValueError("pool_by needs pool: shared or pool: independent")
        if self.pool and is_column(self.iterations):
            raise ValueError("pooled studies need the same number of iterations")
        if self.grid_points > MOST_GRID_POINTS:
            raise ValueError(f"a grid may have {MOST_GRID_POINTS:,} points at most")
        return self

    @property
    def grid_points(self) -> int:
        return math.prod(map(len, self.grid.values()))

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(name for bias in self.biases for name in source_names(getattr(bias, "accuracy", None)))

    @property
    def model_names(self) -> tuple[str, ...]:
        return "systematic", "total"

    def check(self, table: AnyTable, built: tuple[psa.Bias, ...]) -> None:
        psa.check_applicable(table, built, self.random_error)

    def build(self, priors: Priors) -> tuple[psa.Bias, ...]:
        built = []
        for number, bias in enumerate(self.biases, 1):
            try:
                built.append(bias.build(priors))
            except ValueError as error:
                raise ValueError(f"bias {number} ({bias.type}): {error}") from None
        check_random_error(self.random_error, built)
        targets: list[tuple[int, str]] = []
        for name, values in self.grid.items():
            targets += grid_targets(built, name)
            is_ratio = targets[-1][1] in ("effect", "selection_odds_ratio")
            for value in values:
                check(f"grid, {name}", value, check_positive if is_ratio else check_probability)
        if len(set(targets)) < len(targets):
            raise ValueError("two axes of the grid set the same parameter")
        return tuple(built)


class Bounds(Analysis):
    method: Literal["bounds"]
    se: Range | None = None
    sp: Range | None = None
    accuracy: str | None = None
    differential: bool = False
    selection_ratio: Range | None = None
    iterations: Iterations = DEFAULT_ITERATIONS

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
        return source_names(self.accuracy)

    @property
    def model_names(self) -> tuple[str, ...]:
        return "region", "region_ci", "limiting_posterior", "posterior"

    def check(self, table: AnyTable, built: Ranges) -> None:
        check_applicable(table)

    def build(self, priors: Priors) -> Ranges:
        se, sp = self.se or (1.0, 1.0), self.sp or (1.0, 1.0)
        if self.accuracy:
            se, sp = central_range(priors[self.accuracy].se), central_range(priors[self.accuracy].sp)
        return Ranges(se, sp, self.differential, self.selection_ratio or (1.0, 1.0))


METHODS: dict[str, type[Bayes | Psa | Bounds]] = {"bayes": Bayes, "psa": Psa, "bounds": Bounds}
if TYPE_CHECKING:
    AnyAnalysis = Bayes | Psa | Bounds
else:
    AnyAnalysis = one_of("method", **METHODS)
