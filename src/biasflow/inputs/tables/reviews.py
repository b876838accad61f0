"""The XML of RevMan 5 and the zip of RevMan Web. Each becomes the table that RevMan would export."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from ...errors import InputError
from ..text import decode
from .cells import simplify, tidy, trim
from .limits import MAX_FILE_BYTES, MAX_ZIP_DEPTH, check_size
from .workbook import Grid, explain_damage, numbered, open_zip, parse_xml

_FIELDS = {
    "Events 1": "EVENTS_1",
    "Total 1": "TOTAL_1",
    "Events 2": "EVENTS_2",
    "Total 2": "TOTAL_2",
    "Effect Estimate": "EFFECT_SIZE",
    "SE": "SE",
    "CI Start": "CI_START",
    "CI End": "CI_END",
}
_HEADINGS = ["Comparison Number", "Outcome Number", "Subgroup Number", "Name", "Data Type", "Effect Measure"]
_DATA_ROWS, _SETTINGS = "data-rows.csv", "overall-estimates-and-settings.csv"


def read_rm5(data: bytes, path: Path) -> Grid:
    header = [*_HEADINGS, *_FIELDS, "Year of study"]
    with explain_damage(path, "a RevMan 5 file; it may be damaged", "Export its data from RevMan as CSV"):
        rows = [header, *_rm5_rows(parse_xml(data))]
    check_size(str(path), len(rows))
    return Grid(numbered(row + [""] * (len(header) - len(row)) for row in rows), is_review=True)


def _rm5_rows(review: Element) -> Iterator[list[str]]:
    studies = {study.get("ID"): study for study in review.iter("STUDY")}
    for first, comparison in enumerate(review.iter("COMPARISON"), 1):
        yield [str(first), "0", "0", _text(comparison, "NAME")]
        for second, outcome in enumerate((each for each in comparison if each.tag.endswith("_OUTCOME")), 1):
            kind = outcome.tag.removesuffix("_OUTCOME")
            measure = outcome.get("EFFECT_MEASURE") or _text(outcome, "EFFECT_MEASURE")
            for third, group in enumerate([outcome, *outcome.findall(f"{kind}_SUBGROUP")]):
                numbers = [str(first), str(second), str(third)]
                yield [*numbers, _text(group, "NAME"), kind, measure]
                for row in group.findall(f"{kind}_DATA"):
                    study = studies.get(row.get("STUDY_ID"), row)
                    name = study.get("NAME") or row.get("STUDY_ID", "").removeprefix("STD-")
                    values = [row.get(field, "") for field in _FIELDS.values()]
                    yield [*numbers, name, "", "", *values, study.get("YEAR", "")]


def _text(element: Element, tag: str) -> str:
    child = element.find(tag)
    return "" if child is None else tidy("".join(child.itertext()))


def read_revman_zip(data: bytes, path: Path) -> Grid | None:
    """The data rows, with the measure of each analysis. None if the zip is a workbook, or is damaged."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return None
    with explain_damage(path, "a zip file; it may be damaged or have a password", "Unpack it first"):
        if not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}.isdisjoint(
            open_zip(data, path).namelist()
        ):
            return None
        files = _unpack(data, path)
        if len(files[_DATA_ROWS]) != 1:
            raise InputError(
                f"{path}: this zip is neither a workbook nor the data of one review from RevMan Web, which "
                f"has one file named …-{_DATA_ROWS}. Unpack it, and give the file that holds the table."
            )
        rows = _csv_rows(files[_DATA_ROWS][0], path)
        settings = [row for each in files[_SETTINGS][:1] for row in _csv_rows(each, path)]
        if settings and "effectmeasure" in (names := [simplify(name) for name in settings[0]]):
            # Both files start with the analysis's group and number, so the headers are joined too.
            measures = {tuple(row[:2]): row[names.index("effectmeasure")] for row in settings}
            rows = [[*row, measures.get(tuple(row[:2]), "")] for row in rows]
    return Grid(numbered(rows), delimiter=",", is_review=True)


def _unpack(data: bytes, path: Path) -> dict[str, list[bytes]]:
    """RevMan Web puts its data in a zip within a zip. The limit on size is for all of them together."""
    files: dict[str, list[bytes]] = {_DATA_ROWS: [], _SETTINGS: []}
    waiting, size = [(data, 1)], 0
    while waiting:
        data, depth = waiting.pop()
        if depth > MAX_ZIP_DEPTH:
            raise InputError(
                f"{path}: zip files are nested beyond the limit of {MAX_ZIP_DEPTH}. Unpack it first."
            )
        archive = open_zip(data, path)
        size += sum(member.file_size for member in archive.infolist())
        check_size(str(path), unpacked_bytes=size)
        for member in archive.infolist():
            ending = re.search(rf"(data\.zip|{_DATA_ROWS}|{_SETTINGS})$", member.filename)
            if not ending or member.filename.startswith("__MACOSX"):
                continue
            if member.file_size > MAX_FILE_BYTES:
                limit = f"the limit of {MAX_FILE_BYTES // 10**6} MB"
                raise InputError(f"{path}: {member.filename} is larger than {limit}. Export fewer analyses.")
            with archive.open(member) as file:
                content = file.read(member.file_size)  # and no more, should the size be false
            if ending[0] in files:
                files[ending[0]].append(content)
            else:
                waiting.append((content, depth + 1))
    return files


def _csv_rows(data: bytes, path: Path) -> list[list[str]]:
    rows = []
    for cells in filter(None, csv.reader(io.StringIO(decode(data, str(path))[0], newline=""))):
        rows.append([trim(cell) for cell in cells])
        check_size(str(path), len(rows), len(cells))
    return rows
