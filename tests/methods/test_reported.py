"""Studies that report an estimate in place of counts."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biasflow as bf
from biasflow import (
    ByGroup,
    Confounding,
    ExposureMisclassification,
    Member,
    RateTable,
    ReportedEstimate,
    Table,
)
from biasflow import probabilistic_bias_analysis as psa
from biasflow.methods import bayes, bounds
from biasflow.methods.pooling import measures_to_pool
from biasflow.methods.psa import NotApplicableError, check_applicable

HAZARD = ReportedEstimate("HR", 0.56, 0.46, 0.69)
RECALL = ExposureMisclassification(0.85, 0.95)
CONFOUNDER = Confounding(ByGroup(0.6, 0.4), 2)


def limits(found):
    return found.estimate, found.lower, found.upper


def reported(table, measure, named=None):
    """What a paper with this table and no confounders would print."""
    a, b, c, d = table.cells
    share = c / (c + d) if table.design in ("case_control", "rate") else (a + c) / (a + b + c + d)
    per_case = None if table.design == "rate" else (c + d) / (a + b)
    found = limits(bf.observed(table)[measure])
    return ReportedEstimate(named or measure, *found, 0.95, table.design, share, per_case)


def test_the_reference_values():
    study = ReportedEstimate("OR", 1.57, 0.99, 2.51, exposed_share=90 / 262, controls_per_case=262 / 287)
    assert study.effective_table().cells == pytest.approx((71.231, 86.707, 49.528, 94.653), abs=1e-3)
    found = psa(study, [RECALL], iterations=10).systematic["OR"]
    assert (found.estimate, found.basis) == (pytest.approx(1.7343, abs=1e-4), "effective_counts")
    assert (*limits(bf.observed(HAZARD)["HR"]), bf.observed(HAZARD)["HR"].basis) == (
        0.56,
        0.46,
        0.69,
        "reported",
    )
    assert [(each.e_value, each.e_value_interval) for each in bf.e_values(HAZARD)] == [
        pytest.approx((2.9702, 2.2562), abs=1e-4),
        pytest.approx((2.3495, 1.908), abs=1e-4),
    ]


@pytest.mark.parametrize("rule", ["propagate", "observed", "reimpute"])
def test_a_ratio_applies_directly_with_normal_error(rule):
    total = psa(HAZARD, [CONFOUNDER], random_error=rule, seed=1).total
    assert limits(total["HR"]) == pytest.approx((0.49, 0.40008, 0.60012), rel=0.005)
    assert total["HR"].basis == "reported"
    assert "exposed_cases" not in total.draws


def test_an_interval_at_another_level_is_converted():
    found = bf.observed(ReportedEstimate("RR", 1, np.exp(-1.644854), np.exp(1.644854), 0.9))["RR"]
    assert np.log(found.upper) == pytest.approx(1.959964)


@given(st.tuples(*[st.integers(5, 5000)] * 4))
def test_the_effective_table_of_a_crude_estimate_is_its_table(cells):
    for table, measure, named in (
        (Table(*cells), "OR", "OR"),
        (Table(*cells), "OR", "RR"),
        (Table(*cells), "OR", "HR"),
        (Table(*cells, "cohort"), "OR", "OR"),
        (Table(*cells, "cohort"), "RR", "RR"),
    ):
        assert reported(table, measure, named).effective_table().cells == pytest.approx(cells, rel=1e-6)
    rates = reported(RateTable(*cells), "IRR", "HR").effective_table()
    assert (*rates.cells[:2], rates.cells[2] / rates.cells[3]) == pytest.approx(
        (*cells[:2], cells[2] / cells[3])
    )


@pytest.mark.parametrize(
    ("table", "measure", "named"),
    [
        (Table(145, 194, 357, 945), "OR", "OR"),
        (Table(145, 194, 357, 945), "OR", "RR"),
        (Table(145, 194, 357, 945, "cohort"), "OR", "OR"),
        (Table(145, 194, 357, 945, "cohort"), "RR", "RR"),
        (RateTable(145, 194, 357, 945), "IRR", "HR"),
    ],
)
def test_a_crude_estimate_is_corrected_like_its_table(table, measure, named):
    accuracy, ranges = bf.AccuracyPrior.from_distributions(0.85, 0.95), bf.Ranges((0.9, 1), (0.95, 1))
    biases = (RECALL, bf.BiasFactor(1.2))
    methods = [
        lambda study: psa(study, biases, iterations=5000, seed=1).total,
        lambda study: psa(study, biases, iterations=5000, random_error="observed", seed=1).total,
        lambda study: bf.pool([Member("A", study, biases)], named if study is not table else measure).total,
    ]
    if table.design != "rate":
        methods += [
            lambda study: bf.corrected_or(study, accuracy, "fixed", seed=1),
            lambda study: bf.bounds(study, ranges, iterations=2000, seed=1).region_ci,
            lambda study: bf.bounds(study, ranges, iterations=2000, seed=1).posterior,
        ]
    for method in methods:
        found = method(reported(table, measure, named))
        assert list(found.estimates) == [named]
        assert found[named].basis == "effective_counts"
        assert limits(found[named]) == pytest.approx(limits(method(table)[measure]), rel=1e-3, nan_ok=True)
    points = [bf.tipping_points(study, [RECALL])[1] for study in (reported(table, measure, named), table)]
    assert (points[0].measure, points[0].value) == (named, pytest.approx(points[1].value))


def test_stan_takes_an_estimate():
    study, model = reported(Table(145, 194, 357, 945, "cohort"), "RR"), bf.build_model("crude")
    fit = bf.corrected_or_stan(study, model, stan=bf.StanSettings("embedded"), ess=1000, seed=1)
    assert limits(fit["RR"]) == pytest.approx(limits(study), rel=0.02)
    assert "OR" not in fit.draws


@pytest.mark.parametrize(
    ("study", "missing"),
    [
        (HAZARD, "add exposed_share to"),
        (ReportedEstimate("OR", 2, 1, 4), "add exposed_share and controls_per_case"),
        (ReportedEstimate("RR", 2, 1, 4, exposed_share=0.3), "add controls_per_case"),
        (ReportedEstimate("RR", 9, 8, 10, exposed_share=0.1, controls_per_case=1), "No table has this RR"),
    ],
)
def test_what_the_effective_table_lacks_is_named(study, missing):
    check_applicable(study, [CONFOUNDER, bf.Selection(2)])
    bounds.check_applicable(study, bf.Ranges(selection_ratio=(1, 2)))
    for check in (
        lambda each: check_applicable(each, [RECALL]),
        bayes.check_applicable,
        bounds.check_applicable,
    ):
        with pytest.raises(NotApplicableError, match=missing):
            check(study)
    assert missing in bf.pool([Member("A", study, (RECALL,))], study.measure, iterations=10).left_out["A"]


def test_selection_acts_on_a_reported_ratio_without_a_table():
    odds = ReportedEstimate("OR", 2, 1, 4)
    by_cell = psa(odds, [bf.Selection(probabilities=(0.9, 0.6, 0.5, 0.5))], iterations=10).systematic["OR"]
    assert by_cell.estimate == pytest.approx(2 / 1.5)
    by_ratio = psa(HAZARD, [bf.Selection(2)], iterations=10).systematic["HR"]
    assert (by_ratio.estimate, "rare outcome" in by_ratio.note) == (0.28, True)
    assert bf.bias_grid(HAZARD, [CONFOUNDER], {"effect": [1]})[0].estimates == {"HR": 0.56}
    table, ranges = Table(145, 194, 357, 945), bf.Ranges(selection_ratio=(0.9, 1.1))
    bare = bf.bounds(ReportedEstimate("OR", *limits(bf.observed(table)["OR"])), ranges)
    assert limits(bare.region_ci["OR"])[1:] == pytest.approx(
        limits(bf.bounds(table, ranges).region_ci["OR"])[1:], rel=1e-4
    )
    assert np.isnan(bare.posterior["OR"].estimate)
    assert "add exposed_share" in bare.posterior["OR"].note


def test_different_measures_are_pooled_only_for_a_rare_outcome():
    table = Table(45, 94, 257, 945)
    studies = {"hazard": HAZARD, "counts": table, "odds": ReportedEstimate("OR", 2, 1, 4)}
    members = [Member(label, study, (CONFOUNDER,)) for label, study in studies.items()]
    assert (measures_to_pool(members), measures_to_pool(members, True)) == (["OR", "HR"], ["RR"])
    assert measures_to_pool(members[1:], True) == ["OR"]
    apart = bf.pool(members, "OR", iterations=10)
    assert apart.pooled == ("counts", "odds")
    assert "It reports an HR, not an OR" in apart.left_out["hazard"]
    assert "rare_outcome: true" in apart.total["OR"].note
    together = bf.pool(members, rare_outcome=True, iterations=10)
    as_risks = [
        ReportedEstimate("RR", *limits(each)) for each in (HAZARD, bf.observed(table)["OR"], studies["odds"])
    ]
    expected = bf.pool(
        [Member(str(i), each, (CONFOUNDER,)) for i, each in enumerate(as_risks)], iterations=10
    )
    assert limits(together.observed["RR"]) == pytest.approx(limits(expected.observed["RR"]), rel=1e-5)
    assert together.systematic["RR"].estimate == pytest.approx(together.observed["RR"].estimate * 1.4 / 1.6)


def test_passive_smoking(shared):
    with (shared / "data/passive_smoking.csv").open() as file:
        rows = list(csv.DictReader(file))
    members = [
        Member(
            row["study"],
            ReportedEstimate("OR", *(float(row[key]) for key in ("or", "or.lb", "or.ub"))),
            (CONFOUNDER,),
        )
        for row in rows
    ]
    assert limits(bf.pool(members, iterations=10).observed["OR"]) == pytest.approx(
        (1.245, 1.130, 1.371), abs=1e-3
    )
