"""Write report.html from the stored results."""

from typing import Any

from ...report.page import write_report
from ...report.view import RunView
from ..workspace import Outputs


def run(spec: dict[str, Any], outputs: Outputs) -> None:
    write_report(RunView(outputs.workspace.folder), outputs.path("report.html"))
