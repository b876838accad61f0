"""Gather the batches into the run's tables, and store its inputs and its record."""

import shutil
from collections import Counter
from dataclasses import asdict

import numpy as np
import pyarrow as pa
import yaml

from ...methods.measures import e_values, observed
from ...store.files import make_table, read_parquet, write_csv, write_json, write_parquet
from ...store.layout import table_path
from ...store.schemas import SCHEMAS
from ..environment import run_record
from ..outputs import Outputs
from ..planning import TABLES
from .specs import Spec, empty_rows, estimate_row, file_provenance, part_name, table_of


def run(spec: Spec, outputs: Outputs) -> None:
    workspace = outputs.workspace
    record = run_record("analysis", outputs, spec["config"]["seed"], spec["stan"])
    provenance = file_provenance(spec, outputs) | {"run_id": record["run_id"]}
    own = _own_tables(spec)
    position = {study["label"]: i for i, study in enumerate(spec["studies"])}
    for name in TABLES:
        paths = [workspace.folder / part_name(job, name) for job in spec["needs"]]
        parts = [
            own.pop(name, SCHEMAS[name].empty_table()),
            *(read_parquet(path) for path in paths if path.exists()),
        ]
        table = pa.concat_tables(parts, promote_options="default")
        if table.column_names[0] == "study":
            table = _in_file_order(table, position)
        write_parquet(outputs.path(f"{table_path(name)}.parquet"), table, provenance)
        if name != "densities" and (len(table) or name == "pooled"):
            write_csv(outputs.path(f"{table_path(name)}.csv"), table)
        if name == "summary":
            record["statuses"] = dict(Counter(table["status"].to_pylist()))
    origins = workspace.read(workspace.work / "invocation.json")["origins"]
    for each in spec["inputs"]:
        shutil.copyfile(workspace.work / "inputs" / each["sha256"], outputs.path(each["stored"]))
    heading = "# The config with every default filled in, reading the copies of the data beside it.\n"
    text = yaml.safe_dump(spec["config"], sort_keys=False, allow_unicode=True, default_flow_style=None)
    outputs.path("inputs/config.yaml").write_text(heading + text, encoding="utf-8")
    inputs = [{"path": origins[each["stored"]]} | each for each in spec["inputs"]]
    write_json(
        outputs.path("run.json"),
        record | {"config": spec["config"], "inputs": inputs, "warnings": spec["warnings"]},
    )


def _in_file_order(table: pa.Table, position: dict[str, int]) -> pa.Table:
    """The parts come in the order of the analyses, which a stable sort keeps within each study."""
    places = [position[label] for chunk in table["study"].chunks for label in chunk.to_pylist()]
    return table.take(np.argsort(np.array(places, dtype=np.int64), kind="stable"))


def _own_tables(spec: Spec) -> dict[str, pa.Table]:
    """What needs no analysis: the tables as they were read, their observed measures and their E-values."""
    level = spec["config"]["level"]
    rows: dict[str, list[Spec]] = {"studies": [], "summary": [], "evalues": []}
    for study in spec["studies"]:
        key = {"study": study["label"]}
        rows["studies"].append(
            key | {"design": study["design"], "skipped": study["skipped"]} | study["counts"]
        )
        if study["skipped"]:
            rows["summary"] += empty_rows(study, "observed", ["observed"], "skipped", study["skipped"])
            continue
        table = table_of(study)
        for measure, estimate in observed(table, level).estimates.items():
            rows["summary"].append(
                key
                | {"analysis": "observed", "model": "observed", "measure": measure}
                | estimate_row(estimate)
            )
        rows["evalues"] += [key | asdict(each) for each in e_values(table, level)]
    return {name: make_table(name, found) for name, found in rows.items()}
