"""Write report.html from the stored results, with the figures of the accuracy sources that it embeds."""

from pathlib import Path

from ...report.figures import draw_figures
from ...report.page import write_report
from ...report.view import RunView
from ..outputs import Outputs
from ..tasks import ReportTask


def run(task: ReportTask, outputs: Outputs) -> None:
    view, drawn = RunView(outputs.folder), dict[str, Path]()
    if view.config.figures.formats and view.config.accuracy:
        draw_figures(
            view, lambda name: drawn.setdefault(name, outputs.path(name)), accuracy=list(view.config.accuracy)
        )
    write_report(view, drawn, outputs.path("report.html"))
