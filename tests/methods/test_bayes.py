import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import quadrature
from oracles.random_cases import random_prior, random_table
from scipy import special, stats

from biasflow import AccuracyPrior, Beta, EffectPriors, Table, Uniform, build_model, corrected_or
from biasflow.methods.bayes import MODELS, sampler
from biasflow.methods.pareto import pareto_k

TYPICAL = AccuracyPrior.logit_normal(0.85, 2.2, 0.6, 0.7, -0.3, 0.2, (0.5, 1))
BIPOLAR = AccuracyPrior.logit_normal(1.069, 1.126, 0.712, 0.893, -0.379, 0.139)
RESINS = Table(45, 94, 257, 945)
MOST_GAP = 4  # standard errors of a sample of 4,000


@pytest.mark.parametrize(
    ("table", "prior", "model"),
    [
        (Table(105, 85, 527, 93), TYPICAL, "differential"),  # a second mode holds 2% of the mass
        (
            Table(900, 9_999_100, 500, 9_999_500),
            AccuracyPrior.logit_normal(2, 2, 0.05, 0.05, 0.5),
            "correlated",
        ),
        (
            Table(0, 2, 2, 0),
            AccuracyPrior.from_distributions(Beta(8, 2), Uniform(0.7, 1), 0.6, 0.8),
            "random_correlation",
        ),
        (Table(3000, 0, 5000, 1), AccuracyPrior.from_distributions(Beta(40, 8), 0.97), "independent"),
        (Table(2_000_000, 3_000_000, 30, 99_970), TYPICAL, "fixed"),
    ],
)
def test_hard_posteriors_agree_with_quadrature(table, prior, model):
    fit = corrected_or(table, prior, model, seed=1)
    exact = quadrature.log_or_draws(table, build_model(model, prior), fit.draws, np.random.default_rng(1))
    assert quadrature.largest_gap(fit["OR"], exact) < MOST_GAP
    assert "low_ess" not in fit["OR"].flags


def test_group_correlation_agrees_with_weighted_prior_draws():
    rng, size = np.random.default_rng(4), 1_500_000
    covariance = np.kron([[1, 0.8], [0.8, 1]], [[1, -0.5], [-0.5, 1]])
    x0, y0, x1, y1 = rng.multivariate_normal(np.zeros(4), covariance, size).T
    base, log_or = rng.normal(-1, 1, size), rng.normal(0.5, 1, size)
    weights = np.ones(size)
    for x, y, theta, k, n, se in (
        (x0, y0, base, 30, 120, (0.6, 0.8)),
        (x1, y1, base + log_or, 25, 60, (0.7, 1)),
    ):
        sensitivity, specificity = se[0] + (se[1] - se[0]) * special.ndtr(x), 0.75 + 0.25 * special.ndtr(y)
        weights *= stats.binom.pmf(
            k, n, 1 - specificity + (sensitivity + specificity - 1) * special.expit(theta)
        )
    cases, controls = (
        AccuracyPrior.from_distributions(Uniform(*se), Uniform(0.75, 1), -0.5)
        for se in ((0.7, 1), (0.6, 0.8))
    )
    priors = EffectPriors((-1, 1), (0.5, 1))
    fit = corrected_or(
        Table(25, 35, 30, 90),
        cases,
        "differential",
        control_accuracy=controls,
        group_correlation=0.8,
        priors=priors,
        seed=1,
    )
    assert (
        quadrature.largest_gap(fit["OR"], rng.choice(log_or, 100_000, p=weights / weights.sum())) < MOST_GAP
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(MODELS))
def test_any_table_gives_possible_draws_or_a_flag(number, model):
    rng = np.random.default_rng(number)
    fit = corrected_or(random_table(rng), random_prior(rng), model, draws=500, seed=rng)
    found = fit["OR"]
    assert 0 < found.lower < found.estimate < found.upper < np.inf
    assert found.ess >= 4000 or "low_ess" in found.flags
    assert all(len(values) == 500 and np.isfinite(values).all() for values in fit.draws.values())
    assert (fit.draws["se_cases"] + fit.draws["sp_cases"] > 1).all()


def test_perfect_accuracy_is_the_crude_model():
    perfect = corrected_or(RESINS, AccuracyPrior.from_distributions(1, 1), "correlated", seed=1)["OR"]
    assert perfect.estimate == corrected_or(RESINS, model="crude", seed=1)["OR"].estimate


def test_swapping_the_exposure_inverts_the_odds_ratio():
    mirrored = AccuracyPrior(TYPICAL.sp, TYPICAL.se, TYPICAL.rho)
    swapped = corrected_or(Table(94, 45, 945, 257), mirrored, draws=20_000, ess=20_000, seed=2)
    assert (
        quadrature.largest_gap(corrected_or(RESINS, TYPICAL, seed=1)["OR"], -np.log(swapped.draws["OR"]))
        < MOST_GAP
    )


