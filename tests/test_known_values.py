"""Published and exact values for every method and source of accuracy, from one run of the command.

Nothing here needs ../shared. The margins of simulated values allow for their Monte Carlo error.
"""

import numpy as np
import pandas as pd
import pytest
import yaml
from projects import HEADER, Project
from scipy import special

from biasflow import Results
from biasflow.analyses.registry import METHODS, SOURCES

STUDIES = """\
farhi,66,11716,243,57730,case_control
smoking,215,1449,668,4296,cohort
outcome,173,602,134,663,cohort
resins,45,94,257,945,case_control
phones,136,107,297,165,case_control
misclassified,1928708,8071292,1465000,8535000,case_control
selected,2295832,7704168,1500000,8500000,case_control
common,700,800,560,940,case_control
adjusted,122,165,90,172,case_control,,OR,1.57,0.99,2.51
hazard,,,,,cohort,,HR,0.56,0.46,0.69
Beijing,126,35,100,61,case_control,liu
Shanghai,908,497,688,807,case_control,liu
Shenyang,913,336,747,598,case_control,liu
Nanjing,235,58,172,121,case_control,liu
Harbin,402,121,308,215,case_control,liu
Zhengzhou,182,72,156,98,case_control,liu
Taiyuan,60,11,99,43,case_control,liu
Nanchang,104,21,89,36,case_control,liu"""  # Liu 1992, Int J Epidemiol 21:197
COLUMNS = [*HEADER, "design", "review", "measure", "estimate", "lower", "upper"]

# True positives and true negatives, each of 1,000.
VALIDATION = np.array([(550, 880), (900, 600), (700, 930), (820, 750), (400, 850), (930, 800), (650, 500)])

CONFIG = yaml.safe_load("""
studies: {path: studies.csv, use: reported}
accuracy:
  bipolar:
    method: logit_normal
    mean_se: 1.069
    mean_sp: 1.126
    sd_se: 0.712
    sd_sp: 0.893
    rho: -0.379
    sd_z: 0.139
  stated: {method: distributions, se: {beta: [80, 20]}, sp: {uniform: [0.88, 0.99]}}
  fitted: {method: meta_analysis, data: validation.csv}
  strongyloides:
    method: latent_class
    counts: {both_positive: 38, first_only: 2, second_only: 87, both_negative: 35}
    test: 2
    priors:
      se1: {beta: [4.44, 13.31]}
      sp1: {beta: [71.25, 3.75]}
      se2: {beta: [21.96, 5.49]}
      sp2: {beta: [4.1, 1.76]}
analyses:
  bipolar: {method: bayes, accuracy: bipolar, where: {study: farhi}, ess: 100000}
  stated: {method: bayes, accuracy: stated, where: {study: common}, models: [correlated], ess: 100000}
  exposure:
    method: psa
    where: {study: smoking}
    iterations: 200000
    random_error: observed
    biases: [{type: exposure_misclassification, se: {uniform: [0.7, 0.95]}, sp: {uniform: [0.9, 0.99]}}]
  outcome:
    method: psa
    where: {study: outcome}
    iterations: 200000
    random_error: observed
    biases: [{type: outcome_misclassification, se: {triangular: [0.75, 0.9, 1]}, sp: {beta: [95, 3]}}]
  selection:
    method: psa
    where: {study: phones}
    iterations: 200000
    random_error: observed
    biases: [{type: selection, odds_ratio: {triangular: [0.35, 0.43, 1.1]}}]
  confounding:
    method: psa
    where: {study: resins}
    iterations: 200000
    biases:
      - type: confounding
        prevalence: {exposed: {uniform: [0.4, 0.7]}, unexposed: {uniform: [0.4, 0.7]}}
        effect: {log_normal: [2.159, 0.28]}
  factor: {method: psa, where: {study: hazard}, biases: [{type: bias_factor, ratio: 0.8}]}
  effective:
    method: psa
    where: {study: adjusted}
    biases: [{type: exposure_misclassification, se: 0.85, sp: 0.95}]
  china:
    method: psa
    where: {review: liu}
    pool: shared
    biases: [{type: exposure_misclassification, se: 0.92, sp: 0.93}]
  joint:
    method: joint
    where: {review: liu}
    biases: [{type: exposure_misclassification, se: 0.92, sp: 0.93}]
  misclassified:
    method: bounds
    where: {study: misclassified}
    iterations: 200000
    se: [0.9, 1]
    sp: [0.95, 1]
    differential: true
  selected: {method: bounds, where: {study: selected}, iterations: 200000, selection_ratio: [0.7, 1.854795]}
""")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    rows = [(line.split(",") + [""] * len(COLUMNS))[: len(COLUMNS)] for line in STUDIES.splitlines()]
    project = Project.create(tmp_path_factory.mktemp("known"), rows, COLUMNS)
    project.write_config(**CONFIG)
    lines = [f"V{i},{tp},{1000 - tp},{1000 - tn},{tn}" for i, (tp, tn) in enumerate(VALIDATION)]
    project.config.with_name("validation.csv").write_text("\n".join(["study,tp,fn,fp,tn", *lines]))
    project.run()
    return Results(project.results)


def interval(table, **key):
    (row,) = table[(table[list(key)] == pd.Series(key)).all(axis=1)].itertuples()
    return row.estimate, row.lower, row.upper


def parameters(results, source):
    return pd.read_csv(results.folder / "accuracy" / source / "summary.csv", index_col="parameter")


