import numpy as np
import pytest
from scipy.stats import contingency

from biasflow import RateTable, Table, e_values, observed
from biasflow.methods.estimates import Flag, resample, summarise, summarise_weighted
from biasflow.methods.measures import e_value
from biasflow.methods.table import Design, Measure


def limits(estimate):
    return estimate.estimate, estimate.lower, estimate.upper


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_observed_measures_match_scipy(level):
    found = observed(Table(215, 1449, 668, 4296, "cohort"), level)
    odds = contingency.odds_ratio([[215, 1449], [668, 4296]], kind="sample")
    risk = contingency.relative_risk(215, 215 + 668, 1449, 1449 + 4296)
    assert limits(found["OR"]) == pytest.approx((odds.statistic, *odds.confidence_interval(level)))
    assert limits(found["RR"]) == pytest.approx((risk.relative_risk, *risk.confidence_interval(level)))
    assert found["RD"].estimate == pytest.approx(215 / 883 - 1449 / 5745)


def test_each_design_gets_only_its_measures():
    assert list(observed(Table(1, 2, 3, 4)).estimates) == ["OR"]
    # Boice and Monson's breast cancers after fluoroscopy, as worked in Rothman's textbook.
    assert limits(observed(RateTable(41, 15, 28_010, 19_017), 0.9)["IRR"]) == pytest.approx(
        (1.86, 1.13, 3.05), abs=0.005
    )


def test_half_is_added_only_where_a_formula_needs_it():
    found = observed(Table(10, 5, 0, 15, "cohort"))
    assert found["OR"].estimate == pytest.approx(10.5 * 15.5 / (5.5 * 0.5))
    assert (found["RR"].estimate, found["RD"].estimate) == (4, 0.75)
    assert ["zero_cell" in found[measure].flags for measure in ("OR", "RR", "RD")] == [True, False, False]


def test_e_values():
    # VanderWeele and Ding's example: RR 3.9 with a lower limit of 1.8.
    assert (e_value(3.9), e_value(1.8), e_value(1 / 3.9)) == pytest.approx((7.26, 3.0, 7.26), abs=0.005)
    rare, common = e_values(Table(45, 94, 257, 945))
    fit = observed(Table(45, 94, 257, 945))["OR"]
    assert (rare.e_value_interval, common.e_value) == (e_value(fit.lower), e_value(fit.estimate**0.5))
    (null,) = e_values(Table(215, 1449, 668, 4296, "cohort"))
    assert (null.measure, null.e_value_interval) == ("RR", 1)


def test_weights_count_as_repeats():
    rng = np.random.default_rng(3)
    values, repeats = rng.normal(0.2, 1, 20_000), rng.integers(0, 4, 20_000)
    expected = np.exp(np.quantile(np.repeat(values, repeats), [0.5, 0.05, 0.95]))
    assert limits(summarise(np.exp(np.repeat(values, repeats)), "OR", 0.9)) == pytest.approx(expected)
    assert limits(summarise_weighted(values, repeats * 1.0, 0.9)) == pytest.approx(expected, rel=2e-3)
    chosen = resample(repeats * 1.0, repeats.sum(), rng)
    np.testing.assert_array_equal(np.bincount(chosen, minlength=len(values)), repeats)


def test_fixed_words_are_their_strings():
    assert repr(list(observed(Table(9, 8, 7, 6, "cohort")).estimates)) == "['OR', 'RR', 'RD']"
    assert Table(9, 8, 7, 6, "cohort").design is Design.COHORT
    assert (f"{Measure.HR}", {"low_ess": 1}[Flag.LOW_ESS]) == ("HR", 1)
    with pytest.raises(ValueError, match="design must be"):
        Table(9, 8, 7, 6, "rate")
