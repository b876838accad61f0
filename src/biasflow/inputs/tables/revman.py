"""RevMan exports, which mix headings, pooled totals and other kinds of outcome among the studies."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from biasflow.inputs.tables.cells import key, lines_phrase, tidy
from biasflow.inputs.tables.layouts import REVMAN_5, REVMAN_WEB, Layout
from biasflow.inputs.tables.numerals import readings
from biasflow.inputs.tables.sheet import Entry, Sheet

_NUMBERS = ("comparisonnumber", "outcomenumber", "subgroupnumber")
_ONLY_IN_HEADINGS = ("datatype", "statisticalmethod", "effectmeasure", "analysismodel", "q", "pq", "df")
_EVENTS = ("events1", "events2", "experimentalcases", "controlcases")
_CONTINUOUS = (
    "mean1",
    "sd1",
    "mean2",
    "sd2",
    "experimentalmean",
    "experimentalsd",
    "controlmean",
    "controlsd",
)
_ESTIMATES = ("givmean", "givse", "oe", "variance", "var")

Section = tuple[str, ...]  # the numbers of a comparison, an outcome and a subgroup


def revman_layout(headers: list[str]) -> Layout | None:
    """Found apart from the match, since `columns:` may assign a RevMan export's columns differently."""
    names = set(map(key, headers))
    return next((layout for layout in (REVMAN_5, REVMAN_WEB) if names >= set(layout.roles)), None)


class _Columns:
    """Reads cells by header. RevMan lets its user choose the fields, so any may be absent."""

    def __init__(self, headers: list[str]) -> None:
        self.positions = {key(header): index for index, header in enumerate(headers)}

    def text(self, entry: Entry, name: str) -> str:
        return tidy(entry.cells[self.positions[name]]) if name in self.positions else ""

    def number(self, entry: Entry, name: str) -> float:
        return max(readings(self.text(entry, name)).values(), default=0)

    def any_number(self, entries: Iterable[Entry], names: tuple[str, ...]) -> bool:
        return any(self.number(entry, name) for entry in entries for name in names)

    def section(self, entry: Entry) -> Section:
        return tuple(f"{self.number(entry, name):g}" for name in _NUMBERS)


def revman_studies(sheet: Sheet, entries: list[Entry], layout: Layout) -> list[Entry]:
    """The studies of dichotomous outcomes, with their comparison, outcome and subgroup in `columns`."""
    columns = _Columns(sheet.headers)
    outcomes = (_outcomes_5 if layout is REVMAN_5 else _outcomes_web)(sheet, entries, columns)
    kept = []
    for data_type, rows in outcomes:
        events = columns.any_number(rows, _EVENTS)
        if data_type:
            other = [] if data_type.startswith("dic") else rows
        elif not events and columns.any_number(rows, _CONTINUOUS + _ESTIMATES):
            other = rows
        else:
            other = [row for row in rows if _is_continuous(row, columns)]
        name = rows[0].columns.get("outcome")
        outcome = f"the outcome {name!r}" if name else "an outcome"
        lines = [row.line for row in other]
        if other:
            sheet.notes.append(f"Left out {outcome} on {lines_phrase(lines)}: it is not dichotomous.")
        elif not events and not data_type:
            sheet.warnings.append(f"No study of {outcome} has any events. Check that it is dichotomous.")
        left_out = set(lines)
        kept += [row for row in rows if row.line not in left_out]
    return sorted(kept, key=lambda entry: entry.line)


def _is_continuous(entry: Entry, columns: _Columns) -> bool:
    return columns.any_number([entry], _CONTINUOUS) and not columns.any_number([entry], _EVENTS)


def _outcomes_web(sheet: Sheet, entries: list[Entry], columns: _Columns) -> list[tuple[str, list[Entry]]]:
    sources = {"comparison": "analysisgroup", "outcome": "analysisname", "subgroup": "subgroup"}
    outcomes = defaultdict(list)
    for entry in entries:
        entry.columns = {n: columns.text(entry, s) for n, s in sources.items() if s in columns.positions}
        analysis = (columns.text(entry, name) for name in ("analysisgroup", "analysisnumber", "analysisname"))
        outcomes[tuple(analysis)].append(entry)
    if lines := [
        entry.line for entry in entries if key(columns.text(entry, "applicability")) == "overallonly"
    ]:
        sheet.warnings.append(
            f"The rows marked OVERALL_ONLY ({lines_phrase(lines)}) may count the same people as the rows of "
            "subgroups. Choose one kind with `where:` on Applicability."
        )
    return [("", rows) for rows in outcomes.values()]


