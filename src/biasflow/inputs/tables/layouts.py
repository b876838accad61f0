"""The column names that tools give to the cells of a table, and how cells follow from totals."""

from collections.abc import Collection
from dataclasses import dataclass

from biasflow.inputs.tables.records import Kind
from biasflow.methods.table import CELLS

TIMES = ("exposed_time", "unexposed_time")
RATE_CELLS = ("exposed_cases", "unexposed_cases", *TIMES)
VALIDATION_CELLS = ("tp", "fn", "fp", "tn")
SHAPES: dict[Kind, tuple[tuple[str, ...], ...]] = {
    "studies": (CELLS, RATE_CELLS),
    "validation": (VALIDATION_CELLS,),
}
TOTALS = {
    "cases": ("exposed_cases", "unexposed_cases"),
    "controls": ("exposed_controls", "unexposed_controls"),
    "exposed_total": ("exposed_cases", "exposed_controls"),
    "unexposed_total": ("unexposed_cases", "unexposed_controls"),
    "np": ("tp", "fn"),
    "nn": ("fp", "tn"),
}
ROLES: dict[Kind, tuple[str, ...]] = {
    "studies": (*CELLS, *TIMES, "cases", "controls", "exposed_total", "unexposed_total"),
    "validation": (*VALIDATION_CELLS, "np", "nn"),
}

# A cell is one column, or a total less the other cell in that total.
Formula = tuple[str] | tuple[str, str]


@dataclass(frozen=True)
class Layout:
    name: str
    kind: Kind
    roles: dict[str, str]  # header, without case, spaces and punctuation -> canonical name
    by_arm: bool = False  # events by arm, which implies a cohort


def _layout(name: str, kind: Kind, by_arm: bool = False, **headers: str) -> Layout:
    roles = {header: role for role, spellings in headers.items() for header in spellings.split()}
    return Layout(name, kind, roles, by_arm)


def _by_arm(name: str, events_1: str, total_1: str, events_2: str, total_2: str, **more: str) -> Layout:
    return _layout(
        name,
        "studies",
        by_arm=True,
        exposed_cases=events_1,
        exposed_total=total_1,
        unexposed_cases=events_2,
        unexposed_total=total_2,
        **more,
    )


CANONICAL = _layout(
    "canonical",
    "studies",
    exposed_cases="exposedcases casesexposed",
    unexposed_cases="unexposedcases casesunexposed nonexposedcases",
    exposed_controls="exposedcontrols controlsexposed exposednoncases",
    unexposed_controls="unexposedcontrols controlsunexposed nonexposedcontrols unexposednoncases",
    exposed_time="exposedtime exposedpersontime",
    unexposed_time="unexposedtime unexposedpersontime",
    cases="cases totalcases casestotal ncases",
    controls="controls totalcontrols controlstotal ncontrols",
    exposed_total="exposedtotal totalexposed nexposed",
    unexposed_total="unexposedtotal totalunexposed nunexposed",
)
CANONICAL_VALIDATION = _layout(
    "TP, FN, FP, TN",
    "validation",
    tp="tp truepositive truepositives",
    fn="fn falsenegative falsenegatives",
    fp="fp falsepositive falsepositives",
    tn="tn truenegative truenegatives",
    np="np",
    nn="nn",
)
REVMAN_5 = _by_arm("RevMan 5", "events1", "total1", "events2", "total2")
REVMAN_WEB = _by_arm("RevMan Web", "experimentalcases", "experimentaln", "controlcases", "controln")
LAYOUTS = (
    CANONICAL,
    _by_arm("metafor", "ai", "n1i", "ci", "n2i", exposed_controls="bi", unexposed_controls="di"),
    _layout(
        "metafor (tpos, tneg, cpos, cneg)",
        "studies",
        by_arm=True,
        exposed_cases="tpos",
        exposed_controls="tneg",
        unexposed_cases="cpos",
        unexposed_controls="cneg",
    ),
    _layout(
        "metafor rates",
        "studies",
        exposed_cases="x1i",
        exposed_time="t1i",
        unexposed_cases="x2i",
        unexposed_time="t2i",
    ),
    _by_arm("meta", "evente", "ne", "eventc", "nc", exposed_time="timee", unexposed_time="timec"),
    REVMAN_5,
    REVMAN_WEB,
    CANONICAL_VALIDATION,
    _layout("n11, n10, n01, n00", "validation", tp="n11", fn="n10", fp="n01", tn="n00"),
    _layout("tpos, fneg, fpos, tneg", "validation", tp="tpos", fn="fneg", fp="fpos", tn="tneg"),
)


def formulas(kind: Kind, roles: Collection[str]) -> dict[str, Formula]:
    """How to get each cell of every kind of table that `roles` complete; empty if they complete none."""
    found: dict[str, Formula] = {}
    for shape in SHAPES[kind]:
        cells = {cell: formula for cell in shape if (formula := _formula(cell, roles))}
        if len(cells) == len(shape):
            found |= cells
    return found


def _formula(cell: str, roles: Collection[str]) -> Formula | None:
    if cell in roles:
        return (cell,)
    for total, parts in TOTALS.items():
        if cell in parts and total in roles and (other := parts[parts[0] == cell]) in roles:
            return total, other
    return None
