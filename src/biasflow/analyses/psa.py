"""`method: psa`: probabilistic bias analysis of each table, and their pool."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..methods import pooling, psa
from ..methods.arrays import Floats
from ..methods.estimates import DEFAULT_ITERATIONS
from ..methods.pooling.pool import pooled_measures
from ..methods.psa.chain import draw_chain, parameter_names
from ..methods.psa.deterministic import TippingPoint
from ..methods.psa.simulate import check_random_error
from ..methods.streams import stream
from ..methods.table import CELLS, AnyTable, Measure
from ..store.rows import StoredTable
from .biases import Chain, build_chain, describe_chain
from .fields import AS_LIST, Iterations, StudyNumber, is_column
from .method import Analysis, Context, Model, ModelFit, Pool, Priors, Study
from .prose import Citations, stated
from .registry import METHODS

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
Biases = tuple[psa.Bias, ...]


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
class Psa(Analysis):
    method: Literal["psa"]
    biases: Chain
    iterations: Iterations = DEFAULT_ITERATIONS
    random_error: psa.RandomError = "propagate"
    pool: pooling.Sharing | None = None
    pool_by: str | None = None
    grid: dict[str, Annotated[list[StudyNumber], Field(min_length=1), *AS_LIST]] = Field(default={})

    label = "Probabilistic bias analysis"
    known_models: ClassVar = {
        "systematic": Model("Systematic error", reference=True),
        "total": Model("Total error"),
    }
    review_keys: ClassVar = {"where", "pool", "pool_by"}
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
        if self.pool_by and not self.pool:
            raise ValueError("pool_by needs pool: shared or pool: independent")
        if self.pool and is_column(self.iterations):
            raise ValueError("pooled studies need the same number of iterations")
        if math.prod(map(len, self.grid.values())) > MOST_GRID_POINTS:
            raise ValueError(f"a grid may have {MOST_GRID_POINTS:,} points at most")
        return self

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(name for bias in self.biases for name in bias.sources)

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
        built = build_chain(self.biases, priors)
        check_random_error(self.random_error, built)
        psa.check_grid(built, self.grid)
        return built

    def check_table(self, table: AnyTable, built: Biases) -> None:
        psa.check_applicable(table, built, self.random_error)

    def check_review(self, studies: Sequence[Study]) -> None:
        if math.prod(map(len, self.grid.values())) * len(studies) > MOST_GRID_ROWS:
            raise ValueError(
                f"the grid has over {MOST_GRID_ROWS:,} points for all studies together. Use fewer"
            )

    def draw_columns(self, built: Biases | None) -> dict[str, bool]:
        measures = ("OR", "RR", "RD", "IRR")
        always = (*parameter_names(draw_chain(built or (), None)), *CELLS[:2])
        return {
            name: name not in always
            for name in (*measures, *always, *CELLS[2:], "exposed_time", "unexposed_time")
        }

    def prior_draws(self, built: Biases) -> dict[str, Floats]:
        values = draw_chain(built, np.random.default_rng(0), 20_000)
        drawn = {column: values[step][key] for column, (step, key) in parameter_names(values).items()}
        return {column: each for column, each in drawn.items() if np.ndim(each)}

    def fit_study(self, study: Study, table: AnyTable, context: Context) -> Iterator[object]:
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
        assert self.pool
        members = [
            pooling.Member(
                study.label, study.table, self.for_study(study.values).build(context.priors), study.key
            )
            for study in studies
            if study.table and not study.skipped
        ]
        present = {measure for member in members for measure in pooled_measures(member)} or {Measure.OR}
        for measure in sorted(present, key=list(Measure).index):
            result = pooling.pool(
                members,
                measure,
                self.pool,
                iterations=self.iterations,
                level=context.level,
                draws=context.draws,
                seed=int(stream(context.seed, "pool", context.analysis).integers(2**62)),
                left_out={study.label: study.skipped for study in studies if study.skipped},
            )
            fits = {"observed": result.observed, "systematic": result.systematic, "total": result.total}
            yield Pool(measure, fits, result.left_out, result.impossible)

    def describe(self, citations: Citations, built: Biases | None) -> str:
        text = (
            f"probabilistic bias analysis {citations.cite(_REFERENCE)} with {stated(self.iterations)} "
            f"iterations corrected for {describe_chain(self.biases, built)}. Impossible iterations were "
            f"discarded, and each study's random error was included by {_RANDOM_ERROR[self.random_error]}."
        )
        if self.pool:
            sharing = "the same draw" if self.pool == "shared" else "its own draw"
            subgroups = f", overall and by {self.pool_by}" if self.pool_by else ""
            text += (
                " In each iteration the corrected studies were pooled by random effects (REML, delta-method "
                f"variances), each with {sharing} of the bias parameters{subgroups}. The pool's random error "
                "was added as normal error with its standard error."
            )
        return text
