"""Say what each column of the header is for: counts, the label, the design, or something to keep."""

import re
from collections import Counter

from biasflow.inputs.tables.cells import key, lines_phrase, matching, tidy, words
from biasflow.inputs.tables.header import Match, Request
from biasflow.inputs.tables.layouts import LAYOUTS, TOTALS
from biasflow.inputs.tables.numerals import readings
from biasflow.inputs.tables.sheet import Entry, Sheet

# What pandas and readr call a column that had no name.
_UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|\.\.\.\d+")
_TOTAL_WORDS = {"total", "totals", "tot", "all", "n", "size", "participants", "patients", "denominator"}
_EVENT_WORDS = {"event", "events", "deaths", "dead", "died", "with", "without"}


def header_texts(cells: list[str]) -> list[str]:
    return ["" if _UNNAMED.fullmatch(cell) else tidy(cell) for cell in cells]


def check_count_columns(sheet: Sheet, match: Match) -> None:
    used = match.used
    for role in used:
        if len(found := match.positions[role]) > 1:
            _repeated(sheet, role, found)
    for index, uses in Counter(used.values()).items():
        if uses > 1:
            roles = " and ".join(role for role, at in used.items() if at == index)
            fix = "Give every count its own column in `columns:`"
            sheet.problem(sheet.header_line, index, f"it would be used as both {roles}. {fix}")


def warn_of_totals_as_cells(sheet: Sheet, request: Request) -> None:
    for role, header in request.columns.items():
        totals = [total for total, parts in TOTALS.items() if role in parts]
        if totals and _is_named_like_total(header):
            sheet.warnings.append(
                f"{sheet.place}: `columns:` takes {header!r} as {role}, which is one cell of the table, but "
                f"it is named like a total. If it is one, map it to {' or '.join(totals)} instead."
            )


def _is_named_like_total(header: str) -> bool:
    if any(layout.roles.get(key(header)) in TOTALS for layout in LAYOUTS):
        return True
    found = set(words(header))
    rest = found - _TOTAL_WORDS
    # "N exposed cases" and "total events" are cells, where "N exposed" and "all cases" are totals.
    is_cell = rest & _EVENT_WORDS or (rest & {"case", "cases", "controls", "noncases"} and len(rest) > 1)
    is_short = re.fullmatch(r"n[a-z]?\d?|n(exp|unexp|ctrl|con|trt|int)", key(header))
    return bool(is_short or (rest != found and not is_cell and not re.fullmatch(r"n\d\d", key(header))))


def _repeated(sheet: Sheet, role: str, found: list[int]) -> None:
    which = " and ".join(f"{index + 1} ({sheet.headers[index]!r})" for index in found)
    sheet.problem(sheet.header_line, None, f"columns {which} could each be {role}. Rename or delete one")


def named_column(sheet: Sheet, request: Request, role: str) -> int | None:
    """The column that `columns:` gives for "study" or "design", or else the one of that name."""
    found = matching(request.columns.get(role, role), sheet.headers)
    if len(found) > 1:
        _repeated(sheet, role, found)
    return found[0] if found else None


def row_name_column(sheet: Sheet, entries: list[Entry]) -> list[int]:
    """An unnamed first column of words holds the labels, as in a table from R or pandas."""
    first = _first_filled(sheet, entries)
    texts = [entry.cells[first] for entry in entries if entry.cells[first]]
    return [first] if not sheet.headers[first] and texts and not any(map(readings, texts)) else []


def _first_filled(sheet: Sheet, entries: list[Entry]) -> int:
    return next(at for at, name in enumerate(sheet.headers) if name or any(e.cells[at] for e in entries))


def kept_columns(sheet: Sheet, entries: list[Entry], used: set[int], reserved: set[str]) -> dict[str, int]:
    """The other columns, under names that are unique and differ from the `reserved` ones."""
    repeats = Counter(sheet.headers)
    first = _first_filled(sheet, entries)
    kept: dict[str, int] = {}
    for index, header in enumerate(sheet.headers):
        if index in used or (not header and not _keep_unnamed(sheet, entries, index, index == first)):
            continue
        name = header or f"column {index + 1}"
        while name in kept or key(name) in reserved or repeats[name] > bool(name == header):
            name = f"{name} (column {index + 1})"
        if header and name != header:
            sheet.notes.append(f"The name of column {index + 1} is taken, so it is kept as {name!r}.")
        kept[name] = index
    return kept


def _keep_unnamed(sheet: Sheet, entries: list[Entry], index: int, first: bool) -> bool:
    filled = [entry for entry in entries if entry.cells[index]]
    numbers = [entry.line for entry in filled if readings(entry.cells[index])]
    if filled and first and len(numbers) == len(filled):
        sheet.notes.append("Left out the unnamed first column, which numbers the rows.")
        return False
    if numbers and not first:
        sheet.warnings.append(
            f"Column {index + 1} has no header but holds a number on {lines_phrase(numbers)}. "
            "Check that the cells have not shifted."
        )
    return bool(filled)
