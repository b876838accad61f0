import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import biasflow as bf
from biasflow import (
    ByGroup,
    Confounding,
    ExposureMisclassification,
    OutcomeMisclassification,
    Selection,
    Table,
    Uniform,
)
from biasflow import probabilistic_bias_analysis as psa
from biasflow.methods.psa import NotApplicableError, check_grid

counts = st.integers(1, 100_000)
cells = st.tuples(counts, counts, counts, counts)
accuracy = st.floats(0.55, 1)
share = st.floats(0.02, 1)
SMOKING = Table(215, 1449, 668, 4296, "cohort")


def corrected(table, *biases):
    """The deterministic analysis."""
    fit = psa(table, biases, iterations=1, random_error="observed").systematic
    return {measure: each.estimate for measure, each in fit.estimates.items()}


def truth(table):
    return pytest.approx(
        {m: each.estimate for m, each in bf.observed(table).estimates.items()}, rel=1e-6, abs=1e-9
    )


def blur(positive, negative, se, sp):
    return positive * se + negative * (1 - sp), positive * (1 - se) + negative * sp


@given(cells, accuracy, accuracy, accuracy, accuracy)
def test_misclassification_is_undone(true, se1, se0, sp1, sp0):
    a, b, c, d = true
    se, sp = ByGroup(se1, se0), ByGroup(sp1, sp0)
    seen = (*blur(a, b, se1, sp1), *blur(c, d, se0, sp0))
    assert corrected(Table(*seen, "cohort"), ExposureMisclassification(se, sp)) == truth(
        Table(*true, "cohort")
    )
    assert corrected(bf.RateTable(*seen), ExposureMisclassification(se, sp)) == truth(bf.RateTable(*true))
    ppv, npv = ByGroup(a * se1 / seen[0], c * se0 / seen[2]), ByGroup(b * sp1 / seen[1], d * sp0 / seen[3])
    assert corrected(Table(*seen), ExposureMisclassification(ppv=ppv, npv=npv)) == truth(Table(*true))
    (a1, c1), (b1, d1) = blur(a, c, se1, sp1), blur(b, d, se0, sp0)
    assert corrected(Table(a1, b1, c1, d1, "cohort"), OutcomeMisclassification(se, sp)) == truth(
        Table(*true, "cohort")
    )
    sampled = Table(0.8 * a1, 0.8 * b1, 0.05 * c1, 0.05 * d1)
    assert corrected(sampled, OutcomeMisclassification(se, sp, sampling_fractions=(0.8, 0.05))) == truth(
        Table(*true)
    )


@given(cells, st.tuples(share, share, share, share), accuracy, accuracy)
def test_a_chain_undoes_selection_and_then_misclassification(true, chances, se, sp):
    a, b, c, d = np.multiply(true, chances)
    seen = Table(*blur(a, b, se, sp), *blur(c, d, se, sp), "cohort")
    assert corrected(seen, ExposureMisclassification(se, sp), Selection(probabilities=chances)) == truth(
        Table(*true, "cohort")
    )
    ratio = chances[0] * chances[3] / (chances[1] * chances[2])
    assert corrected(seen, ExposureMisclassification(se, sp), Selection(ratio)) == truth(Table(*true))


@given(st.floats(0, 1), st.floats(0, 1), st.floats(0.2, 4), st.floats(0.3, 3), st.floats(0.001, 0.08))
def test_confounding_is_undone(p1, p0, effect, ratio, base):
    bias = Confounding(ByGroup(p1, p0), effect)
    exposed, unexposed, risks = (
        900 * np.array([p1, 1 - p1]),
        2000 * np.array([p0, 1 - p0]),
        base * np.array([effect, 1]),
    )
    a, b = exposed @ (ratio * risks), unexposed @ risks
    found = corrected(Table(a, b, 900 - a, 2000 - b, "cohort"), bias)
    assert found["RR"] == pytest.approx(ratio)
    assert found["RD"] == pytest.approx((ratio - 1) * (exposed @ risks) / 900, abs=1e-12)
    assert found["OR"] == pytest.approx(a / (exposed * (1 - ratio * risks) @ (risks / (1 - risks))))
    assert corrected(Table(a, b, 900, 2000), bias) == {"OR": pytest.approx(ratio)}
    assert corrected(bf.RateTable(a, b, 900, 2000), bias) == {"IRR": pytest.approx(ratio)}


def test_propagate_keeps_its_coverage_where_observed_loses_it():
    rng, runs = np.random.default_rng(6), 1000
    bias = [ExposureMisclassification(Uniform(0.7, 0.95), Uniform(0.9, 0.99))]
    true = special.expit(special.logit(0.1) + np.log([1.3, 1]))
    covered = {"propagate": 0, "observed": 0}
    for _ in range(runs):
        a, c = rng.binomial(
            [1664, 4964], blur(true, 1 - true, rng.uniform(0.7, 0.95), rng.uniform(0.9, 0.99))[0]
        )
        for rule in covered:
            found = psa(
                Table(a, 1664 - a, c, 4964 - c), bias, iterations=2000, random_error=rule, seed=rng
            ).total["OR"]
            covered[rule] += found.lower < 1.3 < found.upper
    print(f"Covered in {runs} runs: {covered}")
    assert covered["propagate"] / runs == pytest.approx(0.95, abs=0.021)  # three standard errors
    assert covered["observed"] / runs < 0.9


