"""A fit's draws as arrays, and the bias parameters' normal scores before and after the tables are seen."""

from dataclasses import dataclass, replace
from itertools import count, takewhile

import numpy as np

from ...methods.arrays import Floats
from ..backend import Chains, StanSettings
from ..convergence import StanFit
from ..glmm import PARAMETERS, sample_glmm
from .model import Exchangeable
from .review import Review

_PRIOR_DRAWS = 4000
COMMON = ("coefficient", "tau", "baseline_mean", "baseline_sd", "shared_raw", *PARAMETERS)


@dataclass(frozen=True)
class Scores:
    """(study, draw) of each parameter that varies. A GLMM's prior is its fit to its own studies."""

    prior: list[Floats]
    posterior: list[Floats]
    sources: dict[Exchangeable, StanFit]


def by_study(fit: StanFit, name: str, size: int, row: int | None = None) -> Floats:
    """(study, draw) of a vector, or of one row of an array of vectors."""
    start = f"{name}[" if row is None else f"{name}[{row + 1},"
    return np.array([fit.chains[f"{start}{i + 1}]"].ravel() for i in range(size)])


def common_draws(fit: StanFit) -> Chains:
    """The parameters that all the studies have in common. Given these, the studies are independent."""
    return {name: draws for name, draws in fit.chains.items() if name.partition("[")[0] in COMMON}


def common_basis(fit: StanFit) -> Floats:
    """(draw, term): an orthonormal basis for regression on a constant, those parameters and their squares."""
    common = np.array([(draws - draws.mean()).ravel() for draws in common_draws(fit).values()]).T
    return np.linalg.qr(np.hstack([np.ones((len(common), 1)), common, common**2]))[0]


def own_noises(fit: StanFit, study: int) -> Floats:
    """(draw, noise): the sampler's coordinates that belong to one study."""
    names = [f"effect_raw[{study + 1}]"]
    for name in ("baseline_raw", "own_raw"):
        names += takewhile(fit.chains.__contains__, (f"{name}[{row},{study + 1}]" for row in count(1)))
    return np.array([fit.chains[name].ravel() for name in names]).T


def find_scores(review: Review, fit: StanFit, stan: StanSettings, rng: np.random.Generator) -> Scores:
    size, alone = len(review.studies), replace(stan, samples=max(stan.samples, 1000))
    sources = {
        source: sample_glmm(source.tables, source.model, alone, rng) for source in review.chain.sources
    }
    prior, noises = [], []
    for each in review.chain.varying:
        common, own = rng.standard_normal(_PRIOR_DRAWS), rng.standard_normal((size, _PRIOR_DRAWS))
        noises.append(np.sqrt(each.share) * common + np.sqrt(1 - each.share) * own)
        parts = [
            weight[:, None] * noise
            for weight, noise in zip(each.root, noises[-len(each.root) :], strict=True)
        ]
        if each.source is None:
            prior.append(np.sum(parts, axis=0))
            continue
        chains = sources[each.source].chains
        mean_se, mean_sp, sd_se, sd_sp, rho = (np.resize(chains[name], _PRIOR_DRAWS) for name in PARAMETERS)
        if len(parts) % 2:
            prior.append(mean_se + sd_se * sum(parts))
        else:
            prior.append(mean_sp + sd_sp * (rho * sum(parts[::2]) + np.sqrt(1 - rho**2) * sum(parts[1::2])))
    return Scores(prior, [by_study(fit, "score", size, k) for k in range(len(prior))], sources)
