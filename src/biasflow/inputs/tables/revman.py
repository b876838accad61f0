"""RevMan exports, which mix headings, pooled totals and other kinds of outcome among the studies."""

import math
from collections import defaultdict
from itertools import pairwise

from .cells import lines_phrase, matching, possible_values, simplify, tidy
from .estimate_columns import MARGINS, NUMBER_NAMES, measure_of
from .layouts import REVMAN_5, REVMAN_WEB, Layout
from .sheet import Entry, Sheet

_NUMBERS = ("comparisonnumber", "outcomenumber", "subgroupnumber")
_ONLY_IN_HEADINGS = ("datatype", "statisticalmethod", "effectmeasure", "analysismodel", "q", "pq", "df")
_COUNTS = ("events1", "total1", "events2", "total2")
_EVENTS = ("events1", "events2", "experimentalcases", "controlcases")
_MEANS = ("mean1", "mean2", "experimentalmean", "controlmean")
_CONTINUOUS = (*_MEANS, "sd1", "sd2", "experimentalsd", "controlsd")
_ESTIMATES = ("givmean", "givse", "oe", "variance", "var")
# Headers that mark an export with no counts, and those that give a generic inverse-variance estimate.
_MARKS: dict[Layout, list[tuple[str, ...]]] = {
    REVMAN_5: [_NUMBERS[:2], ("name", "datatype", "effectestimate")],
    REVMAN_WEB: [("givmean", "givse")],
}
_INVERSE_VARIANCE = (
    {"log_estimate": "givmean", "log_se": "givse"},
    {"estimate": "effectestimate", "log_se": "se"},
    {"estimate": "effectestimate", "lower": "cistart", "upper": "ciend"},
)

Outcome = tuple[str, list["_Row"]]  # its data type, if known, and its studies


class _Row:
    """An entry's cells by their headers. RevMan lets its user choose the fields, so any may be absent."""

    def __init__(self, entry: Entry, positions: dict[str, int]) -> None:
        self.entry, self.positions = entry, positions

    def text(self, name: str) -> str:
        return tidy(self.entry.cells[self.positions[name]]) if name in self.positions else ""

    def number(self, name: str) -> float:
        """1.234 is over a thousand only as a count."""
        values = sorted(possible_values(self.text(name)).values(), key=abs) or [0]
        return values[-1] if name in _COUNTS else values[0]

    def has(self, names: tuple[str, ...]) -> bool:
        return any(map(self.number, names))

    def is_ratio(self) -> bool:
        """Whether it has a generic inverse-variance estimate whose figures show it to be a ratio."""
        if self.entry.measure and not measure_of(self.entry.measure):
            return False
        if self.number("givse") and self.text("givmean"):
            shown = self.number("mean")
            return not shown or (
                shown > 0 and math.isclose(math.log(shown), self.number("givmean"), abs_tol=0.02)
            )
        estimate, lower, upper = map(self.number, ("effectestimate", "cistart", "ciend"))
        return 0 < lower < estimate < upper and math.isclose(estimate**2, lower * upper, rel_tol=0.05)

    def is_heading(self) -> bool:
        return any(self.text(name).upper() not in ("", "NA") for name in _ONLY_IN_HEADINGS)


def revman_layout(sheet: Sheet) -> Layout | None:
    """Found apart from the match, since `columns:` may assign a RevMan export's columns differently."""
    names = set(map(simplify, sheet.headers))
    for layout, marks in _MARKS.items():
        if names >= set(layout.headers.split()) or (
            not sheet.match.used and any(map(names.issuperset, marks))
        ):
            return layout
    return None


def keep_revman_studies(sheet: Sheet, layout: Layout, is_review: bool) -> None:
    """Keep the studies of dichotomous outcomes and of ratios, with their comparison, outcome and subgroup.

    An export that has both gives its ratios only on request, so that an analysis of its counts stays one.
    """
    positions = {simplify(header): index for index, header in enumerate(sheet.headers)}
    rows = [_Row(entry, positions) for entry in sheet.entries]
    if layout is REVMAN_WEB:
        outcomes = _web_outcomes(sheet, rows)
    elif set(_NUMBERS[:2]) <= set(positions):
        outcomes = _numbered_outcomes(rows)
    else:
        outcomes = _outcomes_in_order(rows) if "datatype" in positions else [("", rows)]
    kept = {row.entry for _, studies in outcomes for row in studies}
    if headings := [entry.line for entry in sheet.entries if entry not in kept]:
        sheet.notes.append(f"Left out RevMan's headings and pooled totals on {lines_phrase(headings)}.")
    others = {
        row.entry: row
        for kind, studies in outcomes
        if studies
        for row in _not_dichotomous(sheet, kind, studies)
    }
    fields = next((each for each in _INVERSE_VARIANCE if set(each.values()) <= set(positions)), None)
    if fields and sheet.options.columns.keys().isdisjoint(NUMBER_NAMES):
        found = {name: at for name, at in sheet.estimate_columns.items() if name in ("measure", *MARGINS)}
        sheet.estimate_columns = found | {name: [positions[field]] for name, field in fields.items()}
        for entry in kept:
            entry.use = "reported" if entry in others else "counts"
    wanted = is_review or sheet.needs_estimates or sheet.options.measure or len(others) == len(kept)
    left_out = defaultdict(list)
    for entry, row in others.items():
        if fields and row.is_ratio() and wanted:
            entry.measure = measure_of(entry.measure)
            continue
        hint = ". To read its ratios, set `use: reported`" if fields and row.is_ratio() else ""
        left_out[_outcome_name(entry), hint].append(entry.line)
        kept.remove(entry)
    for (outcome, hint), lines in left_out.items():
        sheet.notes.append(f"Left out {outcome} on {lines_phrase(lines)}: it is not dichotomous{hint}.")
    sheet.entries = [entry for entry in sheet.entries if entry in kept]
    if layout is REVMAN_WEB:
        sheet.hidden_columns.update(matching("subgroup", sheet.headers))


