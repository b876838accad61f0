"""Tables and draws as Parquet and CSV files."""

import inspect
import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..methods.arrays import Floats
from .cells import write_rows
from .rows import StoredTable

Provenance = Mapping[str, Any]
_TYPES = {float: pa.float64(), int: pa.int64(), bytes: pa.binary()}


def make_table(kind: StoredTable, rows: Sequence[Any], keys: Sequence[tuple[str, ...]] = ()) -> pa.Table:
    """Rows and their keys as a table, whose types follow the rows' annotations. NaN is stored as missing."""
    columns = {name: pa.array([key[i] for key in keys], pa.string()) for i, name in enumerate(kind.keys)}
    hints = get_type_hints(kind.row)
    for name in kind.columns.split() or hints:
        hint, values = hints.get(name, float), [getattr(row, name) for row in rows]
        if get_origin(hint) is dict:
            for key in dict.fromkeys(key for value in values for key in value):
                columns[key] = _column([value.get(key) for value in values], float)
        else:
            columns[name] = _column(values, next(iter(get_args(hint)), hint))
    return pa.table(columns)


def _column(values: list[Any], hint: Any) -> pa.Array:
    return pa.array(values, _TYPES.get(hint, pa.string()), from_pandas=True)


class Rows:
    """Gathers rows of several tables."""

    def __init__(self) -> None:
        self._found: defaultdict[StoredTable, list[tuple[Any, tuple[str, ...]]]] = defaultdict(list)

    def add(self, kind: StoredTable, row: object, *keys: str) -> None:
        self._found[kind].append((row, keys))

    def tables(self) -> dict[str, pa.Table]:
        return {kind.name: make_table(kind, *zip(*found, strict=True)) for kind, found in self._found.items()}


def write_json(path: Path, data: Any) -> None:
    path.write_text(json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(path: Path, table: pa.Table) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        write_rows(file, [table.column_names])
        for batch in table.to_batches(5000):
            write_rows(file, zip(*(column.to_pylist() for column in batch.columns), strict=True))


def _metadata(provenance: Provenance) -> dict[str, str]:
    return {"biasflow": json.dumps(provenance, ensure_ascii=False)}


def write_parquet(path: Path, table: pa.Table, provenance: Provenance) -> None:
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


def shortened(draws: Floats) -> Floats:
    """Round each row of draws to within 0.005%, as five digits are. The rest of each double then compresses.

    More digits stay where they tell: whole numbers are kept, the distance from 1 to within 0.5%, and the
    place in the row's range to within 0.05%. No draw leaves that range, so a constant stays exact.
    """
    least, most = (each.reduce(draws, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    with np.errstate(invalid="ignore", over="ignore"):
        step = np.minimum(1e-4 * np.abs(draws), 1e-2 * np.abs(1 - draws))
        np.minimum(step, np.fmin(1e-3 * (most - least), 1), out=step)
        step.view(np.int64)[...] &= 0x7FF << 52  # the power of two below
        step *= 1.5 * 2.0**52  # so large that adding it pushes out every bit under the step
        found = draws + step
        found -= step
    return np.clip(found, least, most, out=found)


def _arrays(draws: Mapping[str, Floats]) -> dict[str, pa.Array]:
    distinct = {id(each): each for each in draws.values()}  # the groups often share an accuracy
    rows = shortened(np.array([*distinct.values()], float))
    whole, size = pa.array(rows.ravel()), rows.shape[1]
    short = {key: whole.slice(i * size, size) for i, key in enumerate(distinct)}
    return {name: short[id(each)] for name, each in draws.items()}


@lru_cache(maxsize=8)
def _missing(size: int) -> pa.Array:
    return pa.nulls(size, pa.float64())


@lru_cache(maxsize=8)
def _labels(sizes: tuple[tuple[str, int], ...]) -> tuple[pa.Array, pa.Array, pa.Array]:
    """Given each model's number of draws: zeros to index the study's name, the model, and the draw."""
    names, counts = zip(*sizes, strict=True)
    model = np.repeat(np.arange(len(names), dtype=np.int32), counts)
    draw = np.concatenate([np.arange(1, count + 1, dtype=np.int32) for count in counts])
    return pa.array(0 * model), pa.DictionaryArray.from_arrays(model, list(names)), pa.array(draw)


class DrawsWriter:
    """Writes one row group per study, so that memory does not grow with the batch."""

    def __init__(self, path: Path, columns: Mapping[str, bool], provenance: Provenance) -> None:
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
        # Long pages compress best, and only recent versions of Arrow cut them short.
        cuts_pages = "max_rows_per_page" in inspect.signature(pq.ParquetWriter).parameters
        # Without Arrow's own schema, readers see the labels as plain text.
        self._writer = pq.ParquetWriter(
            self._file,
            self._schema,
            use_dictionary=["study", "model"],
            column_encoding={"draw": "DELTA_BINARY_PACKED", **dict.fromkeys(columns, "BYTE_STREAM_SPLIT")},
            compression="snappy",  # zstd saves 30% of the disk, and adds 6% to a whole run
            write_statistics=["study"],
            write_batch_size=2**16,
            store_schema=False,
            **({"max_rows_per_page": 2**17} if cuts_pages else {}),
        )
        self._writer.add_key_value_metadata(_metadata(provenance))

    def write(self, study: str, models: Mapping[str, Mapping[str, Floats]]) -> None:
        sizes = {model: len(next(iter(draws.values()))) for model, draws in models.items() if draws}
        sizes = {model: size for model, size in sizes.items() if size}
        if not (total := sum(sizes.values())):
            return
        first, *arrays = _labels(tuple(sizes.items()))
        arrays.insert(0, pa.DictionaryArray.from_arrays(first, [study], safe=False))
        short = {model: _arrays(models[model]) for model in sizes}
        for name in self._columns:
            parts = [short[model].get(name) or _missing(size) for model, size in sizes.items()]
            arrays.append(pa.chunked_array(parts, pa.float64()))
        self._writer.write_table(pa.Table.from_arrays(arrays, schema=self._schema), row_group_size=total)

    def close(self) -> None:
        with self._file:
            self._writer.close()
