"""Parquet files."""

from typing import Any

from biasflow.errors import InputError
from biasflow.inputs.tables.cells import shorten, trim
from biasflow.inputs.tables.grid import Grid, cell_text
from biasflow.inputs.tables.limits import check_shape, check_unpacked


def read_parquet(data: bytes, place: str) -> Grid:
    """Rows are numbered as in the same table saved as CSV, with the header on line 1."""
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), pre_buffer=False)
        about = file.metadata
        check_shape(place, about.num_rows, about.num_columns)
        check_unpacked(place, sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)))
        table = file.read(use_threads=False)
        columns = [[cell_text(value) for value in _values(column)] for column in table.columns]
        header = [trim(name) for name in table.column_names]
    except InputError:
        raise
    except Exception as error:  # pyarrow reports damage through many of the built-in exceptions
        raise InputError(
            f"{place}: cannot be read as Parquet; it may be damaged ({shorten(str(error), 100)}). "
            "Write it again, or save it as CSV."
        ) from None
    rows = [header, *map(list, zip(*columns, strict=True))]
    return Grid([(number, cells) for number, cells in enumerate(rows, 1) if any(cells)])


def _values(column: Any) -> list[object]:
    if column.type == "float32":  # through text, or 0.85 would become 0.8500000238
        column = column.cast("string").cast("float64")
    return list(column.to_pylist())
