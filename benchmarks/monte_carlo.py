"""The Monte Carlo error of each median and limit, as its SD over many seeds, beside a revision's.

python benchmarks/monte_carlo.py --against REVISION [--seeds 40] [--only bayes]

A ratio under 1 is less error now. One analysis's ratio is itself uncertain, by about 1/√seeds. `shift` is the
difference of the two means in standard errors, so it is standard normal if both have the same target.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
import pandas as pd
from oracles.random_cases import random_prior, random_table
from psa import chains
from revision import environments

import biasflow as bf

MODELS = ("crude", "fixed", "independent", "correlated", "random_correlation", "differential")
TYPICAL = bf.AccuracyPrior.logit_normal(0.85, 2.2, 0.6, 0.7, -0.3, 0.2, (0.5, 1))
BIPOLAR = bf.AccuracyPrior.logit_normal(1.069, 1.126, 0.712, 0.893, -0.379, 0.139)
STATED = bf.AccuracyPrior.from_distributions(bf.Beta(85, 15), bf.Uniform(0.9, 0.99), 0.3, 0.1)
TABLES = [(215, 1449, 668, 4296), (45, 94, 257, 945), (105, 85, 527, 93), (4, 6, 2, 9), (0, 40, 7, 93)]
TABLES += [(5200, 9800, 11_000, 34_000), (90, 1910, 160, 7840)]
RANGES = {
    "non-differential": bf.Ranges((0.8, 1), (0.93, 1)),
    "differential": bf.Ranges((0.8, 1), (0.93, 1), differential=True),
    "selection": bf.Ranges((0.9, 1), (0.97, 1), selection_ratio=(0.8, 1.5)),
}
Case = tuple[str, str, Callable[..., object], tuple[str, ...]]  # group, name, analysis of a seed, its fits


def cases() -> Iterator[Case]:
    usual = [(bf.Table(*cells), TYPICAL) for cells in TABLES]
    usual += [(bf.Table(66, 11716, 243, 57730), BIPOLAR), (bf.Table(200, 800, 100, 900), STATED)]
    odd = [(random_table(rng), random_prior(rng)) for rng in map(np.random.default_rng, range(12))]
    for model in MODELS:
        for table, prior in usual + odd:
            yield f"bayes {model}", str(table.cells), partial(bf.corrected_or, table, prior, model), ()
    for cells in TABLES[:4]:
        for name, biases in chains().items():
            for rule in ("propagate", "observed"):
                table = bf.Table(*cells, "cohort" if name == "uniform" else "case_control")
                analysis = partial(bf.probabilistic_bias_analysis, table, biases, random_error=rule)
                yield f"psa {rule}", f"{cells} {name}", analysis, ("systematic", "total")
        for name, ranges in RANGES.items():
            analysis = partial(bf.bounds, bf.Table(*cells), ranges)
            yield "bounds", f"{cells} {name}", analysis, ("limiting_posterior", "posterior")


def log_estimates(seeds: int, only: str) -> Iterator[list[object]]:
    for group, name, analysis, fits in cases():
        for seed in range(seeds if group.startswith(only) else 0):
            result = analysis(seed=seed)
            for fit in fits or ("",):
                found = getattr(result, fit, result)["OR"]
                yield [f"{group} {fit}", name, *np.log([found.estimate, found.lower, found.upper]), found.ess]


def compare(before: pd.DataFrame, now: pd.DataFrame) -> None:
    old, new = (
        each.groupby(["group", "case"], sort=False)[["median", "lower", "upper"]] for each in (before, now)
    )
    ratio = new.std() / old.std()
    shift = (new.mean() - old.mean()) / np.sqrt(new.var() / new.count() + old.var() / old.count())
    table = (ratio**2).groupby("group", sort=False).mean() ** 0.5
    table["worst"] = ratio.max(axis=1).groupby("group").max()
    table["largest shift"] = shift.abs().max(axis=1).groupby("group").max()
    table["least ESS"] = now.groupby("group").ess.min()
    print(f"Ratios of error, as root mean squares over the analyses\n{table.round(2).to_string()}")
    print(
        f"{ratio.count().sum()} figures, whose shifts have an SD of {shift.stack().std():.2f}. Ratios over 1:"
    )
    print(ratio[(ratio > 1).any(axis=1)].round(2).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="REVISION")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--only", default="", help="bayes, psa or bounds")
    options = parser.parse_args()
    if not options.against:
        print(json.dumps(list(log_estimates(options.seeds, options.only))))
        return
    command = [sys.executable, __file__, "--seeds", str(options.seeds), "--only", options.only]
    with environments(options.against) as versions:
        outputs = [subprocess.check_output(command, env=each) for each in versions.values()]
    columns = ["group", "case", "median", "lower", "upper", "ess"]
    compare(*(pd.DataFrame(json.loads(each), columns=columns) for each in outputs))


if __name__ == "__main__":
    main()
