"""Open a file as the format that its bytes show, whatever its name, and find the header in it."""

import os
from pathlib import Path

from biasflow.errors import InputError
from biasflow.inputs.tables.cells import listing
from biasflow.inputs.tables.delimited import read_delimited
from biasflow.inputs.tables.grid import Grid
from biasflow.inputs.tables.header import Request, explain_no_header, find_header, is_header
from biasflow.inputs.tables.limits import MAX_FILE_BYTES
from biasflow.inputs.tables.parquet import read_parquet
from biasflow.inputs.tables.records import place_of
from biasflow.inputs.tables.workbook import read_workbook

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(
    path: Path, sheet: str | int | None, encoding: str | None, request: Request
) -> tuple[Grid, int]:
    """The one sheet that holds a table, and the position of the header among its lines."""
    grids = [grid for grid in _grids(path, sheet, encoding, request) if grid.lines]
    if not grids:
        what = "the file" if sheet is None else f"sheet {sheet!r}"
        raise InputError(f"{path}: {what} is empty. It needs a header and a row for each study.")
    found = [(grid, at) for grid in grids if (at := find_header(grid, request)) is not None]
    if not found:
        raise InputError(*(explain_no_header(grid, place_of(path, grid.sheet), request) for grid in grids))
    if len(found) > 1:
        names = listing(repr(grid.sheet) for grid, _ in found)
        raise InputError(f"{path}: several sheets hold tables: {names}. Choose one with `sheet:`.")
    grid, at = found[0]
    if others := [repr(other.sheet) for other in grids if other is not grid]:
        note = f"Sheets with no such table were left out: {listing(others)}."
        grid = Grid(grid.lines, grid.sheet, grid.delimiter, (*grid.notes, note))
    return grid, at


def _grids(path: Path, sheet: str | int | None, encoding: str | None, request: Request) -> list[Grid]:
    data = _read_bytes(path)
    if data.startswith(_WORKBOOK_SIGNATURES):
        return read_workbook(data, path, sheet)
    if sheet is not None:
        raise InputError(f"{path}: this is not a workbook, so it has no sheet {sheet!r}. Remove `sheet:`.")
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\x00" in data):
        return [read_parquet(data, str(path))]
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: the file is compressed with gzip. Unpack it first.")
    return [read_delimited(data, str(path), encoding, lambda cells: is_header(cells, request))]


def _read_bytes(path: Path) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where rights are lacking)
        raise InputError(f"{path}: this is a folder. Give the path of the file that holds the table.")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened ({error.strerror}). Check the path and its rights."
        ) from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible path. Check it for stray characters.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Save only the table, with one row for each study."
        )
    return data
