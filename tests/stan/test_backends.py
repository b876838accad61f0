import os
import subprocess
import sys

import pytest
from projects import BAYES, Project, biasflow

from biasflow.errors import InputError, RunError
from biasflow.stan import cmdstan
from biasflow.stan.backend import find_backend


def test_a_version_mismatch_is_explained():
    cmdstan.check_versions("2.27.0", "1.3.2")
    with pytest.raises(InputError, match=r"2.27.0 is too old for CmdStanPy 2.0.0.*cmdstanpy<2"):
        cmdstan.check_versions("2.27.0", "2.0.0")


def test_a_missing_cmdstan_is_an_error_only_if_it_was_asked_for(tmp_path):
    environment = os.environ | {"CMDSTAN": str(tmp_path / "nowhere")}
    project = Project.create(tmp_path, stan={"backend": "auto"}, analyses={"a": BAYES | {"sampler": "stan"}})
    assert "Stan backend: embedded" in biasflow("check", project.config, env=environment).stdout
    project.write_config(stan={"backend": "cmdstan"}, analyses={"a": BAYES | {"sampler": "stan"}})
    assert "biasflow install-cmdstan" in biasflow("check", project.config, env=environment, status=2).stderr


def test_a_failed_installation_says_what_still_works(monkeypatch):
    monkeypatch.setattr(cmdstan.cmdstanpy, "install_cmdstan", lambda **options: False)
    with pytest.raises(RunError, match="embedded backend works without it"):
        cmdstan.install(None, 1)


@pytest.mark.slow
def test_parallel_jobs_compile_once_into_the_cache(tmp_path):
    if find_backend().name != "cmdstan":
        pytest.skip("no CmdStan is installed")
    cache = tmp_path / "a cache"
    code = "from biasflow.stan.cmdstan import executable as e; print(e('beta_binomial').stat().st_ino)"
    environment = os.environ | {"BIASFLOW_CACHE": str(cache)}
    jobs = [
        subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE)
        for _ in range(3)
    ]
    assert len({job.communicate()[0] for job in jobs}) == 1
    assert [job.returncode for job in jobs] == [0, 0, 0]
    assert len(list(cache.glob("beta_binomial-*"))) == 1


def test_the_run_says_which_backend_it_used(stan, tmp_path):
    analyses = {"a": BAYES | {"sampler": "stan", "ess": 400, "where": {"study": "resins"}}}
    project = Project.create(
        tmp_path, stan={"backend": stan.backend}, analyses=analyses, figures={"formats": ["svg"]}
    )
    assert f"Stan backend: {stan.backend}" in project.run().stdout
    assert project.provenance()["stan"]["name"] == stan.backend
    assert project.summary().query("analysis == 'a'").rhat.item() < 1.01
    assert list(project.results.glob("figures/studies/resins-*/trace_a.svg"))
