"""Finish a run: its record, with the checksum of every file and the times of every job."""

import json

from ...store.checksums import digest
from ...store.records import read_json, read_record
from ..outputs import Outputs
from ..tasks import ProvenanceTask
from ..workspace import WORK, now


def run(task: ProvenanceTask, outputs: Outputs) -> None:
    workspace = outputs.workspace
    files, jobs = {}, {}
    for job in task.needs:
        jobs[job] = read_json(workspace.ledger(job))
        for name, each in jobs[job].pop("files").items():
            if not name.startswith(WORK):
                files[name] = {"sha256": each["sha256"], "bytes": each["bytes"], "job": job}
    record = read_record(workspace.folder, "run.json") | {
        "finished": now(),
        "jobs": jobs,
        "outputs": dict(sorted(files.items())),
    }
    text = json.dumps(record | {"checksum": digest(record)}, indent=1, ensure_ascii=False)
    outputs.path("provenance.json").write_text(text + "\n", encoding="utf-8")
