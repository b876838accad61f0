"""Small projects on disk, and the command line as a user runs it."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

REPOSITORY = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "biasflow"]
HEADER = ["study", "exposed_cases", "unexposed_cases", "exposed_controls", "unexposed_controls"]
ROWS = [["smoking", 215, 1449, 668, 4296], ["resins", 45, 94, 257, 945], ["phones", 136, 107, 297, 165]]
EXPERT = {"method": "distributions", "se": {"beta": [40, 8]}, "sp": {"uniform": [0.9, 0.99]}}
BAYES = {"method": "bayes", "accuracy": "expert", "models": ["correlated"]}
PSA = {
    "method": "psa",
    "iterations": 4000,
    "biases": [{"type": "exposure_misclassification", "accuracy": "expert"}],
}
BOUNDS = {"method": "bounds", "iterations": 4000, "se": [0.8, 1], "sp": [0.95, 1]}


def biasflow(*words, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def many_rows(count):
    return [[f"S{i}", 100 + i % 97, 300 + i % 89, 150 + i % 83, 600 + i % 79] for i in range(count)]


@dataclass
class Project:
    folder: Path

    @classmethod
    def create(cls, folder, rows=ROWS, header=HEADER, **config):
        project = cls(folder)
        project.config.parent.mkdir(parents=True)
        project.write_studies(rows, header)
        project.write_config(**config)
        return project

    @property
    def config(self):
        return self.folder / "config" / "config.yaml"

    @property
    def studies(self):
        return self.config.with_name("studies.csv")

    @property
    def results(self):
        return self.folder / "results"

    def write_studies(self, rows, header=HEADER):
        with self.studies.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])

    def write_config(self, **config):
        defaults = {
            "studies": "studies.csv",
            "draws": 200,
            "figures": {"formats": []},
            "stan": {"backend": "embedded"},
        }
        defaults |= {"accuracy": {"expert": EXPERT}, "analyses": {"psa": PSA}}
        self.config.write_text(
            yaml.safe_dump(defaults | config, sort_keys=False, allow_unicode=True), encoding="utf-8"
        )

    def plant_modules(self):
        """Put namesakes of real modules in the working and results folders. Returns their log of imports."""
        log = self.folder / "imported"
        self.results.mkdir(exist_ok=True)
        for name in ("random", "typing", "pathlib", "json", "select", "statistics", "numpy", "snakemake"):
            for folder in (self.folder, self.results):
                (folder / f"{name}.py").write_text(f"print(__file__, file=open({str(log)!r}, 'a'))")
        return log

    def run(self, *words, **options):
        return biasflow("run", *words, cwd=self.folder, **options)

    def summary(self):
        return pd.read_parquet(self.results / "summary.parquet")

    def numbers(self):
        """The summary, in an order that does not depend on the file's."""
        return self.summary().sort_values(["study", "analysis", "model", "measure"], ignore_index=True)

    def provenance(self):
        return json.loads((self.results / "provenance.json").read_text(encoding="utf-8"))

    def markers(self):
        """When each finished job finished."""
        return {path.name: path.stat().st_mtime_ns for path in (self.results / ".biasflow/done").glob("*")}

    def jobs_run_by(self, *words, **options):
        """Run, and give the jobs that ran, less their digests."""
        before = self.markers()
        self.run(*words, **options)
        return sorted(name.rpartition("-")[0] for name, _ in self.markers().items() - before.items())

    def files(self):
        """Every visible file of the results, with its content."""
        found = {path.relative_to(self.results): path for path in self.results.rglob("*") if path.is_file()}
        return {str(name): path.read_bytes() for name, path in found.items() if not str(name).startswith(".")}


def with_startup_code(folder, code):
    """An environment in which every Python process first runs some code: a way to inject faults."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(code)
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    }


def snapshot(folder):
    """Everything in a folder, hidden or not, with its time."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
