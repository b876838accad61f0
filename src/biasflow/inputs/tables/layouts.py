"""The names that tools and people give to the columns of a table, and how cells follow from totals."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from ...methods.table import CELLS
from .cells import simplify
from .records import Kind

TIMES = ("exposed_time", "unexposed_time")
RATE_CELLS = ("exposed_cases", "unexposed_cases", *TIMES)
BY_ARM = ("exposed_cases", "exposed_total", "unexposed_cases", "unexposed_total")
VALIDATION_CELLS = ("tp", "fn", "fp", "tn")
TABLE_CELLS: dict[Kind, list[tuple[str, ...]]] = {
    "studies": [CELLS, RATE_CELLS],
    "validation": [VALIDATION_CELLS],
}
TOTALS = {
    "cases": ("exposed_cases", "unexposed_cases"),
    "controls": ("exposed_controls", "unexposed_controls"),
    "exposed_total": ("exposed_cases", "exposed_controls"),
    "unexposed_total": ("unexposed_cases", "unexposed_controls"),
    "np": ("tp", "fn"),
    "nn": ("fp", "tn"),
}
COUNT_NAMES: dict[Kind, tuple[str, ...]] = {
    "studies": (*CELLS, *TIMES, "cases", "controls", "exposed_total", "unexposed_total"),
    "validation": (*VALIDATION_CELLS, "np", "nn"),
}


@dataclass(frozen=True)
class Layout:
    title: str
    names: tuple[str, ...]  # canonical
    headers: str  # for each name, a pattern for its header without case, spaces and punctuation
    by_arm: bool = False  # events by arm, which implies a cohort

    @property
    def kind(self) -> Kind:
        return "validation" if "tp" in self.names else "studies"

    def find(self, headers: list[str]) -> dict[str, list[int]]:
        """The positions of the headers that fit each name."""
        found: dict[str, list[int]] = {}
        for index, header in enumerate(headers):
            if name := _name_of(header, self.names, self.headers):
                found.setdefault(name, []).append(index)
        return found


@lru_cache(maxsize=50_000)
def _name_of(header: str, names: tuple[str, ...], patterns: str) -> str | None:
    # "TP (%)" is no count, and "No. events" is not "no events".
    simple = "" if "%" in header else simplify(re.sub(r"(?i)\bno\. ", "number ", header))
    fitting = (name for name, each in zip(names, patterns.split(), strict=True) if re.fullmatch(each, simple))
    return next(fitting, None)


CANONICAL = Layout(
    "canonical",
    COUNT_NAMES["studies"],
    """exposedcases|casesexposed  (un|non)exposedcases|casesunexposed
    exposed(controls|noncases)|controlsexposed  (un|non)exposedcontrols|controlsunexposed|unexposednoncases
    exposed(person)?time  unexposed(person)?time
    (total|n)?cases|casestotal  (total|n)?controls|controlstotal
    (total|n)exposed|exposedtotal  (total|n)unexposed|unexposedtotal""",
)
CANONICAL_VALIDATION = Layout(
    "TP, FN, FP, TN",
    COUNT_NAMES["validation"],
    "tp|truepositives? fn|falsenegatives? fp|falsepositives? tn|truenegatives? np nn",
)
REVMAN_5 = Layout("RevMan 5", BY_ARM, "events1 total1 events2 total2", by_arm=True)
REVMAN_WEB = Layout(
    "RevMan Web", BY_ARM, "experimentalcases experimentaln controlcases controln", by_arm=True
)
LAYOUTS = (
    CANONICAL,
    Layout("metafor", BY_ARM + CELLS[2:], "ai n1i ci n2i bi di", by_arm=True),
    Layout("metafor (tpos, tneg, cpos, cneg)", CELLS, "tpos cpos tneg cneg", by_arm=True),
    Layout("metafor rates", RATE_CELLS, "x1i x2i t1i t2i"),
    Layout("meta", BY_ARM + TIMES, "evente ne eventc nc timee timec", by_arm=True),
    REVMAN_5,
    REVMAN_WEB,
    CANONICAL_VALIDATION,
    Layout("n11, n10, n01, n00", VALIDATION_CELLS, "n11 n10 n01 n00"),
    Layout("tpos, fneg, fpos, tneg", VALIDATION_CELLS, "tpos fneg fpos tneg"),
)


EXPOSED = "exposed|exposure|expo?"
UNEXPOSED = "(un|non|not)expo?(sed|sure)?|noexposure|untreated"
TREATED = "treat(ed|ment)?|trt|tx|intervention|int|experimental|active"
CONTROL = "controls?|ctrl?|con|cont|placebo|comparator|comparison|reference"
_EVENTS = "n?(events?|cases?|deaths?)|evt?|dead|died"
_NON_EVENTS = "n?(no|non|without)(events?|cases?|deaths?)|alive|survivors"
_TOTAL = "n|n?tot(al)?n?|all|(sample|group)?size|participants|patients|subjects|n?atrisk"
_TIME = "(person|patient)?time|(person|patient)years|pyears|pyrs|pys?"
_FILLER = "(number|num|nr|noof|of|in|the|among|group|arm)*"


def _both(first: str, second: str) -> str:
    """A header of two words in either order, as in "number of events in the control group"."""
    return f"{_FILLER}(({first}){_FILLER}({second})|({second}){_FILLER}({first})){_FILLER}"


def _arm_layouts(exposed: str, unexposed: str) -> list[Layout]:
    events, total = (f"{_EVENTS}|[erx]", _TOTAL) if len(exposed) == 1 else (_EVENTS, _TOTAL)
    forms = {
        (*BY_ARM[::2], *BY_ARM[1::2], *TIMES): (events, total, _TIME),
        CELLS: (events, _NON_EVENTS),
    }
    return [
        Layout(
            "events by arm",
            names,
            " ".join(_both(arm, each) for each in counts for arm in (exposed, unexposed)),
            True,
        )
        for names, counts in forms.items()
    ]


# Both arms are named in the same style, since "controls" beside "unexposed" are people without the outcome.
# Arms that are only numbered are left to the user: 1 is the control in some tools.
_ARMS = [
    (EXPOSED, UNEXPOSED),
    (f"{EXPOSED}|{TREATED}", f"{CONTROL}|untreated"),
    ("e", "c"),
    ("t", "c"),
    ("i", "c"),
]
_GROUPS = ("n?cases?", "n?(controls?|ctrls?|noncases)")
CASES_AND_CONTROLS = Layout(
    "cases and controls",
    (*CELLS, "cases", "controls"),
    " ".join(
        [_both(group, arm) for group in _GROUPS for arm in (EXPOSED, UNEXPOSED)]
        + [_both(group, f"{_TOTAL}|") for group in _GROUPS]
    ),
)
WORDED_LAYOUTS = (*(layout for arms in _ARMS for layout in _arm_layouts(*arms)), CASES_AND_CONTROLS)
ARM_NAMES = ("arm", "events", "total", "non_events", "time")
_ARM = "arm|group|treat(ed|ment)?|trt|intervention|expos(ed|ure)|(study|treatment|exposure)(arm|group)"
ARM_PER_ROW = Layout(
    "one arm in each row",
    ARM_NAMES,
    f"{_ARM} {_FILLER}({_EVENTS}|responders|r|xi?) {_FILLER}({_TOTAL}|ni) {_NON_EVENTS}|controls {_TIME}",
)


def formulas(kind: Kind, names: Collection[str]) -> dict[str, tuple[str, ...]]:
    """Each cell of the tables that `names` complete, as (its column,) or (a total, the cell to subtract)."""
    known: dict[str, tuple[str, ...]] = {name: (name,) for name in names}
    for total, (first, second) in TOTALS.items():
        for cell, other in ((first, second), (second, first)):
            if total in names and other in names:
                known.setdefault(cell, (total, other))
    return {cell: known[cell] for cells in TABLE_CELLS[kind] if set(cells) <= set(known) for cell in cells}
