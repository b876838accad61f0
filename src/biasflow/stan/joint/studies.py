"""Which studies join the joint model, in what form, and with which moderators."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ...methods.arrays import Floats
from ...methods.estimates import Basis
from ...methods.pooling.members import Member, own_measure
from ...methods.psa import Bias, BiasFactor
from ...methods.reported import ReportedEstimate
from ...methods.study import AnyStudy
from ...methods.table import Design, Measure, NotApplicableError, RateTable
from .model import Moderators

MEASURES = (Measure.OR, Measure.RR, Measure.IRR, Measure.HR)
# Person-time has no sampling error. It enters as so many controls that they add under 0.1% to the variance.
_CONTROLS_PER_CASE = 1000


@dataclass(frozen=True)
class Study:
    """A study as the Stan program takes it: `counts`, or else a `reported` estimate."""

    label: str
    given: AnyStudy
    biases: tuple[Bias, ...]
    measure: Measure
    design: str | None
    basis: Basis
    counts: tuple[float, ...] = ()
    is_risk: bool = False

    @property
    def is_cohort(self) -> bool:
        return self.design in (Design.COHORT, Design.CROSS_SECTIONAL)

    @property
    def reported(self) -> tuple[float, float, float]:
        """The log estimate, its information and the exposed share, for a study that enters with these."""
        if self.counts or not isinstance(self.given, ReportedEstimate):
            return 0.0, 0.0, 0.5
        return math.log(self.given.estimate), self.given.standard_error**-2, self.given.exposed_share or 0.5


def with_ratio(table: AnyStudy) -> AnyStudy:
    """A stand-in for the checks: a table with an empty row or column has no ratio, but has a likelihood."""
    if isinstance(table, ReportedEstimate):
        return table
    table = replace(table, exposed_cases=table.exposed_cases + 1, unexposed_cases=table.unexposed_cases + 1)
    if isinstance(table, RateTable):
        return table
    return replace(table, unexposed_controls=table.unexposed_controls + 1)


def check_member(member: Member, measure: Measure, rare_outcome: bool = False) -> Measure:
    """Which of its measures a study brings to the joint model of a measure. Raises NotApplicableError."""
    filled = replace(
        member, table=with_ratio(member.table), biases=tuple(member.biases) or (BiasFactor(1.0),)
    )
    return own_measure(filled, Measure(measure), rare_outcome, "propagate")


def default_measure(members: Sequence[Member], rare_outcome: bool = False) -> Measure:
    """The first of OR, RR, IRR and HR that every study has, or else the one that most have."""
    counts = Counter[Measure]()
    for measure in MEASURES:
        for member in members:
            with suppress(NotApplicableError):
                check_member(member, measure, rare_outcome)
                counts[measure] += 1
    return max(MEASURES, key=lambda measure: counts[measure])


def study_of(member: Member, measure: Measure, rare_outcome: bool) -> Study:
    """Raises NotApplicableError."""
    own, table, basis = check_member(member, measure, rare_outcome), member.table, Basis.COUNTS
    study = Study(member.label, table, tuple(member.biases), own, table.design, Basis.REPORTED)
    if isinstance(table, ReportedEstimate):
        try:
            effective = table.effective_table()
        except NotApplicableError:
            return study
        own, table, basis = table.measure_in(effective), effective, Basis.EFFECTIVE_COUNTS
    a, b, c, d = map(float, table.cells)
    if isinstance(table, RateTable):
        scale = _CONTROLS_PER_CASE * (a + b + 1) / min(c, d)
        c, d = c * scale, d * scale
    return replace(study, design=table.design, basis=basis, counts=(a, b, c, d), is_risk=own == Measure.RR)


def check_moderators(label: str, moderators: Moderators) -> None:
    """Raises NotApplicableError if the study lacks one."""
    for column in sorted(moderators):
        value = moderators[column].get(label)
        if value is None or (isinstance(value, Real) and math.isnan(value)) or not str(value).strip():
            raise NotApplicableError(f"It has no value of the moderator {column}.")


def design_matrix(labels: Sequence[str], moderators: Moderators) -> tuple[list[str], Floats]:
    """The terms, and ones followed by each term, centred. The first word in order is the reference."""
    terms: dict[str, Floats] = {}
    for column in sorted(moderators):
        values = [moderators[column][label] for label in labels]
        if len(set(values)) == 1:
            raise ValueError(
                f"the moderator {column} is {values[0]} in every study, so it can explain nothing"
            )
        if all(isinstance(value, Real) for value in values):
            terms[column] = np.array(values, dtype=float)
            if not np.isfinite(terms[column]).all():
                raise ValueError(f"the moderator {column} must be finite")
        elif any(isinstance(value, Real) for value in values):
            word = min(str(value) for value in values if not isinstance(value, Real))
            raise ValueError(f"the moderator {column} has both numbers and words, such as {word!r}")
        else:
            for word in sorted(set(map(str, values)))[1:]:
                terms[f"{column}: {word}"] = np.array([str(value) == word for value in values], dtype=float)
    design = np.ones((len(labels), 1))
    for term, values_of_term in terms.items():
        design = np.column_stack([design, values_of_term - values_of_term.mean()])
        if np.linalg.matrix_rank(design / np.abs(design).max(axis=0)) < design.shape[1]:
            raise ValueError(
                f"in these studies {term} follows from the other moderators: leave one of them out"
            )
    return list(terms), design
