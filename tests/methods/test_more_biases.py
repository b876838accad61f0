"""Bias factors, further kinds of confounder, and a cohort's risks from bayes and bounds."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import biasflow as bf
from biasflow import BiasFactor, ByGroup, ConfounderLevel, Confounding, ExternalPrevalence, Ranges, Table
from biasflow import probabilistic_bias_analysis as psa
from biasflow.methods.bounds.region import region_interval
from biasflow.methods.psa import NotApplicableError, check_grid

SAMPLED, FOLLOWED = Table(105, 85, 527, 93), Table(105, 85, 527, 93, "cohort")
LEVELS = Confounding(
    levels=(ConfounderLevel(ByGroup(0.6, 0.05), 0.4), ConfounderLevel(ByGroup(0.2, 0.2), 0.8))
)
MODIFIED = Confounding(ByGroup(0.8, 0.05), ByGroup(0.4, 0.7))
EXTERNAL = Confounding(ExternalPrevalence(0.3, 2.4), 1.8)
DIFFERENCE = Confounding(ByGroup(0.8, 0.05), risk_difference=-0.37)
shares, effects = st.floats(0.01, 0.49), st.floats(0.3, 3)


def corrected(table, *biases):
    fit = psa(table, biases, iterations=1, random_error="observed").systematic
    return {measure: each.estimate for measure, each in fit.estimates.items()}


def cohort(exposed, unexposed, exposed_risks, unexposed_risks):
    """A table summed over strata, and its true measures, standardised to the exposed."""
    a, b = exposed @ exposed_risks, unexposed @ unexposed_risks
    expected_odds = exposed * (1 - exposed_risks) @ (unexposed_risks / (1 - unexposed_risks))
    expected = exposed @ unexposed_risks
    truth = {"OR": a / expected_odds, "RR": a / expected, "RD": (a - expected) / exposed.sum()}
    return Table(a, b, exposed.sum() - a, unexposed.sum() - b, "cohort"), truth


@pytest.mark.parametrize(
    ("table", "bias", "measure", "expected"),
    [
        (SAMPLED, LEVELS, "OR", 0.33789),
        (FOLLOWED, LEVELS, "RR", 0.53927),
        (FOLLOWED, MODIFIED, "RR", 0.45092),
        (SAMPLED, EXTERNAL, "OR", 0.19619),
    ],
)
def test_the_reference_values(table, bias, measure, expected):
    assert corrected(table, bias)[measure] == pytest.approx(expected, abs=1e-5)
    found = bf.observed(table)[measure]
    study = bf.ReportedEstimate(measure, found.estimate, found.lower, found.upper, exposed_share=527 / 620)
    assert corrected(study, bias) == {measure: pytest.approx(expected, abs=1e-5)}


@given(st.tuples(shares, shares, shares, shares), effects, effects, effects)
def test_a_confounder_with_levels_is_undone(p, first, second, ratio):
    risks = 0.05 * np.array([first, second, 1])
    exposed, unexposed = (900 * np.array([x, y, 1 - x - y]) for x, y in (p[:2], p[2:]))
    table, truth = cohort(exposed, unexposed, ratio * risks, risks)
    levels = ConfounderLevel(ByGroup(p[0], p[2]), first), ConfounderLevel(ByGroup(p[1], p[3]), second)
    assert corrected(table, Confounding(levels=levels)) == pytest.approx(truth)


@given(shares, shares, effects, effects)
def test_an_effect_that_differs_by_exposure_is_undone(p1, p0, r1, r0):
    sizes = 900 * np.array([p1, 1 - p1]), 2000 * np.array([p0, 1 - p0])
    table, truth = cohort(*sizes, 0.15 * np.array([r1, 1]), 0.1 * np.array([r0, 1]))
    assert corrected(table, Confounding(ByGroup(p1, p0), ByGroup(r1, r0))) == pytest.approx(truth)


def test_the_ratio_in_each_stratum_is_told():
    table, _ = cohort(np.array([600, 400]), np.array([200, 800]), np.array([0.6, 0.15]), np.array([0.2, 0.1]))
    note = psa(table, [Confounding(ByGroup(0.6, 0.2), ByGroup(4, 2))], iterations=1).systematic["RR"].note
    assert "the RR is 1.5 without the confounder, and 3 with it" in note


@given(shares, shares, effects)
def test_an_external_prevalence_is_split_between_the_groups(p1, p0, effect):
    odds_ratio, stated = p1 * (1 - p0) / (p0 * (1 - p1)), Confounding(ByGroup(p1, p0), effect)
    for table, exposed in (
        (SAMPLED, 527 / 620),
        (Table(15, 25, 585, 375, "cohort"), 0.6),
        (bf.RateTable(41, 15, 300, 700), 0.3),
    ):
        external = Confounding(ExternalPrevalence(exposed * p1 + (1 - exposed) * p0, odds_ratio), effect)
        assert corrected(table, external) == pytest.approx(corrected(table, stated))


@given(shares, shares, st.floats(-0.15, 0.3))
def test_a_confounder_of_the_risk_difference_is_undone(p1, p0, difference):
    risks = np.array([0.2 + difference, 0.2])
    table, _ = cohort(900 * np.array([p1, 1 - p1]), 2000 * np.array([p0, 1 - p0]), risks + 0.1, risks)
    bias = Confounding(ByGroup(p1, p0), risk_difference=difference)
    assert corrected(table, bias) == {"RD": pytest.approx(0.1)}


def test_impossible_confounders_are_refused_or_discarded():
    with pytest.raises(ValueError, match="add up to more than 1"):
        Confounding(levels=[ConfounderLevel(ByGroup(0.6, 0.1), 2)] * 2)
    with pytest.raises(ValueError, match="give prevalence with effect"):
        Confounding(ByGroup(0.6, 0.1), 2, risk_difference=0.1)
    for table, biases in (
        (SAMPLED, [DIFFERENCE]),
        (FOLLOWED, [DIFFERENCE, BiasFactor(2)]),
        (bf.ReportedEstimate("OR", 2, 1, 4), [EXTERNAL]),
    ):
        with pytest.raises(NotApplicableError):
            psa(table, biases)
    wide = Confounding(levels=[ConfounderLevel(ByGroup(bf.Uniform(0, 0.8), 0.1), 2)] * 2)
    lost = psa(SAMPLED, [wide], seed=1).systematic["OR"].details["discarded"]
    assert lost == pytest.approx(0.6**2 / 2 / 0.8**2, abs=0.01)
    assert np.isnan(corrected(FOLLOWED, Confounding(ByGroup(0.8, 0.05), risk_difference=0.5))["RD"])


@pytest.mark.parametrize(
    ("start", "axes", "expected"),
    [
        (LEVELS, {"level1_effect": [1], "level2_effect": [1]}, BiasFactor(1)),
        (MODIFIED, {"effect": [0.5]}, Confounding(ByGroup(0.8, 0.05), 0.5)),
        (EXTERNAL, {"prevalence_odds_ratio": [1]}, BiasFactor(1)),
        (DIFFERENCE, {"risk_difference": [-0.1]}, Confounding(ByGroup(0.8, 0.05), risk_difference=-0.1)),
        (BiasFactor(1, 1), {"ratio": [2], "exaggeration": [1.5]}, BiasFactor(2, 1.5)),
    ],
)
def test_each_works_in_a_grid(start, axes, expected):
    check_grid([start], axes)
    (point,) = bf.bias_grid(FOLLOWED, [start], axes)
    measure = "RD" if start is DIFFERENCE else "RR"
    assert point.estimates[measure] == pytest.approx(corrected(FOLLOWED, expected)[measure])


def test_one_axis_cannot_set_an_overall_prevalence_and_its_odds_ratio():
    with pytest.raises(ValueError, match="not one parameter"):
        check_grid([EXTERNAL], {"prevalence": [0.3]})


@pytest.mark.parametrize("rule", ["propagate", "observed", "reimpute"])
@pytest.mark.parametrize("study", [Table(1050, 850, 5270, 930, "cohort"), bf.ReportedEstimate("RR", 2, 1, 4)])
def test_a_bias_factor_moves_the_whole_interval(rule, study):
    total = psa(study, [BiasFactor(1.2, 1.5)], random_error=rule, seed=1).total
    assert "RD" not in total.estimates
    for measure, found in total.estimates.items():
        wald = bf.observed(study)[measure]
        expected = (np.array([wald.lower, wald.upper]) / 1.2) ** (1 / 1.5)
        assert (found.lower, found.upper) == pytest.approx(expected, rel=0.01)


def test_an_exaggeration_keeps_its_place_among_the_ratios():
    confounder, half = Confounding(ByGroup(0.6, 0.4), 2), BiasFactor(exaggeration=2)
    for measure in ("OR", "RR"):
        crude, adjusted = bf.observed(FOLLOWED)[measure].estimate, corrected(FOLLOWED, confounder)[measure]
        assert corrected(FOLLOWED, confounder, half)[measure] == pytest.approx(adjusted**0.5)
        assert corrected(FOLLOWED, half, confounder)[measure] == pytest.approx(crude**0.5 * adjusted / crude)


def test_bounds_on_confounding_meet_the_null_at_the_e_value():
    result = bf.bounds(FOLLOWED, Ranges(confounding=(2, 3)))
    assert (result.region["RR"].lower, result.region["RR"].upper) == pytest.approx(
        (0.23194, 0.52187), abs=1e-5
    )
    assert np.isnan(result.posterior["RR"].estimate)
    assert "no posterior" in result.posterior["RR"].note
    assert "outcome is rare" in result.region["OR"].note
    for study in (FOLLOWED, bf.RateTable(15, 41, 900, 1000), bf.ReportedEstimate("HR", 0.5, 0.4, 0.625)):
        found = bf.e_values(study)[0]
        for model, strength in (("region", found.e_value), ("region_ci", found.e_value_interval)):
            fit = getattr(bf.bounds(study, Ranges(confounding=(strength, strength))), model)
            assert fit[found.measure].upper == pytest.approx(1)


def test_the_strongest_confounder_reaches_the_bound():
    strongest = corrected(Table(60, 20, 940, 980, "cohort"), Confounding(ByGroup(1, 0.5), 3))
    region = bf.bounds(Table(60, 20, 940, 980, "cohort"), Ranges(confounding=(2, 3))).region
    assert (region["RR"].lower, region["RD"].lower) == pytest.approx((strongest["RR"], strongest["RD"]))


@given(st.tuples(*[st.integers(100, 400)] * 4), st.booleans())
def test_a_cohorts_regions_are_the_extremes_of_its_corrected_tables(cells, differential):
    table, se, sp = Table(*cells, "cohort"), [0.85, 0.9, 1], [0.85, 0.9, 0.98]
    axes = {"se_cases": se, "se_controls": se, "sp_cases": sp, "sp_controls": sp}
    grid = bf.bias_grid(
        table, [bf.ExposureMisclassification(1, 1)], axes if differential else {"se": se, "sp": sp}
    )
    result = bf.bounds(table, Ranges((0.85, 1), (0.85, 0.98), differential), iterations=500, seed=1)
    for measure in ("RR", "RD"):
        values, region = [point.estimates[measure] for point in grid], result.region[measure]
        assert (region.lower, region.upper) == pytest.approx((min(values), max(values)))
        draws = result.limiting_posterior.draws[measure]
        assert region.lower - 1e-9 <= draws.min() <= draws.max() <= region.upper + 1e-9


@pytest.mark.parametrize("measure", ["RR", "RD"])
def test_a_cohorts_region_ci_keeps_its_coverage_at_an_end(measure):
    rng, runs, ranges = np.random.default_rng(1), 400, Ranges((0.85, 1), (0.95, 1))
    blur = np.kron(np.eye(2), [[0.85, 0.05], [0.15, 0.95]])
    truth = np.log(2) if measure == "RR" else 0.2
    tables = rng.multinomial(1500, blur @ [0.12, 0.14, 0.18, 0.56], runs)
    found = np.array([region_interval(Table(*cells, "cohort"), ranges, 0.95, measure) for cells in tables])
    assert np.mean((found[:, 0] <= truth) & (truth <= found[:, 1])) > 0.95 - 3 * np.sqrt(0.0475 / runs)


def test_a_cohorts_posterior_risks_match_weighted_draws_of_its_four_cells():
    rng, size, table = np.random.default_rng(2), 600_000, Table(25, 20, 30, 70, "cohort")
    share, base, log_or = (
        rng.uniform(0.1, 0.55, size),
        special.logit(rng.random(size)),
        rng.normal(0, 2, size),
    )
    true1, true0 = special.expit([base + log_or, base])
    a, b, c, d = share * true1, share * (1 - true1), (1 - share) * true0, (1 - share) * (1 - true0)
    seen = np.kron(np.eye(2), [[0.85, 0.05], [0.15, 0.95]]) @ [a, b, c, d]
    weights = np.exp(table.cells @ np.log(seen))
    risks = a / (a + c), b / (b + d)
    accuracy, priors = bf.AccuracyPrior.from_distributions(0.85, 0.95), bf.EffectPriors(prevalence=(1, 1))
    fit = bf.corrected_or(table, accuracy, "fixed", priors=priors, seed=1)
    flat = bf.bounds(table, Ranges((0.85, 0.85), (0.95, 0.95)), seed=1).posterior
    to_flat = true1 * (1 - true1) * np.exp(log_or**2 / 8)
    for (found, weight), (measure, values) in itertools.product(
        [(fit, weights), (flat, weights * to_flat)],
        [("RR", risks[0] / risks[1]), ("RD", risks[0] - risks[1])],
    ):
        each = found[measure]
        below = [
            np.average(values < limit, weights=weight) for limit in (each.lower, each.estimate, each.upper)
        ]
        assert below == [pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 4000)) for p in (0.025, 0.5, 0.975)]
        assert np.median(found.draws[measure]) == pytest.approx(each.estimate, rel=0.03)
