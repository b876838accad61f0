"""Numbers as they are written: with either decimal mark, and with thousands separators."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from biasflow.inputs.tables.cells import Stored


def _numeral(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"  # or 1,23,456
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped})(?:[{decimal}]\d*)?)")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_DIGITS = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_PROTECTED = re.compile(r"""="(.*)"|'(.*)""")  # two ways of making a spreadsheet keep a number as text
_LONGEST = 60


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number."""
    if len(text) > _LONGEST:
        return {}
    if isinstance(text, Stored) or (text.isdigit() and text.isascii()):
        return dict.fromkeys(".,", float(text))
    if not text.isascii():
        # Only spaces and full-width digits are normalised, or a footnote mark would turn 12² into 122.
        text = "".join(_plain(character) for character in text)
    if protected := _PROTECTED.fullmatch(text):
        text = protected[1] or protected[2] or ""
    found = {}
    for mark, numeral in _NUMERALS.items():
        if numeral.fullmatch(text) and not (mark == "," and text.count(",") > 1):
            found[mark] = float(text.translate(_DIGITS[mark]))
    return found


def _plain(character: str) -> str:
    if character.isspace():
        return " "
    if character in "−–":
        return "-"
    return unicodedata.normalize("NFKC", character) if "！" <= character <= "～" else character


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks proved by numbers that can be read in only one way, such as 0,85."""
    marked = {text for text in texts if ("." in text or "," in text) and not isinstance(text, Stored)}
    found = (readings(text.rstrip("% ")) for text in marked)
    return {next(iter(values)) for values in found if len(values) == 1}


def value_of(text: str, decimal: str | None) -> float | None:
    """The number, or None for text. Raises ValueError if it depends on a decimal mark that is not known."""
    values = readings(text)
    if len(set(values.values())) < 2:
        return next(iter(values.values()), None)
    if decimal is None:
        raise ValueError(ambiguity(text, values))
    return values[decimal]


def ambiguity(text: str, values: dict[str, float]) -> str:
    low, high = sorted(values.values())
    return (
        f"{text!r} could be {low:g} or {high:.0f}, as the file does not show which is its decimal mark. "
        'Remove the thousands separators, or set `decimal: "."` or `decimal: ","`'
    )


def written(value: float) -> str:
    """The number in a form that reads the same under either decimal mark."""
    if value == int(value):
        return str(int(value))
    text = repr(value)
    return text + "0" if len(readings(text)) == 2 else text


def kept_text(text: str, decimal: str | None) -> str:
    """A cell as plain text that still has its value when it is read with the file's decimal mark."""
    return written(float(text)) if decimal != "." and isinstance(text, Stored) and "." in text else str(text)


@dataclass(frozen=True)
class Notation:
    """What settles a number such as 1,234 in one file."""

    decimal: str | None  # for numbers that may be fractional
    count_decimal: str | None  # for counts, where being whole is evidence too
    certain: bool  # the user or the counts themselves gave the mark


def notation(given: str | None, delimiter: str | None, counts: list[str], others: Iterable[str]) -> Notation:
    """Find the decimal mark from the option, the counts, the other columns, then the delimiter's custom."""
    shown = {given} if given else marks_shown(counts)
    if len(shown) == 1:
        mark = shown.pop()
        return Notation(mark, mark, certain=True)
    if shown:
        return Notation(None, None, certain=False)
    custom = {",": ".", ";": ","}.get(delimiter or "")
    numerals = [text for text in counts if text[:1].isdigit()]
    if custom and numerals and all(text.endswith(custom + "000") for text in numerals):
        return Notation(custom, custom, certain=True)
    shown = marks_shown(others)
    if delimiter in (",", None):
        # A lone "1,2" may be a list of references, so it casts doubt on the point but cannot overrule it.
        return Notation(None if shown == {","} else ".", None if shown == {","} else ".", certain=False)
    if len(shown) == 1:
        mark = shown.pop()
        return Notation(mark, mark, certain=False)
    padded = all(text.endswith(",000") for text in numerals)
    return Notation(None, None if shown or padded else custom or ".", certain=False)
