"""Run one analysis on one batch of studies."""

import time
import traceback
from contextlib import closing

from ...analyses.method import ModelFit, SkippedModel, Study
from ...errors import RunError
from ...methods.estimates import Fit
from ...store.density import sketch
from ...store.files import DrawsWriter, Rows
from ...store.rows import DENSITIES, STUDY_PARAMETERS, SUMMARY, Status, StudyParameter
from ..outputs import Outputs
from ..tasks import BatchTask
from .common import AnalysisRun, file_provenance, write_parts


def run(task: BatchTask, outputs: Outputs) -> None:
    analysis, rows, seconds = AnalysisRun(task, outputs.folder), Rows(), 0.0
    path = outputs.path(f"draws/analysis={task.name}/part-{task.part}.parquet")
    with closing(DrawsWriter(path, task.draw_columns, file_provenance(task, outputs))) as writer:
        for study in task.studies:
            keys, start = (study.label, task.name), time.process_time()
            fits, skipped, failure = _fit(analysis, study, rows)
            seconds += time.process_time() - start
            for model, fit in fits.items():
                for row in analysis.rows(model, fit):
                    rows.add(SUMMARY, row, *keys)
                    if row.measure in fit.draws and (
                        density := sketch(model, row.measure, fit.draws[row.measure])
                    ):
                        rows.add(DENSITIES, density, *keys)
            for model in task.settings.model_names:
                if model not in fits:
                    status = Status.SKIPPED if model in skipped else Status.FAILED
                    rows.add(SUMMARY, study.empty_row(model, status, skipped.get(model, failure)), *keys)
            for column, value in study.values.items():
                rows.add(STUDY_PARAMETERS, StudyParameter(column, value), *keys)
            writer.write(study.label, {model: fit.draws for model, fit in fits.items()})
    outputs.facts["method_seconds"] = round(seconds, 3)
    write_parts(rows, task, outputs)


def _fit(run: AnalysisRun, study: Study, rows: Rows) -> tuple[dict[str, Fit], dict[str, str], str]:
    """The fits, why any models were skipped, and why any others failed. The method's own rows go to `rows`."""
    fits, skipped = dict[str, Fit](), dict[str, str]()
    tables = {table.row: table for table in run.analysis.tables}
    if study.skipped or study.table is None:
        return fits, dict.fromkeys(run.analysis.model_names, study.skipped), ""
    try:
        for found in run.analysis.for_study(study.numbers).fit_study(study, study.table, run.context):
            if isinstance(found, ModelFit):
                fits[found.model] = found.fit
            elif isinstance(found, SkippedModel):
                skipped[found.model] = found.reason
            else:
                rows.add(tables[type(found)], found, study.label, run.context.analysis)
    except (MemoryError, OSError, RunError):
        raise  # no fault of this study's, so it must not be stored as its result
    except Exception as error:
        traceback.print_exc()
        return fits, skipped, f"This could not be computed: {str(error).strip().rstrip('.') or type(error).__name__}."
    return fits, skipped, "The method gave no result."
