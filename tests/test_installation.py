"""The package as users install it, into clean environments outside the checkout."""

import json
import os
import re
import subprocess
import sys

import pytest
from projects import REPOSITORY

pytestmark = pytest.mark.slow


def run(*words, **options):
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "CMDSTAN")}
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, env=environment, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_run_and_the_readmes_example(tmp_path, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", REPOSITORY)
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        package = f"git+{REPOSITORY.as_uri()}"
    programs = tmp_path / "an environment" / "bin"
    run(sys.executable, "-m", "venv", programs.parent)
    # The wheel gets the locked versions; the git URL gets the latest that pyproject.toml allows.
    locked = ["--constraint", REPOSITORY / "requirements.lock"] if source == "wheel" else []
    run(programs / "python", "-m", "pip", "install", "--quiet", *locked, package)
    run(programs / "biasflow", "init", "work", cwd=tmp_path)
    assert "Pooled over 8 studies" in run(programs / "biasflow", "run", cwd=tmp_path / "work")
    record = json.loads((tmp_path / "work/results/provenance.json").read_text(encoding="utf-8"))
    assert set(record["statuses"]) == {"ok", "warning"}
    assert (record["git"] is not None) == (source == "git")
    (example,) = re.findall(
        r"```python\n(.*?)```", (REPOSITORY / "README.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert run(programs / "python", "-c", example, cwd=tmp_path).strip()
