"""Write report.html from the stored results, with the figures that it embeds."""

import tempfile
from pathlib import Path

from ...report.figures import draw_figures
from ...report.page import write_report
from ...report.view import RunView
from ..outputs import Outputs
from ..tasks import ReportTask


def run(task: ReportTask, outputs: Outputs) -> None:
    view, drawn = RunView(outputs.folder), dict[str, Path]()
    formats = view.config.figures.formats
    with tempfile.TemporaryDirectory() as scratch:

        def place(name: str) -> Path:
            """The page needs an SVG, whichever formats are to be kept."""
            kept = name.rpartition(".")[2] in formats
            drawn[name] = outputs.path(name) if kept else Path(scratch, str(len(drawn)))
            return drawn[name]

        sources, pools = (
            list(view.config.accuracy) if formats else [],
            [name for name in view.pools if view.pools[name]],
        )
        if sources or pools:
            draw_figures(view, place, accuracy=sources, pools=pools, formats=[*formats, "svg"])
        write_report(view, drawn, outputs.path("report.html"))
