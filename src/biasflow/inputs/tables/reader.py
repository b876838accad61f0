"""Read a studies or validation file, from its bytes to its labelled tables."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...methods.table import RateTable, Table, ValidationTable
from .arms import join_arms
from .cells import is_number, lines_phrase, simplify, tidy
from .counts import (
    check_count_columns,
    check_other_layout,
    check_unused_totals,
    find_decimal_marks,
    read_counts,
)
from .designs import CHOICES, complete_designs, design_of, read_designs
from .estimate_columns import find_estimate_columns, gives_estimates, measure_of
from .estimates import read_estimates
from .files import SPACES, open_table
from .header import Line, Match, Options, check_mapping
from .labels import find_label_columns, name_entries, unique_labels
from .limits import MAX_TITLE_ROWS, check_size
from .records import Counts, Study, TableFile, Validation, place_of
from .revman import keep_revman_studies, revman_layout
from .sheet import Entry, Sheet, add_entries, drop_units, keep_columns
from .totals import drop_pooled_estimates, drop_totals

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
    use: str = "counts",
    measure: str | None = None,
    keep_bad_rows: bool = False,
) -> TableFile[Study]:
    """Read a file with a 2×2 table, a rate table or a reported estimate for each study.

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
    use
        Which to take from a row that has both: "counts" or "reported".
    measure
        "OR", "RR", "HR" or "IRR", for estimates that do not name theirs.
    keep_bad_rows
        Skip a wrong row, and keep its error in `problem`. Signs that the file is misread still raise.

    Returns
    -------
    TableFile
        The `rows`, with `notes` and `warnings` on how they were read. Wrong input raises `InputError`.

    Examples
    --------
    >>> from biasflow.bundle_paths import EXAMPLE
    >>> read_studies(EXAMPLE / "studies.csv").rows[16].table.cells
    (126, 35, 100, 61)
    """
    options = Options(
        ("studies",), columns or {}, sheet, encoding, decimal, design, use, measure, keep_bad_rows
    )
    return _read(Path(path), options)


def read_validation(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep_bad_rows: bool = False,
) -> TableFile[Validation]:
    """Read a file with one table of a test against its reference standard in each row.

    Parameters
    ----------
    path, sheet, columns, encoding, decimal, keep_bad_rows
        As for `read_studies`.

    Returns
    -------
    TableFile
        The `table` of each of its `rows` is a `ValidationTable`.

    Examples
    --------
    >>> from biasflow.bundle_paths import EXAMPLE
    >>> read_validation(EXAMPLE / "validation.csv").rows[0].table
    ValidationTable(tp=195, fn=52, fp=19, tn=201)
    """
    options = Options(("validation",), columns or {}, sheet, encoding, decimal, keep_bad_rows=keep_bad_rows)
    return _read(Path(path), options)


def read_any(
    path: str | PathLike[str], *, columns: Mapping[str, str] | None = None, **options: Any
) -> TableFile[Study] | TableFile[Validation]:
    """Read a studies or validation file, whichever its header shows it to be. See `read_studies`."""
    return _read(Path(path), Options(("studies", "validation"), columns or {}, **options))


def _read(path: Path, options: Options) -> TableFile[Any]:
    options = _checked(options, path)
    grid, header = open_table(path, options)
    place, body = place_of(path, grid.sheet), grid.lines[header.position + 1 :]
    check_size(place, rows=len(body) + MAX_TITLE_ROWS)
    if above := [line for line, _ in grid.lines[: header.position]]:
        grid.notes.append(f"Left out {lines_phrase(above)}, above the header.")
    header_line, cells = grid.lines[header.position]
    headers = _headers(cells, body)
    match, *other_matches = (_shifted(each, len(headers) - len(cells)) for each in header.matches)
    sheet, kind = Sheet(place, options, header_line, headers, match, grid.notes), match.layout.kind
    if kind == "studies" and "arm" not in match.used:
        _find_estimates(sheet, [cells for _, cells in body])
    check_count_columns(sheet)
    study_column, revman = sheet.column("study"), revman_layout(sheet)
    sheet.raise_problems()

    add_entries(sheet, body, aligned=grid.delimiter in SPACES)
    if revman:
        keep_revman_studies(sheet, revman, grid.is_review)
    name_entries(sheet, study_column, revman is not None)
    drop_units(sheet)
    if "arm" in match.used and sheet.entries:
        join_arms(sheet)
    marks = find_decimal_marks(sheet, grid.delimiter)
    sheet.decimal = marks.general
    read_counts(sheet, marks)
    drop_pooled_estimates(sheet)
    drop_totals(sheet)
    check_unused_totals(sheet, marks)
    for other in other_matches:
        check_other_layout(sheet, other, marks)
    design_column = None
    if kind == "studies":
        design_column = read_designs(sheet)
        if sheet.estimate_columns:
            read_estimates(sheet, marks)
        complete_designs(sheet)
    sheet.raise_problems()
    if not sheet.entries:
        why = "".join(f" {note}" for note in sheet.notes)
        raise InputError(f"{place}: no tables under the header on line {header_line}.{why} Add some.")
    return _table_file(path, grid.sheet, sheet, design_column)


def _shifted(match: Match, by: int) -> Match:
    return replace(
        match, positions={name: [at + by for at in found] for name, found in match.positions.items()}
    )


def _find_estimates(sheet: Sheet, rows: list[list[str]]) -> None:
    columns = find_estimate_columns(sheet.headers, rows, sheet.options.columns, sheet.count_columns)
    if gives_estimates(columns, rows):
        sheet.estimate_columns = columns
    elif sheet.options.use == "reported" and not revman_layout(sheet):
        sheet.warnings.append(
            f"{sheet.place}: `use` is reported, but no estimates with limits were found, so the counts were "
            "used. If it has some, add `columns: {estimate: HEADER, lower: HEADER, upper: HEADER}`."
        )


def _table_file(
    path: Path, sheet_name: str | None, sheet: Sheet, design_column: int | None
) -> TableFile[Any]:
    match, headers = sheet.match, sheet.headers
    # The columns of labels and designs are kept too, unless they have those very names.
    read = sheet.label_columns + ([] if design_column is None else [design_column])
    used = {*sheet.count_columns, *(at for at in read if simplify(headers[at]) in ("study", "design", ""))}
    # Beside counts, the columns of estimates stay at hand for `where` and `{column: ...}`.
    keep_columns(sheet, used | sheet.hidden_columns | set([] if match.used else sheet.estimate_numbers))
    make = _study if match.layout.kind == "studies" else _validation
    rows: tuple[Any, ...] = tuple(map(make, sheet.entries, unique_labels(sheet)))
    layout, mapping = match.layout.title, _mapping(sheet, design_column)
    if not match.layout.by_arm and any(len(formula) == 2 for formula in match.formulas.values()):
        layout += " with totals"
    estimate_headers: tuple[str, ...] = ()
    if any(entry.estimate for entry in sheet.entries):
        layout += ", and reported estimates" if match.used else ""
        for name, found in sheet.estimate_columns.items():
            mapping[name] = " or ".join(headers[at] or f"column {at + 1}" for at in found)
            estimate_headers += tuple(headers[at] for at in found)
        measures = sorted({entry.estimate.measure for entry in sheet.entries if entry.estimate})
        mapping.setdefault("measure", " or ".join(measures) + " (no measure column)")
    notes, warnings = tuple(sheet.notes), tuple(sheet.warnings)
    return TableFile(
        path,
        match.layout.kind,
        layout,
        sheet_name,
        mapping,
        rows,
        notes,
        warnings,
        sheet.decimal,
        estimate_headers,
    )


def _checked(options: Options, path: Path) -> Options:
    if options.design is not None and not design_of(options.design):
        raise InputError(f"{path}: {options.design!r} is not a design. Set `design:` to {CHOICES}.")
    if options.decimal not in (None, ".", ","):
        raise InputError(f'{path}: {options.decimal!r} is not a decimal mark. Set `decimal:` to "." or ",".')
    if options.use not in ("counts", "reported"):
        raise InputError(f"{path}: {options.use!r} is nothing to use. Set `use:` to counts or reported.")
    if options.measure is not None and not measure_of(options.measure):
        raise InputError(
            f"{path}: {options.measure!r} is not a measure. Set `measure:` to OR, RR, HR or IRR."
        )
    kinds, columns = check_mapping(options, str(path))
    exposed_arm = columns.pop("exposed_arm", None)
    return replace(options, kinds=kinds, columns=columns, exposed_arm=exposed_arm)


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
        designs = sorted({entry.columns["design"] for entry in sheet.entries} - {""})
        mapping["design"] = " or ".join(designs) + " (no design column)"
    return mapping


def _study(entry: Entry, label: str) -> Study:
    table: Any = None if entry.skipped else entry.estimate
    skipped = entry.skipped
    if not (table or skipped or (skipped := _missing(entry.counts))):
        cells: Any = entry.counts
        design: Any = entry.columns["design"]
        try:
            table = RateTable(**cells) if design == "rate" else Table(**cells, design=design)
        except ValueError as error:  # an empty arm, since the counts have been checked
            skipped = f"{str(error).capitalize()}."
    columns, problem = {"study": label, **entry.columns}, "\n".join(entry.problems)
    return Study(label, entry.name, table, skipped, entry.line, columns, entry.counts, problem)


def _validation(entry: Entry, label: str) -> Validation:
    counts, columns = dict(entry.counts), {"study": label, **entry.columns}
    for pair in (("tp", "fn"), ("fp", "tn")):
        # A study of only sensitivity or only specificity gives neither cell of the other pair.
        if all(counts[cell] is None for cell in pair):
            counts |= dict.fromkeys(pair, 0)
    if entry.problems or _missing(counts) or not any(counts.values()):
        skipped = entry.skipped or _missing(counts) or _missing(entry.counts) or "The table has no people."
        return Validation(
            label, entry.name, None, skipped, entry.line, columns, entry.counts, "\n".join(entry.problems)
        )
    table = ValidationTable(**{cell: int(count or 0) for cell, count in counts.items()})
    return Validation(label, entry.name, table, "", entry.line, columns, counts)


def _missing(counts: Counts) -> str:
    cells = [cell for cell, value in counts.items() if value is None]
    return f"Missing counts: {', '.join(cells)}." if cells else ""
