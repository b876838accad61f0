"""Fit all six models to random tables and priors, and check a sample against quadrature.

python benchmarks/sweep.py [--tables 2000] [--check 25] [--cores 2]
"""

import argparse
import math
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
import pandas as pd
from oracles import quadrature
from oracles.random_cases import random_prior, random_table

from biasflow.methods.bayes import MODELS, build_model, fit_model


def fit_case(number: int, check: bool) -> list[dict[str, object]]:
    rng = np.random.default_rng(number)
    table, prior = random_table(rng), random_prior(rng)
    linked = rng.uniform(0.2, 0.95) if rng.random() < 0.3 else 0.0
    rows = []
    for name in MODELS:
        model = build_model(name, prior, group_correlation=linked if name == "differential" else 0.0)
        start = time.process_time()
        fit = fit_model(table, model, 0.95, 4000, 4000, np.random.default_rng([number, MODELS.index(name)]))
        seconds, found, gap = time.process_time() - start, fit["OR"], math.nan
        if check and not model.group_correlation:
            gap = quadrature.largest_gap(found, quadrature.log_or_draws(table, model, fit.draws, rng))
        finite = all(0 < value < math.inf for value in (found.estimate, found.lower, found.upper))
        flags = {flag: flag in found.flags for flag in ("low_ess", "prior_conflict")}
        rows.append({"case": number, "model": name, "seconds": seconds, "finite": finite, "gap": gap} | flags)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=2000)
    parser.add_argument("--check", type=int, default=25, help="how many tables get the second method")
    parser.add_argument("--first", type=int, default=0, help="the first case's number, which is its seed")
    parser.add_argument("--cores", type=int)
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.tables)
    with ProcessPoolExecutor(options.cores) as pool:
        cases = pool.map(fit_case, numbers, [i < options.check for i in range(options.tables)], chunksize=4)
        fits = pd.DataFrame([row for case in cases for row in case])
    by_model = fits.groupby("model", sort=False).agg(
        finite=("finite", "sum"),
        low_ess=("low_ess", "sum"),
        conflict=("prior_conflict", "sum"),
        median_s=("seconds", "median"),
        mean_s=("seconds", "mean"),
        longest_s=("seconds", "max"),
        checked=("gap", "count"),
        median_gap=("gap", "median"),
        largest_gap=("gap", "max"),
    )
    print(by_model.round(4).to_string())
    print(f"{len(fits)} fits, {100 * (1 - fits.low_ess.mean()):.2f}% unflagged for ESS")
    print("Flagged, or over 4 standard errors from quadrature:")
    print(fits[fits.low_ess | (fits.gap > 4)].round(2).to_string(index=False))


if __name__ == "__main__":
    main()
