import os
import subprocess

import pandas as pd
import pytest
from projects import BAYES, PSA, Project, many_rows


@pytest.mark.slow
def test_a_real_slurm_gives_the_local_numbers(tmp_path):
    if not os.environ.get("BIASFLOW_TEST_SLURM"):
        pytest.skip("no test cluster is running: .ci/run starts one")
    config = {
        "rows": many_rows(6),
        "batch_size": 4,
        "analyses": {"bayes": BAYES, "psa": PSA | {"pool": "shared"}},
    }
    local, cluster = (Project.create(tmp_path / name, **config) for name in ("local", "Zoë's cluster"))
    local.run()
    # This cluster keeps no accounts, so only squeue knows its jobs.
    options = [
        "--slurm-status-command",
        "squeue",
        "--slurm-init-seconds-before-status-checks",
        3,
        "--slurm-no-account",
    ]
    cluster.run("--profile", "slurm", "--", *options)
    pd.testing.assert_frame_equal(local.summary(), cluster.summary(), check_exact=True)
    assert all(
        content == local.files()[name]
        for name, content in cluster.files().items()
        if name.endswith(".parquet")
    )
    comments = subprocess.check_output(
        ["squeue", "--noheader", "--states=COMPLETED", "--format=%k"], text=True
    )
    assert comments.count("rule_batch") >= 4
