"""A file as it was understood, in a form that reads back the same."""

import math
from typing import Any

from ...methods.reported import ReportedEstimate
from .cells import number_text, possible_values, simplify
from .estimate_columns import MARGINS, is_another_estimate, read_header
from .header import Options, matches
from .layouts import CANONICAL, CANONICAL_VALIDATION, COUNT_NAMES, TOTALS
from .records import TableFile


def canonical_rows(file: TableFile[Any]) -> list[list[str]]:
    """The header and the rows: canonical columns first, then the kept ones. Missing counts are NA."""
    present = {cell for row in file.rows for cell in row.counts}
    cells = [cell for cell in COUNT_NAMES[file.kind] if cell in present]
    design = ["design"] if file.kind == "studies" else []
    estimates = [row.table for row in file.rows if isinstance(row.table, ReportedEstimate)]
    fields = ["measure", "estimate", "lower", "upper"] if estimates else []
    fields += ["level"] if any(each.level != 0.95 for each in estimates) else []
    fields += [name for name in MARGINS if any(getattr(each, name) for each in estimates)]
    kept = [name for name in file.rows[0].columns if name not in ("study", *design, *file.estimate_headers)]
    header = ["study", *cells, *fields, *design]
    lines = [header + _without_clashes(file, header, kept)]
    for row in file.rows:
        counts = [_text(row.counts[cell]) if cell in row.counts else "" for cell in cells]
        reported = [_field(row.table, name) for name in fields]
        others = [row.columns[name] for name in design + kept]
        lines.append(
            [row.label, *counts, *reported, *(map(_with_point, others) if file.decimal == "," else others)]
        )
    return lines


def _field(table: object, name: str) -> str:
    value = getattr(table, name) if isinstance(table, ReportedEstimate) else None
    return number_text(value) if isinstance(value, float) else str(value or "")


def _text(count: float | None) -> str:
    return "NA" if count is None else number_text(count)


def _with_point(text: str) -> str:
    """A number from a file with decimal commas, which would change its meaning in a plain CSV file."""
    number = text.rstrip("% ")
    values = possible_values(number)
    if "," not in values or values[","] == values.get(".") or not math.isfinite(values[","]):
        return text
    return number_text(values[","]) + text[len(number) :]


def _without_clashes(file: TableFile[Any], header: list[str], kept: list[str]) -> list[str]:
    """Rename the kept columns that would be taken for counts when the rows are read again."""
    own = CANONICAL if file.kind == "studies" else CANONICAL_VALIDATION
    names = header + kept
    clashing = [at for name, found in own.find(names).items() if name not in TOTALS for at in found]
    for match in matches(names, Options(tuple(COUNT_NAMES), {})):
        clashing += match.used.values()
    if "estimate" in header:
        clashing += [
            at
            for at, name in enumerate(names)
            if read_header(name).name or simplify(name) in ("measure", "level")
        ]
        columns = {name: [row.columns[name] for row in file.rows] for name in kept}
        clashing += [names.index(name) for name in kept if is_another_estimate(name, columns[name])]
    taken = {simplify(names[at]) for at in clashing}
    return [
        f"{name} (not used)"
        if simplify(name) in taken and ("%" not in name or "estimate" in header)
        else name
        for name in kept
    ]
