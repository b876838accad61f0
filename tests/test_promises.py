"""What was released keeps working, and the results that it stored keep opening.

The released code is taken from git and really run, so nothing here can drift from it.
"""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from projects import BAYES, BOUNDS, HEADER, PSA, REPOSITORY, ROWS, Project, biasflow
from scipy import stats

from biasflow import Results

RELEASES = ["6c49b1a"]
DESIGNS = ["cohort", "case_control", "cross_sectional"]

# Prints the interface of whichever biasflow is on the path.
INTERFACE = """
import inspect, json, typer.main, biasflow, biasflow.cli

def arguments(function):
    return [[each.name, each.kind.name, each.default is each.empty]
            for each in inspect.signature(function).parameters.values()]

calls, members = {}, {}
for name in biasflow.__all__:
    value = getattr(biasflow, name)
    calls[name] = arguments(value)
    if inspect.isclass(value):
        members[name] = [each for each in dir(value) if not each.startswith("_")]
        for each in members[name]:
            if inspect.isfunction(inspect.unwrap(inspect.getattr_static(value, each))):
                calls[f"{name}.{each}"] = arguments(getattr(value, each))
commands = typer.main.get_command(biasflow.cli.app).commands
options = {name: [word for one in each.params for word in one.opts] for name, each in commands.items()}
print(json.dumps({"calls": calls, "members": members, "options": options}))
"""


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "-C", REPOSITORY, "archive", request.param], capture_output=True)
    if archive.returncode:
        pytest.skip(f"the commit {request.param} is not in this checkout's history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def as_released(release):
    return os.environ | {"PYTHONPATH": str(release / "src")}


def test_released_names_arguments_and_options_remain(release):
    old, new = (
        json.loads(subprocess.check_output([sys.executable, "-c", INTERFACE], env=environment))
        for environment in (as_released(release), None)
    )
    assert len(old["calls"]) > 40
    for kind in ("members", "options"):
        for name, words in old[kind].items():
            assert set(words) <= set(new[kind][name]), name
    for name, before in old["calls"].items():
        positions = {argument: place for place, (argument, *_) in enumerate(new["calls"][name])}
        for place, (argument, kind, _) in enumerate(before):
            assert kind.startswith("VAR") or argument in positions, f"{name}: {argument}"
            if kind == "POSITIONAL_OR_KEYWORD":
                assert new["calls"][name][place][:2] == [argument, kind], f"{name}: {argument}"
        needed = [
            {argument for argument, kind, required in each if required and not kind.startswith("VAR")}
            for each in (before, new["calls"][name])
        ]
        assert needed[1] <= needed[0], name


def words_of(schema):
    """Every key and every fixed word that a config's schema allows."""
    if isinstance(schema, list):
        return {word for each in schema for word in words_of(each)}
    if not isinstance(schema, dict):
        return set()
    own = {*schema.get("properties", ()), *schema.get("enum", ()), schema.get("const")}
    return own | words_of(list(schema.values()))


def test_released_config_keys_and_flags_remain(release):
    old, new = (
        words_of(json.loads((root / "workflow/schemas/config.schema.json").read_text(encoding="utf-8")))
        for root in (release, REPOSITORY)
    )
    assert len(old) > 100
    assert old <= new
    code = "from biasflow.report.wording import FLAGS; print(*FLAGS)"
    old, new = (
        set(subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split())
        for environment in (as_released(release), None)
    )
    assert old <= new


@pytest.mark.slow
def test_the_released_python_examples_run(release):
    pages = "".join((release / name).read_text(encoding="utf-8") for name in ("README.md", "docs/python.md"))
    blocks = re.findall(r"```python\n(.*?)```", pages, re.DOTALL)
    code = "\n".join(block for block in blocks if "bf.Results(" not in block)
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip()


def every_design(folder):
    rows = [[*row, "", "", design, design[:2]] for row, design in zip(ROWS, DESIGNS, strict=True)]
    rows += [["rates", 41, 15, "", "", 28010, 19017, "rate", "co"], ["gap", 3, "NA", 7, 93, "", "", "", ""]]
    own = {"type": "confounding", "prevalence": {"exposed": 0.6, "unexposed": 0.2}, "effect": 1.2}
    analyses = {
        "bayes": BAYES | {"sampler": "stan", "models": ["fixed"], "ess": 400},
        "bounds": BOUNDS,
        "psa": PSA | {"pool": "independent", "pool_by": "group", "grid": {"se": [0.8, 0.9]}},
        "chain": PSA | {"biases": [*PSA["biases"], own], "random_error": "reimpute"},
    }
    header = [*HEADER, "exposed_time", "unexposed_time", "design", "group"]
    return Project.create(folder, rows, header, analyses=analyses, draws=4000)


# A later release may use other random draws. These columns rest on them, as do two tables' rows.
DRAWN = {
    "estimate",
    "lower",
    "upper",
    "p_below_null",
    "ess",
    "discarded",
    "pareto_k",
    "impossible_iterations",
}
DRAWN |= {"rhat", "divergences", "tau2", "i2", "prediction_lower", "prediction_upper"}
DRAWN_ROWS = ("tables/densities.parquet", "tables/discards.parquet")


def monte_carlo_errors(rows, draws_of):
    """How far each median and limit lies from its share of another run's draws, in standard errors.

    Both runs' errors count, each as that of independent draws. Stored draws have five digits.
    """
    shares = np.array([0.5, 0.025, 0.975])
    for row in rows.query("ess > 0").itertuples():
        draws, figures = draws_of(row).to_numpy()[:, None], np.array([row.estimate, row.lower, row.upper])
        least, most = ((draws <= figures + side * abs(figures)).mean(axis=0) for side in (-5e-5, 5e-5))
        variance = shares * (1 - shares) * (1 / row.ess + 1 / min(len(draws), row.ess))
        yield from (np.clip(shares, least, most) - shares) / np.sqrt(variance)


def assert_same_within_monte_carlo_error(released, again):
    keys, errors = ["study", "analysis", "model", "measure"], []
    for one, other in ((released, again), (again, released)):

        def own(row, other=other):
            draws = other.draws(row.analysis, row.study)
            return draws[draws.model == row.model][row.measure]

        def pooled(row, other=other):
            draws = pd.read_parquet(other.folder / "pooled_draws" / f"{row.analysis}.parquet")
            return draws[
                (draws.subgroup == row.subgroup) & (draws.model == row.model) & (draws.measure == row.measure)
            ].value

        errors += monte_carlo_errors(one.summary.merge(released.summary[keys]), own)
        errors += monte_carlo_errors(one.pooled, pooled)
    assert len(errors) > 100
    assert np.abs(errors).max() < stats.norm.isf(0.001 / 2 / len(errors))  # a false alarm in 1,000 runs


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["example", "every design"])
def test_released_results_open_verify_plot_and_rerun(release, tmp_path, kind):
    if kind == "example":
        project, study = Project(tmp_path), "Beijing"
        shutil.copytree(release / "config", tmp_path / "config")
        with project.config.open("a") as file:
            file.write("stan: {backend: embedded}\nfigures: {formats: [svg], per_study_up_to: 0}\n")
    else:
        project, study = every_design(tmp_path), "smoking"
    project.run(env=as_released(release))
    stored = project.files()
    tables = {
        name: pd.read_parquet(project.results / name)
        for name in stored
        if name.endswith(".parquet") and name.split("/")[0] not in ("draws", "accuracy", "pooled_draws")
    }

    results = Results(project.results)
    for name, table in tables.items():
        opened = results.table(name.removeprefix("tables/").removesuffix(".parquet"))
        pd.testing.assert_frame_equal(opened[table.columns], table)
    for analysis, rows in results.summary.query("analysis != 'observed' and ess > 0").groupby("analysis"):
        assert set(results.draws(analysis, rows.study.iloc[0]).model) == set(rows.model)
    assert all(sum(results.prior(source).medians) > 1 for source in results.run["config"]["accuracy"])

    rerun = biasflow("verify", project.results, "--rerun", status=1).stdout
    assert all(words in rerun for words in ("match their checksums", "which can change the random draws"))
    drawn = biasflow("plot", project.results, "--study", study, "--forest", "--format", "png").stdout
    drawn += biasflow("plot", project.results, "--format", "png").stdout
    assert all(part in drawn for part in ("forest_", "studies/", "accuracy/"))
    assert stored.items() <= project.files().items()

    released = Results(shutil.copytree(project.results, tmp_path / "released"))
    project.run()
    biasflow("verify", project.results)
    assert_same_within_monte_carlo_error(released, Results(project.results))
    assert set(project.files()) == {*project.provenance()["outputs"], "provenance.json"}
    assert stored.keys() <= project.files().keys()
    for name, table in tables.items():
        kept = [column for column in table.columns if column not in ("status", "flags", "note")]
        again = pd.read_parquet(project.results / name)
        assert list(again.columns[: len(table.columns)]) == list(table.columns) or name.endswith(
            "grid.parquet"
        )
        if "ess" in table:  # a later release may give a study more measures
            keys = [key for key in ("study", "subgroup", "analysis", "model", "measure") if key in table]
            again = table[keys].merge(again, how="left")
            exact = table.ess.isna()
            pd.testing.assert_frame_equal(again[exact][kept], table[exact][kept], rtol=1e-6)
        if name not in DRAWN_ROWS:
            kept = [column for column in kept if column not in DRAWN or name.endswith("grid.parquet")]
            pd.testing.assert_frame_equal(again[kept], table[kept], rtol=1e-6)


@pytest.mark.slow
def test_a_released_calibration_verifies(release, tmp_path):
    words = ["calibrate", "--model", "crude", "--replicates", 20, "--backend", "embedded"]
    biasflow(*words, "--results", tmp_path, env=as_released(release))
    biasflow("verify", tmp_path)
    biasflow(*words, "--results", tmp_path)
    biasflow("verify", tmp_path)
