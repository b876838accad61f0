"""A run's stored results, arranged for showing."""

import math
import sys
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..inputs.config.analyses import AnyAnalysis
from ..inputs.config.root import Config
from ..methods.accuracy import AccuracyPrior
from ..methods.table import CELLS, AnyTable, RateTable, Table
from ..store.results import Results

# The model that speaks for an analysis: the first of these that it has.
_HEADLINES = (
    "total",
    "region_ci",
    "correlated",
    "random_correlation",
    "independent",
    "differential",
    "fixed",
    "crude",
)


class Row(NamedTuple):
    """A row of the summary or of the pooled results. What is missing is NaN."""

    model: str
    measure: str
    estimate: float
    lower: float
    upper: float
    p_below_null: float
    ess: float
    status: str
    flags: str
    note: str

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Row":
        values = (stored[name] for name in cls._fields)
        return cls._make(
            math.nan if each is None else sys.intern(each) if isinstance(each, str) else each
            for each in values
        )

    @property
    def has_interval(self) -> bool:
        return not math.isnan(self.lower)


def find(rows: list[Row], model: str, measure: str) -> Row | None:
    return next((row for row in rows if (row.model, row.measure) == (model, measure)), None)


class RunView(Results):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.config = Config.model_validate(self.run["config"])
        self.level = f"{100 * self.config.level:g}%"

    @cached_property
    def tables(self) -> dict[str, AnyTable]:
        """The studies that have a table."""
        found: dict[str, AnyTable] = {}
        for row in self.rows("studies"):
            if not row["skipped"]:
                a, b, c, d = (row[name] for name in CELLS)
                rate = row["design"] == "rate"
                found[row["study"]] = (
                    RateTable(a, b, row["exposed_time"], row["unexposed_time"])
                    if rate
                    else Table(a, b, c, d, row["design"])
                )
        return found

    @cached_property
    def results(self) -> dict[str, dict[str, list[Row]]]:
        """Analysis → study → rows, in the order of the studies file. `observed` is the first analysis."""
        found: dict[str, dict[str, list[Row]]] = {name: {} for name in ("observed", *self.config.analyses)}
        for row in self.rows("summary"):
            found[row["analysis"]].setdefault(sys.intern(row["study"]), []).append(Row.of(row))
        return found

    @cached_property
    def pools(self) -> dict[str, list[dict[str, Any]]]:
        """Analysis → its pooled rows."""
        found = defaultdict(list)
        for row in self.rows("pooled"):
            found[row["analysis"]].append(row)
        return found

    def pooled_pairs(self, analysis: str) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each pool of an analysis before and after correction, which are its first row and its last."""
        groups = defaultdict(list)
        for row in self.pools[analysis]:
            groups[row["subgroup"], row["measure"]].append(row)
        return [(rows[0], rows[-1]) for rows in groups.values()]

    def headline(self, analysis: str) -> str:
        return next(model for model in _HEADLINES if model in self.config.analyses[analysis].model_names)

    def main_pair(self, analysis: str, study: str) -> tuple[Row | None, Row]:
        """The observed and the corrected result that speak for a study: its RR if there is one."""
        rows = [row for row in self.results[analysis][study] if row.model == self.headline(analysis)]
        corrected = next((row for row in rows if row.measure == "RR"), rows[0])
        return find(self.results["observed"][study], "observed", corrected.measure), corrected

    def study_values(self, analysis: str) -> dict[str, dict[str, float]]:
        """Study → the numbers that the analysis took from its row, if it had them all."""
        found: dict[str, dict[str, float]] = defaultdict(dict)
        columns = self.config.analyses[analysis].columns
        for row in self.rows("study_parameters") if columns else ():
            if row["analysis"] == analysis:
                found[row["study"]][row["column"]] = row["value"]
        return {study: values for study, values in found.items() if len(values) == len(columns)}

    def settings_for(self, analysis: str, study: str) -> tuple[AnyAnalysis, dict[str, AccuracyPrior]]:
        """An analysis as it applied to one study, and its accuracy priors."""
        stated = self.config.analyses[analysis]
        values = self.study_values(analysis).get(study, {})
        return stated.for_study(values), {name: self.prior(name) for name in stated.sources}
