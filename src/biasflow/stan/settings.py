"""What every Stan backend takes and gives."""

from dataclasses import dataclass
from typing import Literal

from ..methods.arrays import Floats

BackendName = Literal["auto", "cmdstan", "embedded"]
Chains = dict[str, Floats]  # column, such as "rho", "cells[1]" or "divergent__" → (chain, draw)


@dataclass(frozen=True)
class StanSettings:
    """How Stan samples.

    Parameters
    ----------
    backend : {"auto", "cmdstan", "embedded"}
    chains, warmup, samples, max_depth : int
        `warmup` and `samples` are for each chain.
    adapt_delta : float

    Examples
    --------
    >>> StanSettings(chains=2).samples
    2000
    """

    backend: BackendName = "auto"
    chains: int = 4
    warmup: int = 1000
    samples: int = 2000
    adapt_delta: float = 0.9
    max_depth: int = 10
