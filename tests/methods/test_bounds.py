import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from biasflow import Ranges, Table, bounds, observed
from biasflow.methods.bounds.region import region_interval

tables = st.builds(Table, *[st.integers(5, 2000)] * 4)
accuracy = st.tuples(st.floats(0.55, 1), st.floats(0.55, 1)).map(
    lambda pair: tuple(sorted(round(x, 3) for x in pair))
)
selection = st.sampled_from([(1.0, 1.0), (0.7, 1.85)])
ranges = st.builds(Ranges, accuracy, accuracy, st.booleans(), selection)


def ends(fit):
    return fit["OR"].lower, fit["OR"].upper


def brute_force(table, assumed):
    """The odds ratios on a grid over the ranges, made finer at the edge of what is possible."""
    a, b, c, d = table.cells
    p1, p0 = a / (a + b), c / (c + d)
    se, sp = (
        np.append(np.linspace(*limits, 7), np.clip(np.add(edges, 1e-12), *limits))
        for limits, edges in ((assumed.se, [p1, p0]), (assumed.sp, [1 - p1, 1 - p0]))
    )
    pairs = np.array(list(itertools.product(se, sp))).T
    pi1, pi0 = ((p + pairs[1] - 1) / (pairs.sum(axis=0) - 1) for p in (p1, p0))
    odds1, odds0 = (
        np.where((pi > 0) & (pi < 1), pi / np.maximum(1 - pi, 1e-300), np.nan) for pi in (pi1, pi0)
    )
    found = np.outer(odds1, 1 / odds0) if assumed.differential else odds1 / odds0
    return np.outer(found[~np.isnan(found)], 1 / np.array(assumed.selection_ratio))


@given(tables, ranges)
def test_the_region_is_sharp_and_holds_the_limiting_posterior(table, assumed):
    result, possible = bounds(table, assumed, iterations=2000, seed=1), brute_force(table, assumed)
    lower, upper = ends(result.region)
    if possible.size == 0:
        assert (
            np.isnan(lower) or "unbounded_region" in result.region["OR"].flags
        )  # possible at one point alone
        return
    assert possible.min() == pytest.approx(lower, rel=1e-6) if lower else possible.min() < 1e-6
    assert possible.max() == pytest.approx(upper, rel=1e-6) if upper < np.inf else possible.max() > 1e6
    draws = result.limiting_posterior.draws["OR"]
    assert lower * (1 - 1e-9) <= draws.min() <= draws.max() <= upper * (1 + 1e-9)
    assert ends(result.region_ci)[0] <= lower <= upper <= ends(result.region_ci)[1]


def test_selection_alone_gives_a_truncated_logistic():
    result = bounds(Table(230, 770, 150, 850), Ranges(selection_ratio=(0.5, 3)), level=0.9, seed=1)
    exact = stats.logistic(-special.logit(0.15))
    low, high = exact.cdf(np.log(ends(result.region)))
    assert ends(result.limiting_posterior) == pytest.approx(
        np.exp(exact.ppf(low + (high - low) * np.array([0.05, 0.95]))), rel=1e-4
    )


@pytest.mark.parametrize("differential", [True, False])
def test_both_biases_together_match_rejection_from_the_prior(differential):
    rng, size = np.random.default_rng(8), 3_000_000
    pi1, pi0 = rng.random((2, size))
    se, sp = rng.uniform(0.6, 1, (2, size)), rng.uniform(0.7, 1, (2, size))
    gamma = rng.uniform(np.log(0.5), np.log(3), size)
    selected, other = special.expit(special.logit(pi1) + gamma), int(differential)
    fits = rng.binomial(20, se[0] * selected + (1 - sp[0]) * (1 - selected)) == 9
    fits &= rng.binomial(20, se[other] * pi0 + (1 - sp[other]) * (1 - pi0)) == 4
    exact = np.exp(special.logit(pi1[fits]) - special.logit(pi0[fits]))
    found = bounds(Table(9, 11, 4, 16), Ranges((0.6, 1), (0.7, 1), differential, (0.5, 3)), seed=1).posterior[
        "OR"
    ]
    below = [np.mean(exact < value) for value in (found.lower, found.estimate, found.upper)]
    assert np.abs(np.subtract(below, [0.025, 0.5, 0.975]) / [0.156, 0.5, 0.156]).max() < 4 / np.sqrt(
        len(exact)
    )


