"""Time a whole run, from the command to the finished results.

python benchmarks/scale.py [--against REVISION] [--tables 1000 10000] [--rounds 1] [--cores 2] [--pool]

A revision takes turns with this checkout, on the first number of tables. That number is also run after each
of the others, since a machine's speed drifts.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from revision import environments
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


def timed(command: list[str], environment: dict[str, str]) -> dict[str, float]:
    """The CPU time and the peak memory are of the command's descendants too."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return {
        "seconds": time.perf_counter() - start,
        "CPU seconds": used.ru_utime + used.ru_stime,
        "largest process, MB": used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


def measure(config: Path, tables: int, cores: int, environment: dict[str, str]) -> dict[str, float]:
    results = config.parent / "results"
    shutil.rmtree(results, ignore_errors=True)
    command = [sys.executable, "-m", "biasflow", "run", str(config), "--results", str(results)]
    command += ["--cores", str(cores)]
    found = timed(command, environment)
    for name, job in json.loads((results / "provenance.json").read_text())["jobs"].items():
        rule, title = name.split("-")[:2]
        row = f"  CPU seconds in {title.partition('_')[0] if rule == 'batch' else rule}"
        found[row] = found.get(row, 0) + job["cpu_seconds"]
    draws = sum(path.stat().st_size for path in (results / "draws").rglob("*.parquet"))
    return found | {
        "draws, MB a study": draws / 1e6 / tables,
        "report, MB": (results / "report.html").stat().st_size / 1e6,
        "seconds with nothing to do": timed(command, environment)["seconds"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="REVISION", help="a commit to time too")
    parser.add_argument("--tables", type=int, nargs="+", default=[1000])
    parser.add_argument("--rounds", type=int, default=1, help="runs of each, whose median is shown")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--pool", action="store_true", help="also pool the PSA")
    parser.add_argument("--keep", type=Path, help="a new folder to leave the last run in")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir()
    rows, first = [], options.tables[0]
    with tempfile.TemporaryDirectory() as temporary, environments(options.against) as versions:
        runs = [(name, first) for name in versions]
        runs += [("now", size) for tables in options.tables[1:] for size in (tables, first)]
        for name, tables in runs * options.rounds:
            config = write_project(options.keep or Path(temporary), tables, options.pool)
            found = measure(config, tables, options.cores, versions[name])
            rows.append(pd.Series(found, name=f"{name}: {tables}"))
    shown = pd.DataFrame(rows).groupby(level=0, sort=False).median().T
    if options.against:
        shown[f"now / {options.against}"] = shown[f"now: {first}"] / shown[f"{options.against}: {first}"]
    for tables in options.tables[1:]:
        shown[f"{tables} / {first}"] = shown[f"now: {tables}"] / shown[f"now: {first}"]
    print(shown.round(3).to_string())


if __name__ == "__main__":
    main()
