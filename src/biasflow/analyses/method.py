"""What a method provides, and what it is given. docs/development.md shows how to add one."""

import json
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from ..methods.accuracy import AccuracyPrior
from ..methods.arrays import Floats
from ..methods.estimates import Fit
from ..methods.reported import ReportedEstimate
from ..methods.streams import stream
from ..methods.study import AnyStudy
from ..methods.table import Measure, ValidationTable
from ..stan.backend import StanSettings
from ..store.review_rows import REVIEW_TABLES
from ..store.rows import COMMON_TABLES, Row, Status, StoredTable
from .fields import Section, Text, Where, columns_in, with_columns
from .parameters import Assumption
from .prose import Citations
from .registry import METHODS
from .source import Source

Priors = Mapping[str, AccuracyPrior]  # by the name of their source


@dataclass(frozen=True)
class Study:
    """A study as an analysis takes it, with nothing that depends on its place in the file."""

    label: str
    name: str  # the label before it was made unique
    design: str
    table: AnyStudy | None
    skipped: str = ""  # why it takes no part
    values: dict[str, float] = field(default_factory=dict)  # each {column: NAME}; 1 or 0 for each condition
    borrowed: dict[str, float] = field(default_factory=dict)  # another's, for biases that it does not have
    texts: dict[str, str] = field(default_factory=dict)  # from the columns that only the pool needs

    @property
    def numbers(self) -> dict[str, float]:
        return self.borrowed | self.values

    @property
    def key(self) -> str:
        """Names its random streams. The label would not do, since that can depend on the other rows."""
        if isinstance(self.table, ReportedEstimate):
            return json.dumps([self.name, astuple(self.table)[:4]])
        return json.dumps([self.name, self.table and [float(cell) for cell in self.table.cells]])

    def empty_row(self, model: str, status: Status, note: str) -> Row:
        """For a result that was skipped or failed, so that no study is ever missing from the summary."""
        usual = Measure.IRR if self.design == "rate" else Measure.OR
        return Row(model, self.table.measures[0] if self.table else usual, status=status, note=note)


@dataclass(frozen=True)
class Context:
    """What the run gives to each fit of one analysis."""

    analysis: str
    seed: int
    level: float
    draws: int
    priors: Priors
    stan: StanSettings | None = None
    rare_outcome: bool = False
    sources: Mapping[str, Source] = field(default_factory=dict)
    validation: Mapping[str, Sequence[ValidationTable]] = field(default_factory=dict)  # by source

    def stream(self, study: Study, *names: str) -> np.random.Generator:
        return stream(self.seed, study.key, self.analysis, *names)


@dataclass(frozen=True)
class Model:
    """How one of a method's results is put to a reader."""

    label: str
    corrected: bool = True  # so that doubts about the accuracy sources apply to it
    reference: bool = False  # its density is outlined over those of the others
    is_range: bool = False  # it has limits and no estimate
    always_shown: bool = False  # beside the headline, even in a crowded figure


@dataclass(frozen=True)
class ModelFit:
    model: str
    fit: Fit


@dataclass(frozen=True)
class SkippedModel:
    model: str
    reason: str


@dataclass(frozen=True)
class Pool:
    """One measure pooled over some studies. The first fit is the uncorrected one, and the last the answer."""

    measure: Measure
    fits: dict[str, Fit]
    left_out: dict[str, str]  # study → why
    impossible: dict[str, int] = field(default_factory=dict)  # study → iterations that it ruled out
    studies: dict[str, Fit] = field(default_factory=dict)  # each one's own result, if the pool gives it
    rows: Sequence[object] = ()  # of the tables in store/review_rows.py; a subgroup's are not kept
    follow_up: Callable[[], Iterable[object]] = list  # more of them, wanted only of the review's main pool


