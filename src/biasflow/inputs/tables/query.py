"""Choose rows by their columns, and take a row's own value from a column."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from ...errors import InputError
from .cells import is_missing_number, is_missing_text, listing, matching, shorten, simplify, tidy, value_of
from .records import Row, TableFile

# Signs and decimal marks are not mere punctuation: ER+ is not ER-, nor 1.5 15.
_PUNCTUATION = re.compile(r"""[\s_()'"]|(?<=[^\W\d])[-–.,/](?=\s*\w)|[.,;*?]+$""")


def select(file: TableFile[Row], where: Mapping[str, Sequence[str]], place: str) -> tuple[Row, ...]:
    """The rows that have one of the given values in every given column. Errors start with `place`."""
    rows = file.rows
    earlier: list[str] = []
    for name, values in where.items():
        header = _header(file, name, place)
        wanted, present, chosen = _choose(file, rows, header, values)
        found = tuple(row for row in rows if not chosen.isdisjoint(_texts(row, header)))
        condition = f"{header} = {' or '.join(map(repr, wanted)) or 'an empty list'}"
        if not found:
            among = f" with {' and '.join(earlier)}" if earlier else ""
            raise InputError(
                f"{place}: no row of {file.place}{among} has {condition}. "
                f"The values present are: {listing((repr(text) for text in present), 60)}."
            )
        rows = found
        earlier.append(condition)
    return rows


def passed_over(
    file: TableFile[Row], where: Mapping[str, Sequence[str]], place: str
) -> Iterator[tuple[Row, str, str]]:
    """Each row that `select` leaves out only for its spelling or a blank, with the column and its text."""
    conditions = []
    for name, values in where.items():
        header = _header(file, name, place)
        wanted, _, chosen = _choose(file, file.rows, header, values)
        conditions.append((header, chosen, set(map(_loosely, wanted))))
    for row in file.rows:
        unmet = [
            (header, alike) for header, chosen, alike in conditions if chosen.isdisjoint(_texts(row, header))
        ]
        doubts = [
            (row, header, text)
            for header, alike in unmet
            if not (text := column_text(file, row, header, place))
            or not alike.isdisjoint(map(_loosely, _texts(row, header)))
        ]
        if len(doubts) == len(unmet):
            yield from doubts


def _loosely(text: str) -> str:
    return _PUNCTUATION.sub("", text.casefold())


def _choose(
    file: TableFile[Row], rows: Sequence[Row], header: str, values: Sequence[str]
) -> tuple[list[str], list[str], set[str]]:
    """The values that are wanted, the texts that are present, and those of them that match."""
    wanted = [tidy(str(value)) for value in ([values] if isinstance(values, str) else values)]
    present = list(dict.fromkeys(text for row in rows for text in _texts(row, header)))
    return wanted, present, {text for value in wanted for text in _equal(value, present, header, file)}


def _texts(row: Row, header: str) -> tuple[str, ...]:
    return (row.label, row.name or row.label) if header == "study" else (row.columns[header],)


def _equal(value: str, present: list[str], header: str, file: TableFile[Row]) -> list[str]:
    if header == "design" and file.kind == "studies":
        return [text for text in present if simplify(text) == simplify(value)]
    if value.lower() in ("true", "false"):  # spelled TRUE by spreadsheets and R, True by pandas
        return [text for text in present if text.lower() == value.lower()]
    same = [text for text in present if tidy(text) == value]
    number = _number(value, ".")
    if number is None or (same and header == "study"):  # 1.1 and 1.10 can be two studies
        return same
    return same + [text for text in present if _number(text, file.decimal) == number]


def _number(text: str, decimal: str | None) -> float | None:
    try:
        return value_of(text, decimal)
    except ValueError:
        return None


def _header(file: TableFile[Row], name: str, place: str) -> str:
    if name in file.rows[0].columns:
        return name
    headers = list(file.rows[0].columns)
    found = matching(name, headers)
    if len(found) == 1:
        return headers[found[0]]
    if found:
        choices = listing(repr(headers[index]) for index in found)
        raise InputError(f"{place}: {name!r} fits several columns of {file.place}. Type one of {choices}.")
    present = listing(headers, 60)
    raise InputError(f"{place}: {file.place} has no column {name!r} to use. There are: {present}.")


def column_text(file: TableFile[Row], row: Row, name: str, place: str) -> str:
    """The row's text in a column, or "" if it is missing."""
    header = _header(file, name, place)
    text = row.columns[header]
    if text in ("-", "−", "–") and any(other.columns[header] == "+" for other in file.rows):
        return text  # a status, not a gap
    return "" if is_missing_text(text) else text


def column_number(file: TableFile[Row], row: Row, name: str, place: str) -> float | None:
    """The row's number in a column, or None if it is missing. "85%" is 0.85."""
    header = _header(file, name, place)
    text = row.columns[header]
    if is_missing_number(text):
        return None
    where = f"{place}: {file.place}, line {row.line}, column {header!r}"
    try:
        value = value_of(text.removesuffix("%").rstrip(), file.decimal)
    except ValueError as error:
        raise InputError(f"{where}: {error}.") from None
    if value is None or not math.isfinite(value):
        fix = "Type one number, or NA if it is missing"
        raise InputError(f"{where}: {shorten(text)!r} is not a number. {fix}.")
    # Shifting the exponent gives exactly the number that 0.851 would, which dividing 85.1 by 100 does not.
    return float(Decimal(repr(value)).scaleb(-2)) if text.endswith("%") else value
