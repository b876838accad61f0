"""Files with typed cells: Excel and OpenDocument workbooks, Parquet and Stata."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...errors import InputError
from .cells import UNCALCULATED, MergedText, cell_text, listing, matching, shorten
from .header import Line
from .limits import MAX_XML_DEPTH, MAX_XML_ELEMENTS, check_size
from .records import place_of

_XLSX_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")
_ODS_ERROR = re.compile(
    rb"<table:table-cell(\s[^<>]*)(?<!/)>(?=\s*<text:p[^<>]*>(#[A-Z][A-Z/0]*[!?]?|Err:\d+)<)"
)
_LAST_DAY = 2_950_000  # near the end of the year 9999


@dataclass
class Grid:
    """A sheet of text cells, which is what every format is turned into."""

    lines: list[Line]  # the rows that hold anything
    sheet: str | None = None
    delimiter: str | None = None  # None unless the file is text
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_review: bool = False  # made from one of RevMan's own files


def numbered(rows: Iterable[list[str]]) -> list[Line]:
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


@contextmanager
def explain_damage(path: Path, what: str, fix: str) -> Iterator[None]:
    """Libraries report damage through many exceptions, and a panic in Rust is not even an Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(f"{path}: cannot be read as {what} ({shorten(str(error), 100)}). {fix}.") from None


def open_zip(data: bytes, path: Path) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(str(path), unpacked_bytes=sum(member.file_size for member in archive.infolist()))
    if any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
        raise ValueError("it is compressed by a method whose size cannot be limited")
    return archive


class _LimitedTree(ElementTree.TreeBuilder):
    depth = elements = 0

    def start(self, tag: Any, attributes: Any, /) -> ElementTree.Element:
        self.depth, self.elements = self.depth + 1, self.elements + 1
        if self.depth > MAX_XML_DEPTH or self.elements > MAX_XML_ELEMENTS:
            raise ValueError(
                f"its XML is over the limit of {MAX_XML_DEPTH} levels or {MAX_XML_ELEMENTS:,} elements"
            )
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> ElementTree.Element:
        self.depth -= 1
        return super().end(tag)

    def doctype(self, *declaration: object) -> None:
        raise ValueError("its XML has a DOCTYPE, whose entities could expand without limit")


def parse_xml(data: bytes) -> ElementTree.Element:
    """Raises ValueError beyond the limits. It is fed in parts, so that it stops soon after one is passed."""
    parser = ElementTree.XMLParser(target=_LimitedTree())
    for start in range(0, len(data), 65_536):
        parser.feed(data[start : start + 65_536])
    return parser.close()


def read_stata(data: bytes, path: Path) -> Grid:
    """Values are read as their labels, where they have any."""
    import pandas

    with explain_damage(path, "a Stata file; it may be damaged", "Save it again, or export it as CSV"):
        with warnings.catch_warnings(action="ignore"):  # of old files' encodings
            frame = pandas.read_stata(io.BytesIO(data))
        check_size(str(path), *frame.shape)
        columns = []
        for name, column in frame.items():
            if column.dtype == "float32":
                column = column.astype(str).astype(float)
            columns.append(
                [name, *("" if pandas.isna(value) else cell_text(value) for value in column.tolist())]
            )
    return Grid(numbered(map(list, zip(*columns, strict=True))))


def read_parquet(data: bytes, path: Path) -> Grid:
    """Rows are numbered as in the same table saved as CSV, with the header on line 1."""
    import pyarrow.parquet

    with explain_damage(path, "Parquet; it may be damaged", "Write it again, or save it as CSV"):
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), pre_buffer=False)
        about = file.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_size(str(path), about.num_rows, about.num_columns, size)
        table = file.read(use_threads=False)
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if column.type == "float32":  # through text, or 0.85 would become 0.8500000238
                column = column.cast("string").cast("float64")
            columns.append([cell_text(value) for value in [name, *column.to_pylist()]])
    return Grid(numbered(map(list, zip(*columns, strict=True))))


def read_workbook(data: bytes, path: Path, sheet: str | int | None) -> list[Grid]:
    """The sheet asked for, or else every visible one."""
    what = "a workbook; it may be damaged, protected by a password, or another kind of file"
    with explain_damage(path, what, "Save it again as xlsx or CSV"):
        book = _ZippedBook(open_zip(data, path), data) if data.startswith(b"PK") else _XlsBook(data)
        names = [name for name in book.is_visible if book.is_visible[name]]
        hidden = [name for name in book.is_visible if name not in names]
        notes = [f"Hidden sheets were not read: {listing(hidden)}."] if hidden else []
        if sheet is not None:
            names, notes = [_sheet_name(book.names, sheet, path)], []
        return [Grid(book.lines(name, place_of(path, name)), name, notes=notes) for name in names]


