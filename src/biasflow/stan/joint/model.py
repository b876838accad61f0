"""What a user states about the joint model, beyond the studies and their biases."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Literal

from ...methods.table import ValidationTable, count_informing
from ..backend import StanSettings
from ..glmm import Glmm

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


@dataclass(frozen=True)
class Exchangeable:
    """Each study's accuracy is one more draw from the population of these validation studies.

    Parameters
    ----------
    tables
        The validation studies.
    model
        Their GLMM, which is fitted together with the review.

    References
    ----------
    Chu, Guo and Zhou (2010), Med Decis Making 30:499.

    Examples
    --------
    >>> Exchangeable([ValidationTable(90, 10, 5, 95), ValidationTable(40, 9, 2, 70)]).model.link
    'logit'
    """

    tables: Sequence[ValidationTable]
    model: Glmm = Glmm()

    def __post_init__(self) -> None:
        count_informing(self.tables)
        object.__setattr__(self, "tables", tuple(sorted(self.tables, key=astuple)))


AcrossStudies = (
    Literal["shared", "independent"] | float | Exchangeable | tuple[Exchangeable, Exchangeable] | None
)
Moderators = Mapping[str, Mapping[str, float | str | None]]
