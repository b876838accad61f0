import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import biasflow as bf
from biasflow import ExposureMisclassification, Member, Selection, Table, Uniform, pool
from biasflow.methods.pooling.members import corrected_effects
from biasflow.methods.pooling.random_effects import random_effects
from biasflow.methods.psa.chain import draw_chain

RECALL = (ExposureMisclassification(Uniform(0.8, 0.95), Uniform(0.85, 0.99)),)
TABLES = [
    Table(126, 35, 100, 61),
    Table(908, 497, 688, 807),
    Table(45, 94, 257, 945),
    Table(182, 72, 156, 98),
]
# Colditz et al. 1994: tuberculosis with and without BCG, as (cases, non-cases) in each arm.
BCG = [
    *[(4, 119, 11, 128), (6, 300, 29, 274), (3, 228, 11, 209), (62, 13536, 248, 12619), (33, 5036, 47, 5761)],
    *[(180, 1361, 372, 1079), (8, 2537, 10, 619), (505, 87886, 499, 87892), (29, 7470, 45, 7232)],
    *[(17, 1699, 65, 1600), (186, 50448, 141, 27197), (5, 2493, 3, 2338), (27, 16886, 29, 17825)],
]


def members(tables, biases=RECALL):
    return [Member(f"S{i}", table, biases) for i, table in enumerate(tables)]


def restricted_likelihood(y, v, tau2):
    w = 1 / (v + tau2)
    return np.log(w).sum(0) - np.log(w.sum(0)) - (w * (y - (w * y).sum(0) / w.sum(0)) ** 2).sum(0)


def test_the_bcg_trials_match_metafor():
    tables = [Table(a, b, c, d, "cohort") for a, c, b, d in BCG]
    found = pool(members(tables, (ExposureMisclassification(1, 1),)), "RR", iterations=20_000)
    observed = found.observed["RR"]
    assert np.log([observed.estimate, observed.lower, observed.upper]) == pytest.approx(
        [-0.7145, -1.0669, -0.3622], abs=1e-4
    )
    assert (observed.details["tau2"], observed.details["i2"]) == pytest.approx((0.3132, 0.9222), abs=1e-4)
    for each, tolerance in ((observed, 0.005), (found.total["RR"], 0.04)):
        predicted = [each.details["prediction_lower"], each.details["prediction_upper"]]
        assert np.log(predicted) == pytest.approx([-1.8667, 0.4376], abs=tolerance)


@given(st.integers(0, 10**6), st.sampled_from([2, 3, 5, 12, 80]))
def test_reml_finds_the_highest_restricted_likelihood(seed, count):
    rng = np.random.default_rng(seed)
    v = np.exp(rng.normal(-2, 2, (count, 30)))
    y = rng.normal(0, np.sqrt(v + rng.choice([0, 0.05, 2], 30)))
    best = np.max([restricted_likelihood(y, v, tau2) for tau2 in [0, *np.geomspace(1e-5, 1e3, 300)]], axis=0)
    assert (restricted_likelihood(y, v, random_effects(y, v).tau2) >= best - 1e-6).all()


def test_the_variance_is_the_delta_methods():
    biases, table = [ExposureMisclassification(0.85, 0.95)], Table(45, 94, 257, 945)
    _, variance, _ = corrected_effects(table, biases, draw_chain(biases, None), "OR", 1)
    p, n = np.array([45 / 139, 257 / 1202]), np.array([139, 1202])
    pi = (p - 0.05) / 0.8
    assert variance[0] == pytest.approx(np.sum(p * (1 - p) / (n * (0.8 * pi * (1 - pi)) ** 2)), rel=1e-5)


@pytest.mark.parametrize(
    ("table", "measure"),
    [
        *((Table(4500, 9400, 25700, 94500, "cohort"), m) for m in ("OR", "RR", "RD")),
        (bf.RateTable(4100, 1500, 2.8e5, 1.9e5), "IRR"),
    ],
)
def test_one_study_pools_to_its_own_analysis(table, measure):
    biases = (ExposureMisclassification(0.85, 0.95), bf.Confounding(bf.ByGroup(0.5, 0.3), 2))
    own = bf.probabilistic_bias_analysis(table, biases, seed=1).total[measure]
    pooled = pool(members([table], biases), measure).total[measure]
    assert (pooled.lower, pooled.upper) == pytest.approx(
        (own.lower, own.upper), abs=0.02 * (own.upper - own.lower)
    )
    assert pooled.details["tau2"] == 0


