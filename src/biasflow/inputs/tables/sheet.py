"""A sheet while it is read: its rows lined up under the header, and what there is to tell the user."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from ...errors import InputError
from ...methods.reported import ReportedEstimate
from .cells import (
    StoredNumber,
    is_missing_number,
    is_number,
    lines_phrase,
    matching,
    number_text,
    shorten,
    simplify,
)
from .estimate_columns import NUMBER_NAMES, SPREADS, Columns
from .header import Line, Match, Options
from .intervals import read_cell
from .limits import MAX_PROBLEMS
from .records import Counts

_REMARK = re.compile(r"#(?!\d|[A-Z/0]+[!?])|[*†‡]|//|(?i:notes?|sources?|abbreviations?|footnotes?)\b")
_SENTENCE_WORDS = 8
_UNITS = {"", "n", "no", "count", "counts", "number", "people", "persons", "years", "personyears", "py"}
_UNITS |= {"lower", "upper", "low", "high", "ll", "ul", "lowerlimit", "upperlimit", "ratio", "log"}
_TOO_MANY = 'Name every column, and put quotes around a value that holds the delimiter ("Lee, 2001", "1,234")'
_TOO_FEW = "Give every column a cell, with NA for a missing value"


@dataclass(slots=True, eq=False)
class Entry:
    """A row on its way to becoming a study."""

    line: int
    cells: list[str]
    name: str = ""
    typed: Counts = field(default_factory=dict)  # the columns of counts, which may be totals
    counts: Counts = field(default_factory=dict)  # the cells of the table
    columns: dict[str, str] = field(default_factory=dict)
    lines: dict[int, int] = field(default_factory=dict)  # of the cells that came from another row
    design: str = ""  # as the file or the user states it
    use: str = ""  # "counts" or "reported", where a RevMan outcome allows only one
    measure: str = ""  # that outcome's
    estimate: ReportedEstimate | None = None  # if it is to be used
    skipped: str = ""
    problems: list[str] = field(default_factory=list)


@dataclass
class Sheet:
    place: str
    options: Options
    header_line: int
    headers: list[str]
    match: Match
    notes: list[str]
    entries: list[Entry] = field(default_factory=list)
    label_columns: list[int] = field(default_factory=list)
    estimate_columns: Columns = field(default_factory=dict)
    with_both: list[Entry] = field(default_factory=list)  # counts and an estimate
    hidden_columns: set[int] = field(default_factory=set)  # not kept, though they hold no counts
    decimal: str | None = "."  # None when the file does not show its decimal mark
    warnings: list[str] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    row_problems: list[tuple[int, str]] = field(default_factory=list)

    @property
    def needs_estimates(self) -> bool:
        """If not, the file is one of counts, and its estimates only stand in where those are missing."""
        return not self.match.used or self.options.use == "reported"

    @property
    def count_columns(self) -> list[int]:
        return list(self.match.used.values())

    @property
    def estimate_numbers(self) -> list[int]:
        return [at for name in NUMBER_NAMES + SPREADS for at in self.estimate_columns.get(name, [])]

    @property
    def number_columns(self) -> list[int]:
        return self.count_columns + (self.estimate_numbers if self.needs_estimates else [])

    def column(self, name: str) -> int | None:
        """The column that `columns:` gives for a canonical name, or else the one that has that name."""
        found = matching(self.options.columns.get(name, name), self.headers)
        self.check_single(name, found)
        return found[0] if found else None

    def check_single(self, name: str, found: list[int]) -> None:
        if len(found) > 1:
            which = " and ".join(f"{index + 1} ({self.headers[index]!r})" for index in found)
            self.refuse(f"columns {which} could each be {name}. Rename or delete one")

    def locate(self, line: int, column: int | None) -> str:
        return f"{self.place}, line {line}" + ("" if column is None else f", column {self.headers[column]!r}")

    def refuse(self, message: str, line: int | None = None, column: int | None = None) -> None:
        """Record a problem that casts doubt on the whole file. It is in the header unless it has a `line`."""
        line = line or self.header_line
        self.problems.append((line, f"{self.locate(line, column)}: {message}."))

    def refuse_row(self, entry: Entry, message: str, column: int | None = None) -> None:
        """Record a problem that leaves the other rows sound."""
        line = entry.lines.get(column or 0, entry.line)
        entry.skipped = entry.skipped if entry.problems else f"The row is wrong: {message}."
        entry.problems.append(f"{self.locate(line, column)}: {message}.")
        self.row_problems.append((line, entry.problems[-1]))

    def raise_problems(self) -> None:
        wrong = sum(bool(entry.problems) for entry in self.entries)
        # When most rows are wrong, it is more likely that the columns are.
        is_misread = wrong == len(self.entries) or wrong > max(2, len(self.entries) / 2)
        if self.options.keep_bad_rows and not self.problems and not is_misread:
            return
        problems = sorted(self.problems + self.row_problems, key=lambda problem: problem[0])
        messages = [message for _, message in problems]
        if (more := len(messages) - MAX_PROBLEMS) > 0:
            messages[MAX_PROBLEMS:] = [f"{self.place}: and {more:,} more problems."]
        if messages:
            raise InputError(*messages)


def add_entries(sheet: Sheet, lines: list[Line], aligned: bool) -> None:
    """Line the rows up with the header, and leave out those that are not data.

    In a file `aligned` with spaces, an empty cell leaves no trace, so any short row may have shifted.
    """
    lines = _without_remarks(sheet, _without_repeated_headers(sheet, lines))
    width, after = len(sheet.headers), max(sheet.number_columns, default=0) + 1
    even = len({len(cells) for _, cells in lines}) == 1
    # A cell too many or too few is harmless only if no number can have slid into a column of counts.
    long_is_safe = even or after == width
    short_is_safe = even or not any(is_number(cells[after]) for _, cells in lines if len(cells) > after)
    for number, cells in lines:
        is_short = any(cells[1:]) and any(sheet.headers[len(cells) :])
        if len(cells) > width and (any(cells[width:]) or not long_is_safe):
            sheet.refuse(f"the row has {len(cells)} cells but the header has {width}. {_TOO_MANY}", number)
        elif is_short and (len(cells) < after or not short_is_safe or aligned):
            sheet.refuse(f"the row has {len(cells)} cells but the header has {width}. {_TOO_FEW}", number)
        else:
            sheet.entries.append(Entry(number, cells[:width] + [""] * (width - len(cells))))


def drop_units(sheet: Sheet) -> None:
    """Leave out a row of units under the header: it has no digits, and no label or only "n" for counts."""
    if not sheet.entries or any(map(str.isdigit, "".join(sheet.entries[0].cells))):
        return
    units = {simplify(sheet.entries[0].cells[index]) for index in sheet.number_columns}
    unlabelled = sheet.label_columns and not simplify(sheet.entries[0].name)
    if units <= _UNITS and (unlabelled or "" not in units):
        sheet.notes.append(f"Left out line {sheet.entries.pop(0).line}, which holds units and no counts.")


def _without_repeated_headers(sheet: Sheet, lines: list[Line]) -> list[Line]:
    names = [simplify(header) for header in sheet.headers]
    candidates = ((number, cells) for number, cells in lines if len(cells) == len(names))
    repeats = {n for n, cells in candidates if all(map(str.__eq__, map(simplify, cells), names))}
    if repeats:
        sheet.notes.append(f"Left out the repeated header on {lines_phrase(repeats)}.")
    return [(number, cells) for number, cells in lines if number not in repeats]


def _without_remarks(sheet: Sheet, lines: list[Line]) -> list[Line]:
    """A lone label may be a study with no counts, so it stays unless it is marked or placed as a remark."""
    columns = sheet.number_columns
    counts = {
        number: [cells[at] for at in columns if at < len(cells) and cells[at]] for number, cells in lines
    }
    with_numbers = {
        n for n, texts in counts.items() if any(text.isdigit() or is_number(text) for text in texts)
    }
    estimates = sheet.estimate_numbers
    with_numbers |= {
        n for n, cells in lines if any(read_cell(cells[at]).numbers for at in estimates if at < len(cells))
    }
    last = max(with_numbers, default=0)
    first_gap = next((number for before, number in pairwise(counts) if number > before + 1), 0)
    kept = []
    for number, cells in lines:
        is_data = number in with_numbers or any(map(is_missing_number, counts[number]))
        if is_data or not _is_remark(cells, below=0 < last < number, apart=last < first_gap <= number):
            kept.append((number, cells))
        else:
            text = shorten(" ".join(cell for cell in cells if cell))
            sheet.notes.append(f"Left out line {number}, a remark with no counts: {text!r}.")
    return kept


def _is_remark(cells: list[str], below: bool, apart: bool) -> bool:
    """`below` is for a row under the last study, and `apart` for one that an empty line sets off too."""
    first, *rest = (cell for cell in cells if cell)
    if _REMARK.match(first) or (not rest and not simplify(first)):
        return True
    return below and (first.endswith(":") or (not rest and (apart or len(first.split()) >= _SENTENCE_WORDS)))


def first_filled_column(sheet: Sheet) -> int:
    return next(
        at for at, name in enumerate(sheet.headers) if name or any(e.cells[at] for e in sheet.entries)
    )


def keep_columns(sheet: Sheet, used: set[int]) -> None:
    """Give each entry the columns that are not `used`, under names that are unique and not yet taken."""
    taken, repeats = {"study", *sheet.entries[0].columns}, Counter(sheet.headers)
    kept: dict[str, int] = {}
    for index, header in enumerate(sheet.headers):
        if index in used or (not header and not _keep_unnamed(sheet, index)):
            continue
        name = header or f"column {index + 1}"
        while name in kept or simplify(name) in taken or repeats[name] > (1 if name == header else 0):
            name = f"{name} (column {index + 1})"
        if header and name != header:
            sheet.notes.append(f"The name of column {index + 1} is taken, so it is kept as {name!r}.")
        kept[name] = index
    for entry in sheet.entries:
        for name, index in kept.items():
            text = entry.cells[index]
            # A stored 1.234 must keep its value when it is read with the file's decimal mark.
            is_at_risk = sheet.decimal != "." and isinstance(text, StoredNumber) and "." in text
            entry.columns[name] = number_text(float(text)) if is_at_risk else str(text)


def _keep_unnamed(sheet: Sheet, index: int) -> bool:
    filled = [entry for entry in sheet.entries if entry.cells[index]]
    numbers = [entry.line for entry in filled if is_number(entry.cells[index])]
    if numbers and index != first_filled_column(sheet):
        sheet.warnings.append(
            f"Column {index + 1} has no header but holds a number on {lines_phrase(numbers)}. "
            "Check that the cells have not shifted."
        )
    elif numbers and len(numbers) == len(filled):
        sheet.notes.append("Left out the unnamed first column, which numbers the rows.")
        return False
    return bool(filled)
