"""Recognise a header by its names, and explain one that is not recognised."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from ...errors import InputError
from ...methods.table import CELLS
from .cells import listing, matching, simplify
from .estimate_columns import (
    ESTIMATE_NAMES,
    FORMS,
    FROM_A_RATIO,
    find_estimate_columns,
    gives_estimates,
    read_header,
)
from .intervals import read_cell
from .layouts import (
    ARM_NAMES,
    ARM_PER_ROW,
    BY_ARM,
    COUNT_NAMES,
    LAYOUTS,
    RATE_CELLS,
    TABLE_CELLS,
    VALIDATION_CELLS,
    WORDED_LAYOUTS,
    Layout,
    formulas,
)
from .limits import MAX_COLUMNS, MAX_TITLE_ROWS
from .records import Kind

Line = tuple[int, list[str]]  # a line number and its cells

_PLAIN_YAML = re.compile(r"(?!(yes|no|true|false|on|off|null)$)[a-z][\w .]*", re.IGNORECASE)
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
_MAPPINGS: dict[Kind, dict[str, tuple[str, ...]]] = {
    "studies": {
        "Events and totals in each arm": BY_ARM,
        "The exposed and totals among cases and controls": (CELLS[0], "cases", CELLS[2], "controls"),
        "The four cells, where controls are the people without the outcome": CELLS,
        "Events and person-time": RATE_CELLS,
        "A ratio and its limits": FORMS[0],
        "The log of a ratio and its standard error": FORMS[2],
        "One arm in each row": ARM_NAMES[:3],
    },
    "validation": {
        "The right results among all with (np) and without (nn) the condition": ("tp", "np", "tn", "nn"),
        "The four cells": VALIDATION_CELLS,
    },
}
# Why a column that looks useful is not, by its header.
_NOT_READ = {
    rf"{FROM_A_RATIO.pattern}|^VE\b|reduction|excess": "is not the ratio itself: convert it and its limits",
    r"log\W?(2|10)": "is not a natural log: convert it",
    r"^SD$": "is not a standard error",
    r"^(?!.*(\d ?%|weight)).*%": "holds percentages, which are not counts",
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
    use: str | None = None
    measure: str | None = None
    keep_bad_rows: bool = False
    exposed_arm: str | None = None  # from `columns:`, where it alone is no header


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


class FoundHeader(NamedTuple):
    rank: tuple[int, ...]  # the lower, the surer; the first is 0 or 1 for counts
    position: int
    matches: list[Match]

    @property
    def has_counts(self) -> bool:
        return self.rank[0] < 2


def check_mapping(options: Options, place: str) -> tuple[tuple[Kind, ...], dict[str, str]]:
    """The kinds of file that fit `columns:`, and that mapping with its names spelled canonically."""
    allowed = {kind: ["study", *COUNT_NAMES[kind]] for kind in options.kinds}
    if "studies" in allowed:
        allowed["studies"] += ["design", *ESTIMATE_NAMES, *ARM_NAMES, "exposed_arm"]
    names = list(dict.fromkeys(name for each in allowed.values() for name in each))
    mapped, problems = {}, []
    for typed, header in options.columns.items():
        name = next((name for name in names if simplify(name) == simplify(typed)), None)
        if name is None:
            close = "".join(f" Did you mean {each}?" for each in get_close_matches(typed, names, 1))
            problems.append(
                f"{place}: {typed!r} in `columns:` is not a canonical name.{close} Write `name: the file's "
                f"header`, with a name from {listing(names, 50)}."
            )
        elif name in mapped:
            problems.append(f"{place}: `columns:` gives {typed!r} twice. Keep one.")
        else:
            mapped[name] = str(header)
    kinds = tuple(kind for kind in options.kinds if set(mapped) <= {"design", *allowed[kind]})
    if not kinds:
        problems.append(f"{place}: `columns:` mixes the names of studies and validation files. Use one set.")
    if problems:
        raise InputError(*problems)
    return kinds, mapped


def matches(cells: list[str], options: Options, layouts: tuple[Layout, ...] = LAYOUTS) -> list[Match]:
    mapped = {name: matching(header, cells) for name, header in options.columns.items()}
    if not all(mapped.values()):
        return []
    for kind in options.kinds:
        if complete := formulas(kind, mapped):
            return [Match(Layout("columns: mapping", COUNT_NAMES[kind], ""), mapped, complete)]
    found = []
    for layout in layouts:
        positions = layout.find(cells) | mapped
        if layout.kind in options.kinds and (complete := formulas(layout.kind, positions)):
            found.append(Match(layout, positions, complete))
    return found


def find_header(lines: list[Line], options: Options) -> FoundHeader | None:
    """Layouts with known names come first, then counts in other words, then estimates, then single arms."""
    head = [cells if len(cells) <= MAX_COLUMNS else [] for _, cells in lines[: 2 * MAX_TITLE_ROWS]]
    candidates = {
        at: cells
        for at, cells in enumerate(head[:MAX_TITLE_ROWS])
        if all(matching(header, cells) for header in options.columns.values())
    }
    for rank, layouts in enumerate((LAYOUTS, WORDED_LAYOUTS)):
        for at, cells in candidates.items():
            if len(cells) >= 4 and (found := matches(cells, options, layouts)):
                return FoundHeader((rank,), at, found)
    if "studies" not in options.kinds:
        return None
    headers = []
    wants_counts = options.use != "reported" and not set(options.columns).isdisjoint([*CELLS[:2], *ARM_NAMES])
    for at, cells in candidates.items():
        if any(read_cell(cell).numbers for cell in cells if not cell.isdigit()):
            continue
        columns = find_estimate_columns(cells, head[at + 1 :], options.columns)
        if not wants_counts and gives_estimates(columns, head[at + 1 :]):
            mapped = {name: matching(header, cells) for name, header in options.columns.items()}
            match = Match(Layout("reported estimates", (), ""), mapped, {})
            headers.append(FoundHeader((2, -len(columns), -len(cells)), at, [match]))
        if arms := _match_arms(cells, options):
            headers.append(FoundHeader((3,), at, [arms]))
    return min(headers, key=lambda header: header.rank, default=None)


def _match_arms(cells: list[str], options: Options) -> Match | None:
    positions = ARM_PER_ROW.find(cells) | {
        name: matching(header, cells) for name, header in options.columns.items()
    }
    sizes = [name for name in ("total", "non_events") if name in positions][:1] + ["time"] * (
        "time" in positions
    )
    if not sizes or "arm" not in positions or "events" not in positions:
        return None
    is_case_control = sizes == ["non_events"] and simplify(cells[positions["non_events"][0]]) == "controls"
    layout = replace(ARM_PER_ROW, by_arm=not is_case_control)
    return Match(layout, positions, {name: (name,) for name in ("arm", "events", *sizes)})


def columns_line(columns: Mapping[str, str]) -> str:
    """The line for a config, with quotes around any header that YAML would not take as it stands."""
    items = (
        f"{name}: {header if _PLAIN_YAML.fullmatch(header) else json.dumps(header, ensure_ascii=False)}"
        for name, header in columns.items()
    )
    return "columns: {" + ", ".join(items) + "}"


def explain_no_header(lines: list[Line], place: str, options: Options) -> str:
    number, cells = max(lines[:MAX_TITLE_ROWS], key=lambda line: _likeness_to_header(line[1], options))
    place = f"{place}, line {number}"
    if 2 * sum(map(is_value, cells)) > sum(map(bool, cells)):
        return f"{place}: found no header, only rows of data. Add a first row that names the columns."
    present = f"The columns are: {listing(cell for cell in cells if cell)}."
    if absent := [header for header in options.columns.values() if not matching(header, cells)]:
        return f"{place}: `columns:` names {listing(map(repr, absent))}, which the header lacks. {present}"
    if not options.columns and (other := matches(cells, Options(tuple(COUNT_NAMES), {}))):
        return (
            f"{place}: this is a {other[0].layout.kind} file (layout: {other[0].layout.title}), but a "
            f"{options.kinds[0]} file is needed here. Check the path, or map its columns with `columns:`."
        )
    if len(lines) == 1 and any(read_header(cell).name for cell in cells):
        return f"{place}: no tables under the header. Add some."
    if set("abcd") <= {simplify(cell) for cell in cells if "%" not in cell}:
        choices = "".join(_choices(_MEANINGS_OF_LETTERS[kind], list("abcd")) for kind in options.kinds)
        return (
            f"{place}: the columns a, b, c, d mean different cells in different tools. "
            f"Say which by pasting one of these lines beside the file's `path:`.{choices}"
        )
    if sum(map(bool, cells)) < 2:
        fix = "Columns must be separated by commas, semicolons, tabs, | or spaces."
        return f"{place}: found no header with columns of counts or estimates. {present} {fix}"
    kind, lacking = _fewest_lacking(cells, options)
    for pattern, cause in _NOT_READ.items():
        if found := [cell for cell in cells if re.search(pattern, cell, re.IGNORECASE)]:
            present += f" {found[0]!r} {cause}."
    if any(re.fullmatch(r"\d+ ?/ ?\d+", cell) for _, row in lines[:MAX_TITLE_ROWS] for cell in row):
        present += (
            " Cells such as 40/100 need a header that names both parts, as 'Exposed events/total' does."
        )
    return (
        f"{place}: found no column for {listing(lacking)}. {present} Give the {kind} file a header with "
        "these names, or map its own with the line that fits. A total is not a cell."
    ) + _choices(_MAPPINGS[kind], ["HEADER"] * 4)


def _choices(meanings: Mapping[str, tuple[str, ...]], headers: list[str]) -> str:
    lines = {
        meaning: columns_line(dict(zip(names, headers, strict=False))) for meaning, names in meanings.items()
    }
    return "".join(f"\n  {meaning}:\n    {line}" for meaning, line in lines.items())


def is_value(cell: str) -> bool:
    """Whether a cell holds data, as 40, 40/100 and 1.5 (1.1–2.0) do, and the header 97.5% does not."""
    is_numeric = re.fullmatch(r"\d[\d\W]*", cell) and not read_header(cell).name
    return bool(is_numeric or read_cell(cell).numbers)


def _likeness_to_header(cells: list[str], options: Options) -> tuple[int, int]:
    """The number of known names in a row less that of its values, then the number of cells with text."""
    simple = {simplify(cell) for cell in cells if "%" not in cell}
    known = simple & {*map(simplify, options.columns.values()), *("abcd" if simple >= set("abcd") else "")}
    known |= {
        simplify(cells[at]) for layout in LAYOUTS for found in layout.find(cells).values() for at in found
    }
    values = sum(map(is_value, cells))
    return len(known) - values, sum(map(bool, cells)) - values


def _fewest_lacking(cells: list[str], options: Options) -> tuple[Kind, list[str]]:
    """The fewest cells that must be mapped to complete some layout."""
    candidates = []
    for layout in (layout for layout in LAYOUTS + WORDED_LAYOUTS if layout.kind in options.kinds):
        present = {*layout.find(cells), *options.columns}
        for table in TABLE_CELLS[layout.kind]:
            lacking = [cell for cell in table if cell not in present]
            enough = [cell for cell in lacking if formulas(layout.kind, present | {cell})]
            candidates.append((layout.kind, enough[:1] or lacking))
    return min(candidates, key=lambda candidate: len(candidate[1]))
