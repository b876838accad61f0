"""Read the counts of each row, and work out the cells of its table."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from . import cells
from .header import Match, columns_line
from .layouts import LAYOUTS, TIMES, TOTALS
from .limits import MAX_COUNT, MAX_PERSON_TIME
from .records import Counts
from .sheet import Sheet

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d+[/.]\d+[/.]\d{2,4}$|\d+:\d\d|\d+-[A-Z][a-z]{2}\b")
_WITH_PERCENTAGE = re.compile(r"(.*\d) ?\(\d+([.,]\d+)? ?%\)")
_TOTAL_WORDS = {"total", "totals", "tot", "all", "n", "size", "participants", "patients", "denominator"}
_EVENT_WORDS = {"event", "events", "deaths", "dead", "died", "with", "without"}


class DecimalMarks(NamedTuple):
    """What settles a number such as 1,234 in one file."""

    general: str | None  # for numbers that may be fractional
    counts: str | None  # for counts, where being whole is evidence too
    certain: bool = False  # the user or the counts themselves gave the mark


def find_decimal_marks(sheet: Sheet, delimiter: str | None) -> DecimalMarks:
    """From the option, else the counts, else the other columns, else the custom of the delimiter."""
    columns = sheet.count_columns
    counts = [entry.cells[index] for entry in sheet.entries for index in columns]
    if shown := sheet.options.decimal or _marks_shown(counts):
        return DecimalMarks(shown, shown, certain=True) if len(shown) == 1 else DecimalMarks(None, None)
    custom = {",": ".", ";": ","}.get(delimiter or "")
    numbers = [text for text in counts if text[:1].isdigit()]
    if custom and numbers and all(text.endswith(custom + "000") for text in numbers):
        return DecimalMarks(custom, custom, certain=True)
    shown = _marks_shown(cell for entry in sheet.entries for cell in entry.cells)
    if delimiter in (",", None):
        # A lone "1,2" may be a list of references, so it casts doubt on the point but cannot overrule it.
        return DecimalMarks(None, None) if shown == "," else DecimalMarks(".", ".")
    if len(shown) == 1:
        return DecimalMarks(shown, shown)
    padded = all(text.endswith(",000") for text in numbers)
    return DecimalMarks(None, None if shown or padded else custom or ".")


def _marks_shown(texts: Iterable[str]) -> str:
    """The decimal marks proved by numbers that can be read in only one way, such as 0,85."""
    marked = {text for text in texts if ("." in text or "," in text) and type(text) is not cells.StoredNumber}
    found = (cells.possible_values(text.rstrip("% ")) for text in marked)
    return "".join({mark for values in found if len(values) == 1 for mark in values})


def check_count_columns(sheet: Sheet) -> None:
    used = sheet.match.used
    for name in used:
        sheet.check_single(name, sheet.match.positions[name])
    for index, uses in Counter(used.values()).items():
        if uses > 1:
            names = " and ".join(name for name in used if used[name] == index)
            fix = "Give every count its own column in `columns:`"
            sheet.refuse(f"it would be used as both {names}. {fix}", column=index)
    for name, header in sheet.options.columns.items():
        totals = [total for total, parts in TOTALS.items() if name in parts]
        if totals and _is_named_like_total(header):
            sheet.warnings.append(
                f"{sheet.place}: `columns:` takes {header!r} as {name}, which is one cell of the table, but "
                f"it is named like a total. If it is one, map it to {' or '.join(totals)} instead."
            )


def _is_named_like_total(header: str) -> bool:
    simple, found = cells.simplify(header), set(cells.words(header))
    is_known = any(name in TOTALS for layout in LAYOUTS for name in layout.find([simple]))
    if is_known or re.fullmatch(r"n[a-z]?\d?|n(exp|unexp|ctrl|con|trt|int)", simple):
        return True
    # "N exposed cases", "total events" and "n10" are cells, where "N exposed" and "all cases" are totals.
    rest = found - _TOTAL_WORDS
    is_cell = rest & _EVENT_WORDS or (rest & {"case", "cases", "controls", "noncases"} and len(rest) > 1)
    return rest != found and not is_cell and not re.fullmatch(r"n\d\d", simple)


def read_counts(sheet: Sheet, marks: DecimalMarks) -> None:
    """Fill in the counts of each entry, and report wrong data."""
    used, noted = sheet.match.used, marks.certain
    for entry in sheet.entries:
        for name, index in used.items():
            text = "" if entry.use == "reported" else entry.cells[index]
            try:
                entry.typed[name] = value = read_count(text, name, marks)
            except ValueError as error:
                sheet.refuse_row(entry, str(error), index)
                entry.typed[name] = None
                continue
            if not noted and cells.is_ambiguous(text):
                noted = True
                sheet.notes.append(
                    f"Read {text!r} on line {entry.line} as {value:g}, and others like it in the same way. "
                    "If that is wrong, set `decimal:`."
                )
        entry.counts = _table_cells(entry.typed, sheet.match)
        for cell, value in entry.counts.items():
            if value is not None and value < 0:
                total, part = (used[name] for name in sheet.match.formulas[cell])
                above = f"is above its total of {entry.cells[total]} in column {sheet.headers[total]!r}"
                sheet.refuse_row(entry, f"{entry.cells[part]} {above}. Correct one of them", part)
                entry.counts[cell] = None


def _table_cells(typed: Counts, match: Match) -> Counts:
    found: Counts = {}
    for cell, formula in match.formulas.items():
        values = [value for name in formula if (value := typed[name]) is not None]
        found[cell] = values[0] - sum(values[1:]) if len(values) == len(formula) else None
    return found


def read_count(text: str, name: str, marks: DecimalMarks) -> float | None:
    """A count or person-time, or None if it is missing. Raises ValueError with the cause and the fix."""
    if text and type(text) is cells.MergedText:
        raise ValueError("the cell is merged with the one above. Unmerge it and type each row's own count")
    if found := _WITH_PERCENTAGE.fullmatch(text):
        text = found[1]
    if len(text) < 10 and text.isdigit() and text.isascii():
        return int(text)
    if cells.is_missing_number(text):
        return None
    is_time = name in TIMES
    value = cells.value_of(text, marks.general if is_time else marks.counts)
    if value is None:
        fix = "Type the count alone, or NA if it is missing"
        raise ValueError(spreadsheet_fault(text) or f"{cells.shorten(text)!r} is not a number. {fix}")
    # Among plain counts, 12.000 is as likely to be twelve thousand as twelve.
    if (
        not is_time
        and not marks.certain
        and value.is_integer()
        and value < max(cells.possible_values(text).values())
    ):
        cells.value_of(text, None)  # which raises
    if value < 0:
        raise ValueError(f"{text} is negative. Type the true number, or NA if it is missing")
    if value > (limit := MAX_PERSON_TIME if is_time else MAX_COUNT):
        raise ValueError(f"{text} is above the limit of {limit:,.0f}. Check the number")
    if not is_time and not value.is_integer():
        hint = ", with no thousands separator" if cells.is_ambiguous(text) else ""
        raise ValueError(f"{text} is not a whole number. Type the count as it was observed{hint}")
    return int(value) if value.is_integer() else value


def spreadsheet_fault(text: str) -> str:
    """What a spreadsheet did to a cell that should hold a number, and the fix; or "" if nothing."""
    if text == cells.UNCALCULATED:
        return "the formula has no stored result. Open the workbook in a spreadsheet program and save it"
    if text.startswith(("#", "Err:")):
        return f"{cells.shorten(text)} is a spreadsheet error. Mend the formula, or type the number or NA"
    if _DATE.match(text):
        return f"{cells.shorten(text)} is a date or time. Format the cell as a number and type it again"
    return ""


def count_or_none(text: str, name: str, marks: DecimalMarks) -> float | None:
    try:
        return read_count(text, name, marks)
    except ValueError:
        return None


def check_unused_totals(sheet: Sheet, marks: DecimalMarks) -> None:
    """Warn where a total that was not needed differs from its cells. It may count the unclassified."""
    for name, parts in TOTALS.items():
        if name not in sheet.match.positions or name in sheet.match.used:
            continue
        index, lines = sheet.match.positions[name][0], []
        for entry in sheet.entries:
            total = count_or_none(entry.cells[index], name, marks)
            first, second = (entry.counts.get(part) for part in parts)
            if total is not None and first is not None and second is not None and first + second != total:
                lines.append(entry.line)
        if lines:
            sheet.warnings.append(
                f"Column {sheet.headers[index]!r} is not {' + '.join(parts)} on {cells.lines_phrase(lines)}. "
                "The cells were used, not the total."
            )


def check_other_layout(sheet: Sheet, other: Match, marks: DecimalMarks) -> None:
    """A second layout in the same header is harmless only if it gives the same tables."""
    for entry in sheet.entries:
        typed = {name: count_or_none(entry.cells[index], name, marks) for name, index in other.used.items()}
        if not entry.problems and entry.use != "reported" and _table_cells(typed, other) != entry.counts:
            first, second = (
                columns_line({name: sheet.headers[index] for name, index in match.used.items()})
                for match in (sheet.match, other)
            )
            sheet.refuse(
                f"the header fits two layouts, {sheet.match.layout.title} and {other.layout.title}, which "
                f"give different tables on line {entry.line}. Choose with `{first}` or `{second}`"
            )
            return
    sheet.notes.append(f"The columns of the layout {other.layout.title} give the same tables.")
