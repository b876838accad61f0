"""What several jobs share: an analysis's context, and how tables are stored with their provenance."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from ... import __version__
from ...analyses.method import Context
from ...methods.estimates import Caution, Fit
from ...store import FORMAT_VERSION
from ...store.files import Rows, read_parquet, write_parquet
from ...store.results import read_source
from ...store.rows import Row
from ..outputs import Outputs
from ..plan import source_digest
from ..tasks import AnalysisTask, PoolTask, Task
from ..workspace import WORK


def file_provenance(task: Task, outputs: Outputs) -> dict[str, Any]:
    """For a Parquet file's metadata. It holds no times, so that a rerun gives the same bytes."""
    return {
        "format_version": FORMAT_VERSION,
        "job": outputs.job,
        "biasflow_version": __version__,
        "source_digest": source_digest(with_report=False),
        **task.model_dump(mode="json", exclude={"studies", "evidence", "warnings", "sources"}, exclude_none=True),
    }


def write_parts(rows: Rows, task: Task, outputs: Outputs) -> None:
    """Leave rows for the job that gathers them."""
    for name, table in rows.tables().items():
        write_parquet(
            outputs.path(f"{WORK}/parts/{outputs.job}/{name}.parquet"), table, file_provenance(task, outputs)
        )


def read_parts(name: str, task: Task, folder: Path) -> list[pa.Table]:
    paths = [folder / WORK / "parts" / job / f"{name}.parquet" for job in task.needs]
    return [read_parquet(path) for path in paths if path.exists()]


class AnalysisRun:
    """An analysis with its accuracy priors in hand."""

    def __init__(self, task: AnalysisTask, folder: Path) -> None:
        self.analysis, self.cautions, priors = task.settings, list[Caution](), {}
        for name, accuracy in task.sources.items():
            if (prior := accuracy.source.stated_prior) is None:
                prior, record = read_source(folder, name)
                self.cautions += [
                    Caution(each.flag, f"Accuracy source {name}: {each.text}") for each in record.cautions
                ]
            priors[name] = prior
        stan = task.stan.settings if task.stan else None
        self.context = Context(
            *(task.name, task.seed, task.level, task.draws, priors, stan),
            rare_outcome=isinstance(task, PoolTask) and task.rare_outcome,
            sources={name: each.source for name, each in task.sources.items()},
            validation={name: list(each.evidence.tables.values()) for name, each in task.sources.items()},
        )

    def rows(self, model: str, fit: Fit) -> Iterator[Row]:
        """A fit's rows, with any doubts about the priors on which it rests."""
        if model in self.analysis.known_models and self.analysis.known_models[model].corrected:
            fit = fit.noting(*self.cautions)
        return (Row.from_estimate(model, measure, estimate) for measure, estimate in fit.estimates.items())