@pytest.mark.parametrize("rule", ["propagate", "observed", "reimpute"])
@pytest.mark.parametrize("table", [SMOKING, bf.RateTable(410, 350, 28_010, 19_017)])
def test_with_no_bias_every_rule_gives_the_wald_interval(rule, table):
    total = psa(table, [ExposureMisclassification(1, 1)], random_error=rule, level=0.9, seed=1).total
    for measure, wald in bf.observed(table, 0.9).estimates.items():
        width = wald.upper - wald.lower
        assert (total[measure].lower, total[measure].upper) == pytest.approx(
            (wald.lower, wald.upper), abs=0.02 * width
        )


def test_reimpute_matches_its_steps_done_plainly():
    rng, size, se, sp = np.random.default_rng(7), 100_000, 0.8, 0.95
    new = []
    for seen, unseen in ((45, 94), (257, 945)):
        exposed = (seen - (1 - sp) * (seen + unseen)) / (se + sp - 1)
        pi = rng.beta(exposed, seen + unseen - exposed, size)
        ppv, npv = se * pi / (se * pi + (1 - sp) * (1 - pi)), sp * (1 - pi) / (sp * (1 - pi) + (1 - se) * pi)
        drawn = rng.binomial(seen, ppv) + rng.binomial(unseen, 1 - npv)
        new += [drawn, seen + unseen - drawn]
    a, b, c, d = new
    expected = a * d / (b * c) * np.exp(rng.normal(0, np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)))
    found = psa(
        Table(45, 94, 257, 945),
        [ExposureMisclassification(se, sp)],
        random_error="reimpute",
        iterations=size,
        seed=1,
    )
    limits = found.total["OR"].lower, found.total["OR"].upper
    assert limits == pytest.approx(np.quantile(expected, [0.025, 0.975]), rel=0.015)


def test_discards_are_counted_by_cause():
    result = psa(Table(10, 90, 20, 80), [ExposureMisclassification(0.9, Uniform(0.8, 1))], seed=1)
    assert result.discards["systematic"] == {
        "specificity too low for the cases": pytest.approx(25_000, abs=400)
    }
    assert result.systematic["OR"].flags == ("many_discards",)
    assert result.systematic.draws["sp_cases"].min() > 0.9


def test_when_all_are_discarded_the_note_says_what_the_table_allows():
    found = psa(Table(66, 11716, 243, 57730), [ExposureMisclassification(0.74, 0.76)], seed=1).systematic[
        "OR"
    ]
    assert np.isnan(found.estimate)
    assert "specificity among the cases must be above 0.9944" in found.note
    assert "specificity among the controls must be above 0.9958" in found.note


def test_an_inverted_test_is_discarded_rather_than_reversing_the_effect():
    result = psa(Table(50, 50, 45, 55), [ExposureMisclassification(0.3, 0.3)], iterations=10)
    assert result.discards["systematic"] == {"sensitivity + specificity ≤ 1": 10}


def test_a_zero_cell_is_not_padded_into_being_possible():
    table = Table(0, 40, 7, 93)
    assert np.isnan(corrected(table, ExposureMisclassification(0.9, 0.995))["OR"])
    assert corrected(table, ExposureMisclassification(1, 1)) == truth(table)
    assert "zero_cell" in psa(table, [Selection(2)], seed=1).total["OR"].flags


def test_steps_show_which_bias_matters():
    biases = [ExposureMisclassification(0.8, 0.95), Selection(2), Confounding(ByGroup(0.6, 0.2), 2)]
    first, second, third = (
        step.estimates["OR"].estimate for step in psa(Table(45, 94, 257, 945), biases).steps
    )
    assert (first / second, second / third) == pytest.approx((2, 1.6 / 1.2))


def test_draws_hold_the_parameters_and_cells_and_keep_the_prior_correlation():
    prior = bf.AccuracyPrior.logit_normal(1.5, 4, 0.3, 0.3, rho=-0.7)
    draws = psa(SMOKING, [ExposureMisclassification(accuracy=prior)], seed=1).systematic.draws
    assert stats.pearsonr(
        special.logit(draws["se_cases"]), special.logit(draws["sp_cases"])
    ).statistic == pytest.approx(-0.7, abs=0.03)
    np.testing.assert_allclose(
        blur(draws["exposed_cases"], draws["unexposed_cases"], draws["se_cases"], draws["sp_cases"])[0], 215
    )
    by_group = ExposureMisclassification(accuracy=bf.AccuracyByGroup(prior, prior, 0.8))
    draws = psa(SMOKING, [by_group], seed=1).systematic.draws
    assert np.corrcoef(special.logit([draws["se_cases"], draws["se_controls"]]))[0, 1] == pytest.approx(
        0.8, abs=0.02
    )


