"""Decide the design of each study, and so which of its counts make its table."""

import json
import re
from functools import lru_cache

from ...methods.table import CELLS
from .cells import is_missing_text, shorten, words
from .layouts import RATE_CELLS, TIMES
from .sheet import Entry, Sheet

_DESIGNS = {
    "case_control": re.compile(r"\bcases? ?(controls?|referent)(study)?\b|^n?cc$"),
    "cohort": re.compile(
        r"\b((pro|retro)spective)?cohorts?(study)?\b|\blongitudinal\b"
        r"|(\b|controlled|randomi[sz]ed)trials?(study)?\b|\brcts?\b"
    ),
    "cross_sectional": re.compile(r"\bcross ?section(al)?(study)?\b"),
    "rate": re.compile(r"^(rates?|person ?time) ?(study)?$"),
}
# Words that may stand beside a design in a column whose header does not say that it holds designs.
_DESIGN_WORDS = re.compile(
    r"(cases?|controls?|referent|cohorts?|longitudinal|trials?|rcts?|cross|sectional|stud(y|ies)|design|nested"
    r"|(pro|retro)spective|historical|(un)?matched|population|hospital|community|registry|based|birth|non"
    r"|cluster|randomi[sz]ed|controlled|clinical|observational|multi|cent(re|er)|rates?|person|time| )+"
)
_TRANSPOSED = {
    "unexposed_cases": "exposed_controls",
    "exposed_controls": "unexposed_cases",
    "exposed_total": "cases",
    "unexposed_total": "controls",
}
CHOICES = "case_control, cohort, cross_sectional or rate"


@lru_cache
def design_of(text: str) -> str:
    """The one design that the words name, as in "Population-based case–control study", or else ""."""
    phrase = re.sub(r"nested(?=case)", "nested ", " ".join(words(text)))
    found = [design for design, pattern in _DESIGNS.items() if pattern.search(phrase)]
    if found == ["case_control", "cohort"] and "nested" in phrase and not re.search(r"\b(and|or)\b", phrase):
        return "case_control"
    is_other = re.search(r"\bcase (cohort|crossover)|\b(not|non) (a )?(cohort|case|cross)", phrase)
    return found[0] if len(found) == 1 and not is_other else ""


def _find_design_column(sheet: Sheet, given: str) -> int | None:
    """The column that holds nothing but designs, whatever its header. Asks about any that only may."""
    entries, taken = sheet.entries, sheet.label_columns + sheet.number_columns
    sure: dict[tuple[str, ...], int] = {}
    doubtful = []
    for index, header in enumerate(sheet.headers):
        texts = {entry.cells[index] for entry in entries if not is_missing_text(entry.cells[index])}
        designs = {} if index in taken else {text: design for text in texts if (design := design_of(text))}
        is_named = not {"design", "type", "studytype", "studydesign"}.isdisjoint(words(header))
        is_plain = all(_DESIGN_WORDS.fullmatch(" ".join(words(text))) for text in texts)
        if designs and len(designs) == len(texts) and (is_named or (is_plain and not given)):
            sure.setdefault(tuple(designs.get(entry.cells[index], "") for entry in entries), index)
        elif set(designs.values()) - {given} and (is_named or 2 * len(designs) >= len(texts)):
            doubtful.append(index)
    if len(sure) > 1:
        choices = " or ".join(_design_line(sheet, index) for index in sure.values())
        sheet.refuse(f"several columns hold designs. Choose with {choices}")
    if doubtful and not sure:
        index = doubtful[0]
        sheet.warnings.append(
            f"{sheet.place}: column {sheet.headers[index]!r} names designs, but was not taken as the design. "
            f"If it is, add {_design_line(sheet, index)}, and have each row say {CHOICES}."
        )
    return next(iter(sure.values()), None)


def _design_line(sheet: Sheet, index: int) -> str:
    return f"`columns: {{design: {json.dumps(sheet.headers[index], ensure_ascii=False)}}}`"


def assign_designs(sheet: Sheet) -> int | None:
    """Set each entry's design and keep only the counts that it needs. Returns the column of designs."""
    match, given = sheet.match, design_of(sheet.options.design or "")
    if (column := sheet.column("design")) is None:
        column = _find_design_column(sheet, given)
    # Events by arm imply a cohort, unless the user has given the columns other meanings.
    by_arm = match.layout.by_arm and not any(name in sheet.options.columns for name in match.used)
    implied = "cohort" if by_arm or "exposed_total" in match.used else "case_control"
    assumed = 0
    for entry in sheet.entries:
        text = "" if column is None else entry.cells[column]
        if not design_of(text) and not is_missing_text(text):
            sheet.refuse(f"{shorten(text)!r} is not a design. Type {CHOICES}", entry.line, column)
        stated = design_of(text) or given
        is_rate = _is_rate(sheet, entry, stated)
        assumed += not (is_rate or stated)
        entry.columns["design"] = "rate" if is_rate else stated or implied
        entry.counts = {cell: entry.counts.get(cell) for cell in (RATE_CELLS if is_rate else CELLS)}
    if assumed:
        which = "" if assumed == len(sheet.entries) else f" for {assumed} of the rows"
        fix = "To change it, set `design:` or fill in a design column"
        sheet.notes.append(f"No design is given{which}, so {implied} was assumed. {fix}.")
    # Case-control studies are often typed into a layout of arms with the cases as one arm.
    if by_arm and any(entry.columns["design"] == "case_control" for entry in sheet.entries):
        other = {_TRANSPOSED.get(name, name): sheet.headers[at] for name, at in match.used.items()}
        sheet.warnings.append(
            f"{sheet.place}: this layout is read as cases among the exposed, then among the unexposed. If "
            "its case-control rows hold the exposed among cases, then among controls, their corrections will "
            f"be wrong: put them in a file of their own with columns: {json.dumps(other, ensure_ascii=False)}"
        )
    return column


def _is_rate(sheet: Sheet, entry: Entry, design: str) -> bool:
    counts = entry.counts
    if TIMES[0] not in counts:
        if design == "rate":
            fix = "Add exposed_time and unexposed_time, or change the design"
            sheet.refuse(f"the design is rate, but the file has no person-time. {fix}", entry.line)
        return False
    if design == "rate" or CELLS[2] not in counts:
        return True
    has_time = any(counts[cell] is not None for cell in TIMES)
    has_controls = any(counts[cell] is not None for cell in CELLS[2:])
    if has_time and has_controls and not design:
        fix = "Choose with `design:` or a design column: rate for person-time, cohort for people"
        sheet.refuse(f"the row has both person-time and numbers of people. {fix}", entry.line)
    return has_time and not has_controls
