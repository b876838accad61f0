"""Recognise a header by its names, and explain one that is not recognised."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from biasflow.errors import InputError
from biasflow.inputs.tables.cells import key, listing, matching
from biasflow.inputs.tables.grid import Grid
from biasflow.inputs.tables.layouts import LAYOUTS, ROLES, SHAPES, Formula, Layout, formulas
from biasflow.inputs.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from biasflow.inputs.tables.numerals import readings
from biasflow.inputs.tables.records import Kind

_MAPPED = "columns: mapping"
_BARE = {
    "studies": (
        "If a and b are the cases (as in episensr):\n"
        "    columns: {exposed_cases: a, unexposed_cases: b, exposed_controls: c, unexposed_controls: d}\n"
        "  If a and b are the exposed (as in metafor and epiR):\n"
        "    columns: {exposed_cases: a, exposed_controls: b, unexposed_cases: c, unexposed_controls: d}"
    ),
    "validation": (
        "If a and b tested positive:\n    columns: {tp: a, fp: b, fn: c, tn: d}\n"
        "  If a and b are truly positive:\n    columns: {tp: a, fn: b, fp: c, tn: d}"
    ),
}
_FORMS = {
    "studies": {
        "Events and totals in each arm": (
            "exposed_cases",
            "exposed_total",
            "unexposed_cases",
            "unexposed_total",
        ),
        "The exposed and totals among cases and controls": (
            "exposed_cases",
            "cases",
            "exposed_controls",
            "controls",
        ),
        "The four cells, where controls are the people without the outcome": SHAPES["studies"][0],
        "Events and person-time": SHAPES["studies"][1],
    },
    "validation": {
        "Right results and totals among those with (np) and without (nn) the condition": (
            "tp",
            "np",
            "tn",
            "nn",
        ),
        "The four cells": SHAPES["validation"][0],
    },
}


@dataclass(frozen=True)
class Request:
    """The kinds of table that would do, and the user's own names for columns."""

    kinds: tuple[Kind, ...]
    columns: dict[str, str]


@dataclass(frozen=True)
class Match:
    """A layout whose columns are all in a header."""

    layout: Layout
    positions: dict[str, list[int]]  # by canonical name; more than one is a repeated header
    formulas: dict[str, Formula]

    @property
    def used(self) -> dict[str, int]:
        """The position of each column that goes into the tables."""
        return {role: self.positions[role][0] for formula in self.formulas.values() for role in formula}


def make_request(kinds: tuple[Kind, ...], columns: Mapping[str, str] | None, place: str) -> Request:
    names = ["study", *(["design"] if "studies" in kinds else []), *(r for k in kinds for r in ROLES[k])]
    by_key = {key(name): name for name in names}
    mapped, problems = {}, []
    for name, header in (columns or {}).items():
        if key(name) not in by_key:
            close = "".join(f" Did you mean {each}?" for each in get_close_matches(name, names, 1))
            problems.append(
                f"{place}: {name!r} in `columns:` is not a canonical name.{close} Write `name: the file's "
                f"header`, with a name from {listing(names)}."
            )
        elif by_key[key(name)] in mapped:
            problems.append(f"{place}: `columns:` gives {name!r} twice. Keep one.")
        else:
            mapped[by_key[key(name)]] = str(header)
    fitting = tuple(kind for kind in kinds if set(mapped) - {"study", "design"} <= set(ROLES[kind]))
    if not fitting:
        problems.append(f"{place}: `columns:` mixes the names of studies and validation files. Use one set.")
    if problems:
        raise InputError(*problems)
    return Request(fitting, mapped)


def matches(cells: list[str], request: Request) -> list[Match]:
    mapped = {role: matching(header, cells) for role, header in request.columns.items()}
    if not all(mapped.values()):
        return []
    mapped = {role: found for role, found in mapped.items() if role not in ("study", "design")}
    for kind in request.kinds:
        if cells_of := formulas(kind, mapped):
            return [Match(Layout(_MAPPED, kind, {}), mapped, cells_of)]
    keys = _keys(cells)
    found = []
    for layout in LAYOUTS:
        positions = _positions(layout, keys) | mapped
        if layout.kind in request.kinds and (cells_of := formulas(layout.kind, positions)):
            found.append(Match(layout, positions, cells_of))
    return found


def _keys(cells: list[str]) -> list[str]:
    # "TP (%)" differs from "TP" only in punctuation, but is not a count.
    return ["" if "%" in cell else key(cell) for cell in cells]


def _positions(layout: Layout, keys: list[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for index, name in enumerate(keys):
        if name in layout.roles:
            positions.setdefault(layout.roles[name], []).append(index)
    return positions


def is_header(cells: list[str], request: Request) -> bool:
    return 4 <= len(cells) <= MAX_COLUMNS and bool(matches(cells, request))


def find_header(grid: Grid, request: Request) -> int | None:
    head = grid.lines[:MAX_TITLE_ROWS]
    return next((at for at, (_, cells) in enumerate(head) if is_header(cells, request)), None)


def explain_no_header(grid: Grid, place: str, request: Request) -> str:
    number, cells = max(grid.lines[:MAX_TITLE_ROWS], key=lambda line: _likeness(line[1], request))
    place = f"{place}, line {number}"
    present = f"The columns are: {listing(cell for cell in cells if cell)}."
    if absent := [header for header in request.columns.values() if not matching(header, cells)]:
        return f"{place}: `columns:` names {listing(map(repr, absent))}, which the header lacks. {present}"
    if other := [m.layout for m in matches(cells, Request(tuple(ROLES), {})) if not request.columns]:
        return (
            f"{place}: this is a {other[0].kind} file (layout: {other[0].name}), but a {request.kinds[0]} "
            "file is needed here. Check the path, or map its columns with `columns:`."
        )
    if set("abcd") <= set(_keys(cells)):
        choices = "\n  ".join(_BARE[kind] for kind in request.kinds)
        return (
            f"{place}: the columns a, b, c, d mean different cells in different tools. "
            f"Say which by pasting one of these lines beside the file's `path:`.\n  {choices}"
        )
    if sum(map(bool, cells)) < 4:
        return (
            f"{place}: found no header with four columns of counts. {present} "
            "Columns must be separated by commas, semicolons, tabs or |."
        )
    kind, lacking = _nearest(cells, request)
    forms = "".join(
        f"\n  {meaning}:\n    columns: {{{', '.join(f'{role}: HEADER' for role in roles)}}}"
        for meaning, roles in _FORMS[kind].items()
    )
    return (
        f"{place}: found no column for {listing(lacking)}. {present} Give the {kind} file a header with "
        f"these names, or map its own with the line that fits. A total is not a cell.{forms}"
    )


def _likeness(cells: list[str], request: Request) -> tuple[int, int]:
    """How much a row looks like a header: its known names, then its cells of text."""
    known = {*"abcd", *map(key, request.columns.values()), *(k for each in LAYOUTS for k in each.roles)}
    return len(known & set(_keys(cells))), sum(bool(cell) and not readings(cell) for cell in cells)


def _nearest(cells: list[str], request: Request) -> tuple[Kind, list[str]]:
    """The fewest cells that must be mapped to complete some layout."""
    options = []
    for layout in LAYOUTS:
        if layout.kind in request.kinds:
            present = {*_positions(layout, _keys(cells)), *request.columns}
            for shape in SHAPES[layout.kind]:
                lacking = [cell for cell in shape if cell not in present]
                alone = [cell for cell in lacking if formulas(layout.kind, present | {cell})]
                options.append((layout.kind, alone[:1] or lacking))
    return min(options, key=lambda option: len(option[1]))
