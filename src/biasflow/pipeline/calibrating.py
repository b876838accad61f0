"""Plan a simulation-based calibration."""

from collections.abc import Sequence
from dataclasses import asdict

from ..errors import InputError, suggest
from ..methods.bayes import MODELS
from ..stan.backend import BackendName, StanSettings, find_backend
from .plan import Plan

CALIBRATED = (
    "beta_binomial",
    "glmm",
    *MODELS,
    "latent_class_none",
    "latent_class_fixed",
    "latent_class_random",
)


def plan_calibration(
    models: Sequence[str], replicates: int, seed: int, sampler: str, choice: BackendName
) -> Plan:
    for model in models:
        if model not in (*CALIBRATED, "wrong"):
            raise InputError(f"--model cannot be {model!r}. {suggest(model, (*CALIBRATED, 'wrong'))}")
    backend = find_backend(choice)
    settings = asdict(StanSettings(backend.name, chains=2, warmup=500, samples=1500))
    common = {"seed": seed, "sampler": sampler, "stan": {"settings": settings, "version": backend.version}}
    plan, jobs = Plan("calibration"), []
    for model in dict.fromkeys(models or CALIBRATED):
        size = 300 if model in MODELS and sampler == "direct" else 50
        for start in range(0, replicates, size):
            spec = common | {"model": model, "start": start, "stop": min(start + size, replicates)}
            jobs.append(plan.add("replicates", f"{model} {start}", spec, [], 3 * size))
    writes = ["ranks.parquet", "verdicts.csv", "run.json"]
    writes += [
        f"figures/ranks_{model}.{suffix}" for model in models or CALIBRATED for suffix in ("svg", "pdf")
    ]
    verdict = plan.add(
        "verdict", "all", common | {"stan": asdict(backend), "replicates": replicates}, jobs, 0, writes
    )
    plan.add("provenance", "all", {}, [*jobs, verdict], 0, ["provenance.json"])
    return plan
