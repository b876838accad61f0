"""The joint model: one Bayesian model of a whole review. docs/joint.md defines it."""

from ..settings import JOINT_STAN, JointPriors
from .fit import Coefficient, JointResult, joint
from .model import AcrossStudies, Exchangeable
from .review import check_joint
from .studies import check_member, default_measure

__all__ = [
    "JOINT_STAN",
    "AcrossStudies",
    "Coefficient",
    "Exchangeable",
    "JointPriors",
    "JointResult",
    "check_joint",
    "check_member",
    "default_measure",
    "joint",
]
