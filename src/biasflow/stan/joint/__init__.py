"""The joint model: one Bayesian model of a whole review. docs/joint.md defines it."""

from .fit import Coefficient, JointResult, joint
from .model import JOINT_STAN, AcrossStudies, Exchangeable, JointPriors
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