def _outcomes_5(sheet: Sheet, entries: list[Entry], columns: _Columns) -> list[tuple[str, list[Entry]]]:
    if not set(_NUMBERS[:2]) <= set(columns.positions):
        return _unnumbered(sheet, entries, columns)
    sections = defaultdict(list)
    for entry in entries:
        sections[columns.section(entry)].append(entry)
    with_subgroups = {section[:2] for section in sections if section[2] != "0"}
    headings: dict[Section, Entry] = {}
    outcomes: dict[Section, list[Entry]] = defaultdict(list)
    left_out: list[int] = []
    for section, rows in sections.items():
        found = _headings(section, rows, columns, section[:2] in with_subgroups)
        if found:
            headings[section] = found[0]
        lines = {row.line for row in found}
        left_out += lines
        outcomes[section[:2]] += [row for row in rows if row.line not in lines]
    for section, rows in sections.items():
        levels = {"comparison": (section[0], "0", "0"), "outcome": (*section[:2], "0"), "subgroup": section}
        names = {n: columns.text(headings[at], "name") if at in headings else "" for n, at in levels.items()}
        for row in rows:
            row.columns = names | ({"subgroup": ""} if section[2] == "0" else {})
    _note_headings(sheet, left_out)
    types = {at[:2]: key(columns.text(row, "datatype")) for at, row in headings.items() if at[2] == "0"}
    return [(types.get(outcome, ""), rows) for outcome, rows in outcomes.items() if rows]


def _headings(section: Section, rows: list[Entry], columns: _Columns, has_subgroups: bool) -> list[Entry]:
    if section[1] == "0":
        return rows
    if marked := [row for row in rows if _is_marked(row, columns)]:
        return marked
    # With no fields that mark it, the first row is the heading only if it has no counts of its own.
    first = [columns.number(rows[0], name) for name in REVMAN_5.roles]
    sums = [sum(columns.number(row, name) for row in rows[1:]) for name in REVMAN_5.roles]
    above_subgroups = has_subgroups and len(rows) == 1 and section[2] == "0"
    return (
        rows[:1] if above_subgroups or all(own in (0, s) for own, s in zip(first, sums, strict=True)) else []
    )


def _is_marked(entry: Entry, columns: _Columns) -> bool:
    return any(columns.text(entry, name).upper() not in ("", "NA") for name in _ONLY_IN_HEADINGS)


def _unnumbered(sheet: Sheet, entries: list[Entry], columns: _Columns) -> list[tuple[str, list[Entry]]]:
    """Without the numbers of outcomes, only the order of the rows ties a study to its outcome."""
    if "datatype" not in columns.positions:
        return [("", entries)] if entries else []
    outcomes: list[tuple[str, list[Entry]]] = [("", [])]
    outcome, left_out = "", []
    for entry, following in pairwise(entries + entries[-1:]):
        if data_type := key(columns.text(entry, "datatype")):
            outcome = columns.text(entry, "name")
            outcomes.append((data_type, []))
        has_counts = any(columns.text(entry, name) for name in REVMAN_5.roles)
        is_comparison = not has_counts and bool(columns.text(following, "datatype"))
        if is_comparison or _is_marked(entry, columns):
            left_out.append(entry.line)
        else:
            entry.columns = {"outcome": outcome}
            outcomes[-1][1].append(entry)
    _note_headings(sheet, left_out)
    return [(data_type, rows) for data_type, rows in outcomes if rows]


def _note_headings(sheet: Sheet, lines: list[int]) -> None:
    if lines:
        sheet.notes.append(f"Left out RevMan's headings and pooled totals on {lines_phrase(sorted(lines))}.")
