"""How a job's files reach the results folder."""

import os
import shutil
import uuid
from dataclasses import asdict
from pathlib import Path

from . import ownership
from .workspace import Workspace, now


class Outputs:
    """The files of one job, which appear together or not at all."""

    def __init__(self, workspace: Workspace, job: str) -> None:
        self.workspace, self.folder, self.job = workspace, workspace.folder, job
        self.facts: dict[str, str | float] = {"started": now(), "host": os.uname().nodename}
        self._staging = workspace.work / "tmp" / uuid.uuid4().hex
        self._names: dict[str, None] = {}

    def path(self, name: str) -> Path:
        """Where to write the file that will be `name` in the results folder."""
        self._names[name] = None
        (self._staging / name).parent.mkdir(parents=True, exist_ok=True)
        return self._staging / name

    def commit(self) -> None:
        # The run was checked before it started, but a file can have appeared since.
        if present := [name for name in self._names if os.path.lexists(self.folder / name)]:
            owned = self.workspace.owned()
            ownership.check_names(self.folder, present, owned)
            ownership.keep_edited(self.folder, {name: owned[name] for name in present})
        files = {name: asdict(ownership.Entry.of(self._staging / name)) for name in self._names}
        self.workspace.write(
            self.workspace.ledger(self.job), {**self.facts, "finished": now(), "files": files}
        )
        for name in files:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._staging / name).replace(self.folder / name)

    def discard(self) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
