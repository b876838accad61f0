"""Time a whole run, from the command to the finished results.

python benchmarks/scale.py [--tables 1000] [--cores 2] [--pool] [--keep DIR]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

CONFIG = """
studies: studies.csv
accuracy:
  typical: {method: logit_normal, mean_se: 0.85, mean_sp: 2.2, sd_se: 0.6, sd_sp: 0.7, rho: -0.3, sd_z: 0.2,
            limits: [0.5, 1]}
analyses:
  corrected: {method: bayes, accuracy: typical}
  bounded: {method: bounds, se: [0.8, 1], sp: [0.93, 1], differential: true}
  recall:
    method: psa
    iterations: 50000
    biases: [{type: exposure_misclassification, se: {uniform: [0.7, 0.95]}, sp: {uniform: [0.9, 0.99]}}]
"""


def write_project(folder: Path, tables: int, pool: bool) -> Path:
    """Case-control studies of 50 to 20,000 cases, with exposure mostly between 5% and 60%."""
    rng = np.random.default_rng(1)
    cases = np.exp(rng.uniform(np.log(50), np.log(20_000), tables)).astype(int)
    controls = cases * rng.integers(1, 5, tables)
    base = rng.normal(-0.7, 0.2, tables) if pool else rng.normal(-1.2, 0.8, tables)
    a, c = (
        rng.binomial(cases, expit(base + rng.normal(0.3, 0.2 if pool else 0.4, tables))),
        rng.binomial(controls, expit(base)),
    )
    cells = {
        "exposed_cases": a,
        "unexposed_cases": cases - a,
        "exposed_controls": c,
        "unexposed_controls": controls - c,
    }
    pd.DataFrame({"study": [f"Study {i + 1}" for i in range(tables)], **cells}).to_csv(
        folder / "studies.csv", index=False
    )
    (folder / "config.yaml").write_text(CONFIG + "    pool: shared\n" * pool)
    return folder / "config.yaml"


def timed(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--pool", action="store_true", help="also pool the PSA")
    parser.add_argument("--keep", type=Path, help="a new folder to leave the run in")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        folder.mkdir(exist_ok=True)
        results = folder / "results"
        config = write_project(folder, options.tables, options.pool)
        command = [
            sys.executable,
            "-m",
            "biasflow",
            "run",
            str(config),
            "--results",
            str(results),
            "--cores",
            str(options.cores),
        ]
        wall = timed(command)
        jobs = pd.DataFrame(json.loads((results / "provenance.json").read_text())["jobs"]).T
        by_rule = jobs.groupby(jobs.index.str.split("-").str[0]).agg(
            jobs=("cpu_seconds", "count"),
            cpu_seconds=("cpu_seconds", "sum"),
            method_seconds=("method_seconds", "sum"),
            peak_megabytes=("peak_megabytes", "max"),
        )
        print(by_rule.to_string())
        ideal = by_rule.method_seconds.sum() / options.cores
        print(f"{options.tables} tables: {wall:.1f} s, {wall / ideal:.2f} × the methods' CPU time per core")
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss  # of any descendant
        print(f"Largest process: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB")
        draws = sum(path.stat().st_size for path in (results / "draws").rglob("*.parquet"))
        print(f"Report {(results / 'report.html').stat().st_size / 1e6:.1f} MB, draws {draws / 1e9:.2f} GB")
        print(f"A second run, with nothing to do: {timed(command):.1f} s")


if __name__ == "__main__":
    main()
