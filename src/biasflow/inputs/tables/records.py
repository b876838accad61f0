"""What reading a file gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Literal, TypeVar

from ...methods.reported import ReportedEstimate
from ...methods.table import RateTable, Table, ValidationTable

Kind = Literal["studies", "validation"]
Counts = dict[str, float | None]  # by canonical name; None where one is missing
_Table = TypeVar("_Table")


@dataclass(frozen=True)
class _Row(Generic[_Table]):
    label: str  # unique in the file
    name: str  # the label before it was made unique; "" when it is only the row number
    table: _Table | None
    skipped: str  # why there is no table
    line: int
    columns: dict[str, str]  # the other columns by their headers, with "study" and a study's "design"
    counts: Counts = field(default_factory=dict)  # even when the row is skipped
    problem: str = ""  # the error in a row that `keep_bad_rows` kept


class Study(_Row[Table | RateTable | ReportedEstimate]):
    """One row of a studies file."""


class Validation(_Row[ValidationTable]):
    """One row of a validation file."""


Row = TypeVar("Row", Study, Validation)


@dataclass(frozen=True)
class TableFile(Generic[Row]):
    """The rows of a file, and how they were read."""

    path: Path
    kind: Kind
    layout: str
    sheet: str | None
    mapping: dict[str, str]  # canonical column -> how it was got
    rows: tuple[Row, ...]
    notes: tuple[str, ...]  # what was left out or assumed
    warnings: tuple[str, ...]  # what the user should check
    decimal: str | None = "."  # None when the file does not show its decimal mark
    estimate_headers: tuple[str, ...] = ()  # the columns that estimates were read from
    has_both: bool = False  # whether some row has counts and an estimate, for `use` to choose between

    @property
    def place(self) -> str:
        return place_of(self.path, self.sheet)


def place_of(path: Path, sheet: str | None) -> str:
    """How messages name a file."""
    return str(path) if sheet is None else f"{path}, sheet {sheet!r}"
