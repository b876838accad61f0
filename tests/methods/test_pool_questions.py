"""What a reviewer asks of a pool."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from biasflow import (
    BiasFactor,
    ExposureMisclassification,
    LogNormal,
    Member,
    ReportedEstimate,
    Selection,
    Table,
    Unapplied,
    Uniform,
    pool,
)
from biasflow.methods.pooling.information import information
from biasflow.methods.pooling.publication import is_affirmative, publication_bias, robust_mean

Z = stats.norm.ppf(0.975)
EFFECTS, ERRORS = [0.9, 0.1, 0.5, 0.7, -0.1, 0.35], [0.2, 0.15, 0.3, 0.25, 0.2, 0.1]
NONE = (BiasFactor(1),)


def members(effects=EFFECTS, errors=ERRORS, biases=NONE):
    return [
        Member(f"S{i}", ReportedEstimate("OR", *np.exp([y, y - Z * error, y + Z * error])), biases)
        for i, (y, error) in enumerate(zip(effects, errors, strict=True))
    ]


def limits(found):
    return found.estimate, found.lower, found.upper


def test_the_reference_review(shared):
    with (shared / "data/passive_smoking_log.csv").open() as file:
        rows = list(csv.DictReader(file))

    def review(biases, chosen=None, **options):
        studies = [
            Member(
                row["study"], members([float(row["yi"])], [float(row["vi"]) ** 0.5])[0].table, (biases(row),)
            )
            for row in rows
            if chosen is None or row["study"] in chosen
        ]
        return pool(studies, iterations=100, **options)

    result = review(lambda row: BiasFactor(1.1), meaningful=1.1, selection_ratios=[2, 4])
    assert result.observed["OR"].details["share_meaningful"] == pytest.approx(0.79554, abs=1e-4)
    rare = result.e_values["observed"][0]
    assert (rare.e_value, rare.e_value_interval) == pytest.approx((1.7966, 1.5129), abs=1e-4)
    without = next(each for each in result.influence if each.left_out == "Garfinkel 1981")
    assert limits(without) == pytest.approx((1.2523, 1.1304, 1.3872), abs=1e-4)
    expected = np.array([(1.201, 1.0872, 1.3267), (1.1746, 1.0633, 1.2974), (1.1442, 1.0332, 1.2671)])
    for model, divisor in (("observed", 1), ("systematic", 1.1)):
        found = [limits(each) for each in result.publication_bias[model].estimates]
        np.testing.assert_allclose(found, expected / divisor, atol=1e-4)
    by_design = review(
        lambda row: BiasFactor(1.2) if row["design"] != "cohort" else Unapplied(BiasFactor(1.2))
    )
    assert by_design.systematic["OR"].estimate == pytest.approx(1.0714, abs=1e-4)
    assert "applies to 33 of 37 studies" in by_design.total["OR"].note
    assert review(lambda row: BiasFactor(exaggeration=1.25)).systematic["OR"].estimate == pytest.approx(
        1.1914, abs=1e-4
    )
    five = "Garfinkel 1981", "Hirayama 1984", "Butler 1988", "Cardenas 1997", "Chan 1982"
    few = review(lambda row: BiasFactor(1.1), five, pool_interval="knapp_hartung").observed["OR"]
    assert limits(few) == pytest.approx((1.199, 0.9294, 1.5469), abs=1e-4)


def test_studies_that_have_a_bias_still_share_its_draws():
    bias = BiasFactor(LogNormal(0, 0.1))
    studies = members([0] * 8, [5] * 8)
    studies = [
        Member(each.label, each.table, (bias if i % 2 else Unapplied(bias),))
        for i, each in enumerate(studies)
    ]
    assert np.log(pool(studies).systematic.draws["OR"]).std() == pytest.approx(0.05, rel=0.04)


def test_knapp_hartung_is_a_t_test_when_the_studies_are_alike_in_size():
    studies = members(EFFECTS, [0.1] * 6)
    result = pool(studies, pool_interval="knapp_hartung", iterations=30_000)
    expected = tuple(stats.ttest_1samp(EFFECTS, 0).confidence_interval())
    assert np.log(limits(result.observed["OR"])[1:]) == pytest.approx(expected, abs=1e-5)
    assert np.log(limits(result.total["OR"])[1:]) == pytest.approx(expected, abs=0.015)
    assert result.total["OR"].flags == ()
    normal = pool(studies, iterations=1000)
    assert [fit["OR"].flags for fit in (normal.observed, normal.systematic)] == [("few_studies",), ()]
    assert pool(members(EFFECTS * 2, ERRORS * 2), iterations=1000).total["OR"].flags == ()


@pytest.mark.parametrize("ratio", [1.2, 0.9])
def test_the_meaningful_share_is_that_of_the_true_effects(ratio):
    rng = np.random.default_rng(1)
    true = rng.normal(0.3, 0.3, 600)
    studies = members(rng.normal(true, 0.1), [0.1] * 600, (BiasFactor(1.1),))
    result = pool(studies, iterations=100, meaningful=ratio)
    for fit, effects in ((result.observed, np.exp(true)), (result.total, np.exp(true) / 1.1)):
        expected = np.mean(effects > ratio if ratio > 1 else effects < ratio)
        assert fit["OR"].details["share_meaningful"] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("interval", ["normal", "knapp_hartung"])
@pytest.mark.parametrize("sharing", ["shared", "independent"])
def test_influence_is_the_pool_without_each_study(interval, sharing):
    studies = members(biases=(BiasFactor(LogNormal(0.1, 0.15), Uniform(1, 1.3)),))
    options = {"sharing": sharing, "pool_interval": interval, "iterations": 20_000}
    rows = [row for row in pool(studies, **options).influence if row.left_out == "S0"]
    again = pool(studies[1:], **options)
    assert [row.model for row in rows] == ["observed", "systematic", "total"]
    for row in rows:
        expected = limits(getattr(again, row.model)["OR"])
        assert limits(row) == pytest.approx(expected, rel=1e-6 if row.model == "observed" else 0.025)


@given(st.integers(0, 10**6), st.integers(2, 9))
def test_the_robust_error_is_the_sandwich_of_matrices(seed, count):
    rng = np.random.default_rng(seed)
    y, v = rng.normal(size=count), rng.lognormal(size=count)
    w = rng.choice([1, 30], count) / v
    residual = np.eye(count) - w / w.sum()
    covariance = residual @ np.diag(v) @ residual.T
    meat = np.diag((w / w.sum()) ** 2 * v / np.diag(covariance))
    spread = meat @ covariance
    expected = (
        np.average(y, weights=w),
        np.sqrt(y @ residual.T @ meat @ residual @ y),
        np.trace(spread) ** 2 / np.trace(spread @ spread),
    )
    assert np.ravel(robust_mean(y[:, None], v[:, None], w[:, None])) == pytest.approx(expected)


def test_the_right_selection_ratio_undoes_publication_bias():
    rng, runs, found = np.random.default_rng(2), 200, []
    for _ in range(runs):
        v = rng.uniform(0.01, 0.1, 150)
        y = rng.normal(0.2, np.sqrt(v + 0.01))
        affirmative = is_affirmative(y, v, "above")
        seen = affirmative | (rng.random(150) < 1 / 4)
        arrays = y[seen, None], v[seen, None], affirmative[seen]
        found.append(
            [limits(each) for each in publication_bias(*arrays, [1, 4], "above", "RD", 0.95).estimates]
        )
    naive, corrected, worst = np.transpose(found, (1, 2, 0))
    assert worst[0].mean() < 0.17 < 0.28 < naive[0].mean()
    assert corrected[0].mean() == pytest.approx(0.2, abs=0.015)
    assert np.mean((corrected[1] < 0.2) & (corrected[2] > 0.2)) > 0.95 - 3 * np.sqrt(0.0475 / runs)


@pytest.mark.parametrize("side", [1, -1])
def test_the_ratios_that_explain_it_away_do_so(side):
    effects = side * np.array([0.6, 0.5, 0.7, 0.55, 0.65, 0.6, 0.5, -0.1, 0.05, -0.15])
    studies, favours = (
        members(effects, [0.2] * 10, (BiasFactor(LogNormal(0, 0.05)),)),
        "above" if side > 0 else "below",
    )
    for model, found in pool(
        studies, iterations=4000, selection_ratios=[], favours=favours
    ).publication_bias.items():
        ratios = found.ratio_for_limit, found.ratio_for_estimate
        again = pool(studies, iterations=4000, selection_ratios=ratios, favours=favours)
        at_limit, at_estimate, _ = again.publication_bias[model].estimates
        assert (at_limit.lower if side > 0 else at_limit.upper, at_estimate.estimate) == pytest.approx(
            (1, 1), abs=1e-3
        )


@pytest.mark.parametrize(
    ("effects", "expected", "note"),
    [
        ([0.6, 0.3, 0.31, 0.29, 0.3], np.inf, ""),
        ([0.6, 0.7, 0.8], np.nan, "Every study is affirmative"),
        ([-0.6, 0.1, -0.8], np.nan, "not above the null"),
        ([0.6, 0.7, 0.1], np.inf, "Only one study is not affirmative"),
        ([0.1], np.nan, "only one study"),
    ],
)
def test_when_no_selection_explains_it(effects, expected, note):
    found = pool(members(effects, [0.2] * len(effects)), iterations=10, selection_ratios=[2]).publication_bias
    assert found["observed"].ratio_for_estimate == pytest.approx(expected, nan_ok=True)
    assert note in found["observed"].note


@pytest.mark.parametrize(("sharing", "averaged_over"), [("shared", 1), ("independent", 4)])
def test_information_is_each_terms_share_of_the_variance(sharing, averaged_over):
    biases = BiasFactor(LogNormal(0, 0.2)), Selection(LogNormal(0, 0.1)), BiasFactor(1.1)
    found = pool(members([0] * 4, [0.8] * 4, biases), "OR", sharing, iterations=10_000).information
    parts = np.array([0.04 / averaged_over, 0.01 / averaged_over, 0.16])
    assert [each.parameter for each in found] == ["ratio", "selection_odds_ratio", "sampling_error"]
    assert [each.share for each in found] == pytest.approx(parts / parts.sum(), rel=0.12)


def test_information_follows_a_curve_and_counts_a_common_accuracy_once():
    x, noise, other = np.random.default_rng(3).standard_normal((3, 20_000))
    found = information(x**2 + noise, {"other": other, "x": np.exp(x)})
    assert [each.share for each in found] == pytest.approx([2 / 3, 0], abs=0.015)
    bias = ExposureMisclassification(Uniform(0.8, 0.95), Uniform(0.85, 0.99))
    result = pool([Member("A", Table(4500, 9400, 25_700, 94_500), (bias,))], iterations=4000)
    assert [each.parameter for each in result.information] == ["sp", "se", "sampling_error"]
