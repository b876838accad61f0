"""Run one analysis on one batch of studies."""

import time
import traceback
from contextlib import closing

from ...analyses.method import ModelFit, SkippedModel, Study
from ...errors import RunError
from ...methods.estimates import Fit
from ...store.files import Rows
from ..outputs import Outputs
from ..tasks import BatchTask
from .common import AnalysisRun, Outcome, draws_writer, write_parts


def run(task: BatchTask, outputs: Outputs) -> None:
    analysis, rows, seconds = AnalysisRun(task, outputs.folder), Rows(), 0.0
    with closing(draws_writer(task, task.part, outputs)) as writer:
        for study in task.studies:
            start = time.process_time()
            outcome = _fit(analysis, study, rows)
            seconds += time.process_time() - start
            analysis.store(study, outcome, rows, writer)
    outputs.facts["method_seconds"] = round(seconds, 3)
    write_parts(rows, task, outputs)


def _fit(run: AnalysisRun, study: Study, rows: Rows) -> Outcome:
    """The method's own rows go to `rows`."""
    fits, skipped = dict[str, Fit](), dict[str, str]()
    tables = {table.row: table for table in run.analysis.tables}
    if study.skipped or study.table is None:
        return Outcome(fits, dict.fromkeys(run.analysis.model_names, study.skipped))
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
        cause = str(error).strip().rstrip(".") or type(error).__name__
        return Outcome(fits, skipped, f"This could not be computed: {cause}.")
    return Outcome(fits, skipped)
