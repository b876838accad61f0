"""Read the counts of each row, and work out the cells of its table."""

import re

from biasflow.inputs.tables.cells import Merged, is_missing_number, lines_phrase, shorten
from biasflow.inputs.tables.header import Match
from biasflow.inputs.tables.layouts import TIMES, TOTALS
from biasflow.inputs.tables.limits import MAX_COUNT, MAX_PERSON_TIME
from biasflow.inputs.tables.numerals import Notation, ambiguity, readings, value_of
from biasflow.inputs.tables.sheet import Entry, Sheet
from biasflow.inputs.tables.xlsx import UNCALCULATED

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d+[/.]\d+[/.]\d{2,4}$|\d+:\d\d|\d+-[A-Z][a-z]{2}\b")


def read_counts(sheet: Sheet, entries: list[Entry], match: Match, notation: Notation) -> None:
    """Fill in the `values` and `counts` of each entry, and report wrong data."""
    used = match.used
    grouped: list[tuple[int, str, float]] = []
    for entry in entries:
        for role, index in used.items():
            text = entry.cells[index]
            try:
                entry.values[role] = value = read_number(text, role, notation)
            except ValueError as error:
                sheet.problem(entry.line, index, str(error))
                entry.values[role], entry.wrong = None, True
                continue
            if value is not None and not text.isdigit() and len(set(readings(text).values())) > 1:
                grouped.append((entry.line, text, value))
        entry.counts = cells_of(entry.values, match)
        _check_differences(sheet, entry, match)
    if grouped and not notation.certain:
        line, text, value = grouped[0]
        sheet.notes.append(
            f"Read {text!r} on line {line} as {value:g}, and others like it in the same way. "
            "If that is wrong, set `decimal:`."
        )


def cells_of(values: dict[str, float | None], match: Match) -> dict[str, float | None]:
    cells = {}
    for cell, formula in match.formulas.items():
        value = values[formula[0]]
        if len(formula) == 2 and value is not None:
            part = values[formula[1]]
            value = None if part is None else value - part
        cells[cell] = value
    return cells


def read_number(text: str, role: str, notation: Notation) -> float | None:
    """A count or person-time, or None if it is missing. Raises ValueError with the cause and the fix."""
    if text and type(text) is Merged:
        raise ValueError("the cell is merged with the one above. Unmerge it and type each row's own count")
    if len(text) < 10 and text.isdigit() and text.isascii():
        return int(text)
    if is_missing_number(text):
        return None
    is_time = role in TIMES
    value = value_of(text, notation.decimal) if is_time else _count(text, notation)
    if value is None:
        raise ValueError(_not_a_number(text))
    if value < 0:
        raise ValueError(f"{text} is negative. Type the true number, or NA if it is missing")
    if value > (limit := MAX_PERSON_TIME if is_time else MAX_COUNT):
        raise ValueError(f"{text} is above the limit of {limit:,.0f}. Check the number")
    if not is_time and not value.is_integer():
        hint = ", with no thousands separator" if len(set(readings(text).values())) > 1 else ""
        raise ValueError(f"{text} is not a whole number. Type the count as it was observed{hint}")
    return int(value) if value.is_integer() else value


def _count(text: str, notation: Notation) -> float | None:
    value = value_of(text, notation.count_decimal)
    values = readings(text)
    # Among plain counts, 12.000 is as likely to be twelve thousand as twelve.
    if value is not None and value.is_integer() and value < max(values.values()) and not notation.certain:
        raise ValueError(ambiguity(text, values))
    return value


def _not_a_number(text: str) -> str:
    if text == UNCALCULATED:
        return "the formula has no stored result. Open the workbook in a spreadsheet program and save it"
    if text.startswith("#") or text.startswith("Err:"):
        return f"{shorten(text)} is a spreadsheet error. Mend the formula, or type the count or NA"
    if _DATE.match(text):
        return f"{shorten(text)} is a date or time. Format the cell as a number and type the count again"
    return f"{shorten(text)!r} is not a number. Type the count alone, or NA if it is missing"


def _check_differences(sheet: Sheet, entry: Entry, match: Match) -> None:
    for cell, value in entry.counts.items():
        if value is not None and value < 0:
            total, part = (match.used[role] for role in match.formulas[cell])
            entry.wrong = True
            sheet.problem(
                entry.line,
                part,
                f"{entry.cells[part]} is above its total of {entry.cells[total]} in column "
                f"{sheet.headers[total]!r}. Correct one of them",
            )


def _lenient(entry: Entry, index: int, role: str, notation: Notation) -> float | None:
    try:
        return read_number(entry.cells[index], role, notation)
    except ValueError:
        return None


def check_spare_totals(sheet: Sheet, entries: list[Entry], match: Match, notation: Notation) -> None:
    """Warn where a total that was not needed differs from its cells. It may count the unclassified."""
    for role, parts in TOTALS.items():
        if role not in match.positions or role in match.used:
            continue
        index = match.positions[role][0]
        lines = []
        for entry in entries:
            total = _lenient(entry, index, role, notation)
            first, second = (entry.counts.get(part) for part in parts)
            if total is not None and first is not None and second is not None and first + second != total:
                lines.append(entry.line)
        if lines:
            sheet.warnings.append(
                f"Column {sheet.headers[index]!r} is not {' + '.join(parts)} on {lines_phrase(lines)}. "
                "The cells were used, not the total."
            )


def check_rival(sheet: Sheet, entries: list[Entry], match: Match, rival: Match, notation: Notation) -> None:
    """A second layout in the same header is harmless only if it gives the same tables."""
    used = rival.used
    for entry in entries:
        theirs = cells_of({role: _lenient(entry, at, role, notation) for role, at in used.items()}, rival)
        if not entry.wrong and theirs != entry.counts:
            choices = " or ".join(_mapping_line(sheet, each) for each in (match, rival))
            sheet.problem(
                sheet.header_line,
                None,
                f"the header fits two layouts, {match.layout.name} and {rival.layout.name}, which give "
                f"different tables on line {entry.line}. Choose with {choices}",
            )
            return
    sheet.notes.append(f"The columns of the layout {rival.layout.name} give the same tables.")


def _mapping_line(sheet: Sheet, match: Match) -> str:
    return "`columns: {" + ", ".join(f"{role}: {sheet.headers[at]}" for role, at in match.used.items()) + "}`"
