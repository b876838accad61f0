"""A run's stored results, arranged for showing."""

import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ..analyses.prose import studies
from ..config.root import Config
from ..methods.study import AnyStudy
from ..store.layout import table_path
from ..store.results import Results, read_source
from ..store.review_rows import TABLE_OF
from ..store.rows import PooledStudy, Row, SourceRecord, StudyRow, main_pool

Stored = TypeVar("Stored")


def find(rows: list[Row], model: str, measure: str) -> Row | None:
    return next((row for row in rows if (row.model, row.measure) == (model, measure)), None)


def _typed(kind: Any, row: dict[str, Any]) -> Any:
    """A missing number becomes NaN. Columns that are no field of the row's are its `settings`."""
    own = {name: math.nan if row[name] is None else row[name] for name in kind._fields if name in row}
    if "settings" in kind._fields:
        own["settings"] = {
            name: value for name, value in row.items() if name not in own and value is not None
        }
    return kind(**own)


class RunView(Results):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.config = Config.model_validate(self.run["config"])
        self.level = f"{100 * self.config.level:g}%"
        self._read: dict[type, dict[str, list[Any]]] = {}

    def title(self, analysis: str = "") -> str:
        """Of an analysis, or of the review."""
        if analysis == "observed":
            return analysis
        if analysis:
            return self.config.analyses[analysis].title or analysis
        return self.config.title or f"Bias analysis of {studies(len(self.studies))}"

    @cached_property
    def studies(self) -> dict[str, StudyRow]:
        return {stored.pop("study"): StudyRow(**stored) for stored in self.rows("studies")}

    @cached_property
    def tables(self) -> dict[str, AnyStudy]:
        """The studies that have a table or an estimate."""
        return {label: row.table for label, row in self.studies.items() if not row.skipped}

    @cached_property
    def results(self) -> dict[str, dict[str, list[Row]]]:
        """Analysis → study → rows, in the order of the studies file. `observed` is the first analysis."""
        found: dict[str, dict[str, list[Row]]] = {name: {} for name in ("observed", *self.config.analyses)}
        for row in self.rows("summary"):
            found[row["analysis"]].setdefault(sys.intern(row["study"]), []).append(Row.of(row))
        return found

    @cached_property
    def pools(self) -> dict[str, list[list[Row]]]:
        """Analysis → the rows of each subgroup and measure, from the uncorrected result to the answer."""
        groups: dict[str, dict[tuple[str, str], list[Row]]] = {name: {} for name in self.results}
        for row in self.rows("pooled"):
            groups[row["analysis"]].setdefault((row["subgroup"], row["measure"]), []).append(Row.of(row))
        return {name: list(each.values()) for name, each in groups.items()}

    def main_pool(self, analysis: str) -> Sequence[Row]:
        """The rows of the pool that speaks for an analysis, if it has any."""
        overall = [pool for pool in self.pools[analysis] if not pool[0].subgroup]
        return main_pool(overall) if overall else ()

    def review_rows(self, kind: type[Stored], analysis: str, **wanted: str) -> list[Stored]:
        """An analysis's rows of one of the tables about its pool. Earlier releases did not write them all."""
        if kind not in self._read:
            self._read[kind] = defaultdict(list)
            if (self.folder / f"{table_path(TABLE_OF[kind].name)}.parquet").exists():
                for row in self.rows(TABLE_OF[kind].name):
                    self._read[kind][row.pop("analysis")].append(_typed(kind, row))
        rows = self._read[kind][analysis]
        return [row for row in rows if all(getattr(row, key) == value for key, value in wanted.items())]

    def members(self, analysis: str, measure: str) -> list[PooledStudy]:
        return self.review_rows(PooledStudy, analysis, subgroup="", measure=measure)

    def observed(self, study: str, measure: str) -> Row | None:
        """In this measure or, if the study reported another ratio, in that."""
        rows = self.results["observed"][study]
        return find(rows, "observed", measure) or (None if measure == "RD" else rows[0])

    def main_pair(self, analysis: str, study: str) -> tuple[Row | None, Row]:
        """The observed and the corrected result that speak for a study: its RR if there is one."""
        headline = "observed" if analysis == "observed" else self.config.analyses[analysis].headline
        rows = [row for row in self.results[analysis][study] if row.model == headline]
        corrected = next((row for row in rows if row.measure == "RR"), rows[0])
        return self.observed(study, corrected.measure), corrected

    def source_record(self, source: str) -> SourceRecord:
        return read_source(self.folder, source)[1]

    def source_rows(self, source: str, table: str) -> list[dict[str, Any]]:
        """The rows of one of a source's tables; none if it has no such table."""
        if not (self.folder / "accuracy" / source / f"{table}.parquet").exists():
            return []
        return self.accuracy_table(source, table).to_pylist()

    def built(self, analysis: str, study: str | None = None) -> Any:
        """An analysis's settings as they were built for a study, by default the first. None if there is
        none."""
        stated = self.config.analyses[analysis]
        values = defaultdict[str, dict[str, float]](dict)
        for row in self.rows("study_parameters") if stated.columns or stated.conditions else ():
            if row["analysis"] == analysis:
                values[row["study"]][row["column"]] = row["value"]
        # What a study's row lacks is for a bias that it does not have, so any other study's value will do.
        numbers = {column: value for own in reversed(values.values()) for column, value in own.items()}
        numbers |= values.get(study or "", {})
        if not numbers.keys() >= set(stated.columns):
            return None
        try:
            return stated.for_study(numbers).build({name: self.prior(name) for name in stated.sources})
        except ValueError:  # the values came from several skipped studies, and do not fit together
            return None
