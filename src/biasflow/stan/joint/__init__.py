"""The joint model: one Bayesian model of a whole review. docs/joint.md defines it."""

# ruff: noqa: F401
from ..settings import JOINT_STAN, JointPriors
from .fit import JointResult, joint
from .model import Exchangeable
from .program import pooled_effect
from .review import check_joint
