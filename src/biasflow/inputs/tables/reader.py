"""Read a studies or validation file, from its bytes to its labelled tables."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...methods.table import AnyTable, RateTable, Table, ValidationTable
from .cells import is_number, lines_phrase, matching, simplify, tidy
from .counts import (
    check_count_columns,
    check_other_layout,
    check_unused_totals,
    find_decimal_marks,
    read_counts,
)
from .designs import CHOICES, assign_designs, design_of
from .files import open_table
from .header import Line, Options, check_mapping, matches
from .labels import find_label_columns, name_entries, unique_labels
from .layouts import REVMAN_WEB
from .limits import MAX_TITLE_ROWS, check_size
from .records import Counts, Study, TableFile, Validation, place_of
from .revman import keep_revman_studies, revman_layout
from .sheet import Entry, Sheet, add_entries, drop_units, keep_columns
from .totals import drop_totals

# What pandas and readr call a column that had no name.
_UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|\.\.\.\d+")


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

    Parameters
    ----------
    path
        A file in any format and layout of docs/tables.md.
    sheet
        A workbook's sheet, by name or by number from 1.
    columns
        The file's header for each canonical name that is not recognised.
    design
        The design of rows that have none of their own.
    encoding, decimal
        The code page and the decimal mark ("." or ","), where the file does not show them.

    Returns
    -------
    TableFile
        The `rows`, with `notes` and `warnings` on how they were read. Wrong input raises `InputError`.

    Examples
    --------
    >>> from biasflow.bundle_paths import EXAMPLE
    >>> read_studies(EXAMPLE / "studies.csv").rows[1].table.cells
    (126, 35, 100, 61)
    """
    return _read(Path(path), Options(("studies",), columns or {}, sheet, encoding, decimal, design))


