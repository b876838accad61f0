"""What a user states about the joint model, beyond the studies and their biases."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Literal

from ...methods.table import ValidationTable, count_informing
from ..settings import Glmm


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
    model: Glmm = field(default_factory=Glmm)

    def __post_init__(self) -> None:
        count_informing(self.tables)
        object.__setattr__(self, "tables", tuple(sorted(self.tables, key=astuple)))


AcrossStudies = (
    Literal["shared", "independent"] | float | Exchangeable | tuple[Exchangeable, Exchangeable] | None
)
Moderators = Mapping[str, Mapping[str, float | str | None]]