@pytest.mark.parametrize(
    ("table", "bias"),
    [(Table(1, 2, 3, 4), OutcomeMisclassification(0.9, 0.9)), (bf.RateTable(1, 2, 3, 4), Selection(2))],
)
def test_what_a_design_cannot_support_is_refused(table, bias):
    with pytest.raises(NotApplicableError):
        psa(table, [bias])


def test_the_grid_is_the_deterministic_analysis_at_each_point():
    points = bf.bias_grid(
        SMOKING, [ExposureMisclassification(Uniform(0.7, 0.9), 0.9)], {"se": [0.7, 0.9], "sp": [0.8, 0.99]}
    )
    assert [point.impossible for point in points] == ["specificity too low for the cases", ""] * 2
    assert points[3].estimates == pytest.approx(corrected(SMOKING, ExposureMisclassification(0.9, 0.99)))


@given(st.tuples(*[st.integers(50, 400)] * 4), st.floats(0.9, 1), st.floats(0.9, 1))
def test_the_tipping_point_has_its_closed_form(table, se, sp):
    a, b, c, d = table
    points = {
        point.parameter: point.value
        for point in bf.tipping_points(Table(*table), [ExposureMisclassification(se, sp)])
    }
    pi, p = (c / (c + d) + sp - 1) / (se + sp - 1), a / (a + b)
    for name, exact in (
        ("se_cases", (p - (1 - sp) * (1 - pi)) / pi),
        ("sp_cases", 1 - (p - se * pi) / (1 - pi)),
    ):
        if abs(exact - 1) > 1e-6:
            assert points[name] == pytest.approx(exact if exact < 1 else np.nan, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("rule", ["observed", "reimpute"])
def test_random_error_is_carried_through_selection(rule):
    table, bias = Table(2000, 1000, 2000, 3000, "cohort"), [Selection(probabilities=(1, 0.8, 0.02, 0.03))]
    exact, found = (psa(table, bias, random_error=each, seed=1).total for each in ("propagate", rule))
    for measure, each in exact.estimates.items():
        assert (found[measure].lower, found[measure].upper) == pytest.approx(
            (each.lower, each.upper), abs=0.03 * (each.upper - each.lower)
        )


@pytest.mark.parametrize("zeros", [(0, 5, 10, 95), (10, 50, 0, 50), (0, 9, 20, 0)])
def test_selecting_everyone_alike_changes_no_table_with_a_zero_cell(zeros):
    table = Table(*zeros, "cohort")
    assert corrected(table, Selection(probabilities=(0.1,) * 4)) == truth(table)


def test_two_confounders_are_standardised_over_their_joint_strata():
    exposed, unexposed = 1000 * np.outer([0.6, 0.4], [0.5, 0.5]), 1000 * np.outer([0.3, 0.7], [0.2, 0.8])
    risks = 0.15 * np.outer([1.8, 1], [2, 1])
    a, b = (exposed * 1.3 * risks).sum(), (unexposed * risks).sum()
    biases = Confounding(ByGroup(0.6, 0.3), 1.8), Confounding(ByGroup(0.5, 0.2), 2)
    found = corrected(Table(a, b, 1000 - a, 1000 - b, "cohort"), *biases)
    assert found["RR"] == pytest.approx(1.3)
    assert found["OR"] == pytest.approx(a / (exposed * (1 - 1.3 * risks) * risks / (1 - risks)).sum())
    strong = Confounding(ByGroup(0.8, 0.2), 2.5)
    assert np.isnan(corrected(Table(500, 400, 500, 600, "cohort"), strong, strong)["RD"])


@pytest.mark.parametrize("exposed", range(1, 30))
def test_a_cell_that_is_empty_on_paper_is_impossible(exposed):
    bias = ExposureMisclassification(0.9, (100 - exposed) / 100)
    assert np.isnan(corrected(Table(40, 60, exposed, 100 - exposed), bias)["OR"])


def test_inverted_predictive_values_are_discarded():
    result = psa(Table(200, 800, 100, 900), [ExposureMisclassification(ppv=0.05, npv=0.9)], iterations=10)
    assert result.discards["systematic"] == {"PPV + NPV ≤ 1": 10}


def test_few_iterations_are_flagged_unless_nothing_is_random():
    result = psa(SMOKING, [Selection(2)], iterations=10, seed=1)
    assert (result.systematic["OR"].flags, result.total["OR"].flags) == ((), ("low_ess",))


@pytest.mark.parametrize(
    ("axes", "problem"),
    [
        ({"effect": [0]}, "a ratio must be above 0"),
        ({"prevalence": [2]}, "between 0 and 1"),
        ({"se": [0.9], "se_cases": [0.8]}, "the same parameter"),
        ({"ppv": [0.9]}, "not one parameter"),
    ],
)
def test_each_bias_judges_its_own_grid_values(axes, problem):
    biases = [ExposureMisclassification(0.9, 0.9), Selection(2), Confounding(ByGroup(0.6, 0.2), 2)]
    check_grid(biases, {"effect": [3], "selection_odds_ratio": [2], "se": [0.8]})
    with pytest.raises(ValueError, match=problem):
        check_grid(biases, axes)
