"""Sobol points, quick quantile functions, and summaries that sort only part of the draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import biasflow as bf
from biasflow.methods import scores, sobol
from biasflow.methods.bayes import MODELS, fit_models
from biasflow.methods.estimates import resample, summarise, weighted_quantiles
from biasflow.methods.sobol import CELLS, DIMENSIONS, EvenGenerator
from biasflow.methods.streams import stream

RESINS = bf.Table(45, 94, 257, 945)
TYPICAL = bf.AccuracyPrior.logit_normal(0.85, 2.2, 0.6, 0.7, -0.3, 0.2, (0.5, 1))
SHAPES = st.floats(np.log(0.5), np.log(1e8)).map(np.exp)


def test_the_points_are_scipys():
    expected = stats.qmc.Sobol(DIMENSIONS, scramble=False).random(CELLS)
    gray = np.arange(CELLS) ^ (np.arange(CELLS) >> 1)
    np.testing.assert_array_equal([sobol.points(i)[gray] for i in range(DIMENSIONS)], expected.T * CELLS)


def test_one_iteration_is_a_random_draw():
    """Over seeds its variables are uniform and independent, also beyond the last dimension."""
    drawn = []
    for seed in range(1000):
        rng = EvenGenerator(np.random.default_rng(seed), 300)
        normal = rng.standard_normal((DIMENSIONS - 2, 300))[[0, 1, -1]]
        drawn.append([*special.ndtr(normal[:, 277]), *(rng.random(300)[277] for _ in range(4))])
    assert stats.kstest(drawn, "uniform").pvalue.min() > 0.001
    assert np.abs(np.corrcoef(np.transpose(drawn)) - np.eye(7)).max() < 4 / 1000**0.5


@pytest.mark.parametrize("size", [1000, 50_000, 150_000])
def test_points_are_distinct_and_far_more_even_than_random_ones(size):
    rng = EvenGenerator(np.random.default_rng(1), size)
    for drawn in (rng.uniform(0, 1, size), special.ndtr(rng.standard_normal(size))):
        assert len(np.unique(drawn)) == size
        assert stats.kstest(drawn, "uniform").statistic < 10 / size  # random ones give about 1/√size


@settings(max_examples=40)
@given(SHAPES, SHAPES)
def test_quick_quantiles_invert_the_distribution_functions(alpha, beta):
    z = np.linspace(-4, 4, 41)
    assert special.ndtri(special.betainc(alpha, beta, scores.beta_quantile(alpha, beta, z)))[
        :21
    ] == pytest.approx(z[:21], abs=1e-4)
    assert special.ndtri(special.gammainc(alpha, scores.gamma_quantile(alpha, z))) == pytest.approx(
        z, abs=1e-4
    )


@pytest.mark.parametrize(
    "shapes", [[(45.5, 94.5), (257.5, 945.5)], [(0.5, 0.5), (3, 2e6)], [(0.05, 3), (1, 1)]]
)
def test_two_groups_odds_are_independent_betas(shapes):
    odds = scores.draw_odds(*shapes, EvenGenerator(np.random.default_rng(1), 20_000), 20_000)
    for drawn, shape in zip(odds, shapes, strict=True):
        assert stats.kstest(drawn, stats.betaprime(*shape).cdf).pvalue > 0.001
    assert abs(stats.spearmanr(*odds).statistic) < 4 / 20_000**0.5


def test_a_looked_up_score_moves_by_no_more_than_promised():
    z = np.random.default_rng(1).standard_normal(50_000)
    assert np.abs(bf.Normal(0, 1).at_random(z) - z).max() < 0.00022


@settings(max_examples=60)
@given(st.integers(1, 20_000), st.sampled_from([1e-9, 1, 200]), st.booleans(), st.floats(0.01, 0.9999))
def test_quantiles_are_those_of_a_full_sort(size, spread, tied, level):
    rng, shares = np.random.default_rng(size), [0.5, (1 - level) / 2, (1 + level) / 2]
    logs = np.clip(spread * (rng.integers(-2, 3, size) if tied else rng.standard_t(3, size)), -700, 700)
    found = summarise(np.exp(logs), "OR", level)
    assert [found.estimate, found.lower, found.upper] == pytest.approx(
        np.quantile(np.exp(logs), shares), rel=1e-9
    )
    if not tied and spread < 200:
        order, weights = np.argsort(logs), rng.lognormal(0, 2, size)
        middles = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        expected = np.interp(shares, middles, logs[order])
        assert weighted_quantiles(logs, weights, shares) == pytest.approx(expected, abs=1e-6 * spread)


def test_resampling_does_not_fall_into_step_with_the_points():
    rng = EvenGenerator(np.random.default_rng(1), 8000)
    first = rng.random(8000)  # every second point lies in the same half
    assert abs(first[resample(np.ones(8000), 4000, rng)].mean() - 0.5) < 4 * (12 * 4000) ** -0.5
    assert set(resample(np.array([0, 1, 0, 0, 3, 0.0]), 1000, rng)) == {1, 4}


@pytest.mark.parametrize("least", [0.9, 0.75])  # the second discards many iterations
def test_stored_draws_can_be_thinned_and_paired_with_another_studys(least):
    bias = bf.ExposureMisclassification(bf.Beta(50, 14), bf.Uniform(least, 0.99))
    one, other = (bf.probabilistic_bias_analysis(RESINS, [bias], seed=seed).total.draws for seed in (1, 2))
    for name in ("OR", "se_cases", "sp_cases"):
        assert len(np.unique(one[name])) == 4000
        assert stats.ks_2samp(one[name][::2], one[name][1::2]).pvalue > 0.001
        assert abs(stats.spearmanr(one[name], other[name]).statistic) < 4 / 4000**0.5


def test_the_reported_ess_is_never_flattering():
    """Over seeds, the share of draws below a fixed point varies less than with so many independent draws."""
    bias = bf.ExposureMisclassification(bf.Beta(50, 14), bf.Uniform(0.9, 0.99))
    table = bf.Table(45, 94, 350, 945)
    for analysis in (
        lambda seed: bf.probabilistic_bias_analysis(table, [bias], seed=seed).total,
        lambda seed: bf.bounds(table, bf.Ranges((0.8, 1), (0.93, 1), True), seed=seed).posterior,
        lambda seed: bf.corrected_or(table, TYPICAL, seed=seed),
    ):
        below, ess = np.transpose(
            [(each.p_below_null, each.ess) for each in (analysis(seed)["OR"] for seed in range(30))]
        )
        assert 0 < below.var(ddof=1) < below.mean() * (1 - below.mean()) / ess.max()


def test_a_model_does_not_depend_on_which_others_are_fitted():
    models = [bf.build_model(name, TYPICAL) for name in MODELS]
    together = list(fit_models(RESINS, models, 0.95, 4000, 100, lambda name: stream(1, name)))
    for model, expected in zip(models, together, strict=True):
        alone = next(fit_models(RESINS, [model], 0.95, 4000, 100, lambda name: stream(1, name)))
        assert alone["OR"] == expected["OR"]


@pytest.mark.parametrize("model", ["correlated", "random_correlation"])
def test_a_borrowed_sample_has_its_own_models_prior(model):
    """A table of two people leaves the prior on accuracy as it was."""
    prior = bf.AccuracyPrior.logit_normal(2, 2, 0.1, 0.1, 0.4, 0.25)
    draws = bf.corrected_or(bf.Table(1, 0, 0, 1), prior, model, seed=1).draws
    se, sp = (stats.zscore(special.logit(draws[name])) for name in ("se_cases", "sp_cases"))
    assert np.mean(se * sp) == pytest.approx(0.4 if model == "correlated" else 0.38, abs=4 / 4000**0.5)
    if model == "random_correlation":
        assert stats.linregress(draws["rho"], se * sp).slope == pytest.approx(1, abs=0.3)
