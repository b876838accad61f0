"""Runs on the one-node cluster of .ci/slurm, whose partition refuses jobs of over 30 minutes."""

import json
import os
import re
import subprocess

import pandas as pd
import pytest
from projects import BAYES, BOUNDS, PSA, Project, many_rows, with_startup_code

pytestmark = pytest.mark.slow

# This cluster keeps no accounts, so only squeue knows its jobs.
ON_SLURM = [
    *("--profile", "slurm", "--", "--slurm-no-account", "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", 3),
]
JOINT = {"method": "joint", "biases": [PSA["biases"][0] | {"across_studies": "shared"}]}


@pytest.fixture(autouse=True)
def cluster_is_running():
    if not os.environ.get("BIASFLOW_TEST_SLURM"):
        pytest.skip("no test cluster is running: .ci/run starts one")


def jobs_of(project):
    """What Slurm was asked for, in order."""
    listing = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%Z|%k|%T|%l|%m"]
    rows = [line.split("|") for line in subprocess.check_output(listing, text=True).splitlines()]
    jobs = pd.DataFrame(rows, columns=["folder", "rule", "state", "minutes", "megabytes"])
    for column in ("minutes", "megabytes"):
        jobs[column] = [int(re.match(r"\d+", text)[0]) for text in jobs[column]]
    return jobs[jobs.folder == str(project.results)]


def test_a_real_slurm_gives_the_local_numbers(tmp_path):
    config = {
        "rows": many_rows(6),
        "batch_size": 4,
        "analyses": {"bayes": BAYES, "psa": PSA | {"pool": "shared"}, "review": JOINT},
    }
    local, cluster = (Project.create(tmp_path / name, **config) for name in ("local", "Zoë's cluster"))
    local.run()
    imported = cluster.plant_modules()
    cluster.run(*ON_SLURM)
    assert not imported.exists(), imported.read_text()
    pd.testing.assert_frame_equal(local.summary(), cluster.summary(), check_exact=True)
    assert all(
        content == local.files()[name]
        for name, content in cluster.files().items()
        if name.endswith(".parquet")
    )
    jobs = jobs_of(cluster)
    assert set(jobs.state) == {"COMPLETED"}
    assert jobs.rule.str.startswith("rule_batch").sum() >= 4
    # The joint fit is asked for once, with room to spare.
    (asked,) = jobs[jobs.rule.str.startswith("rule_pool_review")].itertuples()
    (ledger,) = cluster.results.glob(".biasflow/ledgers/pool-review-*")
    used = json.loads(ledger.read_text(encoding="utf-8"))
    assert used["peak_megabytes"] < asked.megabytes / 2
    assert "joint" in set(cluster.summary().model)


FAIL_TWICE = """
import os, sys
if "biasflow.pipeline.jobs" in sys.orig_argv and "batch-a_b" in sys.orig_argv[-1]:
    with open({log!r}, "a") as file:
        file.write("x")
    if os.path.getsize({log!r}) <= 2:
        os._exit(1)
"""


def test_retries_ask_for_more_up_to_a_cap(tmp_path):
    project = Project.create(tmp_path, accuracy={}, analyses={"a": BOUNDS, "b": BOUNDS})
    environment = with_startup_code(tmp_path / "fault", FAIL_TWICE.format(log=str(tmp_path / "attempts")))
    caps = ["--resources", "runtime=15", "mem_mb=4000"]
    said = project.run(*ON_SLURM, *caps, "--until", "batch", env=environment).stderr
    asked = jobs_of(project).query("rule.str.contains('a_b')")
    assert list(asked.state) == ["FAILED", "FAILED", "COMPLETED"]
    assert (list(asked.minutes), list(asked.megabytes)) == ([10, 15, 15], [1500, 3000, 4000])
    assert "Execute 2 jobs" in said  # the cap is on each job, and not on their sum


def test_a_refused_job_says_how_to_cap_it(tmp_path):
    project = Project.create(tmp_path, accuracy={}, analyses={"a": BOUNDS})
    said = project.run(*ON_SLURM, "--set-resources", "batch:runtime=31", status=1).stderr
    assert re.search(r"Slurm refused a job: Requested time limit is invalid.*--resources runtime=", said)
