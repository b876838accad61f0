"""What a source of accuracy provides, and the config's data files."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..methods.accuracy import AccuracyPrior, Limits, LinkMargin
from ..methods.links import LinkName
from ..methods.table import ValidationTable
from ..stan.backend import StanSettings
from ..store.rows import SourceRecord
from .fields import PLAIN, SECTION, AlsoTakes, Label, LimitPair, Section, Text, columns_in, section_or
from .prose import Citations, stated
from .registry import SOURCES

if TYPE_CHECKING:
    from ..stan.accuracy_fit import AccuracyFit


class DataFile(Section):
    path: Annotated[str, Field(min_length=1)]
    sheet: Label | None = None
    columns: dict[str, Label] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"path": data} if isinstance(data, str) else data


OR_PATH = AlsoTakes(lambda schema: {"type": "string"})


@dataclass(frozen=True)
class Fitting:
    """What the run gives to the fit of a source."""

    validation: Mapping[str, ValidationTable]  # by label
    stan: StanSettings | None
    level: float
    rng: np.random.Generator


class Source(Section):
    """A source either states its prior or fits one. With the keys `data` and `where`, it gets that file's
    rows."""

    method: str
    title: Text | None = None
    source: Text | None = None

    label: ClassVar[str]

    @abstractmethod
    def describe(self, citations: Citations, record: SourceRecord, studies: int) -> str:
        """Sentences for the methods text, to follow "The accuracy source "."""

    @property
    def stated_prior(self) -> AccuracyPrior | None:
        return None

    def fit(self, fitting: Fitting) -> "AccuracyFit":
        """Called if there is no stated prior. It imports Stan's side itself, which is slow to load."""
        raise NotImplementedError

    def describe_margin(self, name: str, prior: AccuracyPrior) -> str:
        """The distribution of `se` or `sp`, in a few words."""
        margin = getattr(prior, name)
        if not isinstance(margin, LinkMargin):
            return f"posterior of the {self.label.lower()}"
        limits = "" if margin.limits == UNLIMITED else " between {:g} and {:g}".format(*margin.limits)
        return f"normal(mean {margin.mean:.3g}, SD {margin.sd:.3g}) on the {margin.link} scale{limits}"

    @property
    def likely_mistake(self) -> str:
        return ""

    @property
    def data_file(self) -> DataFile | None:
        return getattr(self, "data", None)

    @model_validator(mode="after")
    def _no_columns(self) -> Self:
        if any(columns_in(self.model_dump())):
            raise ValueError(
                "an accuracy source serves many studies, so {column: ...} belongs in an analysis"
            )
        return self


AnySource = Annotated[Source, SOURCES]
UNLIMITED = (0.0, 1.0)


class OwnLimits(Section):
    se: LimitPair = UNLIMITED
    sp: LimitPair = UNLIMITED


class OnLinkScale(Source):
    link: LinkName = "logit"
    limits: Annotated[Annotated[LimitPair, PLAIN] | Annotated[OwnLimits, SECTION], section_or(OwnLimits)] = (
        UNLIMITED
    )

    @property
    def own_limits(self) -> tuple[Limits, Limits]:
        if isinstance(self.limits, OwnLimits):
            return self.limits.se, self.limits.sp
        return self.limits, self.limits

    def describe_limits(self) -> str:
        se, sp = self.own_limits
        if se == sp == UNLIMITED:
            return ""
        return f" (sensitivity limited to {stated(se)}, specificity to {stated(sp)})"