def test_no_method_or_source_is_left_out():
    for registry, section in ((METHODS, "analyses"), (SOURCES, "accuracy")):
        built_in = {name for name, kind in registry.kinds.items() if kind.__module__.startswith("biasflow.")}
        assert {each["method"] for each in CONFIG[section].values()} == built_in


@pytest.mark.parametrize(
    ("analysis", "model", "measure", "expected", "margin"),
    [
        # Quadrature. Yang, Lin and Chu published these for the table of Farhi et al. (2016), by MCMC.
        ("bipolar", "crude", "OR", (1.3313, 1.006, 1.7373), 0.01),
        ("bipolar", "fixed", "OR", (0.8632, 0.018709, 35.077), 0.08),
        ("bipolar", "independent", "OR", (1.9512, 0.026823, 56.07), 0.08),
        ("bipolar", "correlated", "OR", (1.9313, 0.026638, 56.314), 0.08),
        ("bipolar", "random_correlation", "OR", (1.931, 0.026635, 56.321), 0.08),
        ("bipolar", "differential", "OR", (0.80773, 0.018089, 33.847), 0.08),
        ("stated", "correlated", "OR", (1.68, 1.37, 2.11), 0.01),
        # episensr 1.3.0
        ("exposure", "systematic", "RR", (0.9432, 0.8817, 0.9612), 0.006),
        ("exposure", "total", "OR", (0.9163, 0.7664, 1.0923), 0.006),
        ("outcome", "total", "RR", (1.197, 1.0673, 1.3431), 0.006),
        ("selection", "total", "OR", (1.1755, 0.6435, 2.0595), 0.008),
        # The formulas: 4 million draws for the first, and exact for the others
        ("confounding", "systematic", "OR", (1.7603, 1.245, 2.4884), 0.006),
        ("factor", "systematic", "HR", (0.56 / 0.8,) * 3, 1e-9),
        ("effective", "systematic", "OR", (1.7343,) * 3, 1e-4),
    ],
)
def test_a_corrected_study(results, analysis, model, measure, expected, margin):
    found = interval(results.summary, analysis=analysis, model=model, measure=measure)
    assert found == pytest.approx(expected, rel=margin)


@pytest.mark.parametrize(
    ("analysis", "model", "expected", "margin"),
    [
        ("misclassified", "region", (0.91043, 2.4124), 1e-4),
        ("misclassified", "limiting_posterior", (1.0977, 1.9872), 0.008),
        ("selected", "region", (0.91043, 2.4124), 1e-4),
        ("selected", "limiting_posterior", (0.94114, 2.3665), 5e-4),
    ],
)
def test_the_bounds_of_gustafsons_vignette(results, analysis, model, expected, margin):
    found = interval(results.summary, analysis=analysis, model=model, measure="OR")
    assert found[1:] == pytest.approx(expected, rel=margin)


@pytest.mark.parametrize(
    ("analysis", "model", "expected", "margin"),
    [
        # metafor 3.8-1, REML
        ("china", "observed", (2.1734, 1.9829, 2.3823), 5e-4),
        ("china", "total", (2.6021, 2.3149, 2.9249), 0.004),
    ],
)
def test_a_pool(results, analysis, model, expected, margin):
    assert interval(results.pooled, analysis=analysis, model=model) == pytest.approx(expected, rel=margin)


def test_the_joint_model_of_the_same_studies(results):
    # A separate Stan program, with 20,000 draws. The limits have long tails, since τ is poorly known.
    estimate, *limits = interval(results.pooled, analysis="joint", model="uncorrected")
    assert estimate == pytest.approx(2.1708, rel=0.01)
    assert limits == pytest.approx([1.8801, 2.4853], rel=0.025)
    # With large studies and a known accuracy, it is centred on metafor's pool of the corrected tables.
    assert interval(results.pooled, analysis="joint", model="joint")[0] == pytest.approx(2.6021, rel=0.015)


def test_the_e_values_of_a_hazard_ratio(results):
    found = results.table("evalues").query("study == 'hazard'").set_index("assumption")
    for assumption, expected in {"rare outcome": (2.97, 2.26), "common outcome": (2.35, 1.91)}.items():
        assert tuple(found.loc[assumption, ["e_value", "e_value_interval"]]) == pytest.approx(
            expected, abs=0.005
        )


def test_the_glmm_of_large_studies_has_the_moments_of_their_logits(results):
    """Binomial error adds a variance under 0.016 to each logit, whose SD between studies is near 1."""
    logits, found = special.logit(VALIDATION.T / 1000), parameters(results, "fitted")
    moments = [*logits.mean(axis=1), *logits.std(axis=1), np.corrcoef(logits)[0, 1]]
    assert list(found.ml[["mean_se", "mean_sp", "sd_se", "sd_sp", "rho"]]) == pytest.approx(
        moments, abs=0.016
    )
    # The prior N(0, 2.5²) pulls a mean whose SE is 0.45 about 3% toward 0.
    assert list(found.estimate[["mean_se", "mean_sp"]]) == pytest.approx(0.97 * logits.mean(axis=1), abs=0.05)


@pytest.mark.parametrize(
    ("name", "median", "margin"),
    [
        ("prevalence", 0.773, 0.018),
        ("se1", 0.305, 0.007),
        ("sp1", 0.96, 0.005),
        ("se2", 0.888, 0.007),
        ("sp2", 0.697, 0.022),
    ],
)
def test_the_latent_class_medians_of_six_million_weighted_prior_draws(results, name, median, margin):
    assert parameters(results, "strongyloides").estimate[name] == pytest.approx(median, abs=margin)
