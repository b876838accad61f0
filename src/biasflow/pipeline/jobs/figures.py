"""Draw figures from the stored results."""

from ...report.figures import draw_figures
from ...report.view import RunView
from ..outputs import Outputs
from ..tasks import FiguresTask


def run(task: FiguresTask, outputs: Outputs) -> None:
    draw_figures(RunView(outputs.folder), outputs.path, forests=task.forests, studies=task.studies)
