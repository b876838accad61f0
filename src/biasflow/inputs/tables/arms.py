"""Files with one arm in each row: join the two arms of a study into one entry."""

import re
from collections import defaultdict

from .cells import listing, simplify, tidy, words
from .header import Match, columns_line
from .layouts import CONTROL, EXPOSED, TREATED, UNEXPOSED, Layout, formulas
from .sheet import Entry, Sheet
from .totals import is_named_total

_JOINED = {"events": "cases", "non_events": "controls", "total": "total", "time": "time"}
_NEGATED = re.compile(r"(?:(?:non|not|no|never|without) |non|un)(.+)")
_MOST_CHOICES = 6
_YES_OR_NO = {"1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}


def join_arms(sheet: Sheet) -> None:
    """Each entry gets the counts of both arms, in new columns at the end of the sheet."""
    arm = sheet.match.used["arm"]
    counts = {name: at for name, at in sheet.match.used.items() if name != "arm"}
    if not sheet.entries[0].name:
        sheet.refuse("each row is one arm, but no column names its study. Add `columns: {study: HEADER}`")
        sheet.raise_problems()
    studies: dict[str, list[Entry]] = defaultdict(list)
    name = ""
    for entry in sheet.entries:
        if is_named_total(entry.name) and not entry.cells[arm]:
            sheet.notes.append(f"Left out the totals on line {entry.line}.")
            continue
        entry.name = name = entry.name or name  # a label is often typed only beside the first arm
        studies[name].append(entry)
    exposed = _which_exposed(sheet, arm, list(studies.values()))
    positions = {}
    for side in ("exposed", "unexposed"):
        for name, at in counts.items():
            positions[f"{side}_{_JOINED[name]}"] = [len(sheet.headers)]
            sheet.headers.append(f"{sheet.headers[at]} ({side})")
    sheet.entries = []
    for rows in studies.values():
        for group in _comparisons(rows, exposed, {arm, *counts.values()}):
            sheet.entries.append(_joined(sheet, group, exposed, arm, list(counts.values())))
    sheet.entries.sort(key=lambda entry: entry.line)
    sheet.hidden_columns.update(counts.values())
    layout = Layout(sheet.match.layout.title, tuple(positions), "", sheet.match.layout.by_arm)
    sheet.match = Match(layout, positions, formulas("studies", positions))


def _which_exposed(sheet: Sheet, arm: int, studies: list[list[Entry]]) -> dict[Entry, bool]:
    """An arm whose name does not show its side is the opposite of the other arm, if that one does."""
    given, header = sheet.options.exposed_arm, sheet.headers[arm]
    names = list(dict.fromkeys(tidy(entry.cells[arm]) for rows in studies for entry in rows))
    sides = {name: _side(name, header, given) for name in names}
    if given is None:
        sides |= dict.fromkeys(_negations(names), False)
    exposed = {}
    for rows in studies:
        known = {sides[tidy(entry.cells[arm])] for entry in rows} - {None}
        for entry in rows:
            side = sides[tidy(entry.cells[arm])]
            if side is not None or len(known) == 1 or len(rows) == 1:
                exposed[entry] = side if side is not None else True not in known
    if any(re.fullmatch("cases?", simplify(name)) for name in names):
        sheet.refuse(
            "the rows are cases and controls, not arms. Put each study in one row, under exposed_cases, "
            "cases, exposed_controls and controls",
            column=arm,
        )
    elif len(exposed) < sum(map(len, studies)) or not any(side is not None for side in sides.values()):
        lines = (columns_line({"arm": header, "exposed_arm": name}) for name in sorted(names)[:_MOST_CHOICES])
        sheet.refuse(
            f"each row is one arm, but the words {listing(map(repr, names))} do not show which is exposed in "
            "every study. Give the exposed arm the same name in all, and choose it: "
            + " or ".join(f"`{line}`" for line in lines),
            column=arm,
        )
    sheet.raise_problems()
    which = dict.fromkeys(tidy(entry.cells[arm]) for entry, side in exposed.items() if side)
    sheet.notes.append(f"Each row is one arm. The exposed are {listing(map(repr, which), 10)}.")
    return exposed


def _negations(names: list[str]) -> list[str]:
    """The arms that deny another, as "Non-smokers" does "Smokers" or "Current smokers"."""
    phrases = {name: " ".join(words(name)) for name in names}
    denied = {name: found[1] for name, text in phrases.items() if (found := _NEGATED.fullmatch(text))}
    plain = [text.split() for name, text in phrases.items() if name not in denied]
    endings = {" ".join(each[at:]) for each in plain for at in range(len(each))}
    return [name for name in names if denied.get(name) in endings or phrases[name] == "never"]


def _side(name: str, header: str, given: str | None) -> bool | None:
    """True for the exposed arm, False for the other, and None where the name does not say."""
    if given is not None:
        return True if name.casefold() == tidy(given).casefold() else None
    word = re.sub("(group|arm)$", "", simplify(name))
    if re.fullmatch(f"{EXPOSED}|{TREATED}", word):
        return True
    if re.fullmatch(f"{UNEXPOSED}|{CONTROL}", word):
        return False
    return _YES_OR_NO.get(word) if simplify(header) in ("exposed", "exposure", "treated") else None


def _comparisons(rows: list[Entry], exposed: dict[Entry, bool], own: set[int]) -> list[list[Entry]]:
    """Split a study's rows by the columns, such as the outcome, that have the same values in both arms."""
    if len(rows) <= 2:
        return [rows]
    shared = [
        at
        for at in range(len(rows[0].cells))
        if at not in own
        and {row.cells[at] for row in rows if exposed[row]}
        == {row.cells[at] for row in rows if not exposed[row]}
    ]
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.cells[at] for at in shared)].append(row)
    return list(groups.values())


def _joined(
    sheet: Sheet, rows: list[Entry], exposed: dict[Entry, bool], arm: int, counts: list[int]
) -> Entry:
    ordered = sorted(rows, key=lambda row: not exposed[row])
    texts = [
        list(dict.fromkeys(filter(None, cells)))
        for cells in zip(*(row.cells for row in ordered), strict=True)
    ]
    entry = Entry(
        rows[0].line, [each[0] if len(each) == 1 else " / ".join(each) for each in texts], rows[0].name
    )
    for side in (True, False):
        found = [row for row in rows if exposed[row] == side]
        for at in counts:
            if found:
                entry.lines[len(entry.cells)] = found[0].line
            entry.cells.append(found[0].cells[at] if found else "")
        if len(found) > 1:
            lines = " and ".join(str(row.line) for row in found[:5])
            what = f"{entry.name} has several {'exposed' if side else 'unexposed'} arms, on lines {lines}"
            sheet.refuse_row(entry, f"{what}. Add them up, or keep one", arm)
    return entry
