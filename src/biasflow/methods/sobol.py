"""Randomly shifted Sobol points: each is uniform, as a random one is, but together they leave no gaps.

SciPy has them too, and the tests compare the two; importing scipy.stats would double a job's start-up time.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import special

from .arrays import Floats

# After the first dimension: a primitive polynomial, then the first direction numbers (Joe and Kuo 2008,
# SIAM J Sci Comput 30:2635).
_DIRECTIONS = (
    (3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13),
    (37, 1, 1, 5, 5, 17), (41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1),
    (59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31), (67, 1, 3, 3, 9, 7, 49), (91, 1, 1, 1, 15, 21, 21),
    (97, 1, 3, 1, 13, 27, 49),
)  # fmt: skip
DIMENSIONS = len(_DIRECTIONS) + 1
_BITS = 16
CELLS = 2**_BITS  # into which a dimension is cut, and so the most points in one set
_SIDE = np.arange(2 ** (_BITS // 2))
AtScore = Callable[[Any, Floats], Floats]  # a quantile function of its owner and a normal score


@cache
def points(dimension: int) -> np.ndarray:
    """Which cell each point of the sequence lies in."""
    numbers = [1] * _BITS
    if dimension:
        polynomial, *numbers = _DIRECTIONS[dimension - 1]
        degree = len(numbers)
        while len(numbers) < _BITS:
            number = numbers[-degree]
            for back in range(1, degree + 1):
                number ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(number)
    found = np.zeros(CELLS, np.uint16)
    for bit, number in enumerate(numbers):
        found[2**bit : 2 ** (bit + 1)] = found[: 2**bit] ^ (number << (_BITS - 1 - bit))
    return found


@cache
def _normal_scores() -> Floats:
    """At the middle of each cell."""
    lower = special.ndtri((np.arange(CELLS // 2) + 0.5) / CELLS)
    return np.concatenate([lower, -lower[::-1]])


@cache
def _scores(dimension: int) -> Floats:
    return _normal_scores()[points(dimension)]


@lru_cache(maxsize=24)
def _quantiles(at_score: AtScore, owner: object, dimension: int) -> Floats:
    return at_score(owner, _scores(dimension))


class EvenGenerator(np.random.Generator):
    """A generator for `size` iterations, which gives each uniform or normal variable a Sobol dimension.

    Any other draw is pseudo-random, as are the variables beyond the last dimension. Neighbouring iterations
    are not independent, so shuffle them before they are thinned or handed on.
    """

    def __init__(self, rng: np.random.Generator, size: int) -> None:
        super().__init__(rng.bit_generator)
        self.size, self._used = size, 0

    def _rows(self, shape: Any) -> int:
        """How many dimensions a request takes: none if it is not for whole variables."""
        whole = isinstance(shape, tuple) and shape[1:] == (self.size,)
        rows = shape[0] if whole else int(isinstance(shape, int) and shape == self.size)
        return rows if self._used + rows <= DIMENSIONS else 0

    def _next(self, rows: int, table: Callable[[int], np.ndarray]) -> np.ndarray:
        """The next dimensions, given for each a table of values in the order of the sequence.

        The sequence is linear in the bits of its index, so XOR of the index with a random number is a random
        digital shift of the points, and it reads the table in long runs. Each further set has its own shift.
        """
        side = len(_SIDE)
        found = np.empty((rows, -(-self.size // side), side), table(self._used).dtype)
        for row in found:
            square = table(self._used).reshape(side, side)
            self._used += 1
            for start in range(0, len(row), side):
                high, low = divmod(int(CELLS * super().random()), side)
                part = row[start : start + side]
                square.take(_SIDE[: len(part)] ^ high, 0).take(_SIDE ^ low, 1, part, "wrap")
        return found.reshape(rows, -1)[:, : self.size]

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if not (rows := self._rows(size)):
            return super().uniform(low, high, size)
        found, step = self._next(rows, points).astype(float).reshape(size), np.subtract(high, low) / CELLS
        if self.size > CELLS:  # so many points can tell a cell's middle from the rest of it
            found += super().random(size) - 0.5
        found *= step
        found += low + step / 2
        return found

    def random(self, size: Any = None, *others: Any, **options: Any) -> Any:
        return super().random(size, *others, **options) if others or options else self.uniform(size=size)

    def standard_normal(self, size: Any = None, *others: Any, **options: Any) -> Any:
        if others or options or not (rows := self._rows(size)):
            return super().standard_normal(size, *others, **options)
        if self.size > CELLS:
            return special.ndtri(np.clip(self.random(size), 1e-16, 1 - 1e-16))
        return self._next(rows, _scores).reshape(size)

    def quantiles(self, at_score: AtScore, owner: object) -> Floats:
        """`at_score(owner, score)` of a normal variable. It is computed once for all generators."""
        if self.size > CELLS or not self._rows(self.size):
            return at_score(owner, self.standard_normal(self.size))
        return self._next(1, lambda dimension: _quantiles(at_score, owner, dimension))[0]


def draw_quantiles(at_score: AtScore, owner: object, rng: np.random.Generator, size: int) -> Floats:
    """`at_score` of random scores: from a table, if there are enough to repay it."""
    if isinstance(rng, EvenGenerator) and rng.size == size >= CELLS // 2:
        return rng.quantiles(at_score, owner)
    return at_score(owner, rng.standard_normal(size))
