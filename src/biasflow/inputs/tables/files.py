"""Open a file as the format that its bytes show, whatever its name, and find the header in it."""

import csv
import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ..text import ASSUMED_ENCODING, decode
from .cells import listing, trim
from .header import FoundHeader, Line, Options, explain_no_header, find_header
from .limits import MAX_FILE_BYTES, MAX_TITLE_ROWS, check_size
from .printed import find_table
from .records import place_of
from .reviews import read_revman_zip, read_rm5
from .workbook import Grid, read_parquet, read_stata, read_workbook

_DELIMITERS = ",;\t|"
SPACES = ("  ", " ")  # two or more, which lets a label hold one, or any number
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_END = "\x00"  # which decoded text never holds
_HEAD_CHARACTERS = 500_000


def open_table(path: Path, options: Options) -> tuple[Grid, FoundHeader]:
    """The one sheet that holds a table, and its header."""
    grids = [grid for grid in _grids(path, options) if grid.lines]
    if not grids:
        what = "the file" if options.sheet is None else f"sheet {options.sheet!r}"
        raise InputError(f"{path}: {what} is empty. It needs a header and a row for each study.")
    tables = [find_table(grid, options) for grid in grids]
    grids, found = [grid for grid, _ in tables], [(grid, header) for grid, header in tables if header]
    if not found:
        raise InputError(*(explain_no_header(g.lines, place_of(path, g.sheet), options) for g in grids))
    if options.use != "reported":  # a sheet of counts in a known layout is taken without asking
        known = [(grid, header) for grid, header in found if header.rank == (0,)]
        unused = listing(repr(grid.sheet) for grid, header in found if not header.matches[0].used)
        if known and unused and options.use is None:
            known[0][0].warnings.append(
                f"{path}: the crude counts on sheet {known[0][0].sheet!r} were used, and not the estimates "
                f"on {unused}. Choose one with `sheet:`."
            )
        found = known or found
    if len(found) > 1:
        names = listing(repr(grid.sheet) for grid, _ in found)
        raise InputError(f"{path}: several sheets hold tables: {names}. Choose one with `sheet:`.")
    grid, header = found[0]
    if others := [repr(other.sheet) for other in grids if other is not grid]:
        grid.notes.append(f"Sheets with no such table were left out: {listing(others)}.")
    return grid, header


def _grids(path: Path, options: Options) -> list[Grid]:
    data, sheet = _read_bytes(path), options.sheet
    is_zip = data.startswith(b"PK\x03\x04")
    review = read_revman_zip(data, path) if is_zip else None
    if not review and (is_zip or data.startswith(b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, path, sheet)
    if sheet is not None:
        raise InputError(f"{path}: this is not a workbook, so it has no sheet {sheet!r}. Remove `sheet:`.")
    if review:
        return [review]
    if re.match(rb"\W*<.*<COCHRANE_REVIEW|\W*<COCHRANE_REVIEW", data[:10_000].replace(b"\0", b""), re.DOTALL):
        return [read_rm5(data, path)]
    if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", data):
        return [read_stata(data, path)]
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\x00" in data):
        return [read_parquet(data, path)]
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: the file is compressed with gzip. Unpack it first.")
    return [_read_text(data, str(path), options)]


def _read_bytes(path: Path) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where rights are lacking)
        raise InputError(f"{path}: this is a folder. Give the path of the file that holds the table.")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        cause = error.strerror
        raise InputError(f"{path}: cannot be opened ({cause}). Check the path and its rights.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible path. Check it for stray characters.") from None
    if len(data) > MAX_FILE_BYTES:
        fix = "Save only the table, with one row for each study"
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB. {fix}.")
    return data


def _read_text(data: bytes, place: str, options: Options) -> Grid:
    text, encoding = decode(data, place, options.encoding)
    if text.lstrip()[:1] in ("<", "{", "[") and text.rstrip()[-1:] in (">", "}", "]"):
        raise InputError(f"{place}: this is HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    if declared := _DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _find_delimiter(text, options)
    grid = Grid(list(_split(text, delimiter, place)), delimiter=delimiter)
    if encoding == ASSUMED_ENCODING and not options.encoding:
        grid.notes.append(
            f"The file is not UTF-8, so it was read as Western European ({encoding}). "
            "If accented letters look wrong, set `encoding:`."
        )
    return grid


def _find_delimiter(text: str, options: Options) -> str:
    """The delimiter that gives a known header or, failing that, the most cells."""
    heads: dict[str, list[Line]] = {delimiter: [] for delimiter in (*_DELIMITERS, *SPACES)}
    ranks: dict[str, tuple[int, ...]] = {}
    for delimiter, lines in heads.items():
        if delimiter in SPACES and any(each not in SPACES for each in ranks):
            break
        with suppress(InputError):
            lines.extend(islice(_split(text[:_HEAD_CHARACTERS], delimiter), 2 * MAX_TITLE_ROWS))
        if not (header := find_header(lines, options)):
            continue
        if len(cells := lines[header.position][1]) == 1 and not set(cells[0]).isdisjoint(_DELIMITERS):
            continue  # or a whole line of three numbers would pass for an estimate with its limits
        if delimiter not in SPACES:
            if header.rank == (0,):
                return delimiter
            ranks[delimiter] = header.rank
        else:
            # Any title has spaces, so the rows must bear the header out. R numbers them in an extra cell.
            width, *below = (len(cells) for _, cells in lines[header.position :])
            if 2 * (below.count(width) + below.count(width + 1)) >= len(below):
                ranks[delimiter] = (-below.count(width),)
    if ranks:
        return min(ranks, key=lambda delimiter: ranks[delimiter])
    sizes = {each: sum(len(cells) - 1 for _, cells in heads[each][:MAX_TITLE_ROWS]) for each in _DELIMITERS}
    return max(sizes, key=lambda delimiter: sizes[delimiter]) if any(sizes.values()) else " "


def _split(text: str, delimiter: str, place: str = "") -> Iterator[Line]:
    """The lines that hold anything. With a `place`, the limits on size are checked too."""
    if delimiter in SPACES:
        text = re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+(?=\r|$)", "", text.replace("\u00a0", " "))
        delimiter = " " if delimiter == " " else "\t"
        text = re.sub(r"[ \t]{2,}|\t", delimiter, text)
    stream = io.StringIO(f"{text}\n{_END}", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    number, rows, width = 1, 0, 0
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > number and any(_swallows_rows(cell, delimiter) for cell in cells):
                raise InputError(
                    f'{place}, line {number}: a quotation mark (") is not closed, so the lines after it run '
                    "into one cell. Close it or remove it."
                )
            if any(cells := [trim(cell) for cell in cells]):
                rows, width = rows + 1, max(width, len(cells))
                if place:
                    check_size(place, rows, width)
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{place}, line {number}: a cell is longer than {csv.field_size_limit():,} characters. "
            'Look for a quotation mark (") that is not closed.'
        ) from None


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell holds what look like whole rows, as it does between two stray quotes."""
    parts = cell.splitlines()
    numbers = (sum(field.strip().isdigit() for field in part.split(delimiter)) for part in parts)
    return _END in cell or (len(parts) > 1 and max(numbers) >= 3)
