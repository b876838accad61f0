"""Effective draws per CPU second: the direct sampler beside Stan, by model.

python benchmarks/samplers.py [--backend embedded|cmdstan]

Stan is timed at its kindest: one try with adapt_delta 0.8, compiled beforehand, with no diagnostics in
the time, and credited with its bulk ESS even where it diverged.
"""

import argparse
import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from biasflow import AccuracyPrior, StanSettings, Table, build_model
from biasflow.methods.bayes import MODELS, fit_model
from biasflow.stan.backend import find_backend, sample
from biasflow.stan.corrected_or import initial_values, stan_data

TYPICAL = AccuracyPrior.logit_normal(0.85, 2.2, 0.6, 0.7, -0.3, 0.2, (0.5, 1))
BIPOLAR = AccuracyPrior.logit_normal(1.069, 1.126, 0.712, 0.893, -0.379, 0.139)
CASES = [(Table(66, 11716, 243, 57730), BIPOLAR)] + [
    (Table(*cells), TYPICAL)
    for cells in [
        (215, 1449, 668, 4296),
        (45, 94, 257, 945),
        (105, 85, 527, 93),
        (0, 40, 7, 93),
        (4, 6, 2, 9),
        (1300, 18700, 5000, 95000),
        (90, 1910, 60, 7940),
        (1350, 7, 1296, 61),
    ]
]


def cpu_seconds() -> float:
    """Of this process and its children, which is where CmdStan runs."""
    return time.process_time() + sum(os.times()[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=["embedded", "cmdstan"], default="embedded")
    settings = StanSettings(parser.parse_args().backend, adapt_delta=0.8)
    rng, rows = np.random.default_rng(1), []
    for name in MODELS:
        for warming, (table, prior) in zip([True] + [False] * len(CASES), [CASES[2], *CASES], strict=True):
            model = build_model(name, prior)
            start = cpu_seconds()
            ess = sum(fit_model(table, model, 0.95, 4000, 4000, rng)["OR"].ess for _ in range(5))
            direct = ess / (cpu_seconds() - start)
            inits = [initial_values(table, model, name, rng) for _ in range(settings.chains)]
            start = cpu_seconds()
            chains = sample(name, stan_data(table, model), inits, settings, 1)
            stan = 1 / (cpu_seconds() - start) * float(array_stats.ess(chains["log_or"]))
            if not warming:
                rows.append(
                    {
                        "model": name,
                        "direct": direct,
                        "stan": stan,
                        "ratio": direct / stan,
                        "diverged": chains["divergent__"].any(),
                    }
                )
    fits = pd.DataFrame(rows)
    medians = dict.fromkeys(("direct", "stan", "ratio"), "median")
    print(
        fits.groupby("model", sort=False).agg(medians | {"diverged": "sum"}).round().astype(int).to_string()
    )
    print(
        f"Median ratio over {len(fits)} fits, against "
        f"{find_backend(settings.backend).version}: {fits.ratio.median():.0f}"
    )


if __name__ == "__main__":
    main()
