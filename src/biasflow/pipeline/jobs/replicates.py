"""Run some replicates of one model's calibration."""

from ...methods.calibration import rank
from ...methods.streams import stream
from ...stan.calibration import REPLICATES, Setting
from ...store.files import Rows
from ...store.rows import RANKS, Rank
from ..outputs import Outputs
from ..tasks import ReplicatesTask
from .common import write_parts


def run(task: ReplicatesTask, outputs: Outputs) -> None:
    rows = Rows()
    for number in range(task.start, task.stop):
        rng = stream(task.seed, "calibration", task.model, str(number))
        found = REPLICATES[task.model](Setting(rng, task.stan.settings, task.sampler))
        for name, truth in found.truth.items():
            rows.add(
                RANKS,
                Rank(task.model, name, number + 1, rank(truth, found.draws[name]), int(found.converged)),
            )
    write_parts(rows, task, outputs)
