"""The public names of the package, which `biasflow` itself offers."""

# ruff: noqa: F401
from .bundle_paths import snakefile
from .errors import InputError
from .inputs.tables import read_studies, read_validation
from .methods.accuracy import AccuracyPrior
from .methods.bayes import EffectPriors, build_model, corrected_or
from .methods.bounds import Ranges, bounds
from .methods.distributions import (
    Beta,
    LogitLogistic,
    LogitNormal,
    LogLogistic,
    LogNormal,
    Normal,
    Trapezoidal,
    Uniform,
    beta_interval,
    triangular,
)
from .methods.latent_class import LatentClassModel
from .methods.measures import e_values, observed
from .methods.pooling import Member, pool
from .methods.pooling.what_if import pooled_grid
from .methods.psa import (
    AccuracyByGroup,
    BiasFactor,
    ByGroup,
    ConfounderLevel,
    Confounding,
    ExposureMisclassification,
    ExternalPrevalence,
    OutcomeMisclassification,
    Selection,
    Unapplied,
    bias_grid,
    probabilistic_bias_analysis,
    tipping_points,
)
from .methods.reported import ReportedEstimate
from .methods.table import RateTable, Table, ValidationTable
from .stan.backend import StanSettings
from .stan.corrected_or import corrected_or_stan
from .stan.glmm import Glmm, GlmmPriors, meta_analysis
from .stan.joint import Exchangeable, JointPriors, joint
from .stan.latent_class import latent_class
from .store.results import Results

__all__ = [name for name in dir() if not name.startswith("_")]
