"""The CPU time of one PSA of 50,000 iterations with its summaries, as a user calls it.

python benchmarks/psa.py [--against REVISION] [--rounds 9]

Each call has its own table and seed. `first` is the first call of all in a process, which builds the tables.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time

import pandas as pd
from revision import environments

import biasflow as bf


def chains() -> dict[str, list[object]]:
    se, sp = bf.Trapezoidal(0.75, 0.85, 0.95, 1), bf.Trapezoidal(0.88, 0.92, 0.97, 1)
    beta = bf.ExposureMisclassification(bf.Beta(50, 14), bf.Beta(70, 1.5))
    correlated = bf.ExposureMisclassification(
        bf.ByGroup(se, bf.Trapezoidal(0.7, 0.8, 0.9, 0.95), 0.8),
        bf.ByGroup(bf.Beta(70, 1.5), bf.Beta(80, 2), 0.8),
    )
    prevalence = bf.ByGroup(bf.Beta(30, 20), bf.Beta(20, 30))
    return {
        "beta": [beta],
        "trapezoidal": [bf.ExposureMisclassification(se, sp)],
        "correlated": [correlated],
        "chained": [
            beta,
            bf.Selection(bf.LogNormal(0.1, 0.1)),
            bf.Confounding(prevalence, bf.Trapezoidal(1.2, 1.5, 2, 2.5)),
        ],
        "uniform": [bf.ExposureMisclassification(bf.Uniform(0.7, 0.95), bf.Uniform(0.9, 0.99))],
    }


def milliseconds(calls: int = 11) -> dict[str, float]:
    cases = [(name, biases, "case_control") for name, biases in chains().items()]
    cases.append(("beta, cohort", chains()["beta"], "cohort"))
    found: dict[str, float] = {}
    for name, biases, design in cases:
        for rule in ("propagate", "observed"):
            times = []
            for seed in range(calls):
                table = bf.Table(215 + seed, 1449 + seed, 668 + seed, 4296 + seed, design)
                start = time.process_time()
                bf.probabilistic_bias_analysis(table, biases, iterations=50_000, random_error=rule, seed=seed)
                times.append(1000 * (time.process_time() - start))
            found.setdefault("first", times[0])
            found[f"{name}, {rule}"] = statistics.median(times)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="REVISION", help="a commit to time too, in turns with this one")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        print(json.dumps(milliseconds()))
        return
    if hasattr(os, "sched_setaffinity"):  # a virtual machine's cores differ in speed
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rows, command = [], [sys.executable, __file__, "--here"]
    with environments(options.against) as versions:
        for _ in range(options.rounds):
            for name, environment in versions.items():
                output = subprocess.check_output(command, env=environment)
                rows.append(pd.Series(json.loads(output), name=name))
    times = pd.DataFrame(rows).groupby(level=0, sort=False).median().T
    if options.against:
        times["ratio"] = times["now"] / times[options.against]
    print(f"Milliseconds\n{times.round(2).to_string()}")


if __name__ == "__main__":
    main()
