"""Plan a simulation-based calibration."""

from collections.abc import Sequence

from ..errors import InputError, suggest
from ..methods.bayes import MODELS
from ..stan.backend import BackendName, StanSettings, find_backend
from ..stan.calibration import REPLICATES
from .plan import Plan
from .tasks import ProvenanceTask, ReplicatesTask, Stan, VerdictTask


def plan_calibration(
    models: Sequence[str], replicates: int, seed: int, sampler: str, choice: BackendName
) -> Plan:
    for model in models:
        if model not in REPLICATES:
            raise InputError(f"--model cannot be {model!r}. {suggest(model, REPLICATES)}")
    models = list(dict.fromkeys(models)) or [model for model in REPLICATES if model != "wrong"]
    plan, backend = Plan("calibration"), find_backend(choice)
    stan = Stan(
        settings=StanSettings(backend.name, chains=2, warmup=500, samples=1500), version=backend.version
    )
    for model in models:
        size = 300 if model in MODELS and sampler == "direct" else 50
        for start in range(0, replicates, size):
            stop = min(start + size, replicates)
            task = ReplicatesTask(seed=seed, sampler=sampler, stan=stan, model=model, start=start, stop=stop)
            plan.add(f"{model} {start}", task, 3 * size)
    verdict = VerdictTask(
        needs=tuple(plan.jobs), seed=seed, sampler=sampler, stan=backend, replicates=replicates
    )
    figures = [f"figures/ranks_{model}.{suffix}" for model in models for suffix in ("svg", "pdf")]
    plan.add("all", verdict, 0, ["verdicts.csv", "ranks.parquet", "run.json"], figures)
    plan.add("all", ProvenanceTask(needs=tuple(plan.jobs)), outputs=["provenance.json"])
    return plan
