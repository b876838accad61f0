"""A small sketch of a distribution, which lets the report draw it without the draws."""

import numpy as np

from ..methods.arrays import Floats

BINS = 40


def sketch(draws: Floats, measure: str) -> dict[str, float | bytes] | None:
    """Heights from 0 to 255 in equal bins from `start` to `end`, on the log scale for a ratio."""
    ordered = np.sort(draws if measure == "RD" else np.log(np.maximum(draws, 1e-300)))
    if len(ordered) < 100:
        return None
    start, end = ordered[len(ordered) // 400], ordered[-1 - len(ordered) // 400]
    if not end - start > 1e-9:
        return None
    counts = np.diff(np.searchsorted(ordered, start + (end - start) / BINS * np.arange(BINS + 1)))
    smooth = np.convolve(np.concatenate([counts[1::-1], counts, counts[:-3:-1]]), [1, 4, 6, 4, 1], "valid")
    return {
        "start": float(start),
        "end": float(end),
        "heights": (255 * smooth // smooth.max()).astype(np.uint8).tobytes(),
    }
