"""An estimate and its limits as they are typed: the numbers in a cell, and whether they fit together."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from .cells import possible_values

# Exact and profile intervals are a little lopsided too. docs/tables.md has the rates of warnings.
MOST_LOPSIDED = 0.1

_LEVEL = re.compile(
    r"([89]\d(?:\.\d)?) ?% ?(?:CrI|C\.?I\.?|IC|KI|confidence interval)?|\bCI\b", re.IGNORECASE
)
_MEASURE = re.compile(r"(?:adj\w*\.? )?a?(P?OR|RR|PR|s?HR|IRR)(?![a-z])", re.IGNORECASE)
_SAME_AS = {"POR": "OR", "PR": "RR", "SHR": "HR"}
_FOOTNOTE = re.compile(
    r"[*†‡§¶ᵃᵇᶜᵈ]+|(?<=[)\]]) ?[a-z]$|[,;]? ?\bp([- ]?value)? ?[<=>≤] ?[\d.,·]+(?=[*)]*$)", re.IGNORECASE
)
_PLAIN = str.maketrans("‐‑‒–—―−－·～，；()[]{}（）:=", "--------.~,;          ")
# Accountants write -0.3 as (0.3), and "-0.9 -0.1" may end in 0.1 or in -0.1.
_DOUBTFUL_SIGN = re.compile(r"^[(（]\s*\d*[.,]?\d+\s*[)）]|[-−–][\d.,]*\d\s+[-−–]\d")
_LONGEST = 100


def _list_of(count: int, mark: str) -> re.Pattern[str]:
    number = rf"(-?(?:\d+(?:[{mark}]\d+)?|[{mark}]\d+)(?:[eE][+-]\d+)?)"
    comma = "," if mark == "." else ",(?= )"
    between_limits = f"(?: ?(?:to|bis|à|[-~;/]|{comma}) ?| )"
    before_limits = f"(?: ?(?:;|{comma}) ?| )"  # never a dash, which would swallow a minus
    limits = number + between_limits + number
    return re.compile({1: number, 2: limits, 3: number + before_limits + limits}[count])


_LISTS = [_list_of(count, mark) for count in (1, 2, 3) for mark in ".,"]


class Cell(NamedTuple):
    """What a cell such as "aOR 1.45 (90% CI 1.02–2.08)" holds."""

    numbers: tuple[str, ...]  # with a decimal point, and as many digits as were typed
    measure: str = ""
    level: float | None = None


@lru_cache(maxsize=1000, typed=True)
def read_cell(text: str) -> Cell:
    """No numbers come back unless the whole cell is understood."""
    if values := possible_values(text):
        # No ratio in a review is in the thousands, so the mark in 1,234 is a decimal mark.
        value, typed = min(values.values(), key=abs), text.replace(",", ".")
        return Cell((typed if re.fullmatch(r"-?\d*\.?\d+", typed) else repr(value),))
    if len(text) > _LONGEST or _DOUBTFUL_SIGN.search(text):
        return Cell(())
    text = " ".join(text.split())
    measure, level = _MEASURE.match(text), _LEVEL.search(text)
    text = _FOOTNOTE.sub("", _LEVEL.sub(" ", text[measure.end() if measure else 0 :]))
    text = re.sub(r"[,;] ,", ",", " ".join(text.translate(_PLAIN).split())).removeprefix(", ")
    for pattern in _LISTS:
        if found := pattern.fullmatch(text):
            numbers = tuple(number.replace(",", ".") for number in found.groups())
            named = measure[1].upper() if measure else ""
            return Cell(numbers, _SAME_AS.get(named, named), level_of(level))
    return Cell(())


def level_of(percentage: re.Match[str] | None) -> float | None:
    return round(float(percentage[1].replace(",", ".")) / 100, 4) if percentage and percentage[1] else None


def rounding(text: str) -> float:
    """Half the last digit. Spreadsheets drop final zeros, so a small whole number had a decimal at least."""
    return 0.5 / 10 ** max(len(text.partition(".")[2]), 1 if abs(float(text)) < 10 else 0)


def lopsidedness(estimate: str, lower: str, upper: str, is_log: bool = False) -> float:
    """How far an estimate is from the middle of its limits beyond rounding, in half-widths of the logs."""

    def log(text: str, shift: int) -> float:
        value = float(text) + shift * rounding(text)
        return value if is_log else math.log(max(value, 1e-300))

    above = log(estimate, -1) - (log(lower, 1) + log(upper, 1)) / 2
    below = (log(lower, -1) + log(upper, -1)) / 2 - log(estimate, 1)
    return max(above, below, 0) / ((log(upper, 0) - log(lower, 0)) / 2)


def is_midway(estimate: float, lower: float, upper: float) -> bool:
    """As a log is between its limits, to two decimals, and a ratio is not."""
    return abs(2 * estimate - lower - upper) <= 0.021 + 0.02 * (upper - lower)
