import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and other projects' data, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "check_case.py").exists():
        pytest.skip("the reference material in ../shared is absent")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skipped test fails in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", params=["embedded", pytest.param("cmdstan", marks=pytest.mark.slow)])
def stan(request):
    """Settings for each real backend in turn."""
    from biasflow.errors import InputError
    from biasflow.stan.backend import StanSettings, find_backend

    try:
        find_backend(request.param)
    except InputError as error:
        pytest.skip(str(error))
    return StanSettings(backend=request.param)
