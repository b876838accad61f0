"""What several jobs make of their specs: tables, priors, rows and each file's share of the provenance."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ... import __version__
from ...inputs.config.analyses import METHODS, AnyAnalysis
from ...methods.accuracy import AccuracyPrior
from ...methods.estimates import Caution, Estimate
from ...methods.table import AnyTable, RateTable, Table
from ...store import FORMAT_VERSION
from ...store.results import read_accuracy_record
from ..outputs import Outputs
from ..plan import source_digest
from ..workspace import WORK

Spec = dict[str, Any]


def table_of(study: Spec) -> AnyTable:
    a, b, c, d = study["cells"]
    return RateTable(a, b, c, d) if study["design"] == "rate" else Table(a, b, c, d, study["design"])


def stream_key(study: Spec) -> str:
    """A study's own name and counts. Its label would not do: that can depend on the other rows."""
    return json.dumps([study["name"], study["cells"]])


def part_name(job: str, table: str) -> str:
    """Where a job leaves its rows for the summary."""
    return f"{WORK}/parts/{job}/{table}.parquet"


def file_provenance(spec: Spec, outputs: Outputs) -> Spec:
    """For a Parquet file's metadata. It holds no times, so that a rerun gives the same bytes."""
    own = {key: value for key, value in spec.items() if key not in ("rule", "studies", "tables", "warnings")}
    code = {"biasflow_version": __version__, "source_digest": source_digest(with_report=False)}
    return {"format_version": FORMAT_VERSION, "job": outputs.job, **code, **own}


@dataclass(frozen=True)
class AnalysisSpec:
    analysis: AnyAnalysis
    priors: dict[str, AccuracyPrior]
    cautions: tuple[Caution, ...]  # of the fitted priors

    @classmethod
    def load(cls, spec: Spec, outputs: Outputs) -> "AnalysisSpec":
        analysis = METHODS[spec["settings"]["method"]].model_validate(spec["settings"])
        records = {
            name: spec["priors"].get(name) or read_accuracy_record(outputs.workspace.folder, name)
            for name in analysis.sources
        }
        cautions = tuple(
            Caution(each["flag"], f"Accuracy source {name}: {each['text']}")
            for name, record in records.items()
            for each in record.get("cautions", ())
        )
        return cls(
            analysis, {name: AccuracyPrior.from_json(record) for name, record in records.items()}, cautions
        )


def estimate_row(estimate: Estimate) -> Spec:
    values = {name: getattr(estimate, name) for name in ("estimate", "lower", "upper", "p_below_null", "ess")}
    status = {
        "status": "warning" if estimate.flags else "ok",
        "flags": ";".join(estimate.flags),
        "note": estimate.note,
    }
    return values | status | estimate.details


def empty_rows(study: Spec, analysis: str, models: Iterable[str], status: str, note: str) -> list[Spec]:
    """Rows for a study that was skipped or failed, so that it is never missing from the summary."""
    keys = {
        "study": study["label"],
        "analysis": analysis,
        "measure": "IRR" if study["design"] == "rate" else "OR",
    }
    return [keys | {"model": model, "status": status, "flags": "", "note": note} for model in models]
