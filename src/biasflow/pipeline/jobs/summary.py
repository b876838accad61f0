"""Gather the batches into the run's tables, and store its inputs and its record."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import yaml

from ...analyses.method import stored_tables
from ...analyses.parameters import parameter_rows
from ...methods.measures import e_values, observed
from ...store.files import Rows, make_table, write_csv, write_json, write_parquet
from ...store.layout import table_path
from ...store.results import read_source
from ...store.review_rows import BIAS_PARAMETERS
from ...store.rows import EVALUES, POOLED, STUDIES, SUMMARY, Row, Status
from ..environment import run_record
from ..outputs import Outputs
from ..tasks import SummaryTask
from .common import file_provenance, read_parts


def run(task: SummaryTask, outputs: Outputs) -> None:
    record = run_record("analysis", outputs, task.config.seed, task.stan)
    provenance = file_provenance(task, outputs) | {"run_id": record["run_id"]}
    own = _own_rows(task, outputs.folder).tables()
    position = {study.label: i for i, (study, _) in enumerate(task.studies)}
    for kind in stored_tables():
        parts = [own.pop(kind.name, make_table(kind, [])), *read_parts(kind.name, task, outputs.folder)]
        table = pa.concat_tables(parts, promote_options="default")
        if kind.keys[0] == "study":
            table = _in_file_order(table, position)
        write_parquet(outputs.path(f"{table_path(kind.name)}.parquet"), table, provenance)
        if kind is POOLED or (len(table) and kind.as_csv):
            write_csv(outputs.path(f"{table_path(kind.name)}.csv"), table)
        if kind is SUMMARY:
            record["statuses"] = dict(Counter(table["status"].to_pylist()))
    for each in task.inputs:
        shutil.copyfile(outputs.workspace.work / "inputs" / each.sha256, outputs.path(each.stored))
    record["config"] = task.config.model_dump(mode="json", exclude_none=True)
    heading = "# The config with every default filled in, reading the copies of the data beside it.\n"
    text = yaml.safe_dump(record["config"], sort_keys=False, allow_unicode=True, default_flow_style=None)
    outputs.path("inputs/config.yaml").write_text(heading + text, encoding="utf-8")
    origins = outputs.workspace.invocation().origins
    record["inputs"] = [
        {"path": origins[each.stored], **each.model_dump(exclude_none=not each.layout)}
        for each in task.inputs
    ]
    write_json(outputs.path("run.json"), {**record, "warnings": task.warnings})


def _in_file_order(table: pa.Table, position: dict[str, int]) -> pa.Table:
    """The parts come in the order of the analyses, which a stable sort keeps within each study."""
    places = [position[label] for chunk in table["study"].chunks for label in chunk.to_pylist()]
    return table.take(np.argsort(np.array(places, dtype=np.int64), kind="stable"))


def _own_rows(task: SummaryTask, folder: Path) -> Rows:
    """What needs no analysis: the studies as they were read, their observed measures, and the assumptions."""
    rows, level = Rows(), task.config.level
    for study, as_read in task.studies:
        rows.add(STUDIES, as_read, study.label)
        if study.table is None:
            rows.add(
                SUMMARY, study.empty_row("observed", Status.SKIPPED, study.skipped), study.label, "observed"
            )
            continue
        for measure, estimate in observed(study.table, level).estimates.items():
            rows.add(SUMMARY, Row.from_estimate("observed", measure, estimate), study.label, "observed")
        for e_value in e_values(study.table, level):
            rows.add(EVALUES, e_value, study.label)
    priors = {name: read_source(folder, name)[0] for name in task.config.accuracy}
    for name, analysis in task.config.analyses.items():
        for assumption in analysis.assumptions():
            for row in parameter_rows(assumption, task.config.accuracy, priors):
                rows.add(BIAS_PARAMETERS, row, name)
    return rows
