"""The rows under the header: line them up with it, and leave out what is not data."""

import re
from itertools import pairwise

from biasflow.inputs.tables.cells import is_missing_number, key, lines_phrase, shorten
from biasflow.inputs.tables.grid import Line
from biasflow.inputs.tables.numerals import readings
from biasflow.inputs.tables.sheet import Entry, Sheet

_REMARK = re.compile(r"#(?!\d|[A-Z/0]+[!?])|[*†‡]|//|(?i:notes?|sources?|abbreviations?|footnotes?)\b")
_SENTENCE_WORDS = 8
_UNITS = {"", "n", "no", "count", "counts", "number", "people", "persons", "years", "personyears", "py"}
_TOO_MANY = 'Name every column, and put quotes around a value that holds the delimiter ("Lee, 2001", "1,234")'
_TOO_FEW = "Give every column a cell, with NA for a missing value"


def lacks_index_header(headers: list[str], lines: list[Line], label: int | None) -> bool:
    """Whether every row starts with a number that the header has no cell for, as R's write.table gives."""
    return (
        label == 0
        and bool(lines)
        and all(len(cells) == len(headers) + 1 and cells[0].isdigit() for _, cells in lines)
        and not any(readings(cells[1]) for _, cells in lines)
    )


def read_body(sheet: Sheet, lines: list[Line], counts: list[int]) -> list[Entry]:
    """`counts` are the positions of the columns of counts."""
    lines = _without_remarks(sheet, _without_repeated_headers(sheet, lines, counts), counts)
    width, after = len(sheet.headers), max(counts) + 1
    even = len({len(cells) for _, cells in lines}) == 1
    # A cell too many or too few is harmless only if no number can have slid into a column of counts.
    long_is_safe = even or after == width
    short_is_safe = even or not any(readings(cells[after]) for _, cells in lines if len(cells) > after)
    entries = []
    for number, cells in lines:
        short = any(cells[1:]) and any(sheet.headers[len(cells) :])
        if len(cells) > width and (any(cells[width:]) or not long_is_safe):
            sheet.problem(number, None, _ragged(cells, width, _TOO_MANY))
        elif short and (len(cells) < after or not short_is_safe):
            sheet.problem(number, None, _ragged(cells, width, _TOO_FEW))
        else:
            entries.append(Entry(number, cells[:width] + [""] * (width - len(cells))))
    return entries


def without_units(sheet: Sheet, entries: list[Entry], counts: list[int], labels: list[int]) -> list[Entry]:
    """Leave out a row of units under the header: it has no digits, and no label or only "n" for counts."""
    if not entries or any(character.isdigit() for cell in entries[0].cells for character in cell):
        return entries
    first = entries[0]
    units = {key(first.cells[index]) for index in counts}
    unlabelled = bool(labels) and not key(first.name)
    if units <= _UNITS and (unlabelled or "" not in units):
        sheet.notes.append(f"Left out line {first.line}, which holds units and no counts.")
        return entries[1:]
    return entries


def _ragged(cells: list[str], width: int, fix: str) -> str:
    return f"the row has {len(cells)} cells but the header has {width}. {fix}"


def _without_repeated_headers(sheet: Sheet, lines: list[Line], counts: list[int]) -> list[Line]:
    names = [key(header) for header in sheet.headers]
    first = counts[0]
    repeats = {
        number
        for number, cells in lines
        if len(cells) > first and not cells[first].isdigit() and list(map(key, cells)) == names
    }
    if repeats:
        sheet.notes.append(f"Left out the repeated header on {lines_phrase(sorted(repeats))}.")
    return [line for line in lines if line[0] not in repeats]


def _without_remarks(sheet: Sheet, lines: list[Line], counts: list[int]) -> list[Line]:
    """A lone label may be a study with no counts, so it stays unless it is marked or placed as a remark."""
    numbered = {number for number, cells in lines if _has_numbers(cells, counts)}
    last = max(numbered, default=0)
    gaps = [number for (previous, _), (number, _) in pairwise(lines) if number > previous + 1]
    kept = []
    for number, cells in lines:
        apart = bool(gaps) and last < gaps[0] <= number
        if number in numbered or not _is_remark(cells, counts, 0 < last < number, apart):
            kept.append((number, cells))
        else:
            text = shorten(" ".join(cell for cell in cells if cell))
            sheet.notes.append(f"Left out line {number}, a remark with no counts: {text!r}.")
    return kept


def _has_numbers(cells: list[str], counts: list[int]) -> bool:
    return any(index < len(cells) and (cells[index].isdigit() or readings(cells[index])) for index in counts)


def _is_remark(cells: list[str], counts: list[int], below: bool, apart: bool) -> bool:
    if any(index < len(cells) and cells[index] and is_missing_number(cells[index]) for index in counts):
        return False
    first, *rest = (cell for cell in cells if cell)
    if _REMARK.match(first) or (not rest and not key(first)):
        return True
    return below and (first.endswith(":") or (not rest and (apart or len(first.split()) >= _SENTENCE_WORDS)))
