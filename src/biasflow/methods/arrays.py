"""What the methods share about arrays."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def times(left: Any, right: Any) -> Any:
    """A product that makes no copy of an array to multiply it by a plain 1."""
    if isinstance(right, float) and right == 1:
        return left
    return right if isinstance(left, float) and left == 1 else left * right


@cache
def reuse_memory() -> None:
    """Once a large block is freed, glibc keeps smaller ones for reuse rather than giving them back.

    The methods make many arrays of a few hundred kilobytes, and fresh pages for each can double their time.
    """
    np.empty(30_000_000, np.uint8)
