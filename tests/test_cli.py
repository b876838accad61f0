import re
import subprocess
import sys

import pytest
from projects import REPOSITORY, Project, biasflow


def test_init_writes_a_valid_example_and_overwrites_nothing(tmp_path):
    biasflow("init", tmp_path / "new")
    said = biasflow("check", cwd=tmp_path / "new").stdout
    assert all(
        text in said
        for text in ("exposed_cases      ← exposed_cases", "bayes", "psa", "joint", "pooled", "meta_analysis")
    )
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["config"]
    config = tmp_path / "new/config/config.yaml"
    assert config.with_name(
        re.match(r"# yaml-language-server: \$schema=(.*)", config.read_text())[1]
    ).exists()
    assert "exists already" in biasflow("init", tmp_path / "new", status=2).stderr


def test_tables_prints_canonical_columns(tmp_path):
    file = tmp_path / "t.csv"
    file.write_text("study,ai,n1i,ci,n2i,shift\n=1+1,4,123,11,139,-2\n")
    assert biasflow("tables", file).stdout.splitlines() == [
        "study,exposed_cases,unexposed_cases,exposed_controls,unexposed_controls,design,shift",
        "'=1+1,4,11,119,128,cohort,-2",
    ]
    file.write_text("a,b,c,d\n1,2,3,4\n")
    assert "columns:" in biasflow("tables", file, status=2).stderr
    names = ["exposed_cases=a", "exposed_controls=b", "unexposed_cases=c", "unexposed_controls=d"]
    assert ",1,3,2,4," in biasflow("tables", file, *(f"--column={name}" for name in names)).stdout


def test_a_missing_config_says_how_to_start(tmp_path):
    assert "biasflow init" in biasflow("run", cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    code = "import sys, biasflow.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "snakemake", "pydantic", "matplotlib"}.intersection(loaded)


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page):
    code = "\n".join(block for block in code_blocks(page, "python") if "bf.Results(" not in block)
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip()


def test_the_readmes_config_is_valid(tmp_path):
    project = Project.create(tmp_path)
    project.config.write_text(code_blocks("README.md", "yaml")[0], encoding="utf-8")
    project.studies.write_text(code_blocks("README.md", "csv")[0], encoding="utf-8")
    project.config.with_name("validation.csv").write_bytes(
        (REPOSITORY / "config/validation.csv").read_bytes()
    )
    assert "The input is valid" in biasflow("check", project.config).stdout