def test_region_ci_is_imbens_and_manskis_where_the_bound_is_linear():
    table = Table(230, 770, 150, 850)
    assert ends(bounds(table, Ranges()).region_ci) == pytest.approx(ends(observed(table)), rel=1e-5)
    error, result = (
        np.sqrt(sum(1 / n for n in table.cells)),
        bounds(table, Ranges(selection_ratio=(0.95, 1.05))),
    )
    lower, upper = np.log(ends(result.region))
    critical = optimize.brentq(
        lambda c: special.ndtr(c + (upper - lower) / error) - special.ndtr(-c) - 0.95, 1, 3
    )
    assert np.log(ends(result.region_ci)) == pytest.approx(
        [lower - critical * error, upper + critical * error], abs=1e-5
    )


@pytest.mark.parametrize(
    ("true", "se", "sp", "assumed"),
    [
        ((0.2, 0.15), (0.9, 1), (1, 0.95), Ranges((0.9, 1), (0.95, 1), True)),  # at the region's upper end
        ((0.2, 0.15), (1, 0.9), (0.95, 1), Ranges((0.9, 1), (0.95, 1), True)),
        ((0.004, 0.1), (1, 0.9), (0.95, 1), Ranges((0.9, 1), (0.95, 1), True)),  # where a tangent fails
        ((0.2, 0.1), (0.9, 0.9), (0.95, 0.95), Ranges((0.9, 1), (0.95, 1), False)),
        ((0.1, 0.1), (1, 1), (1, 1), Ranges((0.8, 1), (0.85, 1), False)),  # at the null, and near it
        ((0.11, 0.1), (1, 1), (1, 1), Ranges((0.8, 1), (0.95, 1), False)),
        ((0.13, 0.1), (1, 1), (1, 1), Ranges((0.8, 1), (0.95, 1), False)),
        ((0.2, 0.1), (0.9, 0.9), (0.95, 0.95), Ranges((0.9, 0.9), (0.95, 0.95), False)),
    ],
)
def test_region_ci_keeps_its_coverage(true, se, sp, assumed):
    rng, runs = np.random.default_rng(9), 1500
    log_or = special.logit(true[0]) - special.logit(true[1])
    seen = np.multiply(se, true) + np.subtract(1, sp) * np.subtract(1, true)
    found = [
        region_interval(Table(a, 1000 - a, c, 1000 - c), assumed, 0.95)
        for a, c in rng.binomial(1000, seen, (runs, 2))
    ]
    covered = np.mean([each is not None and each[0] <= log_or <= each[1] for each in found])
    print(f"Covered in {runs} runs: {covered:.1%}")
    assert covered > 0.95 - 3 * np.sqrt(0.0475 / runs)


def test_gustafsons_share_below_the_null():
    region = bounds(Table(1928708, 8071292, 1465000, 8535000), Ranges((0.9, 1), (0.95, 1), True)).region["OR"]
    assert region.details["share_below_null"] == pytest.approx(0.0963, abs=5e-5)
    assert np.isnan(region.p_below_null)


def test_unbounded_and_empty_regions_say_so():
    unbounded = bounds(Table(30, 970, 100, 900), Ranges((0.9, 1), (0.95, 1)), seed=1).region
    assert (ends(unbounded)[0], unbounded["OR"].flags) == (0, ("unbounded_region",))
    empty = bounds(Table(30, 970, 100, 900), Ranges((0.9, 1), (0.8, 0.9)), seed=1)
    assert all(
        "empty_region" in fit["OR"].flags and np.isnan(fit["OR"].lower) for fit in vars(empty).values()
    )
    assert "specificity of at least 0.97" in empty.region["OR"].note
