"""What a row's counts say of the study behind its estimate, which the effective table needs."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from .cells import lines_phrase
from .counts import DecimalMarks, count_or_none
from .layouts import CANONICAL, CASES_AND_CONTROLS, COUNT_NAMES, TIMES, TOTALS
from .sheet import Entry, Sheet

_Known = dict[str, float]
_GROUPS = {"cases", "controls"}


def add_margins(sheet: Sheet, references: list[Entry], marks: DecimalMarks) -> None:
    """Give each estimate the margins that it does not state. `references` are the reference rows."""
    positions = CASES_AND_CONTROLS.find(sheet.headers) | CANONICAL.find(sheet.headers) | sheet.match.positions
    baselines = defaultdict(list)
    for entry in references:
        baselines[entry.name].append(_known_counts(entry, positions, marks))
    is_by_category = any(map(any, baselines.values()))
    unpaired = []
    for entry in sheet.entries:
        if not (estimate := entry.estimate) or entry.use:
            continue
        counts = _known_counts(entry, positions, marks)
        if set(counts) == _GROUPS and (is_by_category or entry.name in baselines):
            counts = _with_reference(counts, baselines.get(entry.name, []) if entry.name else [])
            unpaired += [] if counts or estimate.controls_per_case else [entry.line]
        found = _margins(counts, str(estimate.design), estimate.measure)
        unstated: dict[str, Any] = {name: n for name, n in found.items() if getattr(estimate, name) is None}
        entry.estimate = replace(estimate, **unstated)
    if unpaired:
        sheet.notes.append(
            f"The cases and controls on {lines_phrase(unpaired)} were not used: they may be those of one "
            "category, and the study does not have exactly one reference row with its own."
        )


def _with_reference(own: _Known, references: list[_Known]) -> _Known:
    """Beside a reference row, cases and controls are one category's, unless every row repeats them."""
    if references and all(each == own for each in references):
        return own
    if len(references) != 1 or set(references[0]) != _GROUPS:
        return {}
    return {name: own[name] + references[0][name] for name in _GROUPS} | {"exposed_controls": own["controls"]}


def _known_counts(entry: Entry, positions: dict[str, list[int]], marks: DecimalMarks) -> _Known:
    """The cells and totals that a row has, which need not make a whole table."""
    names = [name for name in COUNT_NAMES["studies"] if len(positions.get(name, [])) == 1]
    typed = {name: count_or_none(entry.cells[positions[name][0]], name, marks) for name in names}
    known = {name: n for counts in (typed, entry.counts) for name, n in counts.items() if n is not None}
    for total, parts in TOTALS.items():
        if set(parts) <= set(known):
            known[total] = sum(known[part] for part in parts)
    return known


def _margins(counts: _Known, design: str, measure: str) -> _Known:
    """The share exposed and the non-cases per case, as far as the counts settle them."""
    cases = counts.get("cases", 0)
    if design == "case_control":
        exposed, controls = counts.get("exposed_controls", 0), counts.get("controls", 0)
        unexposed = controls - exposed
    elif (design == "rate" or measure in ("HR", "IRR")) and set(TIMES) <= set(counts):
        exposed, unexposed, controls = counts["exposed_time"], counts["unexposed_time"], 0
    else:  # a cohort's column of "controls" may be its unexposed, so it is not used
        exposed, unexposed = counts.get("exposed_total", 0), counts.get("unexposed_total", 0)
        controls = exposed + unexposed - cases if exposed and unexposed else 0
    found = {}
    if exposed > 0 and unexposed > 0:
        found["exposed_share"] = exposed / (exposed + unexposed)
    if cases > 0 and controls > 0:
        found["controls_per_case"] = controls / cases
    return found
