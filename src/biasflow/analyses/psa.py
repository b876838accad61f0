"""`method: psa`: probabilistic bias analysis of each table, and their pool."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import yaml
from pydantic import Field, model_validator

from ..methods import pooling, psa
from ..methods.arrays import Floats
from ..methods.estimates import DEFAULT_ITERATIONS, Caution, Flag
from ..methods.pooling import Member, PooledResult
from ..methods.psa.chain import draw_chain, parameter_names
from ..methods.psa.deterministic import TippingPoint
from ..methods.psa.simulate import check_random_error
from ..methods.streams import stream
from ..methods.study import AnyStudy
from ..methods.table import CELLS, Measure
from ..store.review_rows import Influence, Information
from ..store.rows import StoredTable
from .fields import AS_LIST, Iterations, StudyNumber, is_column
from .method import Context, Model, ModelFit, Pool, Priors, Study
from .prose import Citations, stated
from .registry import METHODS
from .review import Biases, Review, after, answer_rows, step_rows, validated, what_if_rows

MOST_GRID_POINTS = 10_000
MOST_GRID_ROWS = 2_000_000
_REFERENCE = (
    "Fox MP, MacLehose RF, Lash TL. Applying Quantitative Bias Analysis to "
    "Epidemiologic Data. 2nd ed. Springer; 2021."
)
_RANDOM_ERROR = {
    "propagate": "drawing the observed proportions from their Jeffreys posteriors before correcting them",
    "observed": "adding normal error with the standard error of the observed table",
    "reimpute": (
        "reclassifying each person at random and adding normal error with that table's standard error"
    ),
}
_SHARING = {
    "shared": "All studies share each draw of the bias parameters.",
    "independent": "Each study has its own draw of the bias parameters, so a common bias is understated.",
}
_STEP_ITERATIONS = 5000  # for a pool that only the stepwise figure shows


class Step(NamedTuple):
    step: int
    bias: str
    measure: Measure
    estimate: float
    lower: float
    upper: float


class Discards(NamedTuple):
    model: str
    cause: str
    iterations: int


class GridCell(NamedTuple):
    measure: Measure
    estimate: float
    impossible: str
    parameters: dict[str, float]


@METHODS.add
class Psa(Review):
    method: Literal["psa"]
    iterations: Iterations = DEFAULT_ITERATIONS
    random_error: psa.RandomError = "propagate"
    pool: pooling.Sharing | None = None
    pool_by: str | None = None
    pool_interval: pooling.PoolInterval = "normal"
    grid: dict[str, Annotated[list[StudyNumber], Field(min_length=1), *AS_LIST]] = Field(default={})

    label = "Probabilistic bias analysis"
    steps_note = "An interval after a bias holds only the uncertainty about the biases so far."
    known_models: ClassVar = {
        "systematic": Model("Systematic error", reference=True),
        "total": Model("Total error"),
    }
    review_keys: ClassVar = {*Review.review_keys, "pool", "pool_by", "pool_interval"}
    tables = (
        StoredTable("steps", Step, caption="Systematic error, after correcting each bias in turn"),
        StoredTable("discards", Discards),
        StoredTable("grid", GridCell, caption="Grid of constants"),
        StoredTable(
            "tipping_points",
            TippingPoint,
            columns="parameter measure assumed other_group value difference",
            caption="Tipping points: the value of one group's accuracy that brings the estimate to the null",
        ),
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("pool_by", "pool_interval", "meaningful", "publication_bias"):
            if getattr(self, key) not in (None, "normal") and not self.pool:
                raise ValueError(f"{key} needs pool: shared or pool: independent")
        if any(bias.across_studies is not None for bias in self.biases):
            raise ValueError("across_studies is for method: joint. Here, pool: says it for all the biases")
        if self.pool and is_column(self.iterations):
            raise ValueError("pooled studies need the same number of iterations")
        if math.prod(map(len, self.grid.values())) > MOST_GRID_POINTS:
            raise ValueError(f"a grid may have {MOST_GRID_POINTS:,} points at most")
        return self

    @property
    def seconds(self) -> float:
        return self.iterations / 1e6 if isinstance(self.iterations, int) else 1.0

    @property
    def pooling(self) -> str:
        return _SHARING[self.pool] if self.pool else ""

    @property
    def subgroup_column(self) -> str | None:
        return self.pool_by

    def build(self, priors: Priors) -> Biases:
        built = super().build(priors)
        check_random_error(self.random_error, built)
        psa.check_grid(built, self.grid)
        return built

    def check_table(self, table: AnyStudy, built: Biases) -> None:
        psa.check_applicable(table, built, self.random_error)

    def check_review(self, studies: Sequence[Study], context: Context) -> dict[str, str]:
        if math.prod(map(len, self.grid.values())) * len(studies) > MOST_GRID_ROWS:
            raise ValueError(
                f"the grid has over {MOST_GRID_ROWS:,} points for all studies together. Use fewer"
            )
        return {}

    def draw_columns(self, built: Biases | None) -> dict[str, bool]:
        always = list(parameter_names(draw_chain(built or (), None)))
        names = ("OR", "RR", "RD", "IRR", *always, *CELLS, "exposed_time", "unexposed_time", "HR")
        return {name: name not in always for name in names}

    def prior_draws(self, built: Biases) -> dict[str, Floats]:
        values = draw_chain(built, np.random.default_rng(0), 20_000)
        drawn = {column: values[step][key] for column, (step, key) in parameter_names(values).items()}
        return {column: each for column, each in drawn.items() if np.ndim(each)}

    def fit_study(self, study: Study, table: AnyStudy, context: Context) -> Iterator[object]:
        biases = self.build(context.priors)
        result = psa.probabilistic_bias_analysis(
            table,
            biases,
            iterations=self.iterations,
            random_error=self.random_error,
            level=context.level,
            draws=context.draws,
            seed=context.stream(study),
        )
        for number, step in enumerate(result.steps, 1):
            for measure, found in step.estimates.items():
                yield Step(number, step.bias, measure, found.estimate, found.lower, found.upper)
        for model, causes in result.discards.items():
            yield from (Discards(model, cause, iterations) for cause, iterations in causes.items())
        yield from psa.tipping_points(table, biases)
        if self.grid:
            for point in psa.bias_grid(table, biases, self.grid):
                for measure, estimate in point.estimates.items():
                    yield GridCell(measure, estimate, point.impossible, point.parameters)
        yield ModelFit("systematic", result.systematic)
        yield ModelFit("total", result.total)

    def fit_review(self, studies: Sequence[Study], context: Context) -> Iterator[Pool]:
        members = self.members(studies, context.priors)
        for measure in pooling.measures_to_pool(members, context.rare_outcome, self.random_error):
            options = self.questions | {"iterations": self.iterations}
            options["left_out"] = {study.label: study.skipped for study in studies if study.skipped}
            result = self._pool(members, measure, context, **options)
            fits = {"observed": result.observed, "systematic": result.systematic, "total": result.total}
            if Flag.MANY_DISCARDS in result.total[measure].flags:
                fits |= {
                    model: fits[model].noting(self._advice(measure, context)) for model in self.known_models
                }
            rows = [*answer_rows(measure, result.e_values, result.publication_bias, result.funnel)]
            rows += [Influence(measure=measure, **vars(each)) for each in result.influence]
            pooled = [member for member in members if member.label not in result.left_out]
            follow_up = partial(self._follow_up, pooled, measure, context, result)
            yield Pool(measure, fits, result.left_out, result.impossible, rows=rows, follow_up=follow_up)

    def _pool(
        self, members: Sequence[Member], measure: Measure, context: Context, **options: Any
    ) -> PooledResult:
        assert self.pool
        options.update(level=context.level, draws=context.draws, rare_outcome=context.rare_outcome)
        seed = int(stream(context.seed, "pool", context.analysis).integers(2**62))
        return pooling.pool(
            members, measure, self.pool, seed=seed, pool_interval=self.pool_interval, **options
        )

    def _follow_up(
        self, members: list[Member], measure: Measure, context: Context, result: PooledResult
    ) -> Iterator[object]:
        yield from (Information(**vars(each)) for each in result.information)
        steps = [("Observed", result.observed[measure])]
        for step, partly in self.partly_corrected(members):
            found = self._pool(partly, measure, context, iterations=min(self.iterations, _STEP_ITERATIONS))
            steps.append((after(self.biases[step].label), found.systematic[measure]))
        last = self.biases[self.applied_order(members[0].biases)[-1]]
        steps += [
            (after(last.label), result.systematic[measure]),
            ("With random error", result.total[measure]),
        ]
        yield from step_rows(measure, steps)
        yield from what_if_rows(
            members, measure, context, self.pool_interval, [each.parameter for each in result.information]
        )

    def _advice(self, measure: Measure, context: Context) -> Caution:
        """For a pool that discards many draws: the same biases, in the model that discards none."""
        text = (
            "Keeping only the draws that suit the tables biases this pool, even if the bias parameters are "
            "right. Fit the studies together instead"
        )
        biases = [bias.model_dump(mode="json", exclude_defaults=True) for bias in self.biases]
        if any(key in bias for bias in biases for key in ("ppv", "risk_difference")):
            return Caution(
                "", f"{text}, with method: joint. It takes neither ppv and npv nor risk_difference."
            )
        for bias, settings in zip(self.biases, biases, strict=True):
            if not validated(bias, context):  # otherwise the default, exchangeable, is the better choice
                settings["across_studies"] = self.pool
        analysis = {
            "method": "joint",
            "measure": "RR" if measure == Measure.RD else str(measure),
            "biases": biases,
        }
        typed = yaml.safe_dump(analysis, default_flow_style=True, sort_keys=False, width=math.inf).strip()
        return Caution("", f"{text}, keeping any where that chooses them, with the analysis {typed}.")

    def describe(self, citations: Citations, built: Biases | None) -> str:
        text = (
            f"probabilistic bias analysis {citations.cite(_REFERENCE)} with {stated(self.iterations)} "
            f"iterations corrected for {self.describe_biases(built)}. Impossible iterations were discarded."
        )
        if citations.with_counts:
            text += f" Each table's random error was included by {_RANDOM_ERROR[self.random_error]}."
        if self.pool:
            sharing = "the same draw" if self.pool == "shared" else "its own draw"
            subgroups = f", overall and by {self.pool_by}" if self.pool_by else ""
            error = (
                "Knapp and Hartung's t distribution"
                if self.pool_interval != "normal"
                else "a normal distribution"
            )
            text += (
                " In each iteration the corrected studies were pooled by random effects (REML, delta-method "
                f"variances), each with {sharing} of the bias parameters{subgroups}. The pool's random error "
                f"was drawn from {error}.{self.describe_questions(citations)}"
            )
        return text
