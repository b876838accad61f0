"""Probabilistic bias analysis."""

from .bias import Bias, NotApplicableError
from .confounding import Confounding
from .deterministic import bias_grid, tipping_points
from .misclassification import AccuracyByGroup, ExposureMisclassification, OutcomeMisclassification
from .parameters import ByGroup
from .selection import Selection
from .simulate import PsaResult, RandomError, probabilistic_bias_analysis

__all__ = [
    "AccuracyByGroup",
    "Bias",
    "ByGroup",
    "Confounding",
    "ExposureMisclassification",
    "NotApplicableError",
    "OutcomeMisclassification",
    "PsaResult",
    "RandomError",
    "Selection",
    "bias_grid",
    "probabilistic_bias_analysis",
    "tipping_points",
]
