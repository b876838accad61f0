"""What a method provides, and what it is given. docs/development.md shows how to add one."""

import json
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from ..methods.accuracy import AccuracyPrior
from ..methods.arrays import Floats
from ..methods.estimates import Fit
from ..methods.streams import stream
from ..methods.table import AnyTable, Measure
from ..stan.backend import StanSettings
from ..store.rows import COMMON_TABLES, Row, Status, StoredTable
from .fields import Section, Where, columns_in, with_columns
from .prose import Citations
from .registry import METHODS

Priors = Mapping[str, AccuracyPrior]  # by the name of their source


@dataclass(frozen=True)
class Study:
    """A study as an analysis takes it, with nothing that depends on its place in the file."""

    label: str
    name: str  # the label before it was made unique
    design: str
    table: AnyTable | None
    skipped: str = ""  # why it takes no part
    values: dict[str, float] = field(default_factory=dict)  # its numbers for each {column: NAME}
    subgroup: str = ""

    @property
    def key(self) -> str:
        """Names its random streams. The label would not do, since that can depend on the other rows."""
        return json.dumps([self.name, self.table and [float(cell) for cell in self.table.cells]])

    def empty_row(self, model: str, status: Status, note: str) -> Row:
        """For a result that was skipped or failed, so that no study is ever missing from the summary."""
        return Row(model, Measure.IRR if self.design == "rate" else Measure.OR, status=status, note=note)


@dataclass(frozen=True)
class Context:
    """What the run gives to each fit of one analysis."""

    analysis: str
    seed: int
    level: float
    draws: int
    priors: Priors
    stan: StanSettings | None = None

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
class Pool:
    """One measure pooled over some studies. The first fit is the uncorrected one, and the last the answer."""

    measure: Measure
    fits: dict[str, Fit]
    left_out: dict[str, str]  # study → why
    impossible: dict[str, int] = field(default_factory=dict)  # study → iterations that it ruled out


class Analysis(Section):
    """A method, with one analysis's settings. Only `fit_study` and `describe` have no default."""

    method: str
    where: Where = Field(default={})

    label: ClassVar[str]
    known_models: ClassVar[dict[str, Model]]
    tables: ClassVar[tuple[StoredTable, ...]] = ()  # those of its own, in tables/
    review_keys: ClassVar[set[str]] = {"where"}  # the keys that change no single study's result

    @abstractmethod
    def fit_study(self, study: Study, table: AnyTable, context: Context) -> Iterator[object]:
        """A ModelFit for each model, and any rows of `tables`."""

    @abstractmethod
    def describe(self, citations: Citations, built: Any) -> str:
        """Sentences for the methods text, to follow "In the analysis, ". `built` is one study's, or None."""

    def build(self, priors: Priors) -> Any:
        """One study's settings as the statistics take them. Raises ValueError if they are wrong."""
        return self

    def check_table(self, table: AnyTable, built: Any) -> None:
        """Raise NotApplicableError, with the reason, if the study is to be skipped."""

    def check_review(self, studies: Sequence[Study]) -> None:
        """Raise ValueError if the analysis cannot run on these studies together."""

    def fit_review(self, studies: Sequence[Study], context: Context) -> Iterator[Pool]:
        """Called if `pooling` says so: for all the studies, then for each subgroup."""
        return iter(())

    def draw_columns(self, built: Any) -> dict[str, bool]:
        """Each column of the draws, and whether a model may lack it. All studies share them."""
        return dict.fromkeys(Measure, True)

    def prior_draws(self, built: Any) -> dict[str, Floats]:
        """Draws of the parameters whose prior a study's figure shows."""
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
    def settings(self) -> dict[str, Any]:
        """All that decides one study's results."""
        return self.model_dump(mode="json", exclude=self.review_keys, exclude_none=True)

    @property
    def columns(self) -> list[str]:
        return sorted(set(columns_in(self.settings)))

    def for_study(self, values: Mapping[str, float]) -> Self:
        return self.model_validate(with_columns(self.settings, values)) if values else self


AnyAnalysis = Annotated[Analysis, METHODS]


def stored_tables() -> list[StoredTable]:
    """The tables of a run: the common ones, and those of every method."""
    return list(
        dict.fromkeys([*COMMON_TABLES, *(table for kind in METHODS.kinds.values() for table in kind.tables)])
    )
