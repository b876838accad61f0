"""Check a results folder against its provenance, and against a fresh computation."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..store.checksums import digest, file_checksum
from ..store.records import DamagedRecordError, read_record
from .ownership import is_inside
from .plan import Plan


def verify_files(folder: Path) -> tuple[int, list[str]]:
    """How many files are recorded, and what is wrong with them."""
    if (folder / "run.json").exists() and not (folder / "provenance.json").exists():
        return 0, ["provenance.json is missing: it was deleted, or the run did not finish"]
    try:
        record = read_record(folder, "provenance.json")
    except DamagedRecordError:
        return 0, ["provenance.json is damaged"]
    if record.pop("checksum", None) != digest(record):
        return 0, ["provenance.json has changed"]
    problems = []
    for name, recorded in record["outputs"].items():
        if not (is_inside(name) and (folder / name).is_file()):
            problems.append(f"{name} is missing")
        elif file_checksum(folder / name) != recorded["sha256"]:
            problems.append(f"{name} has changed")
    strays = {path.relative_to(folder).as_posix() for path in (folder / "draws").rglob("*.parquet")}
    problems += [
        f"{name} is not recorded, yet would be read with the draws"
        for name in sorted(strays - set(record["outputs"]))
    ]
    return len(record["outputs"]), problems


def verify_by_rerun(folder: Path, run: Callable[[Plan, Path], Any]) -> tuple[str, list[str]]:
    """Recompute from inputs/ alone. Returns what to say if all is well, and what differs."""
    from ..config.project import load_project
    from ..store.results import Results
    from .agreement import disagreements
    from .planning import plan_analysis

    record = read_record(folder, "provenance.json")
    if record["kind"] != "analysis":
        raise InputError(
            f"{folder}: --rerun is for an analysis. To repeat a calibration, run its command again."
        )
    plan = plan_analysis(load_project(folder / "inputs" / "config.yaml", {"figures": {"formats": []}}))
    with tempfile.TemporaryDirectory(prefix="biasflow-") as temporary:
        fresh = Path(temporary)
        run(plan, fresh)
        again = read_record(fresh, "provenance.json")
        names = sorted(name for name in record["outputs"] | again["outputs"] if name.endswith(".parquet"))
        problems = [
            f"{name} differs from the rerun"
            for name in names
            if not _same_values(folder / name, fresh / name)
        ]
        changed = [
            key for key in ("source_digest", "dependencies", "stan", "platform") if record[key] != again[key]
        ]
        if not (problems and changed):
            return f"The rerun gave identical values in all {len(names)} tables and files of draws.", problems
        cause = f"The rerun had a different {', '.join(changed)}, which can change the random draws."
        problems = list(disagreements(Results(folder), Results(fresh)))
    verdict = f"{cause} Every estimate and limit agrees within Monte Carlo error."
    return verdict, [*problems, cause] if problems else []


def _same_values(stored: Path, fresh: Path) -> bool:
    """Compare one row group at a time."""
    from ..store.files import open_parquet

    if not (stored.exists() and fresh.exists()):
        return False
    with open_parquet(stored) as old, open_parquet(fresh) as new:
        return old.num_row_groups == new.num_row_groups and all(
            old.read_row_group(i).equals(new.read_row_group(i)) for i in range(old.num_row_groups)
        )
