"""Read a studies or validation file, from its bytes to its labelled tables."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from biasflow.errors import InputError
from biasflow.inputs.tables.body import lacks_index_header, read_body, without_units
from biasflow.inputs.tables.cells import key, lines_phrase, matching
from biasflow.inputs.tables.columns import (
    check_count_columns,
    header_texts,
    kept_columns,
    named_column,
    row_name_column,
    warn_of_totals_as_cells,
)
from biasflow.inputs.tables.counts import check_rival, check_spare_totals, read_counts
from biasflow.inputs.tables.designs import (
    CHOICES,
    assign_designs,
    design_of,
    find_design_column,
    layout_design,
    warn_of_transposition,
)
from biasflow.inputs.tables.grid import Grid
from biasflow.inputs.tables.header import Match, Request, make_request, matches
from biasflow.inputs.tables.labels import label_columns, name_of, unique_labels
from biasflow.inputs.tables.layouts import REVMAN_WEB
from biasflow.inputs.tables.limits import MAX_ROWS, too_many_rows
from biasflow.inputs.tables.numerals import Notation, kept_text, notation
from biasflow.inputs.tables.records import Kind, Study, TableFile, Validation, place_of
from biasflow.inputs.tables.revman import revman_layout, revman_studies
from biasflow.inputs.tables.rows import make_study, make_validation
from biasflow.inputs.tables.sheet import Entry, Sheet
from biasflow.inputs.tables.source import open_table
from biasflow.inputs.tables.totals import without_totals


def read_studies(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    design: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> TableFile[Study]:
    """Read a file with one 2×2 table or rate table in each row.

    `sheet` is a name or a number from 1. `columns` maps canonical names to the file's headers. `design` is
    for rows without their own. `encoding` and `decimal` ("." or ",") settle what a file does not show.
    Raises `InputError` with every problem found.
    """
    return _read(Path(path), ("studies",), sheet, columns, design, encoding, decimal)


def read_validation(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> TableFile[Validation]:
    """Read a file with one table of a test against its reference in each row. See `read_studies`."""
    return _read(Path(path), ("validation",), sheet, columns, None, encoding, decimal)


def read_any(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    design: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> TableFile[Study] | TableFile[Validation]:
    """Read a studies or validation file, whichever its header shows it to be. See `read_studies`."""
    return _read(Path(path), ("studies", "validation"), sheet, columns, design, encoding, decimal)


def _read(
    path: Path,
    kinds: tuple[Kind, ...],
    sheet_name: str | int | None,
    columns: Mapping[str, str] | None,
    design: str | None,
    encoding: str | None,
    decimal: str | None,
) -> TableFile[Any]:
    _check_options(path, design, decimal)
    request = make_request(kinds, columns, str(path))
    grid, at = open_table(path, sheet_name, encoding, request)
    sheet = _start(path, grid, at)
    match, *rivals = matches(sheet.headers, request)
    entries, labels = _entries(sheet, grid, at, match, request)
    marks = _notation(entries, match, decimal, grid.delimiter)
    read_counts(sheet, entries, match, marks)
    entries = without_totals(sheet, entries, bool(labels))
    check_spare_totals(sheet, entries, match, marks)
    for rival in rivals:
        check_rival(sheet, entries, match, rival, marks)
    kind, mapping = match.layout.kind, _mapping(sheet, match, labels)
    designs: list[int] = []
    if kind == "studies":
        mapping["design"], designs = _designs(sheet, entries, match, request, design, labels)
    _keep_columns(sheet, entries, match, labels + designs, marks)
    sheet.raise_problems()
    if not entries:
        why = "".join(f" {note}" for note in sheet.notes)
        raise InputError(
            f"{sheet.place}: no tables under the header on line {sheet.header_line}.{why} Add some."
        )
    make = make_study if kind == "studies" else make_validation
    rows: tuple[Any, ...] = tuple(map(make, entries, unique_labels(sheet, entries, bool(labels))))
    notes, warnings = tuple(sheet.notes), tuple(sheet.warnings)
    return TableFile(
        path, kind, _layout_name(match), grid.sheet, mapping, rows, notes, warnings, marks.decimal
    )


def _check_options(path: Path, design: str | None, decimal: str | None) -> None:
    if design is not None and not design_of(design):
        raise InputError(f"{path}: {design!r} is not a design. Set `design:` to {CHOICES}.")
    if decimal not in (None, ".", ","):
        raise InputError(f'{path}: {decimal!r} is not a decimal mark. Set `decimal:` to "." or ",".')


def _start(path: Path, grid: Grid, at: int) -> Sheet:
    number, cells = grid.lines[at]
    sheet = Sheet(place_of(path, grid.sheet), number, header_texts(cells), list(grid.notes))
    body = grid.lines[at + 1 :]
    if len(body) > MAX_ROWS:
        raise too_many_rows(sheet.place)
    if lacks_index_header(sheet.headers, body, next(iter(label_columns(sheet.headers, [], False)), None)):
        sheet.headers.insert(0, "")
    if at:
        sheet.notes.append(
            f"Left out {lines_phrase([line for line, _ in grid.lines[:at]])}, above the header."
        )
    return sheet


def _entries(
    sheet: Sheet, grid: Grid, at: int, match: Match, request: Request
) -> tuple[list[Entry], list[int]]:
    """The rows that may be studies, and the positions of the columns that name them."""
    check_count_columns(sheet, match)
    warn_of_totals_as_cells(sheet, request)
    study = named_column(sheet, request, "study")
    sheet.raise_problems()
    counts = list(match.used.values())
    entries = read_body(sheet, grid.lines[at + 1 :], counts)
    if revman := revman_layout(sheet.headers):
        entries = revman_studies(sheet, entries, revman)
    labels = [study] if study is not None else label_columns(sheet.headers, counts, revman is not None)
    labels = labels or row_name_column(sheet, entries)
    for entry in entries:
        entry.name = name_of(entry.cells, labels)
    return without_units(sheet, entries, counts, labels), labels


def _notation(entries: list[Entry], match: Match, decimal: str | None, delimiter: str | None) -> Notation:
    used = set(match.used.values())
    counts = [entry.cells[index] for entry in entries for index in used]
    return notation(decimal, delimiter, counts, (cell for entry in entries for cell in entry.cells))


def _designs(
    sheet: Sheet, entries: list[Entry], match: Match, request: Request, design: str | None, labels: list[int]
) -> tuple[str, list[int]]:
    """Give each study its design. Returns how that was got, and the position of its column, if any."""
    column = named_column(sheet, request, "design")
    given = design_of(design or "")
    if column is None:
        column = find_design_column(sheet, entries, [*labels, *match.used.values()], given)
    source = assign_designs(sheet, entries, column, given, layout_design(match, request))
    warn_of_transposition(sheet, entries, match, request)
    return source, [] if column is None else [column]


def _keep_columns(sheet: Sheet, entries: list[Entry], match: Match, read: list[int], marks: Notation) -> None:
    """`read` are the columns of labels and designs, which are kept too unless they have those very names."""
    if not entries:
        return
    reserved = {"study", *entries[0].columns}
    used = {*match.used.values(), *(at for at in read if key(sheet.headers[at]) in ("study", "design", ""))}
    if revman_layout(sheet.headers) is REVMAN_WEB:
        used.update(matching("subgroup", sheet.headers))
    kept = kept_columns(sheet, entries, used, reserved)
    for entry in entries:
        entry.columns |= {name: kept_text(entry.cells[at], marks.decimal) for name, at in kept.items()}


def _mapping(sheet: Sheet, match: Match, labels: list[int]) -> dict[str, str]:
    study = " + ".join(sheet.headers[index] or "the unnamed first column" for index in labels)
    cells = {
        cell: " − ".join(sheet.headers[match.used[role]] for role in formula)
        for cell, formula in match.formulas.items()
    }
    return {"study": study or "the row number", **cells}


def _layout_name(match: Match) -> str:
    with_totals = any(len(formula) == 2 for formula in match.formulas.values())
    return match.layout.name + (" with totals" if with_totals and not match.layout.by_arm else "")
