"""Find the modes of a posterior that lies too far from the prior for pilot draws to reach."""

from functools import cache
from itertools import combinations

import numpy as np

from ..arrays import Floats
from .mixture import Mixture
from .posterior import Posterior

_STEP = 0.02  # of the finite differences, in units of the present scale
_STRIDES = np.array([0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1, 2, 4])


def find_modes(start: Mixture, rng: np.random.Generator, most: int = 6) -> Mixture | None:
    """Climb by Newton's method from the best of some draws in each chart, and keep the highest summits."""
    posterior, count = start.posterior, len(start.charts)
    noise = 1.5 * rng.standard_normal((count, posterior.size, 100))
    tries = start.means[:, :, None] + start.roots @ noise
    heights = _heights(posterior, start.charts, tries)
    alive = np.flatnonzero(np.isfinite(heights.max(axis=1)))
    if len(alive) == 0:
        return None
    charts, roots = start.charts[alive], start.roots[alive]
    means, height = tries[alive, :, heights[alive].argmax(axis=1)], heights[alive].max(axis=1)
    moving = np.arange(len(alive))
    for _ in range(60):
        means[moving], roots[moving], reached, rough = _climb(
            posterior, charts[moving], means[moving], roots[moving]
        )
        gain, height[moving] = reached - height[moving], reached
        # A climber that could not catch up in many steps at its present pace is not worth following.
        moving = moving[(rough | (gain > 0.02)) & (reached + 50 * gain + 15 > height.max())]
        if len(moving) == 0:
            break
    best = np.argsort(-height)
    best = best[height[best] > height.max() - 15][: 2 * most]
    return Mixture(posterior, charts[best], np.full(len(best), 1 / len(best)), means[best], roots[best])


def _heights(posterior: Posterior, charts: np.ndarray, points: Floats) -> Floats:
    """The log density of points given as (climber, row, point)."""
    count, size, each = points.shape
    flat = points.transpose(1, 0, 2).reshape(size, -1).copy()
    return posterior.log_density(flat, np.repeat(charts, each)).reshape(count, each)


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Points around the origin, and the map from heights there to a gradient and a flattened Hessian."""
    axes = np.eye(size)
    arms = np.array([*axes, *(axes[i] + axes[j] for i, j in combinations(range(size), 2))])
    points = _STEP * np.concatenate([np.zeros((1, size)), arms, -arms])
    squares = 0.5 * np.einsum("ni,nj->nij", points, points).reshape(len(points), -1)
    return points.T, np.linalg.pinv(np.hstack([points, squares])).T


def _climb(
    posterior: Posterior, charts: np.ndarray, means: Floats, roots: Floats
) -> tuple[Floats, Floats, Floats, np.ndarray]:
    """One step. `roots` follows the curvature, so that differences are always taken at the right scale."""
    count, size = means.shape
    stencil, differentiate = _stencil(size)
    around = _heights(posterior, charts, means[:, :, None] + roots @ stencil)
    at_edge = np.reshape(~np.isfinite(around).all(axis=1), (-1, 1))
    derivatives = np.where(at_edge, 0, around - around[:, :1]) @ differentiate
    curvature, axes = np.linalg.eigh(-derivatives[:, size:].reshape(count, size, size))
    curvature = np.where(at_edge, 16, np.maximum(np.abs(curvature), 0.25))
    rescale = axes / np.sqrt(curvature)[:, None, :]
    roots = roots @ rescale
    step = np.einsum("kij,klj,kl->ki", roots, rescale, derivatives[:, :size])
    tries = means[:, :, None] + step[:, :, None] * _STRIDES
    heights = _heights(posterior, charts, tries)
    rough = (curvature.max(axis=1) > 3) | (curvature.min(axis=1) < 0.3)
    return tries[np.arange(count), :, heights.argmax(axis=1)], roots, heights.max(axis=1), rough
