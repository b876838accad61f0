import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from biasflow.methods.accuracy import AccuracyPrior, DistributionMargin, LinkMargin, SampleMargin, group_root
from biasflow.methods.distributions import FAMILIES, Beta, Normal, Uniform, beta_interval
from biasflow.methods.psa.parameters import ByGroup, draw_pair

P = np.array([1e-4, 0.025, 0.2, 0.5, 0.77, 0.975, 0.9999])
# Family, parameters, and the same quantiles by SciPy.
CASES = [
    ("uniform", [0.7, 0.95], stats.uniform(0.7, 0.25).ppf(P)),
    ("triangular", [0.6, 0.9, 1], stats.triang(0.75, 0.6, 0.4).ppf(P)),
    ("triangular", [0.6, 1, 1], stats.triang(1, 0.6, 0.4).ppf(P)),
    ("trapezoidal", [0.5, 0.6, 0.8, 1], stats.trapezoid(0.2, 0.6, 0.5, 0.5).ppf(P)),
    ("beta", [40, 8], stats.beta(40, 8).ppf(P)),
    ("beta", [30, 0.4], stats.beta(30, 0.4).ppf(P)),
    ("normal", [0.5, 0.05], stats.norm(0.5, 0.05).ppf(P)),
    ("normal", [0.9, 0.1, 0.7, 1], stats.truncnorm(-2, 1, 0.9, 0.1).ppf(P)),
    ("normal", [0.1, 0.05, 0.7, 1], stats.truncnorm(12, 18, 0.1, 0.05).ppf(P)),
    ("logit_normal", [1, 0.5], special.expit(stats.norm(1, 0.5).ppf(P))),
    ("logit_normal", [0, 0.8, 0.6, 0.9], 0.6 + 0.3 * special.expit(stats.norm(0, 0.8).ppf(P))),
    ("logit_logistic", [0.3, 0.8, 0.6, 0.9], 0.6 + 0.3 * special.expit(stats.logistic(0.3, 0.8).ppf(P))),
    ("log_normal", [-2, 0.28], stats.lognorm(0.28, scale=np.exp(-2)).ppf(P)),
    ("log_logistic", [-3, 0.1], stats.fisk(10, scale=np.exp(-3)).ppf(P)),
]


@pytest.mark.parametrize(("family", "parameters", "expected"), CASES)
def test_quantiles_match_scipy(family, parameters, expected):
    found = FAMILIES[family].build(*parameters)
    np.testing.assert_allclose(found.quantile(P), expected, rtol=1e-9)
    np.testing.assert_allclose(found.at_score(special.ndtri(P)), expected, rtol=1e-6)
    below = (found.draw(np.random.default_rng(1), 40_000)[:, None] < expected[1:-1]).mean(axis=0)
    np.testing.assert_allclose(below, P[1:-1], atol=0.01)


@pytest.mark.parametrize(("family", "parameters", "expected"), CASES)
def test_margin_from_the_density_has_the_same_quantiles(family, parameters, expected):
    margin = DistributionMargin(FAMILIES[family].build(*parameters))
    np.testing.assert_allclose(margin.at(special.ndtri(P))[0], expected, atol=2e-4 * np.ptp(expected))


def test_an_accuracy_is_truncated_to_probabilities():
    found = DistributionMargin(Normal(0.95, 0.05)).at(special.ndtri(P))[0]
    np.testing.assert_allclose(found, stats.truncnorm(-19, 1, 0.95, 0.05).ppf(P), atol=1e-4)


def test_the_copula_joins_every_pair_of_families():
    built = [FAMILIES[family].build(*parameters) for family, parameters, _ in CASES]
    rng = np.random.default_rng(2)
    for first, second in itertools.combinations_with_replacement(built, 2):
        for rho in (0, 0.8, 1):
            found = stats.spearmanr(*draw_pair(ByGroup(first, second, rho), rng, 3000)).statistic
            assert found == pytest.approx(6 / np.pi * np.arcsin(rho / 2), abs=0.08 * (1 - rho**2) + 1e-6)


@given(st.floats(0.001, 0.98), st.floats(0.01, 0.99))
def test_beta_interval_has_the_stated_range(lower, share):
    upper = lower + share * (1 - lower)
    found = beta_interval(lower, upper)
    np.testing.assert_allclose(
        stats.beta(found.alpha, found.beta).cdf([lower, upper]), [0.025, 0.975], atol=1e-6
    )


MARGINS = [
    *(
        LinkMargin(0.8, 0.4, link, limits)
        for link in ("logit", "probit", "cloglog")
        for limits in [(0, 1), (0.5, 0.99)]
    ),
    DistributionMargin(Beta(40, 8)),
    DistributionMargin(Uniform(0.9, 0.99)),
    SampleMargin.from_draws(np.random.default_rng(0).beta(9, 3, 5000)),
]


@pytest.mark.parametrize("margin", MARGINS)
def test_margins_invert_and_know_their_slope(margin):
    scores = np.linspace(-3.1, 3.1, 12)
    value, complement, slope = margin.at(scores)
    np.testing.assert_allclose(value + complement, 1)
    np.testing.assert_allclose(margin.score(value, complement), scores, atol=1e-7)
    np.testing.assert_allclose((margin.at(scores + 1e-7)[0] - value) / 1e-7, slope, rtol=1e-3)
    prior = AccuracyPrior(margin, DistributionMargin(Normal(0.9, 0.1)), 0.3, 0.1)
    assert AccuracyPrior.from_json(prior.to_json()) == prior


def test_group_correlation_links_like_with_like():
    root = group_root(-0.4, -0.4, 0.7)
    np.testing.assert_allclose(root @ root.T, np.kron([[1, 0.7], [0.7, 1]], [[1, -0.4], [-0.4, 1]]))


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("uniform", [1, 0]),
        ("triangular", [0, 2, 1]),
        ("beta", [0, 1]),
        ("normal", [0, -1]),
        ("beta_interval", [0.9, 0.7]),
    ],
)
def test_impossible_parameters_are_refused(family, parameters):
    with pytest.raises(ValueError, match="needs"):
        FAMILIES[family].build(*parameters)
