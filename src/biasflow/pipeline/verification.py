"""Check a results folder against its provenance, and against a fresh computation."""

import tempfile
from collections.abc import Callable, Collection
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


def verify_by_rerun(folder: Path, run: Callable[[Plan, Path], Any]) -> tuple[int, list[str]]:
    """Recompute from inputs/ alone. Returns how many files were compared, and which differ."""
    from ..config.project import load_project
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
        same_code = record["source_digest"] == again["source_digest"]
        # A later release may add files, columns and flags. It is held to the values that were stored.
        listed = record["outputs"] | again["outputs"] if same_code else record["outputs"]
        ignored = () if same_code else ("status", "flags", "note")
        names = sorted(name for name in listed if name.endswith(".parquet"))
        problems = [
            f"{name} differs from the rerun"
            for name in names
            if not _same_values(folder / name, fresh / name, ignored)
        ]
    changed = [
        key for key in ("source_digest", "dependencies", "stan", "platform") if record[key] != again[key]
    ]
    if problems and changed:
        problems.append(f"The rerun had a different {', '.join(changed)}, which can change the random draws")
    return len(names), problems


def _same_values(stored: Path, fresh: Path, ignored: Collection[str]) -> bool:
    """Compare the stored columns, one row group at a time."""
    from ..store.files import open_parquet

    if not (stored.exists() and fresh.exists()):
        return False
    with open_parquet(stored) as old, open_parquet(fresh) as new:
        columns = [name for name in old.schema_arrow.names if name not in ignored]
        if ignored and {"study", "measure"} <= set(columns):  # a later release may give a study more measures
            keys = [name for name in ("study", "analysis", "model", "measure") if name in columns]
            before, again = (each.read(columns).to_pandas() for each in (old, new))
            return again.merge(before[keys].drop_duplicates()).equals(before)
        return old.num_row_groups == new.num_row_groups and all(
            old.read_row_group(i, columns).equals(new.read_row_group(i, columns))
            for i in range(old.num_row_groups)
        )
