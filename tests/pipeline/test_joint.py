"""`method: joint`, from a config to its stored results."""

from dataclasses import replace

import pandas as pd
import pytest
import yaml
from projects import HEADER, PSA, Project

import biasflow as bf
from biasflow.config.project import load_project
from biasflow.errors import InputError
from biasflow.stan.joint import JOINT_STAN

ROWS = [
    ["Beijing", 126, 35, 100, 61, "north", "1,5"],
    ["Shanghai", 908, 497, 688, 807, "south", "2"],
    ["Shenyang", 913, 336, 747, 598, "north", "0,5"],
    ["Nanjing", 235, 58, 172, 121, "south", "3,5"],
    ["Harbin", 402, 121, 308, 215, "north", "2,5"],
    ["Taiyuan", 60, 11, 99, 43, "north", ""],
]
SELF_REPORT = {"type": "exposure_misclassification", "accuracy": "expert", "across_studies": "shared"}
SOUTHERN = {"type": "bias_factor", "ratio": 1.5, "where": {"region": "south"}}


def project_of(folder, **analysis):
    analyses = {"review": {"method": "joint", "biases": [SELF_REPORT]} | analysis}
    project = Project.create(folder, analyses=analyses, stan={"backend": "embedded", "chains": 2})
    project.studies.write_text(
        "\n".join(";".join(map(str, row)) for row in [[*HEADER, "region", "dose"], *ROWS])
    )
    return project


@pytest.mark.slow
def test_a_run_stores_every_answer(tmp_path):
    asked = {"meaningful": 2, "publication_bias": {"favours": "above"}, "moderators": ["dose"]}
    project = project_of(tmp_path, biases=[SOUTHERN, SELF_REPORT], **asked)
    project.run()

    def table(name):
        return pd.read_parquet(project.results / f"tables/{name}.parquet")

    pooled = pd.read_csv(project.results / "pooled.csv").set_index("model")
    assert pooled.index.tolist() == ["uncorrected", "joint"] and pooled.share_meaningful.between(0, 1).all()
    own = project.summary().query("model == 'joint'").set_index("study")
    assert own.status["Taiyuan"] == "skipped" and own.estimate.count() == pooled.studies["joint"] == 5
    assert table("coefficients").term.tolist() == ["dose", "dose"]  # read as a number, despite its comma
    steps = table("pooled_steps")
    assert steps.label.tolist()[1:] == ["After exposure misclassification", "After a bias factor"]
    assert steps.estimate[[0, 2]].tolist() == pytest.approx(pooled.estimate.tolist())
    bias = bf.ExposureMisclassification(bf.Beta(40, 8), bf.Uniform(0.9, 0.99))
    members = [bf.Member(row[0], bf.Table(*row[1:5]), (bias,)) for row in ROWS[:5]]
    doses = {"dose": {row[0]: float(row[-1].replace(",", ".")) for row in ROWS[:5]}}
    options = {"stan": replace(JOINT_STAN, backend="embedded"), "influence": False}
    halfway = bf.joint(members, across_studies=["shared"], moderators=doses, **options).joint["OR"]
    assert steps.estimate[1] == pytest.approx(halfway.estimate, rel=0.04)
    for name in ("pooled_evalues", "publication_bias", "influence"):
        assert set(table(name).model) == {"uncorrected", "joint"}
    assert table("information").parameter.tolist() == ["se", "sp", "sampling_error"]
    prior = table("fitted_parameters").set_index("parameter").loc["sp", ["prior_lower", "prior_upper"]]
    assert prior.tolist() == pytest.approx([0.90225, 0.98775], abs=0.002)
    assert len(table("funnel")) == 5 and len(table("what_if")) > 100
    assert "one Bayesian model of all the studies" in (project.results / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ({"biases": [SELF_REPORT | {"across_studies": None}]}, "needs across_studies: shared .one unknown"),
        ({"biases": [SELF_REPORT | {"across_studies": "exchangeable"}]}, "needs .* method: meta_analysis"),
        ({"biases": [{"type": "exposure_misclassification", "ppv": 0.9, "npv": 0.9}]}, "give se and sp"),
        ({"moderators": ["regoin"]}, "no column 'regoin'"),
        ({"measure": "RR"}, "Its design gives no RR"),
        ({"priors": {"tau": {"normal": [0, {"column": "dose"}]}}}, "of the whole review"),
    ],
)
def test_a_mistake_is_explained_before_anything_runs(tmp_path, analysis, message):
    with pytest.raises(InputError, match=f"analyses.review.*{message}"):
        load_project(project_of(tmp_path, **analysis).config)


@pytest.mark.slow
def test_the_analysis_that_a_discarding_pool_advises_runs(tmp_path):
    rows = [["a", 110, 890, 60, 940], ["b", 220, 1780, 150, 1850], ["c", 70, 430, 45, 455]]
    project = Project.create(tmp_path, rows, analyses={"pool": PSA | {"pool": "shared"}})
    project.run()
    note = pd.read_csv(project.results / "pooled.csv").set_index("model").note["total"]
    assert "biases this pool" in note and "Revise" not in note
    advised = yaml.safe_load(note[note.index("{method: joint") : note.rindex("}") + 1])
    project.write_config(analyses={"advised": advised})
    project.run()
    assert pd.read_csv(project.results / "pooled.csv").set_index("model").estimate["joint"] > 1.8
