"""What the pipeline relies on, checked for everything that is registered."""

import re

import numpy as np
import pytest
from projects import REPOSITORY

from biasflow import AccuracyPrior, RateTable, StanSettings, Table, ValidationTable
from biasflow.analyses.method import Context, ModelFit, Study
from biasflow.analyses.prose import Citations
from biasflow.analyses.registry import BIASES, METHODS, SOURCES
from biasflow.analyses.source import Fitting
from biasflow.methods import psa
from biasflow.methods.estimates import Flag
from biasflow.methods.table import NotApplicableError
from biasflow.report import wording
from biasflow.store.files import make_table
from biasflow.store.rows import SourceRecord, StanRecord

# A new method, source or bias needs an example here, and nothing more.
METHOD_EXAMPLES = {
    "bayes": {"accuracy": "expert", "models": ["crude", "correlated"]},
    "bounds": {"accuracy": "expert", "iterations": 2000},
    "joint": {
        "biases": [{"type": "exposure_misclassification", "accuracy": "expert", "across_studies": 0.5}]
    },
    "psa": {
        "biases": [{"type": "exposure_misclassification", "accuracy": "expert"}],
        "iterations": 2000,
        "pool": "shared",
        "grid": {"se": [0.8, 0.9]},
    },
}
SOURCE_EXAMPLES = {
    "distributions": {"se": {"beta": [40, 8]}, "sp": 0.95},
    "logit_normal": {"mean_se": 2, "mean_sp": 3, "sd_se": 0.3, "sd_sp": 0.3},
    "meta_analysis": {"data": "validation.csv"},
    "latent_class": {
        "counts": {"both_positive": 38, "first_only": 2, "second_only": 87, "both_negative": 35},
        "test": 2,
        "priors": {"se1": {"beta": [4.44, 13.31]}, "sp1": {"beta": [71.25, 3.75]}},
    },
}
NEAR_ONE = {"uniform": [0.97, 0.99]}
BIAS_EXAMPLES = {  # settings that correct something, and settings that correct nothing
    "bias_factor": ({"ratio": {"log_normal": [0.2, 0.1]}}, {"exaggeration": 1}),
    "exposure_misclassification": ({"accuracy": "expert"}, {"se": 1, "sp": 1}),
    "outcome_misclassification": ({"se": NEAR_ONE, "sp": NEAR_ONE}, {"ppv": 1, "npv": 1}),
    "selection": ({"odds_ratio": {"log_normal": [0.2, 0.1]}}, {"odds_ratio": 1}),
    "confounding": (
        {"prevalence": {"exposed": 0.6, "unexposed": 0.3}, "effect": {"uniform": [1.2, 1.5]}},
        {"prevalence": {"exposed": 0.6, "unexposed": 0.3}, "effect": 1},
    ),
}
PRIORS = {"expert": AccuracyPrior.logit_normal(2, 3, 0.3, 0.3)}
CONTEXT = Context("main", 1, 0.9, 100, PRIORS, StanSettings("embedded", 2, 300, 500))
COHORT = Table(215, 1449, 668, 4296, "cohort")
TABLES = [Table(45, 94, 257, 945), COHORT, RateTable(41, 15, 28010, 19017), Table(0, 20, 0, 2000)]


def example(registry, name, settings):
    """The settings, once they have been stored and read back, as each job does."""
    kind = registry.kinds[name]
    made = kind.model_validate({registry.key: name, **settings})
    assert kind.model_validate_json(made.model_dump_json()) == made
    return made


def applicable(analysis):
    for number, table in enumerate(TABLES):
        try:
            analysis.check_table(table, analysis.build(PRIORS))
            yield Study(str(number), str(number), table.design, table)
        except NotApplicableError as error:
            assert str(error).endswith(".")


