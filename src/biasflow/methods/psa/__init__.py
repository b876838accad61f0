"""Probabilistic bias analysis."""

# ruff: noqa: F401
from .bias import Bias, NotApplicableError, Unapplied
from .bias_factor import BiasFactor
from .chain import applied_order, check_applicable
from .confounding import ConfounderLevel, Confounding, ExternalPrevalence
from .deterministic import bias_grid, check_grid, tipping_points
from .misclassification import AccuracyByGroup, ExposureMisclassification, OutcomeMisclassification
from .parameters import ByGroup
from .selection import Selection
from .simulate import PsaResult, RandomError, probabilistic_bias_analysis
