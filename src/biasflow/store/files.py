"""Tables and draws as Parquet and CSV files."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..methods.arrays import Floats
from .cells import write_rows
from .schemas import SCHEMAS

Row = Mapping[str, Any]


def make_table(name: str, rows: Sequence[Row], extra: Iterable[str] = ()) -> pa.Table:
    """Rows as a table of the named schema, with any extra columns of numbers. NaN is stored as missing."""
    schema = pa.schema([*SCHEMAS[name], *((column, pa.float64()) for column in extra)])
    columns = [[_present(row.get(column)) for row in rows] for column in schema.names]
    return pa.Table.from_arrays(columns, schema=schema)


def _present(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def write_json(path: Path, data: Any) -> None:
    path.write_text(json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(path: Path, table: pa.Table) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        write_rows(file, [table.column_names])
        for batch in table.to_batches(5000):
            write_rows(file, zip(*(column.to_pylist() for column in batch.columns), strict=True))


def _metadata(provenance: Row) -> dict[str, str]:
    return {"biasflow": json.dumps(provenance, ensure_ascii=False)}


def write_parquet(path: Path, table: pa.Table, provenance: Row) -> None:
    # Through a Python file, so that any path works and a full disk raises its own error.
    with path.open("wb") as file:
        pq.write_table(table.replace_schema_metadata(_metadata(provenance)), file, row_group_size=20_000)


@contextmanager
def open_parquet(path: Path) -> Iterator[pq.ParquetFile]:
    """Not through a Python file: Arrow's threads may let go of that as Python exits, which aborts it."""
    with pa.OSFile(os.fspath(path)) as file:
        yield pq.ParquetFile(file, pre_buffer=False)


def read_parquet(path: Path) -> pa.Table:
    with open_parquet(path) as file:
        return file.read(use_threads=False)


class DrawsWriter:
    """Writes one row group per study, so that memory does not grow with the batch."""

    def __init__(self, path: Path, columns: Mapping[str, bool], provenance: Row) -> None:
        """`columns` says of each whether a model may lack it. The others are quicker to write."""
        self._columns = columns
        label = pa.dictionary(pa.int32(), pa.string())
        fields = [
            pa.field("study", label, False),
            pa.field("model", label, False),
            pa.field("draw", pa.int32(), False),
            *(pa.field(name, pa.float64(), optional) for name, optional in columns.items()),
        ]
        self._schema = pa.schema(fields, metadata=_metadata(provenance))
        self._file = path.open("wb")
        # A dictionary for the floats would take twenty times as long, and compression gains little on them.
        # Without Arrow's own schema, readers see the labels as plain text.
        self._writer = pq.ParquetWriter(
            self._file,
            self._schema,
            use_dictionary=["study", "model"],
            column_encoding={"draw": "DELTA_BINARY_PACKED"},
            compression="snappy",
            write_statistics=["study"],
            write_batch_size=8192,
            store_schema=False,
        )
        self._writer.add_key_value_metadata(_metadata(provenance))

    def write(self, study: str, models: Mapping[str, Mapping[str, Floats]]) -> None:
        sizes = {model: len(next(iter(draws.values()))) for model, draws in models.items() if draws}
        if not (total := sum(sizes.values())):
            return
        arrays = [
            pa.DictionaryArray.from_arrays(np.zeros(total, np.int32), [study]),
            pa.DictionaryArray.from_arrays(
                np.repeat(np.arange(len(sizes), dtype=np.int32), [*sizes.values()]), [*sizes]
            ),
            pa.array(np.concatenate([np.arange(1, size + 1, dtype=np.int32) for size in sizes.values()])),
        ]
        for name in self._columns:
            parts = [
                pa.array(np.ascontiguousarray(models[model][name], float))
                if name in models[model]
                else pa.nulls(size, pa.float64())
                for model, size in sizes.items()
            ]
            arrays.append(pa.chunked_array(parts))
        self._writer.write_table(pa.Table.from_arrays(arrays, schema=self._schema), row_group_size=total)

    def close(self) -> None:
        with self._file:
            self._writer.close()
