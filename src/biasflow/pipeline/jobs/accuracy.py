"""Fit or restate one source of accuracy."""

from dataclasses import asdict, astuple
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import special

from ...analyses.source import Fitting
from ...methods.accuracy import AccuracyPrior, quantile
from ...methods.bayes.model import check_informative
from ...methods.estimates import tails
from ...methods.streams import stream
from ...stan.accuracy_fit import ParameterSummary, PredictiveCheck
from ...store import FORMAT_VERSION
from ...store.files import make_table, write_csv, write_json, write_parquet
from ...store.rows import SourceRecord, StanRecord, StoredTable
from ..outputs import Outputs
from ..tasks import AccuracyTask
from .common import file_provenance

_SUMMARY, _CHECKS = StoredTable("summary", ParameterSummary, ()), StoredTable("checks", PredictiveCheck, ())


class Fitted(NamedTuple):
    prior: AccuracyPrior
    record: SourceRecord
    tables: dict[str, pa.Table]


def run(task: AccuracyTask, outputs: Outputs) -> None:
    rng, stated = stream(task.seed, "accuracy", task.name), task.source.stated_prior
    prior, record, tables = _restate(stated, task.level, rng) if stated else _fit(task, rng)
    folder = f"accuracy/{task.name}"
    for name, table in tables.items():
        write_parquet(outputs.path(f"{folder}/{name}.parquet"), table, file_provenance(task, outputs))
        if not name.endswith("draws"):
            write_csv(outputs.path(f"{folder}/{name}.csv"), table)
    own = {key: value for key, value in asdict(record).items() if value not in (None, "")}
    heading = {"format_version": FORMAT_VERSION, "method": task.source.method}
    write_json(outputs.path(f"{folder}/prior.json"), {**heading, **prior.to_json(), **own})


def _summarise(prior: AccuracyPrior, level: float, prefix: str = "") -> list[ParameterSummary]:
    margins = {"se": prior.se, "sp": prior.sp}
    return [
        ParameterSummary(prefix + name, *(quantile(each, p) for p in tails(level)))
        for name, each in margins.items()
    ]


def _restate(prior: AccuracyPrior, level: float, rng: np.random.Generator) -> Fitted:
    # Evenly spread scores, in the order of random ones: the figure then shows the prior and no noise.
    ranks = prior.scores(rng.standard_normal((2, 4000))).argsort().argsort()
    x, y = special.ndtri((ranks + 0.5) / 4000)
    summary = make_table(
        _SUMMARY, [*_summarise(prior, level), ParameterSummary("rho", prior.rho, np.nan, np.nan)]
    )
    draws = pa.table({"se": prior.se.at(x)[0], "sp": prior.sp.at(y)[0]})
    return Fitted(prior, SourceRecord(), {"summary": summary, "draws": draws})


def _fit(task: AccuracyTask, rng: np.random.Generator) -> Fitted:
    assert task.stan
    validation = task.evidence.tables
    fit = task.source.fit(Fitting(validation, task.stan.settings, task.level, rng))
    try:
        check_informative(fit.prior)
    except ValueError as error:
        fit.remarks.append(f"In this fit, {error}. Check that the columns are not swapped.")
    divergent = fit.stan.chains["divergent__"] > 0
    chain, iteration = np.indices(divergent.shape).reshape(2, -1) + 1
    draws = {"chain": chain, "iteration": iteration, "divergent": divergent, **fit.chains}
    tables = {
        "summary": make_table(_SUMMARY, fit.parameters + _summarise(fit.prior, task.level, "handed_on_")),
        "draws": pa.table({name: values.ravel() for name, values in draws.items()}),
    }
    if validation:
        counts = zip(*map(astuple, validation.values()), strict=True)
        tables["validation"] = pa.table(
            [list(validation), *map(list, counts)], ["study", "tp", "fn", "fp", "tn"]
        )
    if fit.checks:
        tables["predictive_check"] = make_table(_CHECKS, fit.checks)
    if fit.prior_draws:
        tables["prior_draws"] = pa.table(fit.prior_draws)
    stan = StanRecord.of(fit.stan, task.stan.version)
    return Fitted(
        fit.prior, SourceRecord([*fit.cautions, *task.evidence.cautions], fit.remarks, stan, fit.kind), tables
    )
