"""Judge a calibration, and draw its rank histograms."""

from collections import defaultdict

import pyarrow as pa

from ...methods.calibration import FALSE_ALARM, holm, uniformity_p_value
from ...report.figures.ranks import rank_figure
from ...report.figures.style import house_style, save
from ...store.files import make_table, write_csv, write_json, write_parquet
from ...store.rows import RANKS, VERDICTS, Rank, Verdict
from ..environment import run_record
from ..outputs import Outputs
from ..tasks import VerdictTask
from .common import file_provenance, read_parts


def run(task: VerdictTask, outputs: Outputs) -> None:
    record = run_record("calibration", outputs, task.seed, task.stan)
    table = pa.concat_tables(read_parts(RANKS.name, task, outputs.folder))
    write_parquet(outputs.path("ranks.parquet"), table, file_provenance(task, outputs))
    groups = defaultdict(list)
    for stored in table.to_pylist():
        groups[stored["model"], stored["parameter"]].append(Rank(**stored))
    ranks = {key: [row.rank for row in rows] for key, rows in groups.items()}
    p_values = [uniformity_p_value(each) for each in ranks.values()]
    verdicts = []
    for (key, rows), p_value, adjusted in zip(groups.items(), p_values, holm(p_values), strict=True):
        failures, verdict = (
            sum(not row.converged for row in rows),
            "fail" if adjusted < FALSE_ALARM else "pass",
        )
        verdicts.append(Verdict(*key, len(rows), failures, p_value, adjusted, verdict))
    write_csv(outputs.path("verdicts.csv"), make_table(VERDICTS, verdicts))
    with house_style():
        for model in dict.fromkeys(model for model, _ in ranks):
            panels = [(each, ranks[model, each.parameter]) for each in verdicts if each.model == model]
            save(
                rank_figure(model, panels),
                f"figures/ranks_{model}",
                ("svg", "pdf"),
                outputs.path,
                record["run_id"],
            )
    record.update(
        sampler=task.sampler, replicates=task.replicates, verdicts=[each._asdict() for each in verdicts]
    )
    write_json(outputs.path("run.json"), record)
