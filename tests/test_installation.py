"""The package as users install it, into clean environments outside the checkout."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from projects import BAYES, BOUNDS, PSA, REPOSITORY, Project

pytestmark = pytest.mark.slow

UV = Path(sys.executable).with_name("uv")
ON_STAN = {"a": BAYES | {"sampler": "stan", "ess": 400, "where": {"study": "resins"}}}


@pytest.fixture
def run(tmp_path):
    """Runs a command in a new, active environment, for a user who has no CmdStan."""
    folder = tmp_path / "an environment"
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    unset = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "CMDSTAN")
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    environment |= {"VIRTUAL_ENV": str(folder), "PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}

    def run(*words, cwd=tmp_path, status=0, **variables):
        done = subprocess.run(
            list(map(str, words)), capture_output=True, text=True, env=environment | variables, cwd=cwd
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def code_in(page, language):
    return re.findall(f"```{language}\n(.*?)```", (REPOSITORY / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_wheel_runs_the_example_and_the_readmes_code(run, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", REPOSITORY)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    run("pip", "install", "--no-compile", "--constraint", REPOSITORY / "requirements.lock", wheel)
    run("biasflow", "init", "work")
    run("biasflow", "run", cwd=tmp_path / "work")
    record = json.loads((tmp_path / "work/results/provenance.json").read_text(encoding="utf-8"))
    assert record["statuses"]["ok"] and "failed" not in record["statuses"]
    assert record["git"] is None
    assert run("python", "-c", code_in("README.md", "python")[0]).strip()


def test_an_installation_from_git_has_stan_and_records_its_commit(run, tmp_path):
    run(UV, "pip", "install", f"biasflow @ git+{REPOSITORY.as_uri()}")
    project = Project.create(tmp_path / "work", analyses=ON_STAN)
    assert "Stan backend: embedded" in run("biasflow", "run", cwd=project.folder)
    assert project.provenance()["git"]["commit"] == run("git", "-C", REPOSITORY, "rev-parse", "HEAD").strip()


def test_an_old_system_does_without_stanli(run, tmp_path):
    if not os.environ.get("CMDSTAN"):
        pytest.skip("CMDSTAN is not set")
    # By PEP 600, this tells pip that the system is as old as CentOS 7.
    (packages,) = tmp_path.glob("an environment/lib/*/site-packages")
    (packages / "_manylinux.py").write_text("def manylinux_compatible(major, minor, _): return minor <= 17")
    run("git", "clone", REPOSITORY, checkout := tmp_path / "checkout")
    said = run("pip", "download", "--no-deps", "stanli==0.24.0", status=1)
    assert "No matching distribution found for stanli" in said
    run("sh", "-ec", *code_in("docs/install.md", "sh"), cwd=checkout, PIP_NO_COMPILE="false")
    assert "No module named" in run("python", "-c", "import stanli", status=1)

    analyses = {"bayes": BAYES, "psa": PSA | {"pool": "shared"}, "bounds": BOUNDS}
    project = Project.create(tmp_path / "work", analyses=analyses, stan={}, figures={"per_study_up_to": 0})
    run("biasflow", "run", cwd=project.folder)
    assert set(project.summary().query("status == 'ok'").analysis) >= set(analyses)

    project.write_config(analyses=ON_STAN, stan={})
    said = run("biasflow", "run", cwd=project.folder, status=2, HOME=str(tmp_path))
    assert "biasflow install-cmdstan" in said and "Traceback" not in said
    said = run("biasflow", "run", cwd=project.folder, CMDSTAN=os.environ["CMDSTAN"])
    assert "Stan backend: cmdstan" in said
    assert project.summary().query("analysis == 'a'").rhat.item() < 1.01
