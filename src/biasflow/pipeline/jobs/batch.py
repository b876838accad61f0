"""Run one analysis on one batch of studies."""

import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from ...errors import RunError
from ...inputs.config.analyses import Bayes, Bounds, Psa
from ...methods import bayes, psa
from ...methods.accuracy import AccuracyPrior
from ...methods.bounds import bounds
from ...methods.estimates import Fit
from ...methods.streams import stream
from ...methods.table import CELLS, AnyTable, Table
from ...store.density import sketch
from ...store.files import DrawsWriter, make_table, write_parquet
from ..outputs import Outputs
from .specs import (
    AnalysisSpec,
    Spec,
    empty_rows,
    estimate_row,
    file_provenance,
    part_name,
    stream_key,
    table_of,
)

_ACCURACY_DRAWS = ("OR", "pi_cases", "pi_controls", "se_cases", "se_controls", "sp_cases", "sp_controls")


@dataclass
class _Study:
    """One study in progress."""

    spec: Spec
    row: Spec
    priors: dict[str, AccuracyPrior]
    extras: list[tuple[str, Spec]] = field(default_factory=list)  # rows of the other tables

    @property
    def table(self) -> AnyTable:
        return table_of(self.row)

    def options(self, *model: str) -> dict[str, Any]:
        rng = stream(self.spec["seed"], stream_key(self.row), self.spec["name"], *model)
        return {"level": self.spec["level"], "draws": self.spec["draws"], "seed": rng}


def run(spec: Spec, outputs: Outputs) -> None:
    loaded = AnalysisSpec.load(spec, outputs)
    provenance = file_provenance(spec, outputs)
    rows: defaultdict[str, list[Spec]] = defaultdict(list)
    path = outputs.path(f"draws/analysis={spec['name']}/part-{spec['part']}.parquet")
    seconds = 0.0
    with closing(DrawsWriter(path, _draw_columns(spec, loaded), provenance)) as writer:
        for row in spec["studies"]:
            study, start = _Study(spec, row, loaded.priors), time.process_time()
            fits, status, note = _fit_study(study, loaded)
            seconds += time.process_time() - start
            keys = {"study": row["label"], "analysis": spec["name"]}
            for table, each in (*_result_rows(fits, loaded), *study.extras):
                rows[table].append(keys | each)
            missing = [model for model in loaded.analysis.model_names if model not in fits]
            rows["summary"] += empty_rows(row, spec["name"], missing, status, note)
            rows["study_parameters"] += [
                keys | {"column": name, "value": value} for name, value in row["values"].items()
            ]
            writer.write(row["label"], {model: fit.draws for model, fit in fits.items()})
    outputs.facts["method_seconds"] = round(seconds, 3)
    for table, found in rows.items():
        extra = spec["settings"]["grid"] if table == "grid" else ()
        write_parquet(
            outputs.path(part_name(outputs.job, table)), make_table(table, found, extra), provenance
        )


def _fit_study(study: _Study, loaded: AnalysisSpec) -> tuple[dict[str, Fit], str, str]:
    """The models that could be fitted, and the status and note of any others."""
    fits: dict[str, Fit] = {}
    if study.row["skipped"]:
        return fits, "skipped", study.row["skipped"]
    try:
        analysis = loaded.analysis.for_study(study.row["values"])
        for model, fit in _METHODS[analysis.method](study, analysis):
            fits[model] = fit
    except (MemoryError, OSError, RunError):
        raise  # no fault of this study's, so it must not be stored as its result
    except Exception as error:
        traceback.print_exc()
        return (
            fits,
            "failed",
            f"This could not be computed: {str(error).strip().rstrip('.') or type(error).__name__}.",
        )
    return fits, "", ""


def _result_rows(fits: dict[str, Fit], loaded: AnalysisSpec) -> Iterator[tuple[str, Spec]]:
    for model, fit in fits.items():
        for measure, estimate in fit.estimates.items():
            keys = {"model": model, "measure": measure}
            yield (
                "summary",
                keys | estimate_row(estimate if model == "crude" else estimate.noting(*loaded.cautions)),
            )
            if measure in fit.draws and (density := sketch(fit.draws[measure], measure)):
                yield "densities", keys | density


def _bayes(study: _Study, analysis: Bayes) -> Iterator[tuple[str, Fit]]:
    table = study.table
    assert isinstance(table, Table)  # rate studies are skipped when the run is planned
    for model in analysis.build(study.priors):
        options = study.options(model.name) | {"ess": analysis.ess}
        if analysis.sampler == "direct":
            yield model.name, bayes.fit_model(table, model, **options)
        else:
            from ...stan.backend import StanSettings
            from ...stan.corrected_or import corrected_or_stan

            yield (
                model.name,
                corrected_or_stan(
                    table, model, stan=StanSettings(**study.spec["stan"]["settings"]), **options
                ),
            )


def _psa(study: _Study, analysis: Psa) -> Iterator[tuple[str, Fit]]:
    table, biases = study.table, analysis.build(study.priors)
    result = psa.probabilistic_bias_analysis(
        table, biases, iterations=analysis.iterations, random_error=analysis.random_error, **study.options()
    )
    for number, step in enumerate(result.steps, 1):
        for measure, estimate in step.estimates.items():
            study.extras.append(
                ("steps", {"step": number, "bias": step.bias, "measure": measure} | estimate_row(estimate))
            )
    for model, causes in result.discards.items():
        study.extras += [
            ("discards", {"model": model, "cause": cause, "iterations": count})
            for cause, count in causes.items()
        ]
    for point in psa.tipping_points(table, biases):
        study.extras.append(("tipping_points", vars(point) | {"difference": point.difference}))
    for cell in psa.bias_grid(table, biases, analysis.grid) if analysis.grid else ():
        for measure, value in cell.estimates.items():
            study.extras.append(
                (
                    "grid",
                    cell.parameters | {"measure": measure, "estimate": value, "impossible": cell.impossible},
                )
            )
    yield "systematic", result.systematic
    yield "total", result.total


def _bounds(study: _Study, analysis: Bounds) -> Iterator[tuple[str, Fit]]:
    result = bounds(
        study.table, analysis.build(study.priors), iterations=analysis.iterations, **study.options()
    )
    yield from vars(result).items()


_METHODS: dict[str, Callable[[_Study, Any], Iterator[tuple[str, Fit]]]] = {
    "bayes": _bayes,
    "psa": _psa,
    "bounds": _bounds,
}


def _draw_columns(spec: Spec, loaded: AnalysisSpec) -> dict[str, bool]:
    """Each column, and whether a model's draws may lack it.

    They are the same in every batch of an analysis, whatever its studies' designs, so that they read as one.
    """
    analysis = loaded.analysis
    if isinstance(analysis, Bayes):
        trace = ("chain", "iteration") if analysis.sampler == "stan" else ()
        return dict.fromkeys(_ACCURACY_DRAWS, False) | {"rho": True} | dict.fromkeys(trace, False)
    if isinstance(analysis, Bounds):
        return dict.fromkeys((*_ACCURACY_DRAWS, "selection_ratio"), False)
    return (
        dict.fromkeys(("OR", "RR", "RD", "IRR"), True)
        | dict.fromkeys((*spec["parameters"], *CELLS[:2]), False)
        | dict.fromkeys((*CELLS[2:], "exposed_time", "unexposed_time"), True)
    )
