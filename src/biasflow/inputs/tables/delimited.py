"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from biasflow.errors import InputError
from biasflow.inputs.tables.cells import trim
from biasflow.inputs.tables.grid import Grid, Line
from biasflow.inputs.tables.limits import MAX_TITLE_ROWS, check_shape
from biasflow.inputs.text import ASSUMED_ENCODING, decode

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_END = "\x00"  # which decoded text never holds
_HEAD_CHARACTERS = 500_000


def read_delimited(
    data: bytes, place: str, encoding: str | None, is_header: Callable[[list[str]], bool]
) -> Grid:
    text, used = decode(data, place, encoding)
    if text.lstrip()[:1] in ("<", "{", "[") and text.rstrip()[-1:] in (">", "}", "]"):
        raise InputError(f"{place}: this is HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text, is_header)
    lines: list[Line] = []
    width = 0
    for line in _lines(text, delimiter, place):
        lines.append(line)
        width = max(width, len(line[1]))
        check_shape(place, len(lines), width)
    notes = []
    if used == ASSUMED_ENCODING and not encoding:
        notes.append(
            f"The file is not UTF-8, so it was read as Western European ({used}). "
            "If accented letters look wrong, set `encoding:`."
        )
    return Grid(lines, delimiter=delimiter, notes=tuple(notes))


def _delimiter(text: str, is_header: Callable[[list[str]], bool]) -> str:
    """The delimiter that gives a known header or, failing that, the most cells."""
    sizes = dict.fromkeys(_DELIMITERS, 0)
    for delimiter in _DELIMITERS:
        with suppress(InputError):
            for _, cells in islice(_lines(text[:_HEAD_CHARACTERS], delimiter, ""), MAX_TITLE_ROWS):
                if is_header(cells):
                    return delimiter
                sizes[delimiter] += len(cells) - 1
    return max(sizes, key=sizes.__getitem__)


def _lines(text: str, delimiter: str, place: str) -> Iterator[Line]:
    reader = csv.reader(
        io.StringIO(f"{text}\n{_END}", newline=""), delimiter=delimiter, skipinitialspace=True
    )
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > number and any(_swallows_rows(cell, delimiter) for cell in cells):
                raise _open_quote(place, number)
            cells = [cell.strip() if cell.isascii() else trim(cell) for cell in cells]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{place}, line {number}: a cell is longer than {csv.field_size_limit():,} characters. "
            'Look for a quotation mark (") that is not closed.'
        ) from None


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell holds what look like whole rows, as it does between two stray quotes."""
    parts = cell.splitlines()
    numbers = (sum(field.strip().isdigit() for field in part.split(delimiter)) for part in parts)
    return _END in cell or (len(parts) > 1 and max(numbers) >= 3)


def _open_quote(place: str, number: int) -> InputError:
    return InputError(
        f'{place}, line {number}: a quotation mark (") is not closed, so the lines after it run into one '
        "cell. Close it or remove it."
    )
