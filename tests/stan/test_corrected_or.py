from dataclasses import replace

import numpy as np
import pytest
import stanli

from biasflow import (
    AccuracyPrior,
    Beta,
    EffectPriors,
    LogitLogistic,
    Normal,
    Table,
    Uniform,
    build_model,
    corrected_or_stan,
    triangular,
)
from biasflow.methods.accuracy import DistributionMargin, LinkMargin, SampleMargin
from biasflow.methods.bayes import MODELS, fit_model
from biasflow.stan.corrected_or import stan_margin
from biasflow.stan.programs import source

PRIOR = AccuracyPrior(DistributionMargin(Beta(40, 8)), LinkMargin(1.2, 0.25, "probit", (0.5, 1)), -0.5, 0.3)


@pytest.mark.parametrize("name", MODELS)
def test_stan_and_the_direct_sampler_agree(stan, name):
    table, model = Table(145, 194, 357, 945), build_model(name, PRIOR, group_correlation=0.6)
    found = corrected_or_stan(table, model, stan=stan, seed=1)
    direct = fit_model(table, model, 0.95, 40_000, 40_000, 1).draws
    assert found["OR"].flags == ()
    for value, p in ((found["OR"].estimate, 0.5), (found["OR"].lower, 0.025), (found["OR"].upper, 0.975)):
        assert np.mean(direct["OR"] < value) == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 4000))
    for column in ("se_cases", "sp_controls", "pi_controls"):
        assert found.draws[column].mean() == pytest.approx(
            direct[column].mean(), abs=0.1 * direct[column].std() + 1e-9
        )


@pytest.mark.parametrize("shape", [None, (1, 1), (2, 30)])
def test_stan_takes_a_prior_on_prevalence_and_flags_one_that_matters(stan, shape):
    accuracy = AccuracyPrior.from_distributions(0.85, 0.91)
    table, model = (
        Table(60, 240, 30, 270),
        build_model("fixed", accuracy, effects=EffectPriors(prevalence=shape)),
    )
    found = corrected_or_stan(table, model, stan=stan, ess=1000, seed=1)["OR"]
    direct = fit_model(table, model, 0.95, 40_000, 40_000, 1)
    for value, p in ((found.estimate, 0.5), (found.lower, 0.025), (found.upper, 0.975)):
        assert np.mean(direct.draws["OR"] < value) == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 1000))
    if shape != (2, 30):
        assert ("prior_sensitive" in found.flags) == (shape is None)


def test_a_poor_fit_is_flagged(stan):
    model = build_model("correlated", PRIOR)
    found = corrected_or_stan(
        Table(1300, 18700, 5000, 95000), model, stan=replace(stan, warmup=20, samples=20), seed=1
    )
    assert {"not_converged", "low_ess"} <= set(found["OR"].flags)


@pytest.mark.parametrize(
    "margin",
    [
        *map(
            DistributionMargin,
            [
                Beta(40, 8),
                Beta(9, 0.6),
                Uniform(0.9, 0.99),
                triangular(0.7, 0.95, 1),
                Normal(0.95, 0.05),
                LogitLogistic(0, 0.8, 0.6, 0.9),
            ],
        ),
        SampleMargin.from_draws(np.random.default_rng(0).beta(9, 3, 5000)),
        LinkMargin(0.3, 0.4, "cloglog", (0.5, 1)),
    ],
)
def test_stan_follows_every_kind_of_margin(margin):
    code = f"functions {{ {source('functions/links')} {source('functions/misclassification')} }} model {{}}"
    accuracy_at, (link, shape, series) = stanli.Function("accuracy_at", stan_code=code), stan_margin(margin)
    scores = np.linspace(-5, 5, 41)
    found = [accuracy_at(score=score, link=link, shape=shape, series=series) for score in scores]
    np.testing.assert_allclose(
        found, margin.at(scores)[0], atol=0.005 * np.ptp(margin.at(np.array([-2, 2]))[0])
    )
