"""Pool one analysis: all its studies, then each subgroup."""

import numpy as np
import pyarrow as pa

from ...config.repeats import repeated, repeats_caution
from ...methods.estimates import Fit
from ...store.files import Rows, write_parquet
from ...store.rows import POOLED, POOLED_STUDIES, PooledStudy
from ..outputs import Outputs
from ..tasks import PoolTask
from .common import AnalysisRun, file_provenance, write_parts


def run(task: PoolTask, outputs: Outputs) -> None:
    analysis, rows = AnalysisRun(task, outputs.folder), Rows()
    draws = [_draws_table(task.name, "", "", "OR", Fit({}, dict.fromkeys(("OR", "tau2", "i2"), np.empty(0))))]
    for subgroup in sorted({"", *(study.subgroup for study in task.studies)}):
        studies = [study for study in task.studies if subgroup in ("", study.subgroup)]
        for pool in task.settings.fit_review(studies, analysis.context):
            pooled = [study for study in studies if study.label not in pool.left_out]
            twice = repeats_caution(repeated(study.name for study in pooled), task.how_to_choose)
            for model, fit in pool.fits.items():
                for row in analysis.rows(model, fit.noting(*twice)):
                    rows.add(POOLED, row._replace(subgroup=subgroup, studies=len(pooled)), task.name)
                if fit.draws:
                    draws.append(_draws_table(task.name, subgroup, model, pool.measure, fit))
            for study in studies:
                reason = pool.left_out.get(study.label, "")
                impossible = None if reason else pool.impossible.get(study.label, 0)
                rows.add(
                    POOLED_STUDIES,
                    PooledStudy(subgroup, pool.measure, study.label, reason, impossible),
                    task.name,
                )
    table = pa.concat_tables(draws, promote_options="default")
    write_parquet(outputs.path(f"pooled_draws/{task.name}.parquet"), table, file_provenance(task, outputs))
    write_parts(rows, task, outputs)


def _draws_table(analysis: str, subgroup: str, model: str, measure: str, fit: Fit) -> pa.Table:
    size = len(fit.draws[measure])
    keys = {"analysis": analysis, "subgroup": subgroup, "model": model, "measure": measure}
    columns = {name: pa.repeat(str(value), size) for name, value in keys.items()}
    columns["draw"] = np.arange(1, size + 1)
    return pa.table(
        columns | {"value" if name == measure else name: each for name, each in fit.draws.items()}
    )
