"""Simulated reviews of case-control studies whose truth is known, for the benchmarks of the joint model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

import biasflow as bf

SE, SP = (0.7, 0.95), (0.9, 0.99)
STATED = bf.ExposureMisclassification(se=bf.Uniform(*SE), sp=bf.Uniform(*SP))


@dataclass(frozen=True)
class Truth:
    studies: int
    exposure: float  # the median share of the controls who are truly exposed
    odds_ratio: float
    tau: float
    shared: bool  # one accuracy for all the studies, or each its own
    cases: tuple[int, int] = (200, 1000)  # with twice as many controls
    spread: float = 0.4  # the SD of the logit exposure
    shape: str = "normal"  # of the logit exposure; or skewed, or clusters


def simulate(
    truth: Truth, rng: np.random.Generator, accuracy: list | None = None, bias: object = STATED
) -> list[bf.Member]:
    """The studies. By default their accuracy is drawn from the distributions that `STATED` gives."""
    size = truth.studies
    noise = {
        "normal": rng.standard_normal(size),
        "skewed": rng.exponential(size=size) - 1,
        "clusters": 0.97 * rng.choice([-1, 1], size) + 0.25 * rng.standard_normal(size),
    }[truth.shape]
    controls = special.logit(truth.exposure) + truth.spread * noise
    effect = np.log(truth.odds_ratio) + truth.tau * rng.standard_normal(size)
    exposed = special.expit([controls + effect, controls])
    se, sp = accuracy or (rng.uniform(*limits, 1 if truth.shared else size) for limits in (SE, SP))
    people = np.exp(rng.uniform(*np.log(truth.cases), size)).astype(int) * np.array([[1], [2]])
    seen = rng.binomial(people, se * exposed + (1 - sp) * (1 - exposed))
    cells = np.array([seen[0], people[0] - seen[0], seen[1], people[1] - seen[1]]).T.tolist()
    return [bf.Member(f"{i:03}", bf.Table(*each), (bias,)) for i, each in enumerate(cells)]
