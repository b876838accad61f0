"""Recognise a header by its names, and explain one that is not recognised."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from ...errors import InputError
from ...methods.table import CELLS
from .cells import is_number, listing, matching, simplify
from .layouts import BY_ARM, COUNT_NAMES, LAYOUTS, RATE_CELLS, TABLE_CELLS, VALIDATION_CELLS, Layout, formulas
from .limits import MAX_COLUMNS, MAX_TITLE_ROWS
from .records import Kind

Line = tuple[int, list[str]]  # a line number and its cells

_MEANINGS_OF_LETTERS = {
    "studies": {
        "If a and b are the cases (as in episensr)": CELLS,
        "If a and b are the exposed (as in metafor and epiR)": CELLS[::2] + CELLS[1::2],
    },
    "validation": {
        "If a and b tested positive": ("tp", "fp", "fn", "tn"),
        "If a and b are truly positive": VALIDATION_CELLS,
    },
}
_MAPPINGS = {
    "studies": {
        "Events and totals in each arm": BY_ARM,
        "The exposed and totals among cases and controls": (CELLS[0], "cases", CELLS[2], "controls"),
        "The four cells, where controls are the people without the outcome": CELLS,
        "Events and person-time": RATE_CELLS,
    },
    "validation": {
        "The right results among all with (np) and without (nn) the condition": ("tp", "np", "tn", "nn"),
        "The four cells": VALIDATION_CELLS,
    },
}


@dataclass(frozen=True)
class Options:
    """The kinds of file that would do, and what the user says of this one. See `read_studies`."""

    kinds: tuple[Kind, ...]
    columns: Mapping[str, str]
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    design: str | None = None


@dataclass(frozen=True)
class Match:
    """A layout whose columns are all in a header."""

    layout: Layout
    positions: dict[str, list[int]]  # by canonical name; more than one is a repeated header
    formulas: dict[str, tuple[str, ...]]

    @cached_property
    def used(self) -> dict[str, int]:
        """The position of each column that goes into the tables."""
        return {name: self.positions[name][0] for formula in self.formulas.values() for name in formula}


def check_mapping(options: Options, place: str) -> tuple[tuple[Kind, ...], dict[str, str]]:
    """The kinds of file that fit `columns:`, and that mapping with its names spelled canonically."""
    others = ["study", "design"] if "studies" in options.kinds else ["study"]
    names = others + [name for kind in options.kinds for name in COUNT_NAMES[kind]]
    mapped, problems = {}, []
    for typed, header in options.columns.items():
        name = next((name for name in names if simplify(name) == simplify(typed)), None)
        if name is None:
            close = "".join(f" Did you mean {each}?" for each in get_close_matches(typed, names, 1))
            problems.append(
                f"{place}: {typed!r} in `columns:` is not a canonical name.{close} Write `name: the file's "
                f"header`, with a name from {listing(names)}."
            )
        elif name in mapped:
            problems.append(f"{place}: `columns:` gives {typed!r} twice. Keep one.")
        else:
            mapped[name] = str(header)
    kinds = tuple(kind for kind in options.kinds if set(mapped) <= {*others, *COUNT_NAMES[kind]})
    if not kinds:
        problems.append(f"{place}: `columns:` mixes the names of studies and validation files. Use one set.")
    if problems:
        raise InputError(*problems)
    return kinds, mapped


def matches(cells: list[str], options: Options) -> list[Match]:
    mapped = {name: matching(header, cells) for name, header in options.columns.items()}
    if not all(mapped.values()):
        return []
    for kind in options.kinds:
        if complete := formulas(kind, mapped):
            return [Match(Layout("columns: mapping", COUNT_NAMES[kind], ""), mapped, complete)]
    found = []
    for layout in LAYOUTS:
        positions = layout.find(cells) | mapped
        if layout.kind in options.kinds and (complete := formulas(layout.kind, positions)):
            found.append(Match(layout, positions, complete))
    return found


def is_header(cells: list[str], options: Options) -> bool:
    return 4 <= len(cells) <= MAX_COLUMNS and bool(matches(cells, options))


def columns_line(columns: Mapping[str, str]) -> str:
    return "columns: {" + ", ".join(f"{name}: {header}" for name, header in columns.items()) + "}"


def explain_no_header(lines: list[Line], place: str, options: Options) -> str:
    number, cells = max(lines[:MAX_TITLE_ROWS], key=lambda line: _likeness_to_header(line[1], options))
    place = f"{place}, line {number}"
    present = f"The columns are: {listing(cell for cell in cells if cell)}."
    if absent := [header for header in options.columns.values() if not matching(header, cells)]:
        return f"{place}: `columns:` names {listing(map(repr, absent))}, which the header lacks. {present}"
    if not options.columns and (other := matches(cells, Options(tuple(COUNT_NAMES), {}))):
        return (
            f"{place}: this is a {other[0].layout.kind} file (layout: {other[0].layout.title}), but a "
            f"{options.kinds[0]} file is needed here. Check the path, or map its columns with `columns:`."
        )
    if set("abcd") <= {simplify(cell) for cell in cells if "%" not in cell}:
        choices = "".join(_choices(_MEANINGS_OF_LETTERS[kind], list("abcd")) for kind in options.kinds)
        return (
            f"{place}: the columns a, b, c, d mean different cells in different tools. "
            f"Say which by pasting one of these lines beside the file's `path:`.{choices}"
        )
    if sum(map(bool, cells)) < 4:
        fix = "Columns must be separated by commas, semicolons, tabs or |."
        return f"{place}: found no header with four columns of counts. {present} {fix}"
    kind, lacking = _fewest_lacking(cells, options)
    return (
        f"{place}: found no column for {listing(lacking)}. {present} Give the {kind} file a header with "
        "these names, or map its own with the line that fits. A total is not a cell."
    ) + _choices(_MAPPINGS[kind], ["HEADER"] * 4)


def _choices(meanings: Mapping[str, tuple[str, ...]], headers: list[str]) -> str:
    lines = {
        meaning: columns_line(dict(zip(names, headers, strict=False))) for meaning, names in meanings.items()
    }
    return "".join(f"\n  {meaning}:\n    {line}" for meaning, line in lines.items())


def _likeness_to_header(cells: list[str], options: Options) -> tuple[int, int]:
    """The number of known names in a row, then of cells with text."""
    known = {*"abcd", *map(simplify, options.columns.values())} & {simplify(c) for c in cells if "%" not in c}
    known |= {
        simplify(cells[at]) for layout in LAYOUTS for found in layout.find(cells).values() for at in found
    }
    return len(known), sum(bool(cell) and not is_number(cell) for cell in cells)


def _fewest_lacking(cells: list[str], options: Options) -> tuple[Kind, list[str]]:
    """The fewest cells that must be mapped to complete some layout."""
    candidates = []
    for layout in (layout for layout in LAYOUTS if layout.kind in options.kinds):
        present = {*layout.find(cells), *options.columns}
        for table in TABLE_CELLS[layout.kind]:
            lacking = [cell for cell in table if cell not in present]
            enough = [cell for cell in lacking if formulas(layout.kind, present | {cell})]
            candidates.append((layout.kind, enough[:1] or lacking))
    return min(candidates, key=lambda candidate: len(candidate[1]))
