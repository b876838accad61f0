"""Fit or restate one source of accuracy."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import special

from ...inputs.config.fields import two_parameters
from ...inputs.config.sources import Distributions, LatentClass, LogitNormal, MetaAnalysis
from ...methods.accuracy import AccuracyPrior, quantile
from ...methods.bayes.model import check_informative
from ...methods.estimates import tails
from ...methods.streams import stream
from ...methods.table import ValidationTable
from ...stan.backend import StanSettings
from ...store import FORMAT_VERSION
from ...store.files import make_table, write_csv, write_json, write_parquet
from ..outputs import Outputs
from .specs import Spec, file_provenance

_STATED: dict[str, type[LogitNormal | Distributions]] = {
    "logit_normal": LogitNormal,
    "distributions": Distributions,
}


def run(spec: Spec, outputs: Outputs) -> None:
    rng = stream(spec["seed"], "accuracy", spec["name"])
    method = spec["source"]["method"]
    prior, record, tables = (_restate if method in _STATED else _fit)(spec, rng)
    record["cautions"] += spec["cautions"]
    folder = f"accuracy/{spec['name']}"
    for name, table in tables.items():
        write_parquet(outputs.path(f"{folder}/{name}.parquet"), table, file_provenance(spec, outputs))
        if not name.endswith("draws"):
            write_csv(outputs.path(f"{folder}/{name}.csv"), table)
    heading = {"format_version": FORMAT_VERSION, "method": method}
    write_json(outputs.path(f"{folder}/prior.json"), heading | prior.to_json() | record)


def _prior_rows(prior: AccuracyPrior, level: float, prefix: str = "") -> list[Spec]:
    columns = dict(zip(("estimate", "lower", "upper"), tails(level), strict=True))
    return [
        {"parameter": prefix + name} | {column: quantile(margin, p) for column, p in columns.items()}
        for name, margin in (("se", prior.se), ("sp", prior.sp))
    ]


def _restate(spec: Spec, rng: np.random.Generator) -> tuple[AccuracyPrior, Spec, dict[str, pa.Table]]:
    prior = _STATED[spec["source"]["method"]].model_validate(spec["source"]).build()
    # Evenly spread scores, in the order of random ones: the figure then shows the prior and no noise.
    ranks = prior.scores(rng.standard_normal((2, 4000))).argsort().argsort()
    x, y = special.ndtri((ranks + 0.5) / 4000)
    rows = [*_prior_rows(prior, spec["level"]), {"parameter": "rho", "estimate": prior.rho}]
    draws = pa.table({"se": prior.se.at(x)[0], "sp": prior.sp.at(y)[0]})
    return prior, {"cautions": [], "remarks": []}, {"summary": make_table("accuracy", rows), "draws": draws}


def _fit(spec: Spec, rng: np.random.Generator) -> tuple[AccuracyPrior, Spec, dict[str, pa.Table]]:
    # Imported here, since a stated source needs none of it and ArviZ is slow to load.
    from ...stan.glmm import Glmm, GlmmPriors, meta_analysis
    from ...stan.latent_class import latent_class

    options: dict[str, Any] = {
        "stan": StanSettings(**spec["stan"]["settings"]),
        "level": spec["level"],
        "seed": rng,
    }
    if spec["source"]["method"] == "meta_analysis":
        source = MetaAnalysis.model_validate(spec["source"] | {"data": "in the spec"})
        priors = GlmmPriors(**{name: two_parameters(stated) for name, stated in source.priors})
        counts = [ValidationTable(*row[1:]) for row in spec["tables"]]
        fit = meta_analysis(counts, Glmm(source.link, *source.own_limits, priors), source.prior, **options)
        rows = [dict(zip(("study", "tp", "fn", "fp", "tn"), row, strict=True)) for row in spec["tables"]]
        tables = {"validation": make_table("validation", rows)}
    else:
        latent = LatentClass.model_validate(spec["source"])
        fit = latent_class([count for _, count in latent.counts], latent.build(), latent.test, **options)
        tables = {"predictive_check": make_table("predictive_check", [asdict(each) for each in fit.checks])}
        tables["prior_draws"] = pa.table(fit.prior_draws)
    try:
        check_informative(fit.prior)
    except ValueError as error:
        fit.remarks.append(f"In this fit, {error}. Check that the columns are not swapped.")
    summary = [asdict(each) for each in fit.parameters] + _prior_rows(fit.prior, spec["level"], "handed_on_")
    chain, iteration = np.indices(fit.stan.chains["divergent__"].shape).reshape(2, -1) + 1
    draws = {"chain": chain, "iteration": iteration, "divergent": fit.stan.chains["divergent__"].ravel() > 0}
    tables["draws"] = pa.table(draws | {name: values.ravel() for name, values in fit.chains.items()})
    stan = fit.stan
    diagnostics = {
        "rhat": min(stan.rhat, 1e6),
        "ess": stan.ess,
        "divergences": stan.divergences,
        "retried": stan.retried,
    }
    record = {
        "cautions": [asdict(each) for each in fit.cautions],
        "remarks": fit.remarks,
        "stan": asdict(stan.settings) | {"version": spec["stan"]["version"], "seed": stan.seed} | diagnostics,
    }
    return (
        fit.prior,
        record | ({"kind": fit.kind} if fit.kind else {}),
        tables | {"summary": make_table("accuracy", summary)},
    )
