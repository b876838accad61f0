"""Settings of Stan and of its models, which the config needs without the slow imports of the fits."""

import math
from dataclasses import asdict, dataclass
from typing import Literal

from ..methods.accuracy import Limits
from ..methods.arrays import Floats
from ..methods.links import LinkName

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


@dataclass(frozen=True)
class GlmmPriors:
    """Priors of the meta-analysis of accuracy, on the link scale.

    Parameters
    ----------
    mean_se, mean_sp, sd_se, sd_sp : (mean, sd)
        Normal priors, cut off at 0 for the SDs.
    rho : (alpha, beta)
        A beta prior on (ρ + 1)/2.

    Examples
    --------
    >>> GlmmPriors(sd_se=(0, 1)).sd_sp
    (0.0, 1.5)
    """

    mean_se: tuple[float, float] = (0.0, 2.5)
    mean_sp: tuple[float, float] = (0.0, 2.5)
    sd_se: tuple[float, float] = (0.0, 1.5)
    sd_sp: tuple[float, float] = (0.0, 1.5)
    rho: tuple[float, float] = (1.0, 1.0)


@dataclass(frozen=True)
class Glmm:
    """The bivariate model of sensitivity and specificity across studies.

    Parameters
    ----------
    link : {"logit", "probit", "cloglog"}
    se_limits, sp_limits : (lower, upper)
    priors : GlmmPriors

    Examples
    --------
    >>> Glmm(se_limits=(0.5, 1)).link
    'logit'
    """

    link: LinkName = "logit"
    se_limits: Limits = (0.0, 1.0)
    sp_limits: Limits = (0.0, 1.0)
    priors: GlmmPriors = GlmmPriors()


JOINT_STAN = StanSettings(warmup=300, samples=1000, adapt_delta=0.95)


@dataclass(frozen=True)
class JointPriors:
    """The priors of the joint model. Each is the (mean, SD) of a normal, cut off at 0 for an SD.

    Parameters
    ----------
    log_effect
        The pooled log ratio.
    tau
        The SD of the studies' true log ratios.
    coefficient
        Each moderator's log ratio of ratios, per unit.
    baseline_mean, baseline_sd
        The mean and SD across studies of the true logit exposure, or of the logit risk.

    Examples
    --------
    >>> JointPriors(tau=(0, 0.2)).log_effect
    (0.0, 2.0)
    """

    log_effect: tuple[float, float] = (0.0, 2.0)
    tau: tuple[float, float] = (0.0, 0.5)
    coefficient: tuple[float, float] = (0.0, 1.0)
    baseline_mean: tuple[float, float] = (0.0, 2.5)
    baseline_sd: tuple[float, float] = (0.0, 1.5)

    def __post_init__(self) -> None:
        for name, (mean, sd) in asdict(self).items():
            if not (math.isfinite(mean) and 0 < sd < math.inf):
                raise ValueError(f"the prior on {name} needs a finite mean and an SD above 0")
