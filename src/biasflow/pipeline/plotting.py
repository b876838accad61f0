"""Figures on request, added to a finished results folder."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from ..config.root import Figures
from ..errors import InputError, RunError, suggest
from ..report.figures import draw_figures
from ..report.view import RunView
from ..store.checksums import digest
from ..store.records import read_record
from .jobs import explain_os_error
from .outputs import Outputs
from .workspace import Workspace


def plot(folder: Path, studies: Sequence[str], forests: bool, formats: Sequence[str]) -> list[Path]:
    """Draw the named studies, every page of the forest plots or, with neither, the forests and sources.

    Files that the run recorded are left as they are. The others are deleted when the results change.
    """
    view, workspace = RunView(folder), Workspace(folder)
    for label in studies:
        if label not in view.tables:
            raise InputError(f"{folder} has no study {label!r} with a table. {suggest(label, view.tables)}")
    if wrong := set(formats) - {"svg", "pdf", "png"}:
        raise InputError(f"--format can be svg, pdf or png, not {wrong.pop()!r}.")
    provenance = read_record(folder, "provenance.json")
    outputs = Outputs(workspace, f"plot-{digest([view.run['run_id'], studies, forests, formats])[:20]}")
    outputs.facts["belongs_to"] = provenance["outputs"]["run.json"]["job"]
    names = []

    def place(name: str) -> Path | None:
        names.append(name)
        return None if name in provenance["outputs"] else outputs.path(name)

    everything = not studies and not forests
    try:
        with contextlib.ExitStack() as held:
            held.enter_context(workspace.lock())
            held.callback(outputs.discard)
            workspace.adopt_recorded()
            sources = list(view.config.accuracy) if everything else ()
            analyses = list(view.config.analyses) if forests or everything else ()
            draw_figures(
                view,
                place,
                sources,
                analyses,
                studies,
                formats or view.config.figures.formats or Figures().formats,
                forests,
                analyses if everything else (),
            )
            outputs.commit()
    except OSError as error:
        raise RunError(explain_os_error(error, folder)) from None
    return [folder / name for name in names]
