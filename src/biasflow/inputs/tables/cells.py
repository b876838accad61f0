"""The text of a cell or header: tidying it, matching it, and telling when it is missing."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u2060\u00ad"))
_PUNCTUATION = re.compile(r"[\W_]+")
_MISSING_TEXT = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "n/a.", "#n/a", "#na", "<na>", "nan", "null", "(null)", "\\n", "."}
    | {"-", "--", "---", "–", "—", "−", "?", "..", "...", "…", "nr", "n/r", "n.r.", "missing", "#nv"}
    | {"not reported", "not available", "not applicable", "not stated"}
)
# These are no number, but can be a real category ("adjustment: none").
_MISSING_NUMBER = _MISSING_TEXT | {"none", "unknown", "nd", "n/d", "n.d.", "no data", "undefined", "(blank)"}


class Stored(str):
    """A number that the file stores as a number, so that its point is surely a decimal point."""


class Merged(str):
    """The text of a merged cell, repeated in a row below its first."""


def trim(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def tidy(text: str) -> str:
    """The text on one line with single spaces."""
    return " ".join(trim(text).split())


def key(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text).casefold())


def words(text: str) -> list[str]:
    """The words and numbers in a name, in lower case: "nExposed_1" has n, exposed and 1."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def is_missing_text(text: str) -> bool:
    return text.lower() in _MISSING_TEXT


def is_missing_number(text: str) -> bool:
    return text.lower() in _MISSING_NUMBER


def matching(name: str, headers: Iterable[str]) -> list[int]:
    """The positions of the headers that `name` means. An exact match wins, to tell "D+" from "D-"."""
    candidates = list(headers)
    for form in (tidy, lambda text: tidy(text).casefold(), key):
        wanted = form(name)
        if found := [index for index, header in enumerate(candidates) if wanted and form(header) == wanted]:
            return found
    return []


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def listing(items: Iterable[object], most: int = 30) -> str:
    texts = [shorten(str(item)) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def lines_phrase(lines: list[int]) -> str:
    return f"line{'s' if len(lines) > 1 else ''} {listing(lines, 10)}"
