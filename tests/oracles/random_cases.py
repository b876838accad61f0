"""Random tables and priors, from the ordinary to the absurd."""

import numpy as np
from scipy import special

from biasflow.methods import distributions as dist
from biasflow.methods.accuracy import AccuracyPrior, LinkMargin
from biasflow.methods.table import Table


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_table(rng):
    """Groups of 2 to 10 million, exposure from 0.01% to 99.9%, with zero cells."""
    cases = round(log_uniform(rng, 2, 1e7))
    controls = round(np.clip(cases * log_uniform(rng, 0.1, 30), 2, 1e7))
    base = rng.uniform(special.logit(1e-4), special.logit(0.999)) if rng.random() < 0.6 else rng.normal(-1, 1)
    exposure = special.expit([base + rng.normal(0, rng.choice([0.1, 0.7, 2.5])), base])
    a, c = rng.binomial([cases, controls], np.clip(exposure, 1e-4, 0.999))
    a, c = {0: (0, c), 1: (a, 0), 3: (cases, c), 4: (a, controls)}.get(rng.integers(40), (a, c))
    if a + c in (0, cases + controls):  # such a table has no odds ratio
        return random_table(rng)
    return Table(int(a), int(cases - a), int(c), int(controls - c))


def _random_distribution(rng):
    centre = rng.uniform(0.62, 0.98)
    half = rng.uniform(0.05, 1) * min(1 - centre, 0.2)
    size = log_uniform(rng, 8, 5000)
    beta = dist.Beta(centre * size, max((1 - centre) * size, 0.3))
    options = [
        beta,
        beta,
        beta,
        dist.Uniform(centre - half, centre + half),
        dist.Uniform(centre - half, 1),
        dist.triangular(centre - 2 * half, centre, centre + half),
        dist.Normal(centre, half),
        dist.LogitLogistic(0, 0.8, centre - half, centre + half),
        dist.Constant(centre),
    ]
    return options[rng.integers(len(options))]


def random_prior(rng):
    """Tight to wide, on every link, within (0, 1) or (0.5, 1), or from stated distributions."""
    rho, sd_z = rng.uniform(-0.9, 0.9), rng.uniform(0.05, 0.9)
    if rng.random() < 0.35:
        return AccuracyPrior.from_distributions(
            _random_distribution(rng), _random_distribution(rng), rho, sd_z
        )
    link, scale = [("logit", 1), ("logit", 1), ("probit", 0.55), ("cloglog", 0.35)][rng.integers(4)]
    limits = (float(rng.choice([0, 0.5])), 1.0)
    se, sp = (
        LinkMargin(scale * rng.uniform(0.2, 4), scale * log_uniform(rng, 0.03, 2.5), link, limits)
        for _ in range(2)
    )
    return AccuracyPrior(se, sp, rho, sd_z)