def read_validation(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> TableFile[Validation]:
    """Read a file with one table of a test against its reference standard in each row.

    Parameters
    ----------
    path, sheet, columns, encoding, decimal
        As for `read_studies`.

    Returns
    -------
    TableFile
        The `table` of each of its `rows` is a `ValidationTable`.

    Examples
    --------
    >>> from biasflow.bundle_paths import EXAMPLE
    >>> read_validation(EXAMPLE / "validation.csv").rows[0].table
    ValidationTable(tp=81, fn=9, fp=427, tn=444)
    """
    return _read(Path(path), Options(("validation",), columns or {}, sheet, encoding, decimal))


def read_any(
    path: str | PathLike[str], *, columns: Mapping[str, str] | None = None, **options: Any
) -> TableFile[Study] | TableFile[Validation]:
    """Read a studies or validation file, whichever its header shows it to be. See `read_studies`."""
    return _read(Path(path), Options(("studies", "validation"), columns or {}, **options))


def _read(path: Path, options: Options) -> TableFile[Any]:
    options = _checked(options, path)
    grid, at = open_table(path, options)
    place, (header_line, cells), body = place_of(path, grid.sheet), grid.lines[at], grid.lines[at + 1 :]
    check_size(place, rows=len(body) + MAX_TITLE_ROWS)
    if at:
        grid.notes.append(f"Left out {lines_phrase(line for line, _ in grid.lines[:at])}, above the header.")
    headers = _headers(cells, body)
    match, *other_matches = matches(headers, options)
    sheet = Sheet(place, options, header_line, headers, match, grid.notes)
    check_count_columns(sheet)
    study_column, revman = sheet.column("study"), revman_layout(headers)
    sheet.raise_problems()

    add_entries(sheet, body)
    if revman:
        keep_revman_studies(sheet, revman)
    name_entries(sheet, study_column, revman is not None)
    drop_units(sheet)
    marks = find_decimal_marks(sheet, grid.delimiter)
    sheet.decimal = marks.general
    read_counts(sheet, marks)
    drop_totals(sheet)
    check_unused_totals(sheet, marks)
    for other in other_matches:
        check_other_layout(sheet, other, marks)
    kind = match.layout.kind
    design_column = assign_designs(sheet) if kind == "studies" else None
    sheet.raise_problems()
    if not sheet.entries:
        why = "".join(f" {note}" for note in sheet.notes)
        raise InputError(f"{place}: no tables under the header on line {header_line}.{why} Add some.")

    # The columns of labels and designs are kept too, unless they have those very names.
    read = sheet.label_columns + ([] if design_column is None else [design_column])
    used = {*sheet.number_columns, *(at for at in read if simplify(headers[at]) in ("study", "design", ""))}
    keep_columns(sheet, used | set(matching("subgroup", headers) if revman is REVMAN_WEB else []))
    make = _study if kind == "studies" else _validation
    rows: tuple[Any, ...] = tuple(map(make, sheet.entries, unique_labels(sheet)))
    with_totals = not match.layout.by_arm and any(len(formula) == 2 for formula in match.formulas.values())
    layout = match.layout.title + (" with totals" if with_totals else "")
    mapping, notes, warnings = _mapping(sheet, design_column), tuple(sheet.notes), tuple(sheet.warnings)
    return TableFile(path, kind, layout, grid.sheet, mapping, rows, notes, warnings, sheet.decimal)


def _checked(options: Options, path: Path) -> Options:
    if options.design is not None and not design_of(options.design):
        raise InputError(f"{path}: {options.design!r} is not a design. Set `design:` to {CHOICES}.")
    if options.decimal not in (None, ".", ","):
        raise InputError(f'{path}: {options.decimal!r} is not a decimal mark. Set `decimal:` to "." or ",".')
    kinds, columns = check_mapping(options, str(path))
    return replace(options, kinds=kinds, columns=columns)


def _headers(cells: list[str], body: list[Line]) -> list[str]:
    headers = ["" if _UNNAMED.fullmatch(cell) else tidy(cell) for cell in cells]
    # R's write.table starts each row with a number that the header has no cell for.
    numbered = (
        len(row) == len(headers) + 1 and row[0].isdigit() and not is_number(row[1]) for _, row in body
    )
    if body and find_label_columns(headers, [], revman=False)[:1] == [0] and all(numbered):
        headers.insert(0, "")
    return headers


def _mapping(sheet: Sheet, design_column: int | None) -> dict[str, str]:
    labels = " + ".join(sheet.headers[index] or "the unnamed first column" for index in sheet.label_columns)
    mapping = {"study": labels or "the row number"}
    for cell, formula in sheet.match.formulas.items():
        mapping[cell] = " − ".join(sheet.headers[sheet.match.used[name]] for name in formula)
    if design_column is not None:
        mapping["design"] = sheet.headers[design_column]
    elif sheet.match.layout.kind == "studies":
        designs = sorted({entry.columns["design"] for entry in sheet.entries})
        mapping["design"] = " or ".join(designs) + " (no design column)"
    return mapping


def _study(entry: Entry, label: str) -> Study:
    table: AnyTable | None = None
    if not (skipped := _missing(entry.counts)):
        cells: Any = entry.counts
        design: Any = entry.columns["design"]
        try:
            table = RateTable(**cells) if design == "rate" else Table(**cells, design=design)
        except ValueError as error:  # an empty arm, since the counts have been checked
            skipped = f"{str(error).capitalize()}."
    return Study(
        label, entry.name, table, skipped, entry.line, {"study": label, **entry.columns}, entry.counts
    )


def _validation(entry: Entry, label: str) -> Validation:
    counts, columns = dict(entry.counts), {"study": label, **entry.columns}
    for pair in (("tp", "fn"), ("fp", "tn")):
        # A study of only sensitivity or only specificity gives neither cell of the other pair.
        if all(counts[cell] is None for cell in pair):
            counts |= dict.fromkeys(pair, 0)
    if _missing(counts) or not any(counts.values()):
        skipped = _missing(counts) or _missing(entry.counts) or "The table has no people."
        return Validation(label, entry.name, None, skipped, entry.line, columns, entry.counts)
    table = ValidationTable(**{cell: int(count or 0) for cell, count in counts.items()})
    return Validation(label, entry.name, table, "", entry.line, columns, counts)


def _missing(counts: Counts) -> str:
    cells = [cell for cell, value in counts.items() if value is None]
    return f"Missing counts: {', '.join(cells)}." if cells else ""
