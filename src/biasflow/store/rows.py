"""The rows of the stored tables, and the record of a source of accuracy."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, NamedTuple

from ..methods.estimates import Caution, Estimate
from ..methods.measures import EValue
from ..methods.reported import ReportedEstimate
from ..methods.study import AnyStudy
from ..methods.table import Design, RateTable, Table


class Status(StrEnum):
    OK = "ok"
    WARNING = "warning"
    SKIPPED = "skipped"
    FAILED = "failed"


class Row(NamedTuple):
    """A row of the summary or of the pooled results. What does not apply is NaN."""

    model: str
    measure: str
    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p_below_null: float = math.nan
    ess: float = math.nan
    status: str = Status.OK
    flags: str = ""
    note: str = ""
    discarded: float = math.nan
    share_below_null: float = math.nan
    pareto_k: float = math.nan
    rhat: float = math.nan
    divergences: float = math.nan
    subgroup: str = ""
    studies: int = 0
    tau2: float = math.nan
    i2: float = math.nan
    prediction_lower: float = math.nan
    prediction_upper: float = math.nan
    share_meaningful: float = math.nan
    basis: str = ""

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Row":
        given: dict[str, Any] = {  # many rows repeat each text
            name: sys.intern(str(value)) if isinstance(value, str) else value
            for name, value in stored.items()
            if value is not None and name in _ROW_FIELDS
        }
        return cls(**given)

    @classmethod
    def from_estimate(cls, model: str, measure: str, found: Estimate) -> "Row":
        status = Status.WARNING if found.flags else Status.OK
        own = {"model": model, "measure": measure, "status": status, "flags": ";".join(found.flags)}
        return cls.of({**vars(found), **found.details, **own, "note": found.note})

    @property
    def has_interval(self) -> bool:
        return not math.isnan(self.lower)

    @property
    def stopped(self) -> bool:
        return self.status in (Status.SKIPPED, Status.FAILED)

    @property
    def marks(self) -> list[str]:
        """Its flags, or that it was skipped or failed."""
        return [self.status] if self.stopped else self.flags.replace(";", " ").split()


_ROW_FIELDS = frozenset(Row._fields)


def main_pool(pools: Sequence[Sequence[Row]]) -> Sequence[Row]:
    """Of several measures' pools, the one that speaks for the review: the fullest, and then the RR's."""
    return max(pools, key=lambda rows: (rows[0].studies, rows[0].measure == "RR"))


class StudyRow(NamedTuple):
    design: str
    exposed_cases: float | None = None
    unexposed_cases: float | None = None
    exposed_controls: float | None = None
    unexposed_controls: float | None = None
    exposed_time: float | None = None
    unexposed_time: float | None = None
    skipped: str = ""
    # The reported estimate, if it is what the analyses take.
    measure: str | None = None
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    level: float | None = None
    exposed_share: float | None = None
    controls_per_case: float | None = None

    @property
    def cells(self) -> tuple[Any, Any, Any, Any]:
        if self.design == Design.RATE:
            return self.exposed_cases, self.unexposed_cases, self.exposed_time, self.unexposed_time
        return self.exposed_cases, self.unexposed_cases, self.exposed_controls, self.unexposed_controls

    @property
    def table(self) -> AnyStudy:
        if self.measure:
            return ReportedEstimate(
                **{each.name: getattr(self, each.name) for each in fields(ReportedEstimate)}
            )
        return (
            RateTable(*self.cells) if self.design == Design.RATE else Table(*self.cells, Design(self.design))
        )


class StudyParameter(NamedTuple):
    column: str
    value: float


class Density(NamedTuple):
    """Heights from 0 to 255 in equal bins from `start` to `end`, on the log scale for a ratio."""

    model: str
    measure: str
    start: float
    end: float
    heights: bytes


class PooledStudy(NamedTuple):
    subgroup: str
    measure: str
    study: str
    left_out: str
    impossible_iterations: int | None


class Rank(NamedTuple):
    model: str
    parameter: str
    replicate: int
    rank: int
    converged: int


class Verdict(NamedTuple):
    model: str
    parameter: str
    replicates: int
    not_converged: int
    p_value: float
    adjusted_p_value: float
    verdict: str


@dataclass(frozen=True)
class StoredTable:
    """A table's columns are its keys, then its rows' fields. A field that is a dict gives a column for
    each key."""

    name: str
    row: type
    keys: tuple[str, ...] = ("study", "analysis")
    columns: str = ""  # of the rows' fields and properties, those to store, if not just the fields
    as_csv: bool = True  # as well as Parquet, unless it is empty
    caption: str = ""  # with one, the report shows the table


_VALUES = "model measure estimate lower upper"
SUMMARY = StoredTable(
    "summary",
    Row,
    columns=f"{_VALUES} p_below_null ess status flags note "
    "discarded share_below_null pareto_k rhat divergences basis",
)
POOLED = StoredTable(
    "pooled",
    Row,
    ("analysis",),
    f"{_VALUES} tau2 studies subgroup i2 prediction_lower prediction_upper p_below_null ess discarded "
    "status flags note share_meaningful rhat divergences",
)
POOLED_STUDIES = StoredTable("pooled_studies", PooledStudy, ("analysis",))
STUDIES = StoredTable("studies", StudyRow, ("study",))
STUDY_PARAMETERS = StoredTable("study_parameters", StudyParameter)
EVALUES = StoredTable("evalues", EValue, ("study",))
DENSITIES = StoredTable("densities", Density, as_csv=False)
COMMON_TABLES = (SUMMARY, POOLED, POOLED_STUDIES, STUDIES, STUDY_PARAMETERS, EVALUES, DENSITIES)
RANKS, VERDICTS = StoredTable("ranks", Rank, ()), StoredTable("verdicts", Verdict, ())


@dataclass(frozen=True)
class StanRecord:
    backend: str
    chains: int
    warmup: int
    samples: int
    adapt_delta: float
    max_depth: int
    version: str
    seed: int
    rhat: float
    ess: float
    divergences: int
    retried: bool

    @classmethod
    def of(cls, fit: Any, version: str) -> "StanRecord":
        diagnostics = {name: getattr(fit, name) for name in ("seed", "ess", "divergences", "retried")}
        return cls(**vars(fit.settings), **diagnostics, version=version, rhat=min(fit.rhat, 1e6))


@dataclass(frozen=True)
class SourceRecord:
    """What prior.json says of a source, beside the prior itself."""

    cautions: list[Caution] = field(default_factory=list)  # these go with every result that uses the prior
    remarks: list[str] = field(default_factory=list)
    stan: StanRecord | None = None
    kind: str = ""

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "SourceRecord":
        stan = StanRecord(**stored["stan"]) if "stan" in stored else None
        return cls(
            [Caution(**each) for each in stored["cautions"]], stored["remarks"], stan, stored.get("kind", "")
        )
