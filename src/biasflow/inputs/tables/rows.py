"""Make the table of each row, or say why it has none."""

from typing import Any

from biasflow.inputs.tables.records import Study, Validation
from biasflow.inputs.tables.sheet import Entry
from biasflow.methods.table import AnyTable, RateTable, Table, ValidationTable


def make_study(entry: Entry, label: str) -> Study:
    columns = {"study": label, **entry.columns}
    table: AnyTable | None = None
    if not (skipped := _missing(entry.counts)):
        cells: Any = entry.counts
        design: Any = columns["design"]
        try:
            table = RateTable(**cells) if design == "rate" else Table(**cells, design=design)
        except ValueError as error:  # an empty arm, since the counts have been checked
            skipped = f"{str(error).capitalize()}."
    return Study(label, entry.name, table, skipped, entry.line, columns, entry.counts)


def make_validation(entry: Entry, label: str) -> Validation:
    counts = dict(entry.counts)
    for pair in (("tp", "fn"), ("fp", "tn")):
        # A study of only sensitivity or only specificity gives neither cell of the other pair.
        if all(counts[cell] is None for cell in pair):
            counts |= dict.fromkeys(pair, 0)
    if not (skipped := _missing(counts)) and not any(counts.values()):
        skipped = _missing(entry.counts) or "The table has no people."
    table = None if skipped else ValidationTable(**{cell: int(n or 0) for cell, n in counts.items()})
    columns = {"study": label, **entry.columns}
    return Validation(
        label, entry.name, table, skipped, entry.line, columns, counts if table else entry.counts
    )


def _missing(counts: dict[str, float | None]) -> str:
    cells = [cell for cell, value in counts.items() if value is None]
    return f"Missing counts: {', '.join(cells)}." if cells else ""
