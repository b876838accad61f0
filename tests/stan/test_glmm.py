from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from biasflow import Glmm, StanSettings, Table, ValidationTable, corrected_or, meta_analysis, read_validation
from biasflow.methods.bayes import MODELS
from biasflow.methods.laplace import maximum_likelihood

SIX = [
    ValidationTable(tp, fn, fp, tn)
    for tp, fn, tn, fp in [
        (81, 9, 444, 427),
        (12, 3, 44, 19),
        (74, 26, 97, 3),
        (52, 16, 23, 4),
        (228, 113, 18, 4),
        (63, 6, 32, 13),
    ]
]
EMBEDDED = StanSettings(backend="embedded")
INVERSES = {
    "logit": special.expit,
    "probit": special.ndtr,
    "cloglog": lambda eta: -np.expm1(-np.exp(np.minimum(eta, 50))),
}


def by_name(fit):
    return {each.parameter: each for each in fit.parameters}


@pytest.mark.parametrize(
    ("link", "limits"), [("logit", (0, 1)), ("probit", (0.5, 1)), ("cloglog", (0, 0.99))]
)
def test_the_posterior_matches_weighted_prior_draws(stan, link, limits):
    """With a zero cell and a study of sensitivity alone."""
    tables = [ValidationTable(5, 0, 2, 5), ValidationTable(4, 3, 1, 6), ValidationTable(6, 1, 0, 0)]
    rng, size = np.random.default_rng(13), 1_500_000
    means, sds, rho = (
        rng.normal(0, 2.5, (2, size)),
        np.abs(rng.normal(0, 1.5, (2, size))),
        rng.uniform(-1, 1, size),
    )
    weights = np.ones(size)
    for table in tables:
        x, y = rng.standard_normal((2, size))
        se, sp = limits[0] + (limits[1] - limits[0]) * INVERSES[link](
            means + sds * [x, rho * x + np.sqrt(1 - rho**2) * y]
        )
        weights *= se**table.tp * (1 - se) ** table.fn * sp**table.tn * (1 - sp) ** table.fp
    found = by_name(meta_analysis(tables, Glmm(link, limits, limits), stan=stan, seed=1))
    for name, values in zip(
        ("mean_se", "mean_sp", "sd_se", "sd_sp", "rho"), (*means, *sds, rho), strict=True
    ):
        error = 0.5 * np.sqrt(1 / found[name].ess + np.sum(weights**2) / weights.sum() ** 2)
        assert np.average(values < found[name].estimate, weights=weights) == pytest.approx(0.5, abs=4 * error)


def test_the_bipolar_table_gives_the_published_values(stan, shared):
    tables = [row.table for row in read_validation(shared / "data/bipolar_screening.csv").rows]
    fit = meta_analysis(tables, prior="plug_in", stan=stan, seed=1)
    assert (fit.prior.se.mean, fit.prior.sp.sd, fit.prior.rho, fit.prior.sd_z) == pytest.approx(
        (1.069, 0.893, -0.379, 0.139), abs=0.001
    )
    assert by_name(fit)["mean_se"].estimate == pytest.approx(1.069, abs=0.02)
    assert not fit.cautions
    published = [
        (1.34, 1.01, 1.74),
        (0.85, 0.02, 36.10),
        (1.93, 0.03, 62.27),
        (1.95, 0.03, 62.62),
        (2.00, 0.03, 64.33),
        (0.82, 0.02, 32.64),
    ]
    for model, values in zip(MODELS, published, strict=True):
        found = corrected_or(Table(66, 11716, 243, 57730), fit.prior, model, draws=15_000, seed=1)
        for value, p in zip(values, (0.5, 0.025, 0.975), strict=True):
            error = 4 * np.sqrt(p * (1 - p) / 4000)  # and the published value is rounded
            assert (
                np.mean(found.draws["OR"] < value - 0.005) - error
                < p
                < np.mean(found.draws["OR"] < value + 0.005) + error
            )
        assert ("prior_conflict" in found["OR"].flags) == (model != "crude")


def test_the_three_priors():
    fits = {
        kind: meta_analysis(SIX[::step], prior=kind, stan=EMBEDDED, seed=1)
        for kind, step in (("predictive", 1), ("plug_in", 1), ("pooled_mean", -1))
    }
    chains = fits["predictive"].chains
    np.testing.assert_array_equal(chains["rho"], fits["pooled_mean"].chains["rho"])  # whatever the row order
    new_study = stats.norm(chains["mean_sp"], chains["sd_sp"]).rvs((50, *chains["rho"].shape), random_state=1)
    assert fits["predictive"].prior.sp.sd == pytest.approx(new_study.std(), rel=0.01)
    assert fits["pooled_mean"].prior.sp.sd == pytest.approx(chains["mean_sp"].std(), rel=0.001)
    assert fits["plug_in"].prior.sp.sd == by_name(fits["plug_in"])["sd_sp"].ml
    assert fits["plug_in"].prior.sd_z == pytest.approx(3**-0.5)


def test_two_studies_give_a_wide_prior_and_a_warning():
    fit = meta_analysis(SIX[:2], prior="plug_in", stan=EMBEDDED, seed=1)
    assert "few_validation_studies" in [caution.flag for caution in fit.cautions]
    assert fit.kind == "predictive"
    assert min(fit.prior.se.sd, fit.prior.sp.sd) > 1


def test_a_poor_fit_is_retried_and_then_flagged():
    fit = meta_analysis(SIX, stan=replace(EMBEDDED, warmup=10, samples=10), seed=1)
    assert fit.stan.retried
    assert fit.stan.settings.adapt_delta > EMBEDDED.adapt_delta
    assert [caution.flag for caution in fit.cautions] == ["not_converged"]


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_identical_studies_put_the_ml_fit_on_the_boundary(link):
    found = maximum_likelihood([ValidationTable(80, 20, 10, 90)] * 5, link, (0.5, 1))
    assert found.boundary == ("sd_se is 0", "sd_sp is 0")
    assert INVERSES[link](np.array([found.mean_se, found.mean_sp])) == pytest.approx([0.6, 0.9], abs=1e-4)


def test_studies_with_no_errors_put_the_ml_fit_on_the_boundary():
    found = maximum_likelihood([ValidationTable(20 + i, 0, 3 * i, 40) for i in range(5)])
    assert "se is at one of its limits" in found.boundary


def test_limits_that_the_studies_contradict_are_flagged():
    tables = [ValidationTable(tp, 200 - tp, 12, 188) for tp in (60, 70, 50, 65, 98)]
    fit = meta_analysis(tables, Glmm(se_limits=(0.5, 1), sp_limits=(0.5, 1)), stan=EMBEDDED, seed=1)
    (text,) = (each.text for each in fit.cautions if each.flag == "poor_fit")
    assert "In 4 of 5 validation studies the sensitivity" in text


def test_plug_in_invents_no_correlation_from_one_sided_studies():
    tables = [ValidationTable(0, 0, k, 100 - k) for k in (26, 28, 33, 42)]
    tables += [ValidationTable(k, 100 - k, 0, 0) for k in (55, 58, 77, 90)]
    fit = meta_analysis(tables, prior="plug_in", stan=EMBEDDED, seed=1)
    assert fit.kind == "predictive" and abs(fit.prior.rho) < 0.1
    assert "few_validation_studies" in [each.flag for each in fit.cautions]
    assert np.isnan(by_name(fit)["rho"].ml)
    with pytest.raises(ValueError, match="prior must be one of"):
        meta_analysis(tables, prior="plugin")
