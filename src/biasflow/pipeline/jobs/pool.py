"""Pool one analysis: all its studies, then each subgroup."""

from collections import defaultdict
from typing import get_args

import pyarrow as pa

from ...inputs.config.analyses import Psa
from ...inputs.repeats import repeated, repeats_caution
from ...methods.estimates import Caution
from ...methods.pooling import Member, PooledResult, pool
from ...methods.pooling.pool import pooled_measures
from ...methods.streams import stream
from ...methods.table import Measure
from ...store.files import make_table, write_parquet
from ..outputs import Outputs
from .specs import AnalysisSpec, Spec, estimate_row, file_provenance, part_name, stream_key, table_of


def run(spec: Spec, outputs: Outputs) -> None:
    loaded = AnalysisSpec.load(spec, outputs)
    analysis = loaded.analysis
    assert isinstance(analysis, Psa)
    seed = int(stream(spec["seed"], "pool", spec["name"]).integers(2**62))
    rows: defaultdict[str, list[Spec]] = defaultdict(list)
    draws = []
    for subgroup in sorted({"", *(study["subgroup"] for study in spec["studies"])}):
        studies = [study for study in spec["studies"] if subgroup in ("", study["subgroup"])]
        skipped = {study["label"]: study["skipped"] for study in studies if study["skipped"]}
        members = [
            Member(
                study["label"],
                table_of(study),
                analysis.for_study(study["values"]).build(loaded.priors),
                stream_key(study),
            )
            for study in studies
            if not study["skipped"]
        ]
        for measure in _measures(members):
            options = {
                "iterations": analysis.iterations,
                "level": spec["level"],
                "draws": spec["draws"],
                "seed": seed,
            }
            result = pool(members, measure, spec["pool"], left_out=skipped, **options)
            keys = {"analysis": spec["name"], "subgroup": subgroup, "measure": measure}
            names = repeated(study["name"] for study in studies if study["label"] not in result.left_out)
            twice = [repeats_caution(names, spec["how_to_choose"])] if names else []
            rows["pooled"] += [keys | row for row in _pooled_rows(result, measure, loaded, twice)]
            rows["pooled_studies"] += [keys | row for row in _study_rows(result)]
            draws.append(make_table("pooled_draws", [keys | row for row in _draw_rows(result, measure)]))
    provenance = file_provenance(spec, outputs)
    write_parquet(outputs.path(f"pooled_draws/{spec['name']}.parquet"), pa.concat_tables(draws), provenance)
    for table, found in rows.items():
        write_parquet(outputs.path(part_name(outputs.job, table)), make_table(table, found), provenance)


def _measures(members: list[Member]) -> list[Measure]:
    found: set[Measure] = set()
    for member in members:
        found.update(pooled_measures(member))
    return [measure for measure in get_args(Measure) if measure in found] or ["OR"]


def _pooled_rows(
    result: PooledResult, measure: Measure, loaded: AnalysisSpec, cautions: list[Caution]
) -> list[Spec]:
    estimates = {
        "observed": result.observed[measure],
        "systematic": result.systematic[measure].noting(*loaded.cautions),
        "total": result.total[measure].noting(*loaded.cautions),
    }
    return [
        {"model": model, "studies": len(result.pooled)} | estimate_row(each.noting(*cautions))
        for model, each in estimates.items()
    ]


def _study_rows(result: PooledResult) -> list[Spec]:
    reasons = dict.fromkeys(result.pooled, "") | result.left_out
    return [
        {
            "study": label,
            "left_out": reason,
            "impossible_iterations": None if reason else result.impossible.get(label, 0),
        }
        for label, reason in sorted(reasons.items())
    ]


def _draw_rows(result: PooledResult, measure: Measure) -> list[Spec]:
    return [
        {"model": model, "draw": number, "value": value, "tau2": tau2, "i2": i2}
        for model, fit in (("systematic", result.systematic), ("total", result.total))
        if fit.draws
        for number, (value, tau2, i2) in enumerate(
            zip(*(fit.draws[name].tolist() for name in (measure, "tau2", "i2")), strict=True), 1
        )
    ]
