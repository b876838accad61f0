"""Pool one analysis: all its studies, then each subgroup."""

from contextlib import closing

import numpy as np
import pyarrow as pa

from ...analyses.method import Pool, Study
from ...config.repeats import repeated, repeats_caution
from ...methods.estimates import Fit
from ...store.files import Rows, write_parquet
from ...store.review_rows import TABLE_OF
from ...store.rows import POOLED, POOLED_STUDIES, PooledStudy, Row, main_pool
from ..outputs import Outputs
from ..tasks import PoolTask
from .common import AnalysisRun, Outcome, draws_writer, file_provenance, write_parts


def run(task: PoolTask, outputs: Outputs) -> None:
    analysis, rows = AnalysisRun(task, outputs.folder), Rows()
    draws = [_draws_table(task.name, "", "", "OR", Fit({}, dict.fromkeys(("OR", "tau2", "i2"), np.empty(0))))]
    overall: list[tuple[list[Row], Pool]] = []
    for subgroup, studies in _subgroups(task).items():
        for pool in task.settings.fit_review(studies, analysis.context):
            pooled = [study for study in studies if study.label not in pool.left_out]
            twice = repeats_caution(repeated(study.name for study in pooled), task.how_to_choose)
            own = [
                row._replace(subgroup=subgroup, studies=len(pooled))
                for model, fit in pool.fits.items()
                for row in analysis.rows(model, fit.noting(*twice))
            ]
            for row in own:
                rows.add(POOLED, row, task.name)
            for study in studies:
                reason = pool.left_out.get(study.label, "")
                impossible = None if reason else pool.impossible.get(study.label, 0)
                rows.add(
                    POOLED_STUDIES,
                    PooledStudy(subgroup, pool.measure, study.label, reason, impossible),
                    task.name,
                )
            draws += [
                _draws_table(task.name, subgroup, model, pool.measure, fit)
                for model, fit in pool.fits.items()
                if fit.draws
            ]
            if not subgroup:
                overall.append((own, pool))
    main = main_pool([own for own, _ in overall]) if overall else None
    for own, pool in overall:
        for found in (*pool.rows, *(pool.follow_up() if own is main and own[-1].has_interval else ())):
            rows.add(TABLE_OF[type(found)], found, task.name)
    if not task.settings.fits_singly:
        _store_studies(task, analysis, overall[0][1] if overall else None, rows, outputs)
    table = pa.concat_tables(draws, promote_options="default")
    write_parquet(outputs.path(f"pooled_draws/{task.name}.parquet"), table, file_provenance(task, outputs))
    write_parts(rows, task, outputs)


def _subgroups(task: PoolTask) -> dict[str, list[Study]]:
    """All the studies come first, under ""."""
    groups = {"": task.studies}
    if column := task.settings.subgroup_column:
        for study in task.studies:
            groups.setdefault(study.texts[column] or "(missing)", []).append(study)
    return dict(sorted(groups.items()))


def _store_studies(
    task: PoolTask, analysis: AnalysisRun, pool: Pool | None, rows: Rows, outputs: Outputs
) -> None:
    model = task.settings.headline
    with closing(draws_writer(task, "all", outputs)) as writer:
        for study in task.studies:
            if pool and study.label in pool.studies:
                outcome = Outcome({model: pool.studies[study.label]}, {})
            else:
                outcome = Outcome({}, {model: pool.left_out[study.label] if pool else study.skipped})
            analysis.store(study, outcome, rows, writer)


def _draws_table(analysis: str, subgroup: str, model: str, measure: str, fit: Fit) -> pa.Table:
    size = len(fit.draws[measure])
    keys = {"analysis": analysis, "subgroup": subgroup, "model": model, "measure": measure}
    columns = {name: pa.repeat(str(value), size) for name, value in keys.items()}
    columns["draw"] = np.arange(1, size + 1)
    return pa.table(
        columns | {"value" if name == measure else name: each for name, each in fit.draws.items()}
    )