def _outcome_name(entry: Entry) -> str:
    return f"the outcome {entry.columns['outcome']!r}" if entry.columns.get("outcome") else "an outcome"


def _not_dichotomous(sheet: Sheet, data_type: str, rows: list[_Row]) -> list[_Row]:
    has_events = any(row.has(_EVENTS) for row in rows)
    if data_type or not sheet.match.used:
        other = [] if data_type.startswith("dic") and sheet.match.used else rows
    elif not has_events and any(row.has(_CONTINUOUS + _ESTIMATES) or row.is_ratio() for row in rows):
        other = rows
    else:
        other = [row for row in rows if row.has(_CONTINUOUS) and not row.has(_EVENTS)]
    if not (other or has_events or data_type):
        outcome = _outcome_name(rows[0].entry)
        sheet.warnings.append(f"No study of {outcome} has any events. Check that it is dichotomous.")
    return other


def _web_outcomes(sheet: Sheet, rows: list[_Row]) -> list[Outcome]:
    sources = {"comparison": "analysisgroup", "outcome": "analysisname", "subgroup": "subgroup"}
    outcomes = defaultdict(list)
    for row in rows:
        row.entry.columns = {
            name: row.text(field) for name, field in sources.items() if field in row.positions
        }
        row.entry.measure = row.text("effectmeasure")
        outcomes[row.text("analysisgroup"), row.text("analysisnumber"), row.text("analysisname")].append(row)
    if lines := [row.entry.line for row in rows if simplify(row.text("applicability")) == "overallonly"]:
        sheet.warnings.append(
            f"The rows marked OVERALL_ONLY ({lines_phrase(lines)}) may count the same people as the rows of "
            "subgroups. Choose one kind with `where:` on Applicability."
        )
    return [("", studies) for studies in outcomes.values()]


def _numbered_outcomes(rows: list[_Row]) -> list[Outcome]:
    """A section has the numbers of a comparison, an outcome and a subgroup, with 0 for none."""
    sections = defaultdict(list)
    for row in rows:
        sections[tuple(map(row.number, _NUMBERS))].append(row)
    with_subgroups = {section[:2] for section in sections if section[2]}
    headings = {at: _headings(at, found, at[:2] in with_subgroups) for at, found in sections.items()}

    def heading(section: tuple[float, ...], field: str) -> str:
        return headings[section][0].text(field) if headings.get(section) else ""

    outcomes: dict[tuple[float, ...], list[_Row]] = defaultdict(list)
    for section, found in sections.items():
        names = {
            "comparison": heading((section[0], 0, 0), "name"),
            "outcome": heading((*section[:2], 0), "name"),
        }
        for row in found:
            row.entry.columns = names | {"subgroup": heading(section, "name") if section[2] else ""}
            row.entry.measure = heading((*section[:2], 0), "effectmeasure")
        left_out = set(headings[section])
        outcomes[section[:2]] += [row for row in found if row not in left_out]
    return [(simplify(heading((*at, 0), "datatype")), studies) for at, studies in outcomes.items()]


def _headings(section: tuple[float, ...], rows: list[_Row], has_subgroups: bool) -> list[_Row]:
    if not section[1]:
        return rows
    if marked := [row for row in rows if row.is_heading()]:
        return marked
    # With no fields that mark it, the first row is the heading only if it has no counts of its own.
    is_sum = all(rows[0].number(name) in (0, sum(row.number(name) for row in rows[1:])) for name in _COUNTS)
    return rows[:1] if is_sum or (has_subgroups and len(rows) == 1 and not section[2]) else []


def _outcomes_in_order(rows: list[_Row]) -> list[Outcome]:
    """Without the numbers of outcomes, only the order of the rows ties a study to its outcome."""
    outcomes: list[Outcome] = [("", [])]
    name = measure = ""
    for row, following in pairwise(rows + rows[-1:]):
        if data_type := simplify(row.text("datatype")):
            name, measure = row.text("name"), row.text("effectmeasure")
            outcomes.append((data_type, []))
        is_comparison = not any(map(row.text, (*_COUNTS, "effectestimate"))) and following.text("datatype")
        if not is_comparison and not row.is_heading():
            row.entry.columns, row.entry.measure = {"outcome": name}, measure
            outcomes[-1][1].append(row)
    return outcomes
