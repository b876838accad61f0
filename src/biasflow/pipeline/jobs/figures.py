"""Draw figures from the stored results."""

from typing import Any

from ...report.figures import draw_figures
from ...report.view import RunView
from ..outputs import Outputs


def run(spec: dict[str, Any], outputs: Outputs) -> None:
    wanted = {key: spec.get(key, ()) for key in ("forests", "studies")}
    draw_figures(RunView(outputs.workspace.folder), outputs.path, **wanted)
