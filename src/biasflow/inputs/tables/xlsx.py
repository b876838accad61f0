"""What calamine does not tell about an xlsx sheet.

It gives error cells and formulas that were never calculated as empty, which would pass for missing counts.
It also allocates the whole rectangle of a sheet, so one stray cell far away can end the process.
"""

import re
import zipfile
from xml.etree import ElementTree

from biasflow.inputs.tables.limits import check_shape

UNCALCULATED = "#FORMULA!"

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")


def unreadable_cells(archive: zipfile.ZipFile, sheet: str, place: str) -> dict[tuple[int, int], str]:
    """The text of each error cell and uncalculated formula, by row and column from 0. Checks the size."""
    found = {}
    rows = columns = 0
    for cell in _CELL.finditer(_sheet_xml(archive, sheet)):
        attributes, content = cell.groups()
        if not content or not (reference := _REFERENCE.search(attributes)):
            continue
        row, column = int(reference[2]), _column_number(reference[1])
        if row > rows or column > columns:
            rows, columns = max(rows, row), max(columns, column)
            check_shape(place, rows, columns)
        kind, value = _TYPE.search(attributes), _VALUE.search(content)
        if kind and kind[1] == b"e":
            found[row - 1, column - 1] = value[1].decode() if value else "#ERROR!"
        elif not value and _FORMULA.search(content) and not (kind and kind[1] == b"str"):
            found[row - 1, column - 1] = UNCALCULATED
    return found


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _sheet_xml(archive: zipfile.ZipFile, sheet: str) -> bytes:
    if "xl/workbook.xml" not in archive.namelist():
        return b""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for element in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if element.get("name") == sheet:
            target = next(targets[value] for name, value in element.items() if name.endswith("}id"))
            member = target.lstrip("/")
            return archive.read(member if member.startswith("xl/") else f"xl/{member}")
    return b""
