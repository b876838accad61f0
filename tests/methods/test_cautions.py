"""Who takes part in an analysis, and what the reader is told."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import biasflow as bf
from biasflow import ByGroup, Confounding, ExposureMisclassification, Member, RateTable, Selection, Table
from biasflow import probabilistic_bias_analysis as psa
from biasflow.methods import bayes, bounds
from biasflow.methods.exact import exact_interval
from biasflow.methods.psa import NotApplicableError, applied_order, check_applicable

RECALL = ExposureMisclassification(0.9, 1)
CONFOUNDER = Confounding(ByGroup(0.3, 0.3), 3)
COHORT = Table(120, 60, 180, 240, "cohort")
NO_RATIO = [
    Table(0, 20, 0, 2000),
    Table(20, 0, 2000, 0),
    RateTable(0, 0, 100, 900),
    Table(0, 0, 100, 900, "cohort"),
]


def test_a_study_that_reimpute_refuses_is_refused_before_any_draw_and_not_pooled():
    biases = (bf.OutcomeMisclassification(0.9, 0.999, sampling_fractions=(0.8, 0.1)),)
    members = [Member("sampled", Table(45, 94, 257, 945), biases), Member("followed", COHORT, biases)]
    check_applicable(members[0].table, biases)
    with pytest.raises(NotApplicableError, match="use propagate") as refusal:
        check_applicable(members[0].table, biases, "reimpute")
    result = bf.pool(members, iterations=100, random_error="reimpute")
    assert (result.pooled, result.left_out) == (("followed",), {"sampled": str(refusal.value)})


def test_a_study_that_the_caller_leaves_out_is_not_pooled():
    members = [Member(label, COHORT, (RECALL,)) for label in "AB"]
    assert bf.pool(members, iterations=100, left_out={"A": "It failed."}).pooled == ("B",)


@pytest.mark.parametrize("table", NO_RATIO)
def test_a_table_with_no_ratio_gets_no_number(table):
    for measure, found in bf.observed(table).estimates.items():
        if measure != "RD":
            assert np.isnan([found.estimate, found.lower, found.upper]).all()
            assert "has no ratio" in found.note
    assert all(np.isnan(each.e_value) and "has no ratio" in each.note for each in bf.e_values(table))
    for refusing in (
        lambda: bayes.check_applicable(table),
        lambda: bounds.check_applicable(table),
        lambda: bf.corrected_or(table, model="crude"),
        lambda: bf.corrected_or_stan(table, bf.build_model("crude")),
        lambda: bf.bounds(table, bf.Ranges()),
        lambda: psa(table, [Selection(2) if table.design == "cohort" else RECALL]),
    ):
        with pytest.raises(NotApplicableError):
            refusing()
    members = [Member("empty", table, (RECALL,))]
    assert "has no ratio" in bf.pool(members, table.measures[0], iterations=10).left_out["empty"]


def test_a_cohort_with_no_cases_keeps_its_risk_difference():
    table = Table(0, 0, 100, 900, "cohort")
    result = psa(table, [RECALL], iterations=2000, seed=1)
    assert result.total["RD"].lower < 0 == result.systematic["RD"].estimate < result.total["RD"].upper
    assert np.isnan(result.total["RR"].estimate)
    assert "has no ratio" in result.total["RR"].note
    assert "RR" not in result.total.draws
    assert bf.tipping_points(table, [RECALL]) == []
    assert bf.bias_grid(table, [RECALL], {"se": [0.9]})[0].estimates == {"RD": 0}


def test_sparse_counts_get_the_exact_interval():
    table = RateTable(2, 58, 67_232, 10_539_000)
    found = bf.observed(table)["IRR"]
    assert found.flags == ("sparse_counts",)
    assert "0.64 to 20.4" in found.note
    assert "0.64 to 20.4" in psa(table, [RECALL], random_error="observed").total["IRR"].note
    assert "to infinity" in bf.observed(Table(9, 11, 0, 20))["OR"].note
    assert "sparse_counts" in bf.bounds(Table(2, 58, 30, 900), bf.Ranges()).region_ci["OR"].flags
    assert bf.observed(RateTable(5, 58, 3, 4))["IRR"].flags == ()


def test_a_pool_is_flagged_if_many_of_its_studies_are_sparse():
    tables = [Table(2, 58, 3, 90), *[COHORT] * 5]
    members = [Member(str(i), table, (RECALL,)) for i, table in enumerate(tables)]
    assert "sparse_counts" in bf.pool(members[:2], iterations=10).observed["OR"].flags
    assert "sparse_counts" not in bf.pool(members, iterations=10).observed["OR"].flags


@given(st.integers(0, 4), st.tuples(*[st.integers(1, 3000)] * 3), st.integers(0, 3))
def test_the_exact_odds_ratio_is_scipys(small, others, place):
    a, b, c, d = np.insert(others, place, small).tolist()
    expected = stats.contingency.odds_ratio([[a, b], [c, d]]).confidence_interval(0.9)
    assert exact_interval(Table(a, b, c, d), "OR", 0.9) == pytest.approx(tuple(expected), rel=1e-4)


@pytest.mark.parametrize("cells", [(2, 58, 300, 9000), (0, 7, 40, 33), (10, 5, 0, 15), (400, 1, 9000, 20)])
@pytest.mark.parametrize(("measure", "contrast"), [("RR", np.divide), ("RD", np.subtract)])
def test_the_melded_interval_is_that_of_simulated_betas(cells, measure, contrast):
    rng, (a, b, c, d) = np.random.default_rng(1), cells

    def risks(cases, others):
        return rng.beta(max(cases, 1e-9), max(others, 1e-9), 100_000)

    lower, upper = exact_interval(Table(*cells, "cohort"), measure, 0.95)
    if a or measure == "RD":
        assert np.mean(contrast(risks(a, c + 1), risks(b + 1, d)) < lower) == pytest.approx(0.025, abs=0.002)
    else:
        assert lower == 0
    assert np.mean(contrast(risks(a + 1, c), risks(b, d + 1)) > upper) == pytest.approx(0.025, abs=0.002)


def test_a_cohorts_confounded_odds_ratio_is_said_to_be_conditional():
    found = psa(COHORT, [CONFOUNDER], iterations=10).systematic
    assert found["OR"].estimate == pytest.approx(3.33, abs=0.005)
    assert ["conditional" in found[measure].note for measure in ("OR", "RR")] == [True, False]
    assert "conditional" in bf.pool([Member("A", COHORT, (CONFOUNDER,))], iterations=10).total["OR"].note
    assert not psa(Table(*COHORT.cells), [CONFOUNDER], iterations=10).systematic["OR"].note


@pytest.mark.parametrize("ratio", [Selection(2), CONFOUNDER])
@pytest.mark.parametrize("counts", [RECALL, Selection(probabilities=(0.9, 0.8, 0.7, 0.9))])
def test_an_order_that_is_not_the_one_applied_is_noted(ratio, counts):
    table = Table(45, 94, 257, 945)
    assert applied_order([ratio, counts]) == applied_order([counts, ratio]) == [counts, ratio]
    for biases, noted in (((ratio, counts), True), ((counts, ratio), False)):
        for result in (
            psa(table, biases, iterations=10),
            bf.pool([Member("A", table, biases)], iterations=10),
        ):
            assert ("not applied in the stated order" in result.total["OR"].note) == noted
