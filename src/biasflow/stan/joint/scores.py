"""The bias parameters' normal scores, before and after the review's tables are seen."""

from dataclasses import dataclass, replace

import numpy as np

from ...methods.arrays import Floats
from ..backend import StanSettings
from ..convergence import StanFit
from ..glmm import PARAMETERS, sample_glmm
from .model import Exchangeable
from .review import Review

_PRIOR_DRAWS = 4000


@dataclass(frozen=True)
class Scores:
    """For each parameter that varies, arrays of (study, draw). A GLMM's prior is its fit to its own studies."""

    prior: list[Floats]
    posterior: list[Floats]
    sources: dict[Exchangeable, StanFit]


def by_study(fit: StanFit, name: str, size: int, row: int | None = None) -> Floats:
    """(study, draw) of a vector, or of one row of an array of vectors."""
    start = f"{name}[" if row is None else f"{name}[{row + 1},"
    return np.array([fit.chains[f"{start}{i + 1}]"].ravel() for i in range(size)])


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
