"""Decide the design of each study, and so which of its counts make its table."""

import json

from biasflow.inputs.tables.cells import is_missing_text, key, shorten
from biasflow.inputs.tables.header import Match, Request
from biasflow.inputs.tables.layouts import RATE_CELLS, TIMES
from biasflow.inputs.tables.sheet import Entry, Sheet
from biasflow.methods.table import CELLS

_SPELLINGS = {
    "case_control": "casecontrol nestedcasecontrol",
    "cohort": "cohort prospectivecohort retrospectivecohort trial rct randomisedtrial randomizedtrial "
    "randomisedcontrolledtrial randomizedcontrolledtrial",
    "cross_sectional": "crosssectional",
    "rate": "rate rates persontime",
}
DESIGNS = {
    name + ending: design
    for design, names in _SPELLINGS.items()
    for name in names.split()
    for ending in ("", "study")
}
_TRANSPOSED = {
    "unexposed_cases": "exposed_controls",
    "exposed_controls": "unexposed_cases",
    "exposed_total": "cases",
    "unexposed_total": "controls",
}
CHOICES = "case_control, cohort, cross_sectional or rate"


def layout_design(match: Match, request: Request) -> str:
    """Events by arm imply a cohort, unless the user has given the columns other meanings."""
    return "cohort" if "exposed_total" in match.used or _is_by_arm(match, request) else "case_control"


def _is_by_arm(match: Match, request: Request) -> bool:
    return match.layout.by_arm and not any(role in request.columns for role in match.used)


def warn_of_transposition(sheet: Sheet, entries: list[Entry], match: Match, request: Request) -> None:
    """Case-control studies are often typed into a layout of arms with the cases as one arm."""
    if _is_by_arm(match, request) and any(entry.columns["design"] == "case_control" for entry in entries):
        other = {_TRANSPOSED.get(role, role): sheet.headers[at] for role, at in match.used.items()}
        sheet.warnings.append(
            f"{sheet.place}: this layout is read as cases among the exposed, then among the unexposed. If "
            "its case-control rows hold the exposed among cases, then among controls, their corrections will "
            f"be wrong: put them in a file of their own with columns: {json.dumps(other, ensure_ascii=False)}"
        )


def assign_designs(sheet: Sheet, entries: list[Entry], column: int | None, given: str, implied: str) -> str:
    """Set each entry's design and keep only the counts that it needs. Returns how the design was got.

    `given` is the user's default, if any, and `implied` the layout's.
    """
    assumed = 0
    known = {entry.cells[column]: "" for entry in entries} if column is not None else {}
    known = {text: DESIGNS.get(key(text), "") for text in known}
    for entry in entries:
        text = "" if column is None else entry.cells[column]
        own = known.get(text, "")
        if not own and not is_missing_text(text):
            sheet.problem(entry.line, column, f"{shorten(text)!r} is not a design. Type {CHOICES}")
        is_rate = _is_rate(sheet, entry, own or given)
        assumed += not (is_rate or own or given)
        entry.columns["design"] = "rate" if is_rate else own or given or implied
        entry.counts = {cell: entry.counts.get(cell) for cell in (RATE_CELLS if is_rate else CELLS)}
    if assumed:
        which = "" if assumed == len(entries) else f" for {assumed} of the rows"
        sheet.notes.append(
            f"No design is given{which}, so {implied} was assumed. To change it, set `design:` or fill in a "
            "design column."
        )
    if column is not None:
        return sheet.headers[column]
    return " or ".join(sorted({entry.columns["design"] for entry in entries})) + " (no design column)"


def _is_rate(sheet: Sheet, entry: Entry, design: str) -> bool:
    counts = entry.counts
    if TIMES[0] not in counts:
        if design == "rate":
            fix = "Add exposed_time and unexposed_time, or change the design"
            sheet.problem(entry.line, None, f"the design is rate, but the file has no person-time. {fix}")
        return False
    if design == "rate" or CELLS[2] not in counts:
        return True
    has_time = any(counts[cell] is not None for cell in TIMES)
    has_controls = any(counts[cell] is not None for cell in CELLS[2:])
    if has_time and has_controls and not design:
        fix = "Choose with `design:` or a design column: rate for person-time, cohort for people"
        sheet.problem(entry.line, None, f"the row has both person-time and numbers of people. {fix}")
    return has_time and not has_controls
