"""What the methods share about arrays."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@cache
def reuse_memory() -> None:
    """Once a large block is freed, glibc keeps smaller ones for reuse rather than giving them back.

    The methods make many arrays of a few hundred kilobytes, and fresh pages for each can double their time.
    """
    np.empty(30_000_000, np.uint8)
