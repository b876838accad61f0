import pandas as pd
import pytest
from projects import biasflow


@pytest.mark.slow
def test_right_models_pass_and_a_wrong_one_fails(tmp_path):
    models = ["--model", "beta_binomial", "--model", "correlated", "--model", "wrong"]
    said = biasflow(
        "calibrate", *models, "--replicates", 100, "--backend", "embedded", "--results", tmp_path, status=1
    ).stdout
    assert "Calibration failed for wrong." in said
    verdicts = pd.read_csv(tmp_path / "verdicts.csv").groupby("model").verdict.agg(set)
    assert (verdicts["beta_binomial"], verdicts["correlated"]) == ({"pass"}, {"pass"})
    ranks = pd.read_parquet(tmp_path / "ranks.parquet")
    assert ranks.groupby(["model", "parameter"]).size().eq(100).all()
    assert (tmp_path / "figures/ranks_wrong.svg").exists()
    biasflow("verify", tmp_path)


@pytest.mark.slow
def test_every_model_can_be_calibrated(tmp_path):
    biasflow("calibrate", "--replicates", 20, "--backend", "embedded", "--results", tmp_path)
    assert pd.read_csv(tmp_path / "verdicts.csv").model.nunique() == 12


def test_an_unknown_model_is_refused(tmp_path):
    assert "Did you mean 'glmm'" in biasflow("calibrate", "--model", "glm", cwd=tmp_path, status=2).stderr
