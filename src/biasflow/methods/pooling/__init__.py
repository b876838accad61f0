"""Pool corrected studies by random effects, within each iteration of a bias analysis."""

# ruff: noqa: F401
from .members import Member, measures_to_pool
from .pool import PooledResult, pool
from .random_effects import PoolInterval, share_meaningful
from .simulation import Sharing
