"""How often the 95% intervals of a pooled PSA and of the joint model cover the true odds ratio.

python benchmarks/coverage.py [REPLICATES] [shapes]

Both methods are told the distribution from which the accuracy was drawn, and whether it is shared. To save
time, each joint fit is one short chain, with no retry. `shapes` takes baselines that are not normal instead.
"""

import itertools
import sys
from dataclasses import replace

import numpy as np
from reviews import Truth, simulate

import biasflow as bf
from biasflow.stan.joint import JOINT_STAN, check_joint
from biasflow.stan.joint.checks import baseline_cautions
from biasflow.stan.joint.program import EFFECT, sample_review

SHORT = replace(JOINT_STAN, chains=1, warmup=120, samples=400, adapt_delta=0.85, max_depth=7)
SIZES = (5, 20, 50)
EFFECTS = ((2.0, 0.2), (1.0, 0.05), (1.0, 0.35), (0.6, 0.05), (0.6, 0.35))  # OR and τ


def replicate(truth: Truth, rng: np.random.Generator) -> list[float]:
    """The PSA's log median and whether it covers; the same of the joint model; and its flag."""
    members, sharing = simulate(truth, rng), "shared" if truth.shared else "independent"
    psa = bf.pool(members, "OR", sharing, iterations=1000, seed=int(rng.integers(2**31))).total["OR"]
    review = check_joint(members, across_studies=[sharing])
    fit = sample_review(review, SHORT, rng, persist=False)
    median, lower, upper = np.quantile(fit.chains[EFFECT], [0.5, 0.025, 0.975])
    covered = psa.lower < truth.odds_ratio < psa.upper, lower < np.log(truth.odds_ratio) < upper
    return [np.log(psa.estimate), covered[0], median, covered[1], bool(baseline_cautions(review, fit))]


def run(settings: list[Truth], replicates: int) -> None:
    print("| Exposure | Shape | OR | τ | Accuracy | Studies | PSA | covers | Joint | covers | poor_fit |")
    print("|---" * 11 + "|")
    covered = []
    for number, truth in enumerate(settings):
        found = np.array([replicate(truth, np.random.default_rng([number, i])) for i in range(replicates)])
        medians, shares = np.exp(np.nanmedian(found, axis=0)), found.mean(axis=0)
        covered.append(shares[[1, 3]])
        print(
            f"| {truth.exposure:.0%} | {truth.shape} | {truth.odds_ratio:g} | {truth.tau:g} | "
            f"{'shared' if truth.shared else 'own'} | {truth.studies} | {medians[0]:.2f} | {shares[1]:.0%} | "
            f"{medians[2]:.2f} | {shares[3]:.0%} | {shares[4]:.0%} |",
            flush=True,
        )
    psa, joint = np.mean(covered, axis=0)
    print(f"On average, of {replicates} reviews in each setting: PSA {psa:.1%}, joint {joint:.1%}.")


if __name__ == "__main__":
    if "shapes" in sys.argv:
        grid = itertools.product(("normal", "skewed", "clusters"), (0.05, 0.2), (True, False))
        chosen = [
            Truth(20, share, 2.0, 0.2, shared, spread=1.0, shape=shape) for shape, share, shared in grid
        ]
    else:
        chosen = [
            Truth(size, share, *effect, shared)
            for share, effect, shared, size in itertools.product((0.03, 0.3), EFFECTS, (True, False), SIZES)
        ]
    run(chosen, int(sys.argv[1]) if sys.argv[1:] else 200)
