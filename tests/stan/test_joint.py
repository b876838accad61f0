"""The joint model, against quadrature, the deterministic corrections, and reviews whose truth is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.normal_review import TAUS, posterior
from scipy import special

import biasflow as bf
from biasflow.methods.accuracy import DistributionMargin
from biasflow.methods.pooling.publication import publication_bias
from biasflow.stan.joint import JOINT_STAN, check_joint, pooled_effect
from biasflow.stan.joint.curves import curves

EMBEDDED = replace(JOINT_STAN, backend="embedded")
SHORT = replace(EMBEDDED, chains=2, warmup=150, samples=500)
EFFECTS = np.array([0.95, 0.1, 0.55, 0.8, 0.3, 0.62, -0.1, 0.45, 1.3, 0.2])
ERRORS = np.array([0.2, 0.15, 0.05, 0.3, 0.25, 0.1, 0.3, 0.3, 0.4, 0.2])
UNCERTAIN = bf.ExposureMisclassification(bf.Uniform(0.75, 0.95), bf.Uniform(0.92, 0.99))


def reported(*biases):
    limits = np.exp(EFFECTS[:, None] + ERRORS[:, None] * special.ndtri([0.5, 0.025, 0.975]))
    return [bf.Member(str(i), bf.ReportedEstimate("OR", *row), biases) for i, row in enumerate(limits)]


def counted(tables, *biases):
    return [bf.Member(f"{i:02}", bf.Table(*cells), biases) for i, cells in enumerate(tables)]


def simulated(rng, exposure, se, sp, odds_ratio=2.0, people=1000):
    true = special.expit(special.logit(exposure) + np.array([[math.log(odds_ratio)], [0]]))
    cases, controls = rng.binomial(people, se * true + (1 - sp) * (1 - true)).tolist()
    return [(a, people - a, c, people - c) for a, c in zip(cases, controls, strict=True)]


def logs(found):
    return np.log([found.estimate, found.lower, found.upper])


def assert_near(found, exact, size=1000):
    """Within four Monte Carlo errors of the median, and of each limit, at that effective size."""
    sd = (exact[2] - exact[1]) / 3.92
    assert np.all(np.abs(found - exact) < 4 * sd * np.array([1.25, 2.7, 2.7]) / size**0.5), (found, exact)


@pytest.fixture(scope="module")
def correlated(stan):
    """A bias of mean 0.2 and SD 0.25, of whose variance the studies share 36%."""
    members = reported(bf.Selection(bf.LogNormal(0.2, 0.25)))
    settings = replace(JOINT_STAN, backend=stan.backend)
    return bf.joint(members, across_studies=[0.36], meaningful=1.2, selection_ratios=[3], stan=settings)


def test_estimates_agree_with_quadrature(correlated):
    exact, found = posterior(EFFECTS - 0.2, ERRORS, 0.15, 0.2), correlated.joint["OR"]
    assert_near(logs(found), exact.quantiles())
    assert_near(logs(correlated.uncorrected["OR"]), posterior(EFFECTS, ERRORS).quantiles())
    predicted = np.log([found.estimate, found.details["prediction_lower"], found.details["prediction_upper"]])
    assert_near(predicted, exact.quantiles(more_variance=TAUS**2))
    tau = np.interp(0.5, np.cumsum(exact.weights), TAUS)
    assert found.details["tau2"] ** 0.5 == pytest.approx(tau, abs=0.02)
    assert found.flags == () and found.ess > 1000 and found.basis == "reported"


def test_the_meaningful_share_and_the_e_value_follow_their_formulas(correlated):
    exact, rng = posterior(EFFECTS - 0.2, ERRORS, 0.15, 0.2), np.random.default_rng(0)
    drawn = rng.choice(len(TAUS), 100_000, p=exact.weights)
    effect = rng.normal(exact.means[drawn, 0], exact.covariances[drawn, 0, 0] ** 0.5)
    share = np.median(special.ndtr((effect - math.log(1.2)) / TAUS[drawn]))
    found = correlated.joint["OR"]
    assert found.details["share_meaningful"] == pytest.approx(share, abs=0.05)
    ratio, (rare, _) = found.estimate, correlated.e_values["joint"]
    assert rare.e_value == pytest.approx(ratio + math.sqrt(ratio * (ratio - 1)))
    assert found.lower < 1 and rare.e_value_interval == 1


def test_influence_agrees_with_quadrature_without_each_study(correlated):
    assert len(correlated.influence) == 20
    for row in correlated.influence:
        kept = np.arange(10) != int(row.left_out)
        bias = (0.2, 0.15, 0.2) if row.model == "joint" else (0, 0, 0)
        assert_near(logs(row), posterior(EFFECTS[kept] - bias[0], ERRORS[kept], *bias[1:]).quantiles(), 400)


def test_publication_bias_integrates_out_each_study_s_own_bias(correlated):
    affirmative = EFFECTS / ERRORS > 1.96
    assert [each.affirmative for each in correlated.funnel] == affirmative.tolist()
    shared = 0.2 + 0.15 * special.ndtri((np.arange(200) + 0.5) / 200)
    arrays = {
        "uncorrected": (EFFECTS[:, None], ERRORS[:, None] ** 2),
        "joint": (EFFECTS[:, None] - shared, np.tile(ERRORS[:, None] ** 2 + 0.2**2, 200)),
    }
    for (model, (effects, variances)), error in zip(arrays.items(), (1e-6, 0.05), strict=True):
        exact = publication_bias(effects, variances, affirmative, [3], "above", "OR", 0.95)
        for found, wanted in zip(correlated.publication_bias[model].estimates, exact.estimates, strict=True):
            assert found.selection_ratio == wanted.selection_ratio
            assert logs(found) == pytest.approx(logs(wanted), abs=error)


@pytest.mark.parametrize("across", ["shared", "independent"])
def test_information_is_the_share_of_variance_that_a_bias_adds(across):
    """With tau held near 0, knowing the bias leaves the variance of a model without it."""
    members = reported(
        bf.BiasFactor(bf.LogNormal(0, 0.04 if across == "shared" else 0.08)), bf.Selection(1.1)
    )
    members = [replace(each, table=bf.ReportedEstimate("OR", 1, *np.exp([-0.4, 0.4]))) for each in members]
    options = {"priors": bf.JointPriors(tau=(0, 0.001)), "stan": EMBEDDED, "influence": False}
    result = bf.joint(members, across_studies=[across, None], **options)
    sampling, bias = (0.4 / 1.96) ** 2 / 10, 0.04**2 if across == "shared" else 0.08**2 / 10
    shares = {each.parameter: each.share for each in result.information}
    expected = {"ratio": bias / (bias + sampling), "sampling_error": sampling / (bias + sampling)}
    assert shares == pytest.approx(expected, abs=0.04)


def test_a_moderator_of_words_agrees_with_quadrature():
    late = np.array([1, 0, 1, 1, 0, 0, 0, 1, 1, 0])
    words = {str(i): "late" if each else "early" for i, each in enumerate(late)} | {"0": None}
    result = bf.joint(reported(), moderators={"period": words}, stan=EMBEDDED, influence=False)
    exact = posterior(EFFECTS[1:], ERRORS[1:], moderator=late[1:] - late[1:].mean())
    assert result.left_out == {"0": "It has no value of the moderator period."}
    assert result.coefficients[-1].term == "period: late"
    assert_near(logs(result.coefficients[-1].estimate), exact.quantiles(1))
    assert_near(logs(result.joint["OR"]), exact.quantiles())
    assert "at the means of the moderators" in result.joint["OR"].note


def test_the_meaningful_share_counts_the_studies_that_a_moderator_sets_apart():
    ratios = {str(i): ratio for i, ratio in enumerate([2.0, 2.0, *[1.0] * 6])}
    members = [bf.Member(i, bf.ReportedEstimate("OR", r, r / 1.1, r * 1.1), ()) for i, r in ratios.items()]
    result = bf.joint(members, moderators={"dose": ratios}, meaningful=1.4, stan=SHORT, influence=False)
    assert result.joint["OR"].details["share_meaningful"] == pytest.approx(0.25, abs=0.01)


CASE_CONTROL = bf.Table(30_000, 50_000, 40_000, 130_000)
COHORT = replace(CASE_CONTROL, design="cohort")
RATES = bf.RateTable(30_000, 50_000, 4e6, 13e6)
EXPOSURE = bf.ExposureMisclassification(bf.ByGroup(0.9, 0.8), bf.ByGroup(0.93, 0.96))
OUTCOME = bf.OutcomeMisclassification(bf.ByGroup(0.9, 0.8), 0.97)
CHANCES = bf.Selection(probabilities=(0.9, 0.7, 0.6, 0.8))
CONFOUNDER = bf.Confounding(bf.ByGroup(0.5, 0.2), 1.6)
LEVELS = [bf.ConfounderLevel(bf.ByGroup(0.3, 0.1), 3), bf.ConfounderLevel(bf.ByGroup(0.2, 0.3), 1.5)]
EXTERNAL = bf.Confounding(bf.ExternalPrevalence(0.3, 4), 1.7)
ESTIMATE = bf.ReportedEstimate("OR", 1.6, 1.57, 1.63, exposed_share=0.3, controls_per_case=2)


@pytest.mark.parametrize(
    ("table", "measure", "biases"),
    [
        (CASE_CONTROL, "OR", [EXPOSURE, CHANCES, CONFOUNDER]),
        (CASE_CONTROL, "OR", [CHANCES, EXPOSURE, EXTERNAL]),
        (CASE_CONTROL, "OR", [replace(OUTCOME, sampling_fractions=(0.9, 0.3)), EXPOSURE]),
        (CASE_CONTROL, "OR", [bf.BiasFactor(exaggeration=1.5), bf.Selection(1.3), bf.BiasFactor(0.8, 1.2)]),
        (CASE_CONTROL, "OR", [bf.Confounding(levels=tuple(LEVELS))]),
        (COHORT, "OR", [OUTCOME]),
        (COHORT, "RR", [OUTCOME, EXPOSURE, CHANCES]),
        (COHORT, "RR", [EXPOSURE, EXTERNAL]),
        (COHORT, "RR", [bf.Confounding(bf.ByGroup(0.5, 0.2), bf.ByGroup(1.2, 1.8)), bf.BiasFactor(1.2)]),
        (RATES, "IRR", [EXPOSURE, CONFOUNDER]),
        (ESTIMATE, "OR", [EXPOSURE]),
        (replace(ESTIMATE, controls_per_case=None), "OR", [CHANCES, EXTERNAL]),
        (bf.ReportedEstimate("HR", 1.6, 1.57, 1.63), "HR", [CONFOUNDER]),
    ],
)
def test_constants_correct_a_large_study_as_a_bias_analysis_does(stan, table, measure, biases):
    exact = bf.probabilistic_bias_analysis(table, biases, iterations=20_000, seed=1).total[measure]
    priors = bf.JointPriors(tau=(0, 1e-4))
    review = check_joint([bf.Member("only", table, tuple(biases))], measure, priors=priors)
    found = pooled_effect(review, replace(SHORT, backend=stan.backend), 0.95, np.random.default_rng(1))
    assert_near(logs(found), logs(exact), 400)


def test_a_bias_with_where_leaves_the_other_studies_alone():
    bias, touched = bf.BiasFactor(2.0), np.arange(10) % 2
    members = [
        replace(each, biases=(bias if touched[i] else bf.Unapplied(bias),))
        for i, each in enumerate(reported())
    ]
    found = bf.joint(members, stan=EMBEDDED, influence=False).joint["OR"]
    assert_near(logs(found), posterior(EFFECTS - touched * math.log(2), ERRORS).quantiles())
    assert "applies to 5 of 10 studies" in found.note


def test_trials_with_equal_arms_keep_their_heterogeneity_or_are_flagged():
    """Pooling their baseline exposure, which a misclassified exposure calls for, shrinks tau."""
    rng = np.random.default_rng(1)
    cases = rng.poisson(150 * np.exp([0.5 + 0.15 * rng.standard_normal(20), np.zeros(20)]))
    tables = [(a, b, 20_000 - a, 20_000 - b, "cohort") for a, b in cases.T.tolist()]
    result = bf.joint(counted(tables, bf.ExposureMisclassification(1, 1)), "OR", stan=SHORT, influence=False)
    found = result.uncorrected["OR"]
    assert "poor_fit" in result.joint["OR"].flags and "poor_fit" not in found.flags
    exact = posterior(np.log(cases[0] / cases[1]), np.sqrt((1 / cases).sum(axis=0)))
    assert found.details["tau2"] ** 0.5 == pytest.approx(exact.weights @ TAUS, abs=0.03)


def test_a_table_that_the_accuracy_cannot_give_is_named():
    tables = [*simulated(np.random.default_rng(1), np.full(3, 0.3), 0.85, 0.95), (4, 996, 3, 997)]
    members = counted(tables, bf.ExposureMisclassification(0.85, 0.95))
    result = bf.joint(members, stan=SHORT, influence=False)
    assert result.conflicts == ("03",) and "prior_conflict" in result.joint["OR"].flags
    assert [label for label, fit in result.studies.items() if "prior_conflict" in fit["OR"].flags] == ["03"]


def test_tables_with_nobody_exposed_leave_the_prior_and_say_so():
    result = bf.joint(
        counted([(0, 5, 0, 6), (0, 4, 0, 4)]), stan=SHORT, selection_ratios=[2], influence=False
    )
    assert {"prior_dominated", "few_studies"} <= set(result.joint["OR"].flags)
    assert result.funnel == [] and result.publication_bias == {}


def test_a_fit_that_cannot_converge_is_flagged_everywhere():
    result = bf.joint(reported(), stan=replace(SHORT, warmup=10, samples=10), influence=False)
    assert all("not_converged" in fit["OR"].flags for fit in (result.joint, *result.studies.values()))


def test_the_order_of_the_studies_changes_nothing():
    first, second = (bf.joint(reported()[::step], stan=SHORT, influence=False) for step in (1, -1))
    assert repr(first.joint) == repr(second.joint)


@pytest.mark.parametrize(
    ("bias", "options", "message"),
    [
        (bf.Selection(bf.LogNormal(0, 0.1)), {}, "bias 1: it is uncertain, so it needs across_studies"),
        (bf.Selection(2), {"across_studies": "shared"}, "one entry for each of the 1 biases"),
        (bf.Selection(2), {"across_studies": [1.5]}, "cannot be 1.5"),
        (UNCERTAIN, {"across_studies": ["exchangeable"]}, "needs its validation studies"),
        (bf.ExposureMisclassification(ppv=0.9, npv=0.9), {}, "cannot take ppv and npv"),
        (bf.ExposureMisclassification(0.4, 0.5), {}, "must be above 1"),
        (bf.Selection(2), {"measure": "RD"}, "not RD"),
        (bf.Selection(2), {"measure": "RR"}, "no study can join"),
        (bf.Selection(2), {"moderators": {"year": {"00": 1, "01": 1}}}, "is 1 in every study"),
        (bf.Selection(2), {"moderators": {"year": {"00": 1, "01": "late"}}}, "both numbers and words"),
    ],
)
def test_what_the_model_cannot_honour_is_refused(bias, options, message):
    with pytest.raises(ValueError, match=message):
        bf.joint(counted([(45, 94, 257, 945), (215, 1449, 668, 4296)], bias), **options)


@given(st.floats(1, 300), st.floats(1, 50))
def test_the_series_that_stan_is_given_follows_a_beta(alpha, beta):
    stated, score = bf.Beta(alpha, beta), np.linspace(-3, 3, 25)
    (curve,) = curves([DistributionMargin(stated)])
    bend = (9 + score**2) * np.polynomial.chebyshev.chebval(score / np.sqrt(9 + score**2), curve.series)
    found = special.expit(curve.shape[0] + curve.shape[1] * score + bend)
    assert special.ndtri(special.betainc(alpha, beta, found)) == pytest.approx(score, abs=0.02)


@pytest.mark.slow
def test_rare_exposure_is_corrected_and_reweighting_agrees_with_refits(stan):
    rng = np.random.default_rng(1)
    exposure = special.expit(rng.normal(-2.5, 0.4, 10))
    tables = simulated(rng, exposure, rng.uniform(0.75, 0.95, 10), rng.uniform(0.92, 0.99, 10), people=2000)
    members, settings = counted(tables, UNCERTAIN), replace(JOINT_STAN, backend=stan.backend)
    result = bf.joint(members, across_studies=["independent"], stan=settings)
    assert result.uncorrected["OR"].upper < 2 and result.joint["OR"].lower < 2 < result.joint["OR"].upper
    reweighted = [row for row in result.influence if row.model == "joint" and not row.note]
    assert len(reweighted) >= 5
    for row in sorted(reweighted, key=lambda row: -abs(row.estimate - result.joint["OR"].estimate))[:2]:
        others = [member for member in members if member.label != row.left_out]
        refit = bf.joint(others, across_studies=["independent"], stan=settings, influence=False)
        assert_near(logs(row), logs(refit.joint["OR"]), 400)


@pytest.mark.slow
def test_publication_bias_and_misclassification_together_are_undone():
    """Of small studies of an OR of 1.3, those that are not significant are published a third as often."""
    rng, size = np.random.default_rng(1), 300
    exposure = special.expit(rng.normal(-1, 0.4, size))
    tables = simulated(rng, exposure, rng.uniform(0.75, 0.95, size), rng.uniform(0.92, 0.99, size), 1.3, 300)
    cells = np.array(tables).T
    scores = np.log(cells[0] * cells[3] / cells[1] / cells[2]) / np.sqrt((1 / cells).sum(axis=0))
    published = [
        each for each, score in zip(tables, scores, strict=True) if score > 1.96 or rng.random() < 1 / 3
    ]
    options = {"selection_ratios": [3], "stan": SHORT, "influence": False}
    result = bf.joint(counted(published, UNCERTAIN), across_studies=["independent"], **options)
    found = result.publication_bias["joint"].estimates[0]
    assert result.joint["OR"].lower > 1.3 and found.lower < 1.3 < found.upper
