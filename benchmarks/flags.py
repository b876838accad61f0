"""How often the flags fire, and whether the results that carry them are worse.

python benchmarks/flags.py [sparse] [pools] [few] [prior]
"""

import sys
from itertools import product

import numpy as np
from scipy import special

import biasflow as bf
from biasflow.methods.exact import exact_interval
from biasflow.methods.measures import effect, is_sparse, padded, standard_error
from biasflow.methods.pooling.mixtures import t_quantile
from biasflow.methods.pooling.random_effects import random_effects
from biasflow.methods.study import why_undefined


def sparse(runs: int = 4000) -> None:
    """Cohorts with few exposed people. Each side of a 95% interval should miss in 2.5%."""
    rng = np.random.default_rng(1)
    print("smallest count, and the factor between the worse Wald limit of an IRR and the exact one")
    for count in (1, 2, 3, 4, 5, 10):
        rates = bf.RateTable(count, 10 * count, 1, 10)
        found = bf.observed(rates)["IRR"]
        gaps = np.log([found.lower, found.upper]) - np.log(exact_interval(rates, "IRR", 0.95))
        print(f"{count:5} {np.exp(np.abs(gaps).max()):.2f}")
    print("expected exposed cases, flagged, then the worse side's misses: Wald, propagate")
    for expected in (0.5, 1, 2, 4, 8, 12, 20):
        flagged, misses = [], []
        for _ in range(runs):
            risk = expected * rng.uniform(0.7, 1.3) / 1000
            a, b = rng.binomial([1000, 20_000], [risk, risk / 1.5])
            table = bf.Table(a, b, 1000 - a, 20_000 - b, "cohort")
            if why_undefined(table, "RR"):
                continue
            jeffreys = rng.beta(a + 0.5, 1000.5 - a, 1000) / rng.beta(b + 0.5, 20_000.5 - b, 1000)
            wald = padded(table.cells, "RR")
            error = 1.96 * standard_error(wald, "RR")
            limits = [effect(wald, "RR") * np.exp([-error, error]), np.quantile(jeffreys, [0.025, 0.975])]
            misses.append([(lower > 1.5, upper < 1.5) for lower, upper in limits])
            flagged.append(is_sparse(table))
        wald_misses, jeffreys_misses = np.mean(misses, axis=0).max(axis=1)
        print(f"{expected:5} {np.mean(flagged):7.1%} {wald_misses:7.1%} {jeffreys_misses:7.1%}")


def pools(runs: int = 2000) -> None:
    """Reviews with τ = 0.2, by the share of their studies that have a count under 5."""
    rng = np.random.default_rng(2)
    print("studies, OR, controls per case, typical exposed cases, sparse studies, median OR, covered")
    for (studies, ratio, per_case), typical in product([(20, 2, 1), (50, 0.5, 4)], (2, 4, 6, 9, 14, 25)):
        cases = np.exp(rng.normal(np.log(300), 0.7, (studies, runs))).astype(int)
        base = special.logit(typical / 300) - np.log(ratio)
        a = rng.binomial(cases, special.expit(base + rng.normal(np.log(ratio), 0.2, cases.shape)))
        c = rng.binomial(per_case * cases, special.expit(base))
        cells = np.array([a, cases - a, c, per_case * cases - c])
        share = np.mean(cells.min(axis=0) < 5)
        cells = cells + 0.5 * (cells.min(axis=0) == 0)
        variances = np.where(a + c == 0, 1e6, (1 / cells).sum(axis=0))
        fit = random_effects(np.log(cells[0] * cells[3] / (cells[1] * cells[2])), variances)
        covered = np.mean(np.abs(fit.mean - np.log(ratio)) < 1.96 * fit.error)
        median = np.exp(np.median(fit.mean))
        print(f"{studies} {ratio:4} {per_case} {typical:3} {share:7.1%} {median:6.2f} {covered:7.1%}")


def few(runs: int = 20_000) -> None:
    """Reviews whose studies have standard errors from 0.1 to 0.4."""
    rng = np.random.default_rng(4)
    print(
        "studies, then for τ = 0, 0.2 and 0.4 the coverage of the normal and of Knapp and Hartung's interval"
    )
    for studies in (2, 3, 5, 7, 9, 10, 15, 20, 40):
        line = f"{studies:3}"
        for tau in (0, 0.2, 0.4):
            variances = rng.uniform(0.1, 0.4, (studies, runs)) ** 2
            fit = random_effects(rng.normal(0, np.sqrt(variances + tau**2)), variances)
            for interval in ("normal", "knapp_hartung"):
                error, freedom = fit.uncertainty(studies, interval)
                line += f" {np.mean(np.abs(fit.mean) < t_quantile(0.975, freedom) * error):6.1%}"
        print(line)


def prior(runs: int = 150) -> None:
    """Studies whose accuracy comes from the stated prior. The truth is a long fit under each prior."""
    rng = np.random.default_rng(3)
    accuracy = bf.AccuracyPrior.from_distributions(bf.Beta(85, 15), bf.Uniform(0.9, 0.99))
    print("true exposure, flagged, flagged with a true shift under 10%, missed with one over 20%")
    for exposure in (0.02, 0.05, 0.1, 0.2, 0.4):
        flagged, shifts = np.zeros(runs, dtype=bool), np.zeros(runs)
        for run in range(runs):
            size, true = rng.integers(200, 2000), special.expit(special.logit(exposure) + np.log([2, 1]))
            a, c = rng.binomial(size, rng.beta(85, 15) * true + rng.uniform(0.01, 0.1) * (1 - true))
            table = bf.Table(a, size - a, c, size - c)
            flagged[run] = "prior_sensitive" in bf.corrected_or(table, accuracy, seed=rng)["OR"].flags
            fits = [
                bf.corrected_or(table, accuracy, priors=priors, ess=30_000, draws=1, seed=rng)["OR"]
                for priors in (None, bf.EffectPriors(prevalence=(1, 1)))
            ]
            before, after = np.log([[fit.estimate, fit.lower, fit.upper] for fit in fits])
            shifts[run] = np.abs(after - before).max() / (before[2] - before[1])
        small, large = flagged[shifts < 0.1], ~flagged[shifts > 0.2]
        print(
            f"{exposure:5} {flagged.mean():7.1%} {small.sum()} of {small.size}, {large.sum()} of {large.size}"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ["sparse", "pools", "few", "prior"]:
        globals()[name]()
