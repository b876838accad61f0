"""A review, checked and laid out for one fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...methods.arrays import Floats
from ...methods.estimates import name_some
from ...methods.pooling.members import Member
from ...methods.table import Design, Measure, NotApplicableError
from ..settings import JointPriors
from .biases import Kind
from .chain import Chain, build_chain
from .model import AcrossStudies, Moderators
from .studies import MEASURES, Study, check_moderators, default_measure, design_matrix, study_of

_FIXED = 0.15  # the SD of the logit share exposed


@dataclass(frozen=True)
class Review:
    measure: Measure
    studies: list[Study]  # those with counts come first
    left_out: dict[str, str]
    chain: Chain
    terms: list[str]
    design: Floats  # (study, term): ones, then the centred moderators
    pooled: Floats  # (baseline, table): 1 if it is drawn from that baseline's normal population
    priors: JointPriors
    across_studies: Sequence[AcrossStudies]

    @property
    def counts(self) -> Floats:
        """(cell, table)."""
        return np.array([study.counts for study in self.studies if study.counts]).reshape(-1, 4).T

    @property
    def uncorrected(self) -> "Review":
        """With no accuracy to learn from it, a fixed share exposed need not be pooled."""
        pooled = self.pooled.copy()
        if has_fixed_allocation(self.studies):
            pooled[0] = 0
        return replace(self, chain=Chain(), pooled=pooled, across_studies=())

    def without(self, place: int) -> "Review":
        """The moderators stay centred where they were, so that the pooled effect means the same."""
        studies, design = self.studies[:place] + self.studies[place + 1 :], np.delete(self.design, place, 0)
        chain = build_chain(studies, self.across_studies) if self.chain.steps else self.chain
        pooled = np.delete(self.pooled, place, 1) if self.studies[place].counts else self.pooled
        pooled = pooled if pooled.size else np.zeros((0, 0))
        return replace(self, studies=studies, design=design, chain=chain, pooled=pooled)


def check_joint(
    members: Sequence[Member],
    measure: Measure | None = None,
    *,
    across_studies: Sequence[AcrossStudies] = (),
    moderators: Moderators | None = None,
    priors: JointPriors | None = None,
    rare_outcome: bool = False,
    left_out: dict[str, str] | None = None,
) -> Review:
    """All that `joint` does before it runs Stan. Raises ValueError for what the model cannot honour."""
    if len({member.label for member in members}) < len(members):
        raise ValueError("each study needs its own label")
    measure = measure or default_measure(members, rare_outcome)
    if measure not in MEASURES:
        raise ValueError(f"the joint model's measure is one of {', '.join(MEASURES)}, not {measure}")
    studies, left_out, moderators = [], dict(left_out or {}), moderators or {}
    for member in sorted(members, key=lambda each: (each.key, each.label)):
        if member.label not in left_out:
            try:
                check_moderators(member.label, moderators)
                studies.append(study_of(member, measure, rare_outcome))
            except NotApplicableError as error:
                left_out[member.label] = str(error)
    if not studies:
        raise ValueError(
            " ".join([f"no study can join the joint model of the {measure}.", *reasons(left_out)])
        )
    studies.sort(key=lambda study: not study.counts)
    chain = build_chain(studies, across_studies)
    terms, design = design_matrix([study.label for study in studies], moderators)
    pooled = _pooled_baselines(studies, chain)
    return Review(
        Measure(measure),
        studies,
        left_out,
        chain,
        terms,
        design,
        pooled,
        priors or JointPriors(),
        across_studies,
    )


def reasons(left_out: dict[str, str]) -> list[str]:
    return [
        f"Not pooled: {name_some(sorted(label for label in left_out if left_out[label] == reason))}. {reason}"
        for reason in sorted(set(left_out.values()))
    ]


def has_fixed_allocation(studies: Sequence[Study]) -> bool:
    """Whether cohorts all have much the same share exposed, as by design.

    The baseline exposure then rises with the effect. To pool it as if it did not would hide heterogeneity.
    """
    tables = [study for study in studies if study.counts]
    if len(tables) < 2 or all(study.design == Design.CASE_CONTROL for study in tables):
        return False
    a, b, c, d = np.array([study.counts for study in tables]).T + 0.5
    whole = np.array([study.is_cohort for study in tables])
    return bool(np.log((c + whole * a) / (d + whole * b)).std(ddof=1) < _FIXED)


def _pooled_baselines(studies: Sequence[Study], chain: Chain) -> Floats:
    """The baseline exposure is pooled, unless only the outcome is misclassified: then the risk is."""
    tables = [study for study in studies if study.counts]
    if not tables:
        return np.zeros((0, 0))
    apart = Kind.OUTCOME in chain.touched or has_fixed_allocation(tables)
    exposure = np.full(len(tables), Kind.EXPOSURE in chain.touched or not apart)
    if Kind.OUTCOME in chain.touched:
        has_risk = [study.is_cohort for study in tables] | chain.touched[Kind.OUTCOME][: len(tables)]
        return np.array([exposure, has_risk], dtype=float)
    if any(study.is_risk for study in tables):
        return np.array([exposure, np.zeros(len(tables))])
    return np.array([exposure], dtype=float)
