"""A sheet of text cells, which is what every file format is turned into."""

import datetime
import math
from dataclasses import dataclass
from decimal import Decimal

from biasflow.inputs.tables.cells import Stored, trim

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    lines: list[Line]  # the rows that hold anything, each with its line number
    sheet: str | None = None
    delimiter: str | None = None  # None for a workbook or Parquet file
    notes: tuple[str, ...] = ()


def cell_text(value: object) -> str:
    """A typed cell as a spreadsheet would show it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int):
        return Stored(value)
    if isinstance(value, float | Decimal):
        number = float(value)
        if not math.isfinite(number):
            return "" if math.isnan(number) else str(number)
        # Spreadsheets show 15 digits, which hides the rounding error of a formula such as 0.07 * 100.
        shown = float(f"{number:.15g}")
        return Stored(int(shown) if shown.is_integer() and abs(shown) < 1e16 else number)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return trim(value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value))
