"""A study that reports a ratio and its interval, in place of counts."""

import math
from dataclasses import dataclass

from scipy import special

RATIOS = ("OR", "RR", "HR", "IRR")


@dataclass(frozen=True)
class ReportedEstimate:
    """A published ratio with its interval."""

    measure: str
    estimate: float
    lower: float
    upper: float
    level: float = 0.95
    design: str | None = None
    exposed_share: float | None = None
    controls_per_case: float | None = None

    def __post_init__(self) -> None:
        if self.measure not in RATIOS:
            raise ValueError(f"measure must be one of {', '.join(RATIOS)}, not {self.measure!r}")
        if not all(0 < value < math.inf for value in (self.estimate, self.lower, self.upper)):
            raise ValueError("a ratio and its limits must be above 0, and finite")
        if not self.lower <= self.estimate <= self.upper or self.lower == self.upper:
            raise ValueError("the estimate must lie within its limits, and the lower limit below the upper")
        if not 0 < self.level < 1:
            raise ValueError("level must lie between 0 and 1 (write 95% as 0.95)")
        if self.exposed_share is not None and not 0 < self.exposed_share < 1:
            raise ValueError("exposed_share must lie between 0 and 1 (write 30% as 0.3)")
        if self.controls_per_case is not None and not 0 < self.controls_per_case < math.inf:
            raise ValueError("controls_per_case must be above 0")

    @property
    def standard_error(self) -> float:
        """Of the log ratio."""
        return math.log(self.upper / self.lower) / (2 * float(special.ndtri((1 + self.level) / 2)))
