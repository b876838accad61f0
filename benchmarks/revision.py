"""Run a benchmark on this checkout and on an earlier commit."""

import compileall
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

REPOSITORY = Path(__file__).parents[1]


def _importing(root: Path) -> dict[str, str]:
    compileall.compile_dir(root / "src", quiet=1)  # as an installation does
    return os.environ | {"PYTHONPATH": str(root / "src"), "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def environments(revision: str | None) -> Iterator[dict[str, dict[str, str]]]:
    """By name, the environment in which Python imports the revision's biasflow, and then this one's."""
    with tempfile.TemporaryDirectory() as folder:
        found = {}
        if revision:
            archive = subprocess.check_output(["git", "-C", REPOSITORY, "archive", revision])
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
            found[revision] = _importing(Path(folder))
        yield found | {"now": _importing(REPOSITORY)}
