"""Run some replicates of one model's calibration."""

from ...methods.calibration import rank
from ...methods.streams import stream
from ...stan.backend import StanSettings
from ...stan.calibration import REPLICATES, Setting
from ...store.files import make_table, write_parquet
from ..outputs import Outputs
from .specs import Spec, file_provenance, part_name


def run(spec: Spec, outputs: Outputs) -> None:
    rows = []
    for number in range(spec["start"], spec["stop"]):
        rng = stream(spec["seed"], "calibration", spec["model"], str(number))
        found = REPLICATES[spec["model"]](
            Setting(rng, StanSettings(**spec["stan"]["settings"]), spec["sampler"])
        )
        keys = {"model": spec["model"], "replicate": number + 1, "converged": int(found.converged)}
        rows += [
            keys | {"parameter": name, "rank": rank(truth, found.draws[name])}
            for name, truth in found.truth.items()
        ]
    write_parquet(
        outputs.path(part_name(outputs.job, "ranks")),
        make_table("ranks", rows),
        file_provenance(spec, outputs),
    )
