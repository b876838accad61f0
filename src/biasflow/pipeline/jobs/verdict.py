"""Judge a calibration, and draw its rank histograms."""

from collections import defaultdict

import pyarrow as pa

from ...methods.calibration import FALSE_ALARM, holm, uniformity_p_value
from ...report.figures.ranks import rank_figure
from ...report.figures.style import house_style, save
from ...store.files import make_table, read_parquet, write_csv, write_json, write_parquet
from ..environment import run_record
from ..outputs import Outputs
from .specs import Spec, file_provenance, part_name


def run(spec: Spec, outputs: Outputs) -> None:
    record = run_record("calibration", outputs, spec["seed"], spec["stan"])
    table = pa.concat_tables(
        read_parquet(outputs.workspace.folder / part_name(job, "ranks")) for job in spec["needs"]
    )
    write_parquet(outputs.path("ranks.parquet"), table, file_provenance(spec, outputs))
    groups: defaultdict[tuple[str, str], list[Spec]] = defaultdict(list)
    for row in table.to_pylist():
        groups[row["model"], row["parameter"]].append(row)
    ranks = {key: [row["rank"] for row in rows] for key, rows in groups.items()}
    p_values = [uniformity_p_value(each) for each in ranks.values()]
    verdicts: list[Spec] = [
        {
            "model": model,
            "parameter": parameter,
            "replicates": len(rows),
            "p_value": p_value,
            "adjusted_p_value": adjusted,
        }
        | {
            "not_converged": sum(not row["converged"] for row in rows),
            "verdict": "fail" if adjusted < FALSE_ALARM else "pass",
        }
        for ((model, parameter), rows), p_value, adjusted in zip(
            groups.items(), p_values, holm(p_values), strict=True
        )
    ]
    write_csv(outputs.path("verdicts.csv"), make_table("verdicts", verdicts))
    with house_style():
        for model in dict.fromkeys(model for model, _ in ranks):
            panels = [(row, ranks[model, row["parameter"]]) for row in verdicts if row["model"] == model]
            save(
                rank_figure(model, panels),
                f"figures/ranks_{model}",
                ("svg", "pdf"),
                outputs.path,
                record["run_id"],
            )
    write_json(
        outputs.path("run.json"),
        record | {"sampler": spec["sampler"], "replicates": spec["replicates"], "verdicts": verdicts},
    )
