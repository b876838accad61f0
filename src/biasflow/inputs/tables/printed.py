"""Tables laid out for print, with a header of two rows or two counts in a cell, rewritten as plain ones."""

import re
from dataclasses import replace
from itertools import zip_longest

from .cells import MergedText, is_missing_number, tidy
from .header import FoundHeader, Line, Options, find_header, is_value
from .limits import MAX_COLUMNS, MAX_TITLE_ROWS
from .workbook import Grid

_TWO_NAMES = re.compile(r"(.*?)([\w-]+) ?/ ?([\w-]+)(.*)")
_N_OF_TOTAL = re.compile(r"\bn ?/ ?(N|[Tt]otal)\b")
_N_AND_PERCENT = re.compile(r"(.+?),? n ?\(%\)")
_PERCENT = re.compile(r"(?<=\d) ?\([\d.,]+ ?%?\)$")
_LONGEST_HEADER = 200


def find_table(grid: Grid, options: Options) -> tuple[Grid, FoundHeader | None]:
    """The grid and its header. It is rewritten only if it has no counts as it stands, and gains by that."""
    plain = find_header(grid.lines, options)
    if plain and plain.has_counts:
        return grid, plain
    head = (cells[:MAX_COLUMNS] for _, cells in grid.lines[: MAX_TITLE_ROWS + 1])
    start = next((at for at, cells in enumerate(head) if any(map(is_value, cells))), 0)
    joined = _with_joined_header(grid, start)
    for each in (joined, joined and _with_split_cells(joined, start - 1), _with_split_cells(grid, start)):
        if each and (header := find_header(each.lines, options)) and header.has_counts:
            return each, header._replace(rank=(1,))  # so that a plain sheet of counts comes first
    if not joined:
        return grid, plain
    if not plain:
        return joined, find_header(joined.lines, options)
    names = grid.lines[plain.position][1][1:]
    is_partial = plain.position >= start - 2 and ("" in names or len(set(names)) < len(names))
    header = find_header(joined.lines, options) if is_partial else None
    return (joined, header) if header else (grid, plain)


def _with_joined_header(grid: Grid, start: int) -> Grid | None:
    """Join the two rows above `start`. A name in the upper one spans the gaps to its right."""
    if start < 2:
        return None
    (first, upper), (second, lower) = grid.lines[start - 2 : start]
    # The labels have their header in one of the rows, which tells these from a title or a study.
    if min(sum(map(bool, row)) for row in (upper, lower)) < 2 or (
        upper[0] and lower[0] not in ("", upper[0])
    ):
        return None
    names, span = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        span = (above or span) if below and below != above else ""
        names.append(f"{span} {below}".strip() or above)
    lines = [*grid.lines[: start - 2], (first, names), *grid.lines[start:]]
    return replace(grid, lines=lines, notes=[*grid.notes, f"Lines {first} and {second} are one header."])


def _with_split_cells(grid: Grid, start: int) -> Grid | None:
    """Make two columns of one such as "Exposed n/N", and a column of counts of one such as "Cases, n (%)"."""
    if start < 1:
        return None
    (number, headers), body = grid.lines[start - 1], grid.lines[start:]
    names: dict[int, list[str]] = {}
    for at, header in enumerate(tidy(each)[:_LONGEST_HEADER] for each in headers[:MAX_COLUMNS]):
        if found := _TWO_NAMES.fullmatch(_N_OF_TOTAL.sub("events/total", header)):
            if any(re.match(r"\d[\d,. ]*/ ?\d", cell) for _, row in body for cell in row[at : at + 1]):
                names[at] = [found[1] + name + found[4] for name in (found[2], found[3])]
        elif found := _N_AND_PERCENT.fullmatch(header):
            names[at] = [found[1]]
    if not names:
        return None
    lines: list[Line] = [
        (number, [name for at, each in enumerate(headers) for name in names.get(at, [each])])
    ]
    for line, row in body:
        parts = (_counts_in(cell, len(names[at])) if at in names else [cell] for at, cell in enumerate(row))
        lines.append((line, [part for each in parts for part in each]))
    return replace(grid, lines=grid.lines[: start - 1] + lines)


def _counts_in(cell: str, count: int) -> list[str]:
    if is_missing_number(cell) or type(cell) is MergedText:
        return [cell] * count
    parts = _PERCENT.sub("", cell).split("/", count - 1)
    return [part.strip() for part in parts] + [""] * (count - len(parts))