def test_flags():
    bipolar = Table(66, 11716, 243, 57730)
    assert corrected_or(bipolar, BIPOLAR, seed=1)["OR"].flags[:2] == ("prior_conflict", "prior_dominated")
    assert corrected_or(bipolar, BIPOLAR, "crude", seed=1)["OR"].flags == ()
    assert corrected_or(Table(145, 194, 357, 945), TYPICAL, priors=UNIFORM, seed=1)["OR"].flags == ()


def test_a_larger_effective_size_is_reached():
    assert corrected_or(RESINS, TYPICAL, ess=60_000, seed=1)["OR"].ess >= 60_000


def test_a_heavy_tail_that_persists_is_flagged(monkeypatch):
    monkeypatch.setattr(sampler, "pareto_k", lambda weights: 0.9)
    found = corrected_or(RESINS, TYPICAL, "fixed", seed=1)["OR"]
    assert found.flags == ("low_ess",)
    assert "0.90" in found.note


@pytest.mark.parametrize("shape", [0.1, 0.5, 0.9])
def test_pareto_k_matches_arviz(shape):
    weights = stats.genpareto(shape).rvs(20_000, random_state=5)
    assert pareto_k(weights) == pytest.approx(float(array_stats.psislw(-np.log(weights))[1]), abs=0.01)


@pytest.mark.parametrize("rho", [-1, 1])
def test_perfect_correlations_are_valid(rho):
    prior = AccuracyPrior.from_distributions(Beta(40, 8), Beta(60, 3), rho)
    fit = corrected_or(RESINS, prior, "differential", group_correlation=1, seed=1)
    assert stats.spearmanr(fit.draws["se_cases"], fit.draws["sp_cases"]).statistic == pytest.approx(
        rho, abs=0.01
    )
    np.testing.assert_array_equal(fit.draws["se_cases"], fit.draws["se_controls"])


def test_a_measurement_no_better_than_chance_is_refused():
    with pytest.raises(ValueError, match="add up to more than 1"):
        corrected_or(RESINS, AccuracyPrior.from_distributions(0.4, 0.5))


DOUBTFUL_SP = AccuracyPrior.from_distributions(Beta(85, 15), Uniform(0.9, 0.99))
UNIFORM = EffectPriors(prevalence=(1, 1))


@pytest.mark.parametrize(
    ("table", "model", "shape"),
    [
        (Table(200, 800, 100, 900), "correlated", (1, 1)),
        (Table(12, 88, 3, 97), "fixed", (0.4, 6)),
        (Table(45, 94, 257, 945), "crude", (300, 300)),
    ],
)
def test_a_beta_prior_on_prevalence_agrees_with_quadrature(table, model, shape):
    priors = EffectPriors(prevalence=shape)
    fit = corrected_or(table, DOUBTFUL_SP, model, priors=priors, seed=1)
    built = build_model(model, DOUBTFUL_SP, effects=priors)
    exact = quadrature.log_or_draws(table, built, fit.draws, np.random.default_rng(1), 10_000)
    assert quadrature.largest_gap(fit["OR"], exact) < MOST_GAP


@pytest.mark.parametrize(
    ("table", "accuracy", "priors", "expected", "flags"),
    [
        (Table(200, 800, 100, 900), DOUBTFUL_SP, None, (5.31, 2.23, 65), ("prior_sensitive",)),
        (Table(200, 800, 100, 900), DOUBTFUL_SP, UNIFORM, (3.47, 2.06, 15.7), ()),
        *(
            (
                Table(700, 800, 560, 940),
                AccuracyPrior.from_distributions(Beta(80, 20), Uniform(0.88, 0.99)),
                priors,
                (1.68, 1.37, 2.11),
                (),
            )
            for priors in (None, UNIFORM)
        ),
    ],
)
def test_the_prior_on_prevalence_is_flagged_where_it_matters(table, accuracy, priors, expected, flags):
    found = corrected_or(table, accuracy, priors=priors, ess=100_000, seed=1)["OR"]
    assert (found.estimate, found.lower, found.upper) == pytest.approx(expected, rel=0.025)
    assert found.flags == flags
    assert ("priors: {prevalence: {beta: [1, 1]}}" in found.note) == bool(flags)


def test_a_prior_too_tight_to_reweight_is_judged_by_a_second_fit():
    tight = EffectPriors(logit_prevalence=(-2.5, 0.01))
    found = corrected_or(RESINS, model="crude", priors=tight, seed=1)["OR"]
    assert found.flags == ("prior_sensitive",)
    assert "about 1.7" in found.note  # the observed OR is 1.76


@pytest.mark.parametrize(
    "given", [{"prevalence": (0, 1)}, {"prevalence": (1, 1), "logit_prevalence": (0, 2)}]
)
def test_an_impossible_prior_on_prevalence_is_refused(given):
    with pytest.raises(ValueError, match="prevalence"):
        EffectPriors(**given)


def test_reweighting_survives_draws_of_no_weight():
    table, priors = Table(3, 0, 2573, 1, "cohort"), EffectPriors((-2, 0.3))
    assert "prior_sensitive" in corrected_or(table, model="crude", priors=priors, seed=1)["OR"].flags