@pytest.mark.slow
def test_a_shared_bias_needs_shared_draws_to_keep_its_coverage():
    rng, runs = np.random.default_rng(10), 300
    bias = (ExposureMisclassification(Uniform(0.7, 0.95), Uniform(0.85, 0.99)),)
    true = special.expit(special.logit(0.3) + np.log([2.5, 1]))
    covered = {"shared": 0, "independent": 0}
    for run in range(runs):
        seen = rng.uniform(0.7, 0.95) * true + (1 - rng.uniform(0.85, 0.99)) * (1 - true)
        tables = [Table(a, 3000 - a, c, 3000 - c) for a, c in rng.binomial(3000, seen, (12, 2))]
        for sharing in covered:
            found = pool(members(tables, bias), "OR", sharing, iterations=600, seed=run).total["OR"]
            covered[sharing] += found.lower < 2.5 < found.upper
    print(f"Covered in {runs} runs: {covered}")
    assert covered["shared"] / runs == pytest.approx(0.95, abs=0.038)  # three standard errors
    assert covered["independent"] / runs < 0.7


@pytest.mark.parametrize("sharing", ["shared", "independent"])
def test_the_order_of_the_studies_does_not_matter(sharing):
    first, second = (
        pool(members(TABLES)[::step], "OR", sharing, iterations=5000).total["OR"] for step in (1, -1)
    )
    assert first == second


def test_discards_and_studies_left_out_are_named():
    extra = [Member("half", Table(8, 92, 20, 80), RECALL), Member("never", Table(1, 999, 20, 80), RECALL)]
    result = pool(
        [*members(TABLES), *extra, Member("rates", bf.RateTable(1, 2, 3, 4), RECALL)], iterations=10_000
    )
    assert result.impossible == {"half": pytest.approx(5000, abs=200)}
    assert set(result.left_out) == {"never", "rates"}
    total = result.total["OR"]
    assert total.ess == 10_000 - result.impossible["half"]
    assert set(total.flags) == {"studies_left_out", "many_discards", "few_studies"}
    assert all(name in total.note for name in ("half", "never", "rates"))


def test_independent_draws_survive_many_studies_with_discards():
    result = pool(members([Table(8, 92, 20, 80)] * 40), "OR", "independent", iterations=2000)
    assert result.total["OR"].ess == 2000
    assert "many_discards" in result.total["OR"].flags


@pytest.mark.parametrize("measure", ["OR", "RR", "RD"])
def test_a_table_with_no_cases_is_pooled_only_for_the_risk_difference(measure):
    tables = [Table(0, 0, 50, 50, "cohort"), Table(10, 20, 90, 80, "cohort")]
    result = pool(members(tables, (Selection(probabilities=(0.9, 0.9, 0.9, 0.9)),)), measure, iterations=2000)
    assert result.pooled == (("S0", "S1") if measure == "RD" else ("S1",))
    assert result.systematic[measure].estimate == pytest.approx(result.observed[measure].estimate, rel=1e-5)
    assert ("Not pooled: S0. The table has no cases" in result.total[measure].note) == (measure != "RD")


@pytest.mark.parametrize(("measure", "zeros"), [("RD", (0, 12, 100, 88)), ("RR", (20, 10, 0, 10))])
def test_a_zero_cell_that_needs_no_padding_is_pooled_as_it_is(measure, zeros):
    table = Table(*zeros, "cohort")
    found = pool(members([table], (ExposureMisclassification(1, 1),)), measure, iterations=10).observed[
        measure
    ]
    wald = bf.observed(table)[measure]
    assert (found.lower, found.upper) == pytest.approx((wald.lower, wald.upper), rel=1e-5)


def test_reml_finds_the_higher_peak_when_two_of_many_studies_dominate():
    rng = np.random.default_rng(3)
    v = np.repeat(np.r_[0.0005, 0.0005, rng.uniform(0.05, 0.5, 58)][:, None], 2000, axis=1)
    y = rng.normal(0, np.sqrt(v + 0.03))
    best = np.max([restricted_likelihood(y, v, tau2) for tau2 in [0, *np.geomspace(1e-5, 1, 100)]], axis=0)
    assert (restricted_likelihood(y, v, random_effects(y, v).tau2) >= best - 1e-6).all()


def test_studies_that_cannot_share_draws_or_be_told_apart_are_refused():
    first, second = (Member(str(each), TABLES[0], (Selection(each),)) for each in (Uniform(1, 2), 1.5))
    with pytest.raises(ValueError, match="same biases and families"):
        pool([first, second])
    with pytest.raises(ValueError, match="its own label"):
        pool([first, first])
