"""A method and a bias that are defined here alone run through to the report. The jobs import this very
file."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

import pytest
from projects import REPOSITORY, Project

from biasflow.analyses.biases import Bias, parameter
from biasflow.analyses.fields import Number, Stated
from biasflow.analyses.method import Analysis, Model, ModelFit
from biasflow.analyses.registry import BIASES, METHODS
from biasflow.methods import psa
from biasflow.methods.estimates import Fit, summarise
from biasflow.methods.psa.parameters import draw
from biasflow.store.rows import StoredTable


class Margin(NamedTuple):
    group: str
    people: float


class Jeffreys(Analysis):
    method: Literal["jeffreys"]
    added: Number = 0.5

    label = "Gamma posterior"
    known_models: ClassVar = {"gamma": Model("Gamma cells")}
    tables = (StoredTable("margins", Margin, caption="People in each group"),)

    def fit_study(self, study, table, context):
        a, b, c, d = (
            context.stream(study, str(i)).gamma(n + self.added, size=context.draws)
            for i, n in enumerate(table.cells)
        )
        odds_ratio = a * d / (b * c)
        yield ModelFit("gamma", Fit({"OR": summarise(odds_ratio, "OR", context.level)}, {"OR": odds_ratio}))
        yield Margin("cases", sum(table.cells[:2]))

    def describe(self, citations, built):
        return f"each cell was given a gamma posterior, with {self.added:g} added."


@dataclass(frozen=True)
class DivideOdds(psa.Bias):
    divisor: object
    name = "divided"

    def draw(self, rng, size):
        return {"divisor": draw(self.divisor, rng, size)}

    def correct(self, state, values):
        return replace(state, odds_factor=state.odds_factor * values["divisor"], measures=("OR",))


class Divided(Bias):
    type: Literal["divided"]
    divisor: Stated

    def build(self, priors):
        return DivideOdds(parameter(self.divisor))


if __name__ in os.environ.get("BIASFLOW_PLUGINS", ""):  # and not in the process that runs the other tests
    METHODS.add(Jeffreys)
    BIASES.add(Divided)


def run_with(plugin, folder, project):
    path = os.pathsep.join([str(folder), str(REPOSITORY / "tests"), os.environ.get("PYTHONPATH", "")])
    return project.run(
        env=os.environ | {"BIASFLOW_PLUGINS": plugin, "PYTHONPATH": path.rstrip(os.pathsep)}
    ).stdout


def test_a_toy_method_and_bias_reach_the_report(tmp_path):
    analyses = {
        "toy": {"method": "jeffreys"},
        "halved": {
            "method": "psa",
            "biases": [{"type": "divided", "divisor": 2}],
            "iterations": 1000,
            "pool": "shared",
        },
    }
    rows = [["resins", 45, 94, 257, 945]]
    project = Project.create(
        tmp_path, rows, accuracy={}, analyses=analyses, draws=4000, figures={"formats": ["svg"]}
    )
    assert "toy (jeffreys, gamma)" in run_with("test_plugin", Path(__file__).parent, project)
    estimates = project.summary().set_index("model").estimate
    assert estimates["gamma"] == pytest.approx(1.76, abs=0.03)
    assert estimates["systematic"] == pytest.approx(estimates["observed"] / 2)
    files = project.files()
    assert b"resins,toy,cases,139" in files["tables/margins.csv"]
    assert all(
        text in files["report.html"]
        for text in (b"gamma posterior, with 0.5", b"People in each", b"divisor 2")
    )
    assert b"Gamma cells" in files["figures/forest_toy_OR.svg"]
    assert any(name.endswith("jeffreys_toy.svg") for name in files)


@pytest.mark.slow
def test_the_manuals_method_and_bias_run(tmp_path):
    manual = (REPOSITORY / "docs/development.md").read_text(encoding="utf-8")
    (tmp_path / "my_methods.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)))
    analyses = {
        "toy": {"method": "jeffreys"},
        "psa": {"method": "psa", "biases": {"type": "divided", "divisor": 2}},
    }
    assert "toy (jeffreys, gamma)" in run_with(
        "my_methods", tmp_path, Project.create(tmp_path, analyses=analyses)
    )
