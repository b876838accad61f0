import os
import re
import subprocess
import sys

import pytest
from projects import BAYES, REPOSITORY, Project, biasflow

import biasflow as bf
from biasflow.errors import InputError, RunError
from biasflow.stan import cmdstan
from biasflow.stan.backend import find_backend

TABLE = bf.Table(45, 94, 257, 945)
PRIOR = bf.AccuracyPrior.from_distributions(se=bf.Beta(40, 8), sp=bf.Uniform(0.9, 0.99))


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user with no CmdStan and nothing cached."""
    for name, value in {"HOME": tmp_path, "CMDSTAN": "", "BIASFLOW_CACHE": tmp_path / "cache"}.items():
        monkeypatch.setenv(name, str(value))
    find_backend.cache_clear()
    yield tmp_path
    find_backend.cache_clear()


def half_built(home, version="2.37.0", stanc=True):
    folder = home / ".cmdstan" / f"cmdstan-{version}"
    (folder / "bin").mkdir(parents=True)
    (folder / "makefile").write_text(f"CMDSTAN_VERSION := {version}\n%::\n\t@no-such-compiler++ $@\n")
    if stanc:
        (folder / "bin/stanc").touch()
    return folder


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"version": "2.26.1"}, "is not CmdStan 2.27 or later"),
        ({"stanc": False}, "was not built to the end"),
        ({}, r"cannot compile beta_binomial.stan .*no-such-compiler\+\+"),
    ],
)
def test_auto_passes_over_a_cmdstan_that_cannot_compile_and_says_so(home, state, cause):
    half_built(home, **state)
    assert find_backend().name == "embedded"
    with pytest.warns(UserWarning, match=f"CmdStan was passed over.*{cause}.*embedded backend is used"):
        bf.corrected_or_stan(TABLE, bf.build_model("crude", PRIOR), seed=1)


@pytest.mark.parametrize("choice", ["auto", "embedded"])
def test_with_no_stan_at_all_the_error_says_what_to_install(home, monkeypatch, choice):
    monkeypatch.setitem(sys.modules, "stanli", None)
    half_built(home, stanc=False)
    with pytest.raises(InputError, match=r"pip install .*biasflow install-cmdstan") as raised:
        find_backend(choice)
    (pin,) = re.findall(r"stanli==[\d.]+", (REPOSITORY / "pyproject.toml").read_text(encoding="utf-8"))
    assert pin in str(raised.value)
    assert ("not built to the end" in str(raised.value)) == (choice == "auto")


def test_a_missing_cmdstan_is_an_error_only_if_it_was_asked_for(tmp_path):
    environment = os.environ | {"CMDSTAN": str(tmp_path / "nowhere")}
    project = Project.create(tmp_path, stan={"backend": "auto"}, analyses={"a": BAYES | {"sampler": "stan"}})
    said = biasflow("check", project.config, env=environment).stdout
    assert "Stan backend: embedded" in said and "Warning: CmdStan was passed over" in said
    project.write_config(stan={"backend": "cmdstan"}, analyses={"a": BAYES | {"sampler": "stan"}})
    assert "biasflow install-cmdstan" in biasflow("check", project.config, env=environment, status=2).stderr


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_an_installation_that_does_not_finish_is_deleted(home, monkeypatch, is_interrupted):
    def install(**options):
        half_built(home)
        if is_interrupted:
            raise KeyboardInterrupt
        return False

    earlier = half_built(home, "2.36.0")
    monkeypatch.setattr(cmdstan.cmdstanpy, "install_cmdstan", install)
    with pytest.raises(KeyboardInterrupt if is_interrupted else RunError) as raised:
        cmdstan.install(None, 1)
    assert is_interrupted or "embedded backend works without it" in str(raised.value)
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.slow
def test_auto_takes_a_real_cmdstan_only_while_it_has_a_compiler(tmp_path):
    if find_backend().name != "cmdstan":
        pytest.skip("no CmdStan is installed")
    project = Project.create(tmp_path, stan={"backend": "auto"}, analyses={"a": BAYES | {"sampler": "stan"}})
    done = biasflow("check", project.config)
    assert "Stan backend: cmdstan" in done.stdout and "can compile" not in done.stderr
    said = biasflow("check", project.config, env=os.environ | {"CXX": "no-such-compiler++"}).stdout
    assert "Stan backend: embedded" in said and "no-such-compiler++" in said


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
    (temporary := tmp_path / "tmp").mkdir()
    assert f"Stan backend: {stan.backend}" in project.run(env=os.environ | {"TMPDIR": str(temporary)}).stdout
    assert not list(temporary.iterdir())
    assert project.provenance()["stan"]["name"] == stan.backend
    assert project.summary().query("analysis == 'a'").rhat.item() < 1.01
    assert list(project.results.glob("figures/studies/resins-*/trace_a.svg"))
