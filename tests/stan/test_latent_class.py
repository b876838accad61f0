import numpy as np
import pytest
import stanli
from scipy import special, stats

from biasflow import Beta, LatentClassModel, Normal, StanSettings, Uniform, latent_class
from biasflow.stan.latent_class import quadrature
from biasflow.stan.programs import source

STRONGYLOIDES = [38, 2, 87, 35]
BETAS = {"se1": Beta(4.44, 13.31), "sp1": Beta(71.25, 3.75), "se2": Beta(21.96, 5.49), "sp2": Beta(4.1, 1.76)}
PROBITS = {"a_se1": (-0.811, 0.38), "a_sp1": (2.171, 0.261), "a_se2": (1.012, 0.268), "a_sp2": (0.692, 0.56)}
PROBITS = {
    name: Normal(*each) for name, each in (PROBITS | {"b_se": (0.668, 0.5), "b_sp": (0.861, 0.5)}).items()
}
EMBEDDED = StanSettings(backend="embedded")


def stan_function(name):
    return stanli.Function(name, stan_code=f"functions {{ {source('functions/latent_class')} }} model {{}}")


def test_the_stan_function_gives_the_expected_counts():
    cells = stan_function("fixed_cells")(
        prevalence=0.85, se1=0.25, se2=0.8, sp1=0.95, sp2=0.7, cov_se=0.05, cov_sp=0.0175
    )
    assert 10_000 * cells == pytest.approx([2173.75, 26.25, 5076.25, 2723.75])


@pytest.mark.parametrize(("b1", "b2"), [(0.0, 0.0), (0.7, 1.2), (3.0, -2.0)])
def test_the_quadrature_gives_the_bivariate_normal(b1, b2):
    nodes, weights = quadrature()
    cells = stan_function("intensity_results")(a1=-0.8, b1=b1, a2=1.0, b2=b2, nodes=nodes, weights=weights)
    both = stats.multivariate_normal([0, 0], [[1 + b1**2, b1 * b2], [b1 * b2, 1 + b2**2]]).cdf([-0.8, 1.0])
    assert (cells[0], cells[0] + cells[1], cells.sum()) == pytest.approx(
        (both, special.ndtr(-0.8 / np.hypot(1, b1)), 1), abs=2e-5
    )


@pytest.mark.parametrize(
    ("model", "prevalence", "se2"),
    [
        (LatentClassModel("none", BETAS), 0.773, 0.888),
        (LatentClassModel("fixed", BETAS), 0.841, 0.838),
        (LatentClassModel("fixed", BETAS, normalise=False), 0.862, 0.828),
        (LatentClassModel("random", PROBITS), 0.859, 0.819),
    ],
)
def test_strongyloides_on_both_backends(stan, model, prevalence, se2):
    """The expected medians, and their tolerances, are those of the reference case."""
    fit = latent_class(STRONGYLOIDES, model, 2, stan=stan, seed=1)
    found = {each.parameter: each for each in fit.parameters}
    assert found["prevalence"].estimate == pytest.approx(prevalence, abs=0.018)
    assert found["se2"].estimate == pytest.approx(se2, abs=0.007)
    assert found["se2"].prior_upper - found["se2"].prior_lower > found["se2"].upper - found["se2"].lower
    assert not fit.cautions
    assert all(check.lower <= check.observed <= check.upper for check in fit.checks)


def test_the_prior_keeps_the_margins_and_their_correlation():
    priors = {
        "prevalence": Beta(300, 300),
        "se1": Beta(6, 2),
        "sp1": Uniform(0.6, 0.95),
        "se2": Beta(6, 4),
        "sp2": Beta(6, 4),
    }
    fit = latent_class([3300, 2200, 1700, 2800], LatentClassModel("none", priors), 1, stan=EMBEDDED, seed=1)
    x, y = fit.prior.scores(np.random.default_rng(1).standard_normal((2, 20_000)))
    prior, posterior = (
        (fit.prior.se.at(x)[0], fit.prior.sp.at(y)[0]),
        (fit.chains["se1"].ravel(), fit.chains["sp1"].ravel()),
    )
    assert stats.spearmanr(*posterior).statistic > 0.5
    assert stats.spearmanr(*prior).statistic == pytest.approx(stats.spearmanr(*posterior).statistic, abs=0.03)
    assert max(stats.ks_2samp(*pair).statistic for pair in zip(prior, posterior, strict=True)) < 0.025
    assert prior[1].min() >= 0.6


def test_labels_cannot_switch():
    priors = {
        "se1": Beta(2, 2),
        "sp1": Beta(2, 2),
        "se2": Beta(2, 2),
        "sp2": Beta(2, 2),
    }  # the same if switched
    fit = latent_class([300, 60, 70, 570], LatentClassModel("none", priors), stan=EMBEDDED, seed=1)
    assert (fit.chains["se1"] + fit.chains["sp1"]).min() > 1.4


@pytest.mark.slow
def test_millions_of_people_converge():
    counts = [10_000 * n for n in STRONGYLOIDES]
    large = latent_class(counts, LatentClassModel("none", BETAS), stan=StanSettings("embedded", 2), seed=1)
    assert large.stan.converged
    assert large.checks[0].estimate == pytest.approx(380_000, rel=0.005)


def test_each_test_may_have_its_own_slope():
    priors = {name: prior for name, prior in PROBITS.items() if name != "b_se"} | {
        "b_se1": Normal(0, 0.01),
        "b_se2": Normal(2, 0.01),
    }
    chains = latent_class(
        STRONGYLOIDES, LatentClassModel("random", priors), stan=StanSettings("embedded", 2, 300, 500), seed=1
    ).chains
    np.testing.assert_allclose(chains["se2"], special.ndtr(chains["a_se2"] / np.hypot(1, chains["b_se2"])))
    assert chains["b_se2"].mean() == pytest.approx(2, abs=0.01)


def test_counts_that_the_model_cannot_produce_are_flagged():
    fit = latent_class([5, 200, 200, 5], LatentClassModel("none", BETAS), stan=EMBEDDED, seed=1)
    assert "poor_fit" in [caution.flag for caution in fit.cautions]


@pytest.mark.parametrize("priors", [{}, {name: Beta(1, 1) for name in BETAS}, {"se1": Uniform(0, 1)}])
def test_flat_priors_are_refused_with_the_reason(priors):
    with pytest.raises(ValueError, match="three degrees of freedom"):
        LatentClassModel("none", priors)


def test_a_fit_that_abandons_its_priors_is_flagged():
    priors = {"se1": Beta(90, 8), "se2": Beta(90, 8), "sp1": Beta(95, 4), "sp2": Beta(95, 4)}
    fit = latent_class([3000, 2000, 2000, 3000], LatentClassModel("none", priors), stan=EMBEDDED, seed=1)
    assert any("contradict the prior on se1" in each.text for each in fit.cautions if each.flag == "poor_fit")


def test_dependence_needs_more_informative_priors():
    two = {"se1": BETAS["se1"], "sp1": BETAS["sp1"], "se2": Uniform(0.02, 1)}
    assert [LatentClassModel(each, two).priors_lacking for each in ("none", "fixed")] == [0, 2]
