"""How often the joint model converges unattended, what it costs, and which flags sound reviews get.

python benchmarks/convergence.py [REVIEWS]
"""

import sys
import time
from collections import Counter

import numpy as np
from reviews import Truth, simulate
from scipy import special

import biasflow as bf

KINDS = {
    "common exposure": {"exposure": 0.3},
    "exposure near the false-positive rate": {"exposure": 0.03},
    "zero cells": {"exposure": 0.05, "cases": (5, 40)},
    "very large studies": {"exposure": 0.15, "cases": (300, 100_000)},
    "τ of 0": {"exposure": 0.15, "tau": 0.0},
}
SHARINGS = ("shared", "independent", "exchangeable")


def review(number: int, rng: np.random.Generator) -> tuple:
    """Each kind of review with each sharing in turn, of 3 to 50 studies."""
    kind, sharing = list(KINDS)[number % len(KINDS)], SHARINGS[number % len(SHARINGS)]
    size = round(np.exp(rng.uniform(np.log(2.5), np.log(50.5))))
    usual = {"odds_ratio": rng.choice([0.5, 1, 2]), "tau": rng.uniform(0, 0.4)}
    truth = Truth(size, shared=sharing == "shared", **(usual | KINDS[kind]))
    if sharing != "exchangeable":
        return kind, sharing, simulate(truth, rng), sharing
    accuracy = special.expit(rng.normal([[1.8], [3.0]], 0.6, (2, size + 12)))
    right = rng.binomial(150, accuracy[:, size:]).T.tolist()
    source = bf.Exchangeable([bf.ValidationTable(tp, 150 - tp, 150 - tn, tn) for tp, tn in right])
    bias = bf.ExposureMisclassification(accuracy=bf.AccuracyPrior.logit_normal(1.8, 3.0, 0.6, 0.6))
    return kind, sharing, simulate(truth, rng, list(accuracy[:, :size]), bias), source


def main(count: int) -> None:
    results, flags = [], Counter()
    for number in range(count):
        kind, sharing, members, across = review(number, np.random.default_rng([1, number]))
        start = time.process_time()
        result = bf.joint(members, across_studies=[across], seed=number, influence=False)
        seconds, found = time.process_time() - start, result.joint["OR"]
        good = all(fit.converged for fit in result.stan.values()) and found.ess > 1000
        results.append((kind, sharing, good, result.stan["joint"].retried, seconds))
        flags.update(found.flags)
        print(number, kind, sharing, len(members), good, f"{seconds:.1f} s", *found.flags, file=sys.stderr)
    print("| Reviews | Number | Converged, ESS over 1,000 | Needed a retry | Median CPU s | Longest |")
    print("|---|---|---|---|---|---|")
    for name in (*KINDS, *SHARINGS, "all"):
        good, retried, seconds = np.array([row[2:] for row in results if name in (*row[:2], "all")]).T
        times = f"{np.median(seconds):.1f} | {seconds.max():.0f}"
        print(f"| {name} | {len(good)} | {good.mean():.0%} | {retried.mean():.0%} | {times} |")
    print("Flags:", ", ".join(f"{flag} {times}" for flag, times in flags.most_common()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
