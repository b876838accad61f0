"""Decide the design of each study, and so which of its counts make its table."""

import json
import re
from collections import Counter
from functools import lru_cache

from ...methods.table import CELLS
from .cells import is_missing_text, shorten, simplify, words
from .header import columns_line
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
    phrase = re.sub(r"\bcase ?cohort", "case control", phrase)  # its non-cases are a sample too
    found = [design for design, pattern in _DESIGNS.items() if pattern.search(phrase)]
    if found == ["case_control", "cohort"] and "nested" in phrase and not re.search(r"\b(and|or)\b", phrase):
        return "case_control"
    is_other = re.search(r"\bcase crossover|\b(not|non) (a )?(cohort|case|cross)", phrase)
    return found[0] if len(found) == 1 and not is_other else ""


def _find_design_column(sheet: Sheet, given: str) -> int | None:
    """The column that holds nothing but designs, whatever its header. Asks about any that only may."""
    entries, taken = sheet.entries, sheet.label_columns + sheet.count_columns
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
    return f"`{columns_line({'design': sheet.headers[index]})}`"


def read_designs(sheet: Sheet) -> int | None:
    """Give each entry the design that the file or the user states. Returns the column of designs."""
    given = design_of(sheet.options.design or "")
    if (column := sheet.column("design")) is None:
        column = _find_design_column(sheet, given)
    for entry in sheet.entries:
        text = "" if column is None else entry.cells[column]
        entry.design = design_of(text) or given
        if not design_of(text) and not is_missing_text(text):
            sheet.refuse_row(entry, f"{shorten(text)!r} is not a design. Type {CHOICES}", column)
            entry.design = str(text)
            if sheet.options.keep_bad_rows:  # or a `where` on the design would leave it out unseen
                sheet.warnings.append(entry.problems[-1])
    return column


def complete_designs(sheet: Sheet) -> None:
    """Assume a design where none is stated, and keep only the counts that each design needs."""
    match = sheet.match
    # Events by arm imply a cohort, unless the user has given the columns other meanings.
    by_arm = match.layout.by_arm and not any(name in sheet.options.columns for name in match.used)
    implied = "cohort" if by_arm or "exposed_total" in match.used else "case_control"
    assumed: Counter[str] = Counter()
    for entry in sheet.entries:
        if entry.estimate:
            design = str(entry.estimate.design)
            is_rate = (
                any(entry.counts.get(cell) is not None for cell in TIMES)
                and entry.counts.get(CELLS[2]) is None
            )
        elif not match.used or (entry.skipped and not entry.problems):
            design, is_rate = entry.design, TIMES[0] in entry.counts and CELLS[2] not in entry.counts
        else:
            is_rate = _is_rate(sheet, entry, entry.design)
            design = "rate" if is_rate else entry.design or implied
        if design and not entry.design and (entry.estimate or not is_rate):
            assumed[design] += 1
        entry.columns["design"] = design
        if match.used:
            entry.counts = {cell: entry.counts.get(cell) for cell in (RATE_CELLS if is_rate else CELLS)}
    if assumed:
        which = "" if assumed.total() == len(sheet.entries) else f" for {assumed.total()} of the rows"
        fix = "To change it, set `design:` or fill in a design column"
        sheet.notes.append(f"No design is given{which}, so {' or '.join(assumed)} was assumed. {fix}.")
    # Case-control studies are often typed into a layout of arms with the cases as one arm.
    is_doubtful = by_arm and not _names_exposure(sheet)
    if is_doubtful and any(
        entry.design == "case_control" and any(entry.counts.values()) for entry in sheet.entries
    ):
        other = {_TRANSPOSED.get(name, name): sheet.headers[at] for name, at in match.used.items()}
        sheet.warnings.append(
            f"{sheet.place}: this layout is read as cases among the exposed, then among the unexposed. If "
            "its case-control rows hold the exposed among cases, then among controls, their corrections will "
            f"be wrong: put them in a file of their own with columns: {json.dumps(other, ensure_ascii=False)}"
        )


def _names_exposure(sheet: Sheet) -> bool:
    return any(re.search("(un|non|not)exp", simplify(sheet.headers[at])) for at in sheet.count_columns)


def _is_rate(sheet: Sheet, entry: Entry, design: str) -> bool:
    counts = entry.counts
    if TIMES[0] not in counts:
        if design == "rate":
            fix = "Add exposed_time and unexposed_time, or change the design"
            sheet.refuse_row(entry, f"the design is rate, but the file has no person-time. {fix}")
        return False
    if design == "rate" or CELLS[2] not in counts:
        return True
    has_time = any(counts[cell] is not None for cell in TIMES)
    has_controls = any(counts[cell] is not None for cell in CELLS[2:])
    if has_time and has_controls and not design:
        fix = "Choose with `design:` or a design column: rate for person-time, cohort for people"
        sheet.refuse_row(entry, f"the row has both person-time and numbers of people. {fix}")
    return has_time and not has_controls
