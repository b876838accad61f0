"""Pool corrected studies by random effects, within each iteration of a bias analysis."""

from .members import Member
from .pool import PooledResult, Sharing, pool

__all__ = ["Member", "PooledResult", "Sharing", "pool"]
