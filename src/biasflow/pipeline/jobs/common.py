"""What several jobs share: an analysis's context, and how tables are stored with their provenance."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from ... import __version__
from ...analyses.method import Context, Study
from ...methods.estimates import Caution, Fit
from ...store import FORMAT_VERSION
from ...store.density import sketch
from ...store.files import DrawsWriter, Rows, read_parquet, write_parquet
from ...store.layout import draws_path
from ...store.results import read_source
from ...store.rows import DENSITIES, STUDY_PARAMETERS, SUMMARY, Row, Status, StudyParameter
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
        **task.model_dump(
            mode="json", exclude={"studies", "evidence", "warnings", "sources"}, exclude_none=True
        ),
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


def draws_writer(task: AnalysisTask, part: str, outputs: Outputs) -> DrawsWriter:
    return DrawsWriter(
        outputs.path(draws_path(task.name, part)), task.draw_columns, file_provenance(task, outputs)
    )


class Outcome(NamedTuple):
    """What became of one study's models."""

    fits: dict[str, Fit]
    skipped: dict[str, str]  # model → why
    failure: str = "The method gave no result."  # of any others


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

    def store(self, study: Study, outcome: Outcome, rows: Rows, writer: DrawsWriter) -> None:
        keys = study.label, self.context.analysis
        for model, fit in outcome.fits.items():
            for row in self.rows(model, fit):
                rows.add(SUMMARY, row, *keys)
                if row.measure in fit.draws and (
                    density := sketch(model, row.measure, fit.draws[row.measure])
                ):
                    rows.add(DENSITIES, density, *keys)
        for model in self.analysis.model_names:
            if model in outcome.skipped:
                rows.add(SUMMARY, study.empty_row(model, Status.SKIPPED, outcome.skipped[model]), *keys)
            elif model not in outcome.fits:
                rows.add(SUMMARY, study.empty_row(model, Status.FAILED, outcome.failure), *keys)
        for column, value in study.values.items():
            rows.add(STUDY_PARAMETERS, StudyParameter(column, value), *keys)
        writer.write(study.label, {model: fit.draws for model, fit in outcome.fits.items()})
