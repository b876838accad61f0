"""The text of a cell or header: tidying it, matching it, and reading it as a number."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

UNCALCULATED = "#FORMULA!"  # stands for a formula with no stored result

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u2060\u00ad"))
_MISSING_TEXT = (
    {"", "na", "n/a", "n.a.", "n.a", "n/a.", "#n/a", "#na", "<na>", "nan", "null", "(null)", "\\n", "."}
    | {"-", "--", "---", "–", "—", "−", "?", "..", "...", "…", "nr", "n/r", "n.r.", "missing", "#nv"}
    | {"not reported", "not available", "not applicable", "not stated"}
)
# These are no number, but can be a real category ("adjustment: none").
_MISSING_NUMBER = _MISSING_TEXT | {"none", "unknown", "nd", "n/d", "n.d.", "no data", "undefined", "(blank)"}
_NUMBERS = {
    decimal: re.compile(
        rf"[+-]?((\d+([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?"  # 12.5 or 1e3
        rf"|([1-9]\d?\d?([{thousands} '’]\d\d\d)+|[1-9]\d?(,\d\d)+,\d\d\d)([{decimal}]\d*)?)"  # or 1,23,456
    )
    for decimal, thousands in ((".", ","), (",", "."))
}
_DIGITS = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
# Only these are normalised, or a footnote mark would turn 12² into 122.
_FULL_WIDTH_AND_MINUS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans("−–", "--")
_PROTECTED = re.compile(r"""="(.*)"|'(.*)""")  # two ways of making a spreadsheet keep a number as text
_LONGEST_NUMBER = 60


class StoredNumber(str):
    """A number that the file stores as a number, so that its point is surely a decimal point."""


class MergedText(str):
    """The text of a merged cell, repeated in a row below its first."""


def cell_text(value: object) -> str:
    """A typed cell as a spreadsheet would show it."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int):
        return StoredNumber(value)
    if isinstance(value, float | Decimal):
        number = float(value)
        if not math.isfinite(number):
            return "" if math.isnan(number) else str(number)
        # Spreadsheets show 15 digits, which hides the rounding error of a formula such as 0.07 * 100.
        shown = float(f"{number:.15g}")
        return StoredNumber(int(shown) if shown.is_integer() and abs(shown) < 1e16 else number)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return "" if value is None else trim(str(value))


def trim(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def tidy(text: str) -> str:
    """The text on one line with single spaces."""
    return " ".join(trim(text).split())


def simplify(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def words(text: str) -> list[str]:
    """The words and numbers in a name, in lower case: "nExposed_1" has n, exposed and 1."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def is_missing_text(text: str) -> bool:
    return text.lower() in _MISSING_TEXT


def is_missing_number(text: str) -> bool:
    return text.lower() in _MISSING_NUMBER


def matching(name: str, headers: Sequence[str]) -> list[int]:
    """The positions of the headers that `name` means. An exact match wins, to tell "D+" from "D-"."""
    for form in (tidy, lambda text: tidy(text).casefold(), simplify):
        wanted = form(name)
        if found := [index for index, header in enumerate(headers) if wanted and form(header) == wanted]:
            return found
    return []


def possible_values(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number."""
    if len(text) > _LONGEST_NUMBER:
        return {}
    if isinstance(text, StoredNumber) or (text.isdigit() and text.isascii()):
        return dict.fromkeys(".,", float(text))
    if not text.isascii():
        text = re.sub(r"\s", " ", text).translate(_FULL_WIDTH_AND_MINUS)
    if protected := _PROTECTED.fullmatch(text):
        text = protected[1] or protected[2] or ""
    marks = "." if text.count(",") > 1 else ".,"
    return {mark: float(text.translate(_DIGITS[mark])) for mark in marks if _NUMBERS[mark].fullmatch(text)}


def is_number(text: str) -> bool:
    return bool(possible_values(text))


def is_ambiguous(text: str) -> bool:
    """Whether the number depends on the decimal mark, as 1,234 does."""
    return not text.isdigit() and len(set(possible_values(text).values())) > 1


def value_of(text: str, decimal: str | None) -> float | None:
    """The number, or None for text. Raises ValueError if it depends on a decimal mark that is not known."""
    values = possible_values(text)
    if len(set(values.values())) < 2:
        return next(iter(values.values()), None)
    if decimal is None:
        low, high = sorted(values.values())
        raise ValueError(
            f"{text!r} could be {low:g} or {high:.0f}, as the file does not show which is its decimal mark. "
            'Remove the thousands separators, or set `decimal: "."` or `decimal: ","`'
        )
    return values[decimal]


def number_text(value: float) -> str:
    """The number in a form that reads the same under either decimal mark."""
    if value == int(value):
        return str(int(value))
    return repr(value) + ("0" if len(possible_values(repr(value))) == 2 else "")


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def listing(items: Iterable[object], most: int = 30) -> str:
    texts = [shorten(str(item)) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def lines_phrase(lines: Iterable[int]) -> str:
    numbers = sorted(lines)
    return f"line{'s' if len(numbers) > 1 else ''} {listing(numbers, 10)}"