def _sheet_name(names: list[str], sheet: str | int, path: Path) -> str:
    is_position = isinstance(sheet, int) and sheet <= len(names)
    if not is_position and len(found := matching(str(sheet), names)) == 1:
        return names[found[0]]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    fix = f"Set `sheet:` to one of {listing(names)}, or to a number from 1 to {len(names)}"
    raise InputError(f"{path}: there is no sheet {sheet!r}. {fix}.")


class _ZippedBook:
    """xlsx, xlsb or ods, read by calamine."""

    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.archive = archive
        self.book = CalamineWorkbook.from_filelike(_ods_errors_as_text(archive) or io.BytesIO(data))
        self.names = self.book.sheet_names
        sheets = [each for each in self.book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self.is_visible = {each.name: each.visible == SheetVisibleEnum.Visible for each in sheets}

    def lines(self, name: str, place: str) -> list[Line]:
        errors = _xlsx_errors(_xlsx_sheet(self.archive, name), place)
        sheet = self.book.get_sheet_by_name(name)
        height, width = (max(indexes) + 1 for indexes in zip(sheet.end or (0, 0), *errors, strict=True))
        check_size(place, height, width)
        rows = [[""] * width for _ in range(height)]
        for cells, values in zip(rows, sheet.to_python(skip_empty_area=False), strict=False):
            cells[: len(values)] = map(cell_text, values)
        for (row, column), text in errors.items():
            rows[row][column] = rows[row][column] or text
        for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
            _share_merged(rows, top, bottom + 1, left)
        return numbered(rows)


class _XlsBook:
    """Read by xlrd, since calamine gives error cells as empty, and prints a panic if the file is damaged."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        # Some exporters write a harmless overlap of sectors, which xlrd would take for damage.
        options = {"formatting_info": True, "ignore_workbook_corruption": True, "logfile": io.StringIO()}
        self.book = xlrd.open_workbook(file_contents=data, **options)
        self.names = self.book.sheet_names()
        self.is_visible = {sheet.name: not sheet.visibility for sheet in self.book.sheets()}

    def lines(self, name: str, place: str) -> list[Line]:
        sheet = self.book.sheet_by_name(name)
        check_size(place, sheet.nrows, sheet.ncols)
        rows = [[self.text(cell) for cell in row] for row in sheet.get_rows()]
        for top, end, left, _ in sheet.merged_cells:
            _share_merged(rows, top, end, left)
        return numbered(rows)

    def text(self, cell: Any) -> str:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            return cell_text(xlrd.xldate_as_datetime(cell.value, self.book.datemode))
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)


def _share_merged(rows: list[list[str]], top: int, end: int, column: int) -> None:
    for cells in rows[top + 1 : end]:
        if column < len(cells) and any(cells):
            cells[column] = MergedText(rows[top][column])


def _ods_errors_as_text(archive: zipfile.ZipFile) -> io.BytesIO | None:
    """A copy in which error cells have no stored value, which is empty or 0, so that their text is read."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        rest = re.sub(rb"""\soffice:[\w-]*value(-type)?=("[^"]*"|'[^']*')""", b"", cell[1])
        return b'<table:table-cell office:value-type="string"' + rest + b">"

    if "content.xml" not in archive.namelist():
        return None
    content, errors = _ODS_ERROR.subn(as_text, archive.read("content.xml"))
    if not errors:
        return None
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, content if name == "content.xml" else archive.read(name))
    buffer.seek(0)
    return buffer


def _xlsx_errors(xml: bytes, place: str) -> dict[tuple[int, int], str]:
    """Error cells and uncalculated formulas by row and column, which calamine would give as empty.

    This checks the size too, since calamine allocates the whole rectangle out to the farthest stray cell.
    """
    found = {}
    rows = columns = 0
    for attributes, content in (cell.groups() for cell in _XLSX_CELL.finditer(xml)):
        if not content or not (reference := _REFERENCE.search(attributes)):
            continue
        row, column = int(reference[2]), 0
        for letter in reference[1]:
            column = column * 26 + letter - ord("A") + 1
        rows, columns = max(rows, row), max(columns, column)
        check_size(place, rows, columns)
        kind, value = _TYPE.findall(attributes)[:1], _VALUE.search(content)
        if kind == [b"e"]:
            found[row - 1, column - 1] = value[1].decode() if value else "#ERROR!"
        elif not value and _FORMULA.search(content) and kind != [b"str"]:
            found[row - 1, column - 1] = UNCALCULATED
    return found


def _xlsx_sheet(archive: zipfile.ZipFile, sheet: str) -> bytes:
    if "xl/workbook.xml" not in archive.namelist():
        return b""
    links = parse_xml(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for element in parse_xml(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if element.get("name") == sheet:
            target = next(targets[value] for name, value in element.items() if name.endswith("}id"))
            return archive.read("xl/" + target.lstrip("/").removeprefix("xl/"))
    return b""
