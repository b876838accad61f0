import subprocess
import sys

import pytest
from projects import biasflow


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        "glmm",
        "corrected_or",
        "psa",
        "bounds",
        "pooling",
        "latent_class",
        "joint",
        "joint_china",
        "joint_infection",
        "estimates",
        "review",
        "confounders",
    ],
)
def test_every_value_is_in_range(shared, tmp_path, monkeypatch, case):
    if case in ("joint", "joint_infection"):  # too slow on CmdStan; joint_china runs on it
        monkeypatch.delenv("CMDSTAN", raising=False)
    folder = shared / "reference" / case
    biasflow("run", folder / "config.yaml", "--results", tmp_path)
    checked = subprocess.run(
        [sys.executable, shared / "check_case.py", folder, tmp_path], capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stdout
