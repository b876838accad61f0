"""The embedded backend: stanli interprets Stan, so it needs no compiler."""

from functools import cache
from typing import Any

import numpy as np
import stanli

from .programs import source
from .settings import Chains, StanSettings


@cache
def _compiled(program: str) -> str:
    return stanli.stan_to_mir(source(program))


def sample(
    program: str, data: dict[str, Any], inits: list[dict[str, Any]], settings: StanSettings, seed: int
) -> Chains:
    model = stanli.Model(mir=_compiled(program), data=data)
    fit = model.sample(
        chains=len(inits),
        parallel_chains=1,
        seed=seed,
        warmup=settings.warmup,
        samples=settings.samples,
        delta=settings.adapt_delta,
        max_depth=settings.max_depth,
        inits=np.array([model.unconstrain(each) for each in inits]),
        refresh=0,
    )
    chains = {name: fit.draws(name) for name in fit.names}
    return chains | {"divergent__": np.reshape(fit["divergent__"], (len(inits), -1))}