@pytest.mark.parametrize("name", METHODS.kinds)
def test_a_method_gives_what_it_declares(name):
    analysis = example(METHODS, name, METHOD_EXAMPLES[name])
    built, studies = analysis.build(PRIORS), list(applicable(analysis))
    assert (
        0 < len(studies) < len(TABLES) + (not analysis.fits_singly)
    )  # a model of them all can use any table
    assert analysis.headline in analysis.model_names
    assert set(analysis.model_names) <= set(analysis.known_models)
    assert set(analysis.sources) == {"expert"}
    tables, columns = {table.row: table for table in analysis.tables}, analysis.draw_columns(built)
    pools = list(analysis.fit_review(studies, CONTEXT)) if analysis.pooling else []
    for study in studies:
        found, again = (list(analysis.fit_study(study, study.table, CONTEXT)) for _ in range(2))
        if not analysis.fits_singly:
            if study.label in pools[0].left_out:
                continue
            found = again = [ModelFit(analysis.headline, pools[0].studies[study.label])]
        assert repr(found) == repr(again)
        fits = {each.model: each.fit for each in found if isinstance(each, ModelFit)}
        assert tuple(fits) == analysis.model_names
        for fit in fits.values():
            assert all(
                each.lower <= each.upper and set(each.flags) <= set(Flag) for each in fit.estimates.values()
            )
            if fit.draws:
                assert (
                    {name for name, may_lack in columns.items() if not may_lack}
                    <= set(fit.draws)
                    <= set(columns)
                )
                assert {len(values) for values in fit.draws.values()} == {CONTEXT.draws}
        for row in found:
            if not isinstance(row, ModelFit):
                assert len(make_table(tables[type(row)], [row], [("study", "main")])) == 1
    assert bool(pools) == bool(analysis.pooling)
    for pool in pools:
        first, *_, last = pool.fits
        assert not wording.models()[first].corrected and wording.models()[last].corrected
        assert set(pool.left_out) < {study.label for study in studies}
    citations = Citations()
    text = analysis.describe(citations, built)
    assert text.endswith(".") and f"[{len(citations.references)}]" in text


@pytest.mark.parametrize("name", SOURCES.kinds)
def test_a_source_gives_an_informative_prior_and_its_words(name):
    source = example(SOURCES, name, SOURCE_EXAMPLES[name])
    prior, record = source.stated_prior, SourceRecord()
    if prior is None:
        validation = {str(i): ValidationTable(80 + i, 9, 4 + i, 97) for i in range(4)}
        fit = source.fit(Fitting(validation, CONTEXT.stan, 0.9, np.random.default_rng(1)))
        prior, record = (
            fit.prior,
            SourceRecord(fit.cautions, fit.remarks, StanRecord.of(fit.stan, ""), fit.kind),
        )
    assert sum(prior.medians) > 1
    assert AccuracyPrior.from_json(prior.to_json()) == prior
    assert source.label and source.describe(Citations(), record, 4).endswith(".")


@pytest.mark.parametrize("name", BIASES.kinds)
def test_a_bias_corrects_and_can_be_switched_off(name):
    active, idle = (example(BIASES, name, settings) for settings in BIAS_EXAMPLES[name])
    moved, unmoved = (
        psa.probabilistic_bias_analysis(COHORT, [bias.build(PRIORS)], iterations=1000, seed=1).systematic[
            "OR"
        ]
        for bias in (active, idle)
    )
    assert unmoved.estimate == pytest.approx(215 * 4296 / (1449 * 668))
    assert moved.lower < moved.upper
    assert moved.estimate != pytest.approx(unmoved.estimate, rel=1e-3)
    assert active.build(PRIORS).name == name
    assert name.replace("_", " ") in active.describe()


def test_every_flag_is_explained_and_documented():
    manual = (REPOSITORY / "docs/results.md").read_text(encoding="utf-8")
    assert all(flag in wording.FLAGS and f"`{flag}`" in manual for flag in Flag)


def test_the_pipeline_the_store_and_the_report_name_none_of_them():
    names = "|".join([*METHODS.kinds, *SOURCES.kinds, *BIASES.kinds])
    modules = "|".join(
        kind.__module__.rpartition(".")[2] for each in (METHODS, SOURCES) for kind in each.kinds.values()
    )
    for layer in ("pipeline", "store", "report", "config", "console"):
        for path in (REPOSITORY / "src/biasflow" / layer).rglob("*.*"):
            if path.suffix in (".py", ".js", ".html"):
                assert not re.findall(rf"""["']({names})["']|analyses\.({modules})\b""", path.read_text()), (
                    path
                )
