"""What reading a file gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Literal, TypeVar

from biasflow.methods.table import AnyTable, ValidationTable

Kind = Literal["studies", "validation"]


@dataclass(frozen=True)
class Study:
    """One row of a studies file."""

    label: str  # unique in the file
    name: str  # the label before it was made unique; "" when it is only the row number
    table: AnyTable | None
    skipped: str  # why there is no table
    line: int
    columns: dict[str, str]  # the other columns by their headers, with "study" and "design"
    counts: dict[str, float | None] = field(default_factory=dict)  # by canonical name, even when skipped


@dataclass(frozen=True)
class Validation:
    """One row of a validation file. The fields are those of `Study`."""

    label: str
    name: str
    table: ValidationTable | None
    skipped: str
    line: int
    columns: dict[str, str]
    counts: dict[str, float | None] = field(default_factory=dict)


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

    @property
    def place(self) -> str:
        return place_of(self.path, self.sheet)


def place_of(path: Path, sheet: str | None) -> str:
    """How messages name a file."""
    return str(path) if sheet is None else f"{path}, sheet {sheet!r}"
