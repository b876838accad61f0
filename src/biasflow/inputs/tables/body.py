"""The rows under the header: line them up with it, and leave out what is not data."""

import re

from biasflow.inputs.tables.cells import key, lines_phrase, shorten
from biasflow.inputs.tables.grid import Line
from biasflow.inputs.tables.numerals import readings
from biasflow.inputs.tables.sheet import Entry, Sheet

_REMARK = re.compile(r"[#*†‡]|//|(notes?|sources?|abbreviations?|footnotes?)\b", re.IGNORECASE)
_SENTENCE_WORDS = 8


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
    width = len(sheet.headers)
    even = len({len(cells) for _, cells in lines}) == 1
    entries, short = [], []
    for number, cells in lines:
        # An empty extra cell is harmless only if nothing can have been pushed along to make it.
        if len(cells) > width and (any(cells[width:]) or not (even or width - 1 in counts)):
            sheet.problem(number, None, _ragged(cells, width, _TOO_MANY))
        elif len(cells) <= max(counts) and any(cells[1:]):
            sheet.problem(number, None, _ragged(cells, width, _TOO_FEW))
        else:
            if len(cells) > 1 and any(sheet.headers[len(cells) :]):
                short.append(number)
            entries.append(Entry(number, cells[:width] + [""] * (width - len(cells))))
    if short:
        sheet.warnings.append(
            f"Fewer cells than the header on {lines_phrase(short)}: the last columns were taken as empty. "
            "Check that no count is missing."
        )
    return entries


_TOO_MANY = (
    'Put quotes around any value that holds the delimiter ("Smith, 2001" or "1,234"), and name every column'
)
_TOO_FEW = "Give every column a cell, with NA for a missing count"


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
    last = next((number for number, cells in reversed(lines) if _has_numbers(cells, counts)), 0)
    kept, previous, apart = [], 0, False
    for number, cells in lines:
        apart = apart or (0 < last < number and number > previous + 1)
        previous = number
        if _has_numbers(cells, counts) or not _is_remark(cells, 0 < last < number, apart):
            kept.append((number, cells))
        else:
            text = shorten(" ".join(cell for cell in cells if cell))
            sheet.notes.append(f"Left out line {number}, a remark with no counts: {text!r}.")
    return kept


def _has_numbers(cells: list[str], counts: list[int]) -> bool:
    return any(index < len(cells) and (cells[index].isdigit() or readings(cells[index])) for index in counts)


def _is_remark(cells: list[str], below: bool, apart: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if _REMARK.match(filled[0]) and not re.match(r"#(\d|N/A|[A-Z/0]+[!?])", filled[0]):
        return True
    return below and len(filled) <= 2 and (apart or len(" ".join(filled).split()) >= _SENTENCE_WORDS)
