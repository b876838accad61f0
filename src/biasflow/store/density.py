"""Smooth densities: fine ones for the figures, and small sketches from which the report draws."""

from functools import lru_cache

import numpy as np
from scipy import special

from ..methods.arrays import Floats
from .rows import Density


@lru_cache(maxsize=8)
def _smoother(bins: int, bandwidth: float) -> tuple[np.ndarray, Floats]:
    """The bins, reflected at each end, and a binomial kernel whose SD is `bandwidth` bins."""
    reach = int(np.clip(2 * bandwidth**2, 1, 500))
    kernel = special.binom(2 * reach, np.arange(2 * reach + 1)) / 4.0**reach
    return np.pad(np.arange(bins), reach, "symmetric"), kernel


def _smooth_counts(values: Floats, start: float, end: float, bins: int, bandwidth: float) -> Floats:
    """A smoothed histogram, from which nothing spills past a hard limit."""
    inside = values[(values >= start) & (values < end)]
    counts = np.bincount(((inside - start) * (bins / (end - start))).astype(np.intp), minlength=bins)
    reflected, kernel = _smoother(bins, bandwidth)
    return np.convolve(counts[reflected], kernel, "valid")


def density(values: Floats) -> tuple[Floats, Floats]:
    """The points of a curve."""
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) == 0:
        return np.empty(0), np.empty(0)
    start, first, third, end = np.quantile(ordered, [0.0005, 0.25, 0.75, 0.9995])
    if end - start < 1e-10:  # a constant: a spike
        return np.full(3, start), np.array([0.0, 1.0, 0.0])
    step = (end - start) / 200
    bandwidth = 1.1 * min(ordered.std(), (third - first) / 1.34) * len(ordered) ** -0.2
    heights = _smooth_counts(ordered, start, end, 200, bandwidth / step) / (len(ordered) * step)
    return np.array([start, *(start + step * (np.arange(200) + 0.5)), end]), np.array([0, *heights, 0])


def sketch(model: str, measure: str, draws: Floats) -> Density | None:
    if len(draws) < 100:
        return None
    values = draws if measure == "RD" else np.log(np.maximum(draws, 1e-300))
    ends = [len(values) // 400, -1 - len(values) // 400]
    start, end = np.partition(values, ends)[ends].tolist()
    if not end - start > 1e-9:
        return None
    heights = _smooth_counts(values, start, end, 40, 1)
    return Density(model, measure, start, end, (255 * heights // heights.max()).astype(np.uint8).tobytes())
