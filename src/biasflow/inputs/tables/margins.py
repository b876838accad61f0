"""What a row's counts say of the study behind its estimate, which the effective table needs."""

from .counts import DecimalMarks, count_or_none
from .layouts import COUNT_NAMES, TIMES, TOTALS
from .sheet import Entry


def known_counts(entry: Entry, positions: dict[str, list[int]], marks: DecimalMarks) -> dict[str, float]:
    """The cells and totals that a row has, which need not make a whole table."""
    names = [name for name in COUNT_NAMES["studies"] if len(positions.get(name, [])) == 1]
    typed = {name: count_or_none(entry.cells[positions[name][0]], name, marks) for name in names}
    known = {name: n for counts in (typed, entry.counts) for name, n in counts.items() if n is not None}
    for total, parts in TOTALS.items():
        if set(parts) <= set(known):
            known[total] = sum(known[part] for part in parts)
    return known


def margins(counts: dict[str, float], design: str, measure: str) -> dict[str, float]:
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
