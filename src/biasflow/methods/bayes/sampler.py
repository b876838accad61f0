"""The direct sampler: adaptive importance sampling from a mixture of charts."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, reuse_memory
from ..estimates import effective_size
from ..pareto import MOST_PARETO_K, pareto_k
from .mixture import Mixture
from .modes import find_modes
from .posterior import Posterior

_PILOT = 1024
_BLOCK = 16_384  # draws evaluated at once: more gain no speed, and take memory
# The fewest draws. A mode with 1% of the mass can move a 2.5% quantile, and more dimensions hide more modes.
_LEAST, _LEAST_IN_A_PLANE = 8192, 5120
_EVEN = 0.6  # Sobol points gain less below this ESS per draw, so the fewest rise, to 2.5 times as many
_ATTEMPTS = 6
_GOOD_PILOT = 30  # with this effective size for each dimension, one pilot is enough
_FAR = -4.0  # a best pilot draw with a lower log density than this has not found the posterior's centre


@dataclass(frozen=True)
class WeightedPoints:
    points: Floats
    weights: Floats
    ess: float
    pareto_k: float

    def reaches(self, ess: float) -> bool:
        return self.ess >= ess and self.pareto_k <= MOST_PARETO_K


def sample_posterior(posterior: Posterior, ess: float, rng: np.random.Generator) -> WeightedPoints:
    """Draw until the effective size is reached with a light tail, or return the best of several attempts."""
    reuse_memory()
    with np.errstate(all="ignore"):
        mixture, efficiency = _first_proposal(posterior, rng)
        attempts = []
        for attempt in range(_ATTEMPTS):
            if attempt:
                mixture, efficiency = _richer_proposal(mixture, attempt, rng)
            attempts.append(_draw_to(ess, mixture, efficiency, attempt, rng))
            if attempts[-1].reaches(ess):
                return attempts[-1]
        return max(attempts, key=lambda each: each.ess)


def _first_proposal(posterior: Posterior, rng: np.random.Generator) -> tuple[Mixture, float]:
    broad = Mixture.from_prior(posterior, lean=True)
    pilot = broad.pilot(512 + 100 * len(broad.charts), rng)
    far = pilot.points.log_density.max(initial=-np.inf) < _FAR - posterior.size / 2
    if not far and pilot.ess > _GOOD_PILOT * posterior.size:
        return broad.refitted(pilot, steps=min(posterior.size - 1, 3), final=True), 1.0
    mixture = broad.refitted(pilot, steps=2)
    if far and (modes := find_modes(Mixture.from_prior(posterior), rng)):
        mixture = mixture.joined(modes, 0.6)
    return _adapt(mixture, _PILOT, rng)


def _richer_proposal(mixture: Mixture, attempt: int, rng: np.random.Generator) -> tuple[Mixture, float]:
    broad = Mixture.from_prior(mixture.posterior)
    mixture = mixture.only(np.argsort(-mixture.shares)[:16]).split(4, rng).joined(broad, 0.1)
    if attempt % 2 == 0 and (modes := find_modes(broad, rng)):
        mixture = mixture.joined(modes, 0.1)
    return _adapt(mixture, _PILOT * (1 + 2 * attempt), rng, least=3)


def _adapt(mixture: Mixture, size: int, rng: np.random.Generator, least: int = 2) -> tuple[Mixture, float]:
    """Refit on fresh pilots while that still helps. Returns the ESS per draw of the last pilot too."""
    efficiency = 0.0
    for done in range(1, 13):
        pilot = mixture.pilot(size, rng)
        before, efficiency = efficiency, pilot.ess / size
        final = efficiency > 0.6 or (done >= least and 0.15 < efficiency < 1.25 * before) or done == 12
        mixture = mixture.refitted(pilot, final=final)
        if final:
            break
    return mixture, efficiency


def _draw_to(
    ess: float, mixture: Mixture, efficiency: float, attempt: int, rng: np.random.Generator
) -> WeightedPoints:
    """Draw from a fixed proposal. No pilot draw is reused, so adaptation cannot bias the result."""
    rows = mixture.posterior.size
    budget = max(8 * ess, 40_000) * (attempt + 1)
    points, log_weights, drawn = [], [], 0
    least = _LEAST if rows > 2 else _LEAST_IN_A_PLANE
    size = max(1.15 * ess / max(efficiency, 0.3), least)
    while True:
        blocks = math.ceil(size / _BLOCK)
        for _ in range(blocks):
            found = mixture.sample(math.ceil(size / blocks), rng)
            points.append(found[0])
            log_weights.append(found[1])
        drawn += math.ceil(size)
        logs = np.concatenate(log_weights)
        weights = np.exp(logs - logs.max(initial=-np.inf))
        reached = effective_size(weights)
        needed = drawn * ess / max(reached, 1.0)
        wanted = least * min((1.05 * _EVEN * drawn / max(reached, 1.0)) ** 3, 2.5) * (reached < _EVEN * drawn)
        if (reached >= ess and drawn >= 0.9 * wanted) or needed > budget:
            return WeightedPoints(
                np.hstack(points) if points[1:] else points[0], weights, reached, pareto_k(weights)
            )
        size = max(1.15 * needed, wanted) - drawn
