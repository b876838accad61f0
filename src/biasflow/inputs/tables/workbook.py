"""Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from biasflow.errors import InputError
from biasflow.inputs.tables.cells import Merged, listing, matching, shorten
from biasflow.inputs.tables.grid import Grid, cell_text
from biasflow.inputs.tables.limits import check_shape, check_unpacked
from biasflow.inputs.tables.records import place_of
from biasflow.inputs.tables.xlsx import unreadable_cells


def read_workbook(data: bytes, path: Path, sheet: str | int | None) -> list[Grid]:
    """The sheet asked for, or else every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _explained(path):
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive:
            check_unpacked(str(path), sum(member.file_size for member in archive.infolist()))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None:
            return [_grid(book, archive, path, _sheet_name(book.sheet_names, sheet, path), ())]
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        hidden = [each.name for each in sheets if each.visible != SheetVisibleEnum.Visible]
        notes = (f"Hidden sheets were not read: {listing(hidden)}.",) if hidden else ()
        return [_grid(book, archive, path, each.name, notes) for each in sheets if each.name not in hidden]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(
            f"{path}: cannot be read as a workbook; it may be damaged, protected by a password, or another "
            f"kind of file ({shorten(str(error), 100)}). Save it again as xlsx or CSV."
        ) from None


def _sheet_name(names: list[str], sheet: str | int, path: Path) -> str:
    is_position = isinstance(sheet, int) and sheet <= len(names)
    if not is_position and len(found := matching(str(sheet), names)) == 1:
        return names[found[0]]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(
        f"{path}: there is no sheet {sheet!r}. Set `sheet:` to one of {listing(names)}, "
        f"or to a number from 1 to {len(names)}."
    )


def _grid(book: Any, archive: zipfile.ZipFile | None, path: Path, name: str, notes: tuple[str, ...]) -> Grid:
    place = place_of(path, name)
    unreadable = unreadable_cells(archive, name, place) if archive else {}
    sheet = book.get_sheet_by_name(name)
    if sheet.end:
        check_shape(place, sheet.end[0] + 1, sheet.end[1] + 1)
    rows = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in unreadable.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = rows[row][column] or text
    width = max(map(len, rows), default=0)
    rows = [cells + [""] * (width - len(cells)) for cells in rows]
    for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        for cells in rows[top + 1 : bottom + 1]:
            if left < width and any(cells):
                cells[left] = Merged(rows[top][left])
    return Grid([(number, cells) for number, cells in enumerate(rows, 1) if any(cells)], name, notes=notes)
