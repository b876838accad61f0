"""The examples and the tutorial, run as their pages say."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from projects import REPOSITORY, biasflow

EXAMPLES = REPOSITORY / "examples"


@pytest.fixture(autouse=True)
def as_a_new_user(monkeypatch):
    monkeypatch.delenv("CMDSTAN", raising=False)


def check_page(page, results):
    """Each figure on the page is the result's, within rounding and 3% of the interval's log width."""
    lines = [line.strip("| ").split(" | ") for line in page.read_text(encoding="utf-8").splitlines()]
    start = next(i for i, cells in enumerate(lines) if cells[-1] == "biasflow")
    keys = [heading.strip("`") for heading in lines[start] if heading.startswith("`")]
    rows = lines[start + 2 : lines.index([""], start)]
    assert rows
    for cells in rows:
        (found,) = results[(results[keys] == cells[: len(keys)]).all(axis=1)].itertuples()
        allowed = math.exp(0.03 * math.log(found.upper / found.lower))
        for cell in cells[len(keys) :]:
            values = (
                (found.lower, found.upper) if cell[0] == "(" else (found.estimate, found.lower, found.upper)
            )
            for text, value in zip(re.findall(r"[\d.]+", cell), values, strict=False):
                rounding = 0.5 * 10 ** -len(text.partition(".")[2])
                assert value / allowed - rounding <= float(text) <= value * allowed + rounding, cells


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bipolar", "episensr", "gustafson", "strongyloides"])
def test_a_paper_is_reproduced(tmp_path, name):
    biasflow("run", EXAMPLES / name / "config.yaml", "--results", tmp_path)
    table = "accuracy/serology/summary.csv" if name == "strongyloides" else "summary.csv"
    check_page(EXAMPLES / name / "README.md", pd.read_csv(tmp_path / table))


def test_the_generator_writes_the_examples_files(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "simulated/generate.py", tmp_path], check=True)
    for name in ("studies.csv", "validation.csv"):
        assert (tmp_path / name).read_bytes() == (REPOSITORY / "config" / name).read_bytes()


@pytest.mark.slow
def test_the_main_example_recovers_the_truth_with_no_flag(tmp_path):
    said = biasflow("run", "--results", tmp_path, cwd=REPOSITORY).stdout
    pooled = pd.read_csv(tmp_path / "pooled.csv")
    check_page(EXAMPLES / "simulated/README.md", pooled)
    uncorrected, joint = pooled.query("analysis == 'review'").itertuples()
    assert uncorrected.upper < 2 and joint.lower < 2 < joint.upper
    assert set(pooled.status) == set(pd.read_csv(tmp_path / "summary.csv").status) == {"ok"}
    assert "No check flagged this result" in said


@pytest.mark.slow
def test_the_tutorial_ends_in_its_paragraph(tmp_path):
    """A block that follows "`NAME`:" is that file, and an `sh` block is run."""
    page = (REPOSITORY / "docs/tutorial.md").read_text(encoding="utf-8")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for file, language, text in re.findall(r"(?:`([\w./]+)`:\n\n)?```(\w+)\n(.*?)```", page, re.DOTALL):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-ec", text], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr
    quoted, said = (
        " ".join(re.findall("^> (.*)", page, re.MULTILINE)),
        " ".join(done.stdout.splitlines()[-4:-1]),
    )
    number = r"\d+\.\d+"
    assert re.sub(number, "#", quoted) in re.sub(number, "#", said)
    expected, found = ([float(each) for each in re.findall(number, text)] for text in (quoted, said))
    assert found == pytest.approx(expected, rel=0.03)
    assert all((tmp_path / name).exists() for name in re.findall(r"`(results/[\w./]+)`", page))
