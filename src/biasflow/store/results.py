"""Read a results folder."""

import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..errors import suggest
from ..methods.accuracy import AccuracyPrior
from .files import open_parquet, read_parquet
from .layout import table_path
from .records import read_json, read_record
from .rows import SourceRecord

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """The stored results of a run. Labels are as they were typed, without the CSV files' escaping.

    Parameters
    ----------
    folder : str or path
        The results of a finished run, of this release or an earlier one.

    Attributes
    ----------
    summary, pooled : pandas.DataFrame
        The tables of those names, which docs/results.md describes.
    run : dict
        The record of the run.

    Examples
    --------
    >>> results = bf.Results("results")
    >>> results.draws("recall", "Beijing").model.unique().tolist()
    ['systematic', 'total']
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        self.run = read_record(self.folder, "run.json")

    @property
    def summary(self) -> "pd.DataFrame":
        return self.table("summary")

    @property
    def pooled(self) -> "pd.DataFrame":
        return self.table("pooled")

    def table(self, name: str) -> "pd.DataFrame":
        """`summary`, `pooled`, or one of those in tables/, such as `evalues`."""
        return read_parquet(self.folder / f"{table_path(name)}.parquet").to_pandas()

    def rows(self, name: str) -> Iterator[dict[str, Any]]:
        """A table's rows, a few thousand in memory at a time."""
        with open_parquet(self.folder / f"{table_path(name)}.parquet") as file:
            for batch in file.iter_batches(2000, use_threads=False):
                yield from batch.to_pylist()

    def size(self, name: str) -> int:
        with open_parquet(self.folder / f"{table_path(name)}.parquet") as file:
            return file.metadata.num_rows

    def draws(self, analysis: str, study: str) -> "pd.DataFrame":
        """One study's draws in one analysis. No other study's are read. A warning says why there are none."""
        table = self.draws_table(analysis, study)
        if not len(table):
            warnings.warn(self._why_no_draws(analysis, study), stacklevel=2)
        return table.to_pandas()

    def _why_no_draws(self, analysis: str, study: str) -> str:
        analyses = list(self.run["config"]["analyses"])
        if analysis not in analyses:
            return f"There is no analysis {analysis!r} with draws. {suggest(str(analysis), analyses)}"
        notes = {row["study"]: row["note"] for row in self.rows("summary") if row["analysis"] == analysis}
        if study in notes:
            return f"{study!r} has no draws in {analysis!r}. {notes[study]}"
        return f"The analysis {analysis!r} has no study {study!r}. {suggest(str(study), notes)}"

    def draws_table(self, analysis: str, study: str) -> pa.Table:
        for path in sorted((self.folder / "draws" / f"analysis={analysis}").glob("*.parquet")):
            with open_parquet(path) as parquet:
                for group in range(parquet.num_row_groups):
                    statistics = parquet.metadata.row_group(group).column(0).statistics
                    if statistics is None or not statistics.has_min_max or statistics.min == study:
                        table = parquet.read_row_group(group, use_threads=False)
                        if table["study"][0].as_py() == study:
                            return table
        return pa.table({"study": pa.array([], pa.string()), "model": pa.array([], pa.string())})

    def accuracy_record(self, source: str) -> dict[str, Any]:
        return read_json(self.folder / "accuracy" / source / "prior.json")

    def accuracy_table(self, source: str, name: str) -> pa.Table:
        return read_parquet(self.folder / "accuracy" / source / f"{name}.parquet")

    def prior(self, source: str) -> AccuracyPrior:
        """The prior that an accuracy source handed on."""
        return read_source(self.folder, source)[0]


def read_source(folder: Path, source: str) -> tuple[AccuracyPrior, SourceRecord]:
    stored = read_json(folder / "accuracy" / source / "prior.json")
    return AccuracyPrior.from_json(stored), SourceRecord.of(stored)