class Analysis(Section):
    """A method, with one analysis's settings. It needs `describe`, and `fit_study` or `fit_review`."""

    method: str
    title: Text | None = None
    source: Text | None = None
    where: Where = Field(default={})

    label: ClassVar[str]
    known_models: ClassVar[dict[str, Model]]
    tables: ClassVar[tuple[StoredTable, ...]] = ()  # those of its own, in tables/
    steps_note: ClassVar[str] = ""  # what the intervals of its stepwise figure hold
    fits_singly: ClassVar[bool] = True  # if not, each study's result comes from `fit_review`
    # The keys that change no single study's result.
    review_keys: ClassVar[set[str]] = {"where", "title", "source"}

    def fit_study(self, study: Study, table: AnyStudy, context: Context) -> Iterator[object]:
        """A ModelFit or a SkippedModel for each model, and any rows of `tables`."""
        return iter(())

    @abstractmethod
    def describe(self, citations: Citations, built: Any) -> str:
        """Sentences for the methods text, to follow "In the analysis, ". `built` is one study's, or None."""

    def build(self, priors: Priors) -> Any:
        """One study's settings as the statistics take them. Raises ValueError if they are wrong."""
        return self

    def check_table(self, table: AnyStudy, built: Any) -> None:
        """Raise NotApplicableError, with the reason, if the study is to be skipped."""

    def check_review(self, studies: Sequence[Study], context: Context) -> dict[str, str]:
        """The studies to skip in view of the others, with the reasons. Raises ValueError if it cannot run."""
        return {}

    def assumptions(self) -> Iterator[Assumption]:
        """Its bias parameters, for the table of them."""
        return iter(())

    def fit_review(self, studies: Sequence[Study], context: Context) -> Iterator[Pool]:
        """Called if `pooling` says so: for all the studies, then for each subgroup."""
        return iter(())

    def draw_columns(self, built: Any) -> dict[str, bool]:
        """Each column of the draws, and whether a model may lack it. All studies share them."""
        return dict.fromkeys(Measure, True)

    def prior_draws(self, built: Any) -> dict[str, Floats]:
        """Draws of the parameters whose prior a study's figure shows."""
        return {}

    def parameter_titles(self, built: Any) -> dict[str, str]:
        """For each parameter of a bias that the user has given a title, that title."""
        return {}

    @property
    def effect_prior(self) -> tuple[float, float] | None:
        """The mean and SD of a normal prior on the log effect, for a study's figure."""
        return None

    @property
    def model_names(self) -> tuple[str, ...]:
        return tuple(self.known_models)

    @property
    def headline(self) -> str:
        """The model that speaks for the analysis."""
        return self.model_names[-1]

    @property
    def sources(self) -> tuple[str, ...]:
        return ()

    @property
    def uses_stan(self) -> bool:
        return False

    @property
    def batch_size(self) -> int:
        return 640

    @property
    def seconds(self) -> float:
        """Roughly how long one study takes."""
        return 1.0

    @property
    def pooling(self) -> str:
        """How the studies are pooled, in a sentence; "" if they are not."""
        return ""

    @property
    def subgroup_column(self) -> str | None:
        return None

    @property
    def text_columns(self) -> list[str]:
        """The columns whose text the pool needs of each study."""
        return [self.subgroup_column] if self.subgroup_column else []

    @property
    def corrects(self) -> str:
        """Its biases, in words."""
        return "bias"

    @property
    def conditions(self) -> dict[str, Where]:
        """Any parts of it that apply only to some studies, by the key that says which."""
        return {}

    def columns_needed(self, values: Mapping[str, float]) -> list[str]:
        """Of `columns`, those that a study needs, given which conditions it meets."""
        return self.columns

    def dump(self, without: set[str]) -> dict[str, Any]:
        """A bias's `source` is only words, and so is always left out."""
        excluded: Any = {**dict.fromkeys(without, True), "biases": {"__all__": {"source"}}}
        return self.model_dump(mode="json", exclude=excluded, exclude_none=True)

    @property
    def settings(self) -> dict[str, Any]:
        """All that decides one study's results."""
        return self.dump(self.review_keys)

    @property
    def columns(self) -> list[str]:
        return sorted(set(columns_in(self.settings)))

    def for_study(self, values: Mapping[str, float]) -> Self:
        return self.model_validate(with_columns(self.settings, values)) if values else self


AnyAnalysis = Annotated[Analysis, METHODS]


def stored_tables() -> list[StoredTable]:
    """The tables of a run: the common ones, and those of every method."""
    return list(
        dict.fromkeys(
            [
                *COMMON_TABLES,
                *REVIEW_TABLES,
                *(table for kind in METHODS.kinds.values() for table in kind.tables),
            ]
        )
    )
