"""A proposal for importance sampling: a mixture of multivariate t densities, each in one chart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import effective_size
from ..scores import gamma_quantile
from ..sobol import EvenGenerator
from .posterior import Evaluation, Posterior

# The density is (1 + r²/ν)^−POWER, so ν = 2·POWER − dimension. A power of two needs only multiplications.
_POWER = 8
ALIGN = True
_OWN_WEIGHT = 6.0  # how many effective draws a component's present shape is worth when it is refitted
_FLOOR = 0.15  # the share that is spread evenly, so that a small mode keeps its component


@dataclass(frozen=True)
class Sample:
    points: Evaluation
    log_weights: Floats

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights - self.log_weights.max(initial=-np.inf))


@dataclass(frozen=True)
class Mixture:
    posterior: Posterior
    charts: np.ndarray  # component
    shares: Floats  # component
    means: Floats  # component, row
    roots: Floats  # component, row, row: the scale matrix is root @ root.T

    @classmethod
    def from_prior(cls, posterior: Posterior) -> "Mixture":
        """One component in each chart: the prior, with each logit P as its own counts have it."""
        exposed, unexposed = posterior.exposed + 0.5, posterior.unexposed + 0.5
        centre = special.digamma(exposed) - special.digamma(unexposed)
        variance = special.zeta(2, exposed) + special.zeta(2, unexposed)
        views, free = posterior.views, posterior.views < 0
        means = np.where(free, posterior.prior_mean, centre[views])
        scales = posterior.prior_covariance * (free[:, :, None] & free[:, None, :])
        scales += np.eye(posterior.size) * np.where(free, 0, variance[views])[:, None, :]
        count = len(views)
        roots = np.linalg.cholesky(scales).astype(float)
        return cls(posterior, np.arange(count), np.full(count, 1 / count), means, roots)

    @property
    def _freedom(self) -> int:
        return 2 * _POWER - self.posterior.size

    @property
    def feature_rows(self) -> np.ndarray:
        """For each component, the features that are its coordinates."""
        views = self.posterior.views[self.charts]
        return np.where(views < 0, np.arange(self.posterior.size), self.posterior.size + views)

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        return Mixture(
            self.posterior,
            np.concatenate([self.charts, other.charts]),
            np.concatenate([self.shares * (1 - share), other.shares * share]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.roots, other.roots]),
        )

    def only(self, kept: np.ndarray) -> "Mixture":
        shares = self.shares[kept]
        return Mixture(
            self.posterior, self.charts[kept], shares / shares.sum(), self.means[kept], self.roots[kept]
        )

    def draw(self, size: int, rng: np.random.Generator) -> Evaluation:
        """Draw each component's share of points, and keep the possible ones."""
        ends = np.minimum((np.cumsum(self.shares) * size + rng.random()).astype(np.intp), size)
        ends[-1] = size
        even, noise = EvenGenerator(rng, size), np.empty((self.posterior.size, size))
        noise[0] = even.standard_normal(size)
        stretch = even.quantiles(_t_stretch, self._freedom)
        noise[1:] = even.standard_normal((len(noise) - 1, size))
        noise *= stretch
        points, chart, start = np.empty_like(noise), np.empty(size, dtype=np.intp), 0
        for k, end in enumerate(ends.tolist()):
            np.add(self.roots[k] @ noise[:, start:end], self.means[k, :, None], out=points[:, start:end])
            chart[start:end], start = self.charts[k], end
        return self.posterior.evaluate(points, chart)

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats]:
        """The map from features to every component's whitened rows, and share × density at each centre."""
        count, size = self.means.shape
        inverse = np.linalg.inv(self.roots)
        whiten = np.zeros((count, size, size + 4))
        np.put_along_axis(whiten, np.broadcast_to(self.feature_rows[:, None], inverse.shape), inverse, axis=2)
        whiten[:, :, -1] = -np.einsum("kij,kj->ki", inverse, self.means)
        return whiten.reshape(count * size, -1), self.shares * np.abs(np.linalg.det(inverse))

    def _parts(self, points: Evaluation) -> tuple[Floats, Floats, Floats]:
        """By component: the whitened points, 1/(1 + r²/ν), and share × density."""
        whiten, peaks = self._whitening
        white = (whiten @ points.features).reshape(*self.means.shape, -1)
        nearness = np.einsum("kin,kin->kn", white, white)
        nearness += self._freedom
        np.divide(self._freedom, nearness, out=nearness)
        density = nearness * nearness
        for _ in range(_POWER.bit_length() - 2):
            density *= density
        density *= peaks[:, None]
        for row, chart in zip(density, self.charts.tolist(), strict=True):
            for factor in self.posterior.factors[chart]:
                row *= points.partials[factor]
        return white, nearness, density

    def sample(self, size: int, rng: np.random.Generator) -> Sample:
        points = self.draw(size, rng)
        return Sample(points, points.log_density - np.log(self._parts(points)[2].sum(axis=0)))

    def refitted(self, sample: Sample, steps: int = 1) -> "Mixture":
        """Weighted EM towards the posterior (Cappé et al. 2008, Stat Comput 18:447)."""
        if len(sample.log_weights) < 2:
            return self
        weights, mixture = _truncated_weights(sample), self
        for _ in range(steps):
            mixture = mixture._step(sample.points, weights)
        return mixture

    def _step(self, points: Evaluation, weights: Floats) -> "Mixture":
        white, nearness, owned = self._parts(points)
        owned *= weights / owned.sum(axis=0)
        mass = owned.sum(axis=1) + 1e-100
        owned /= mass[:, None]
        evidence = 1 / np.maximum(np.einsum("kn,kn->k", owned, owned), 1e-100) * (mass > 1e-90)
        trust = evidence / (evidence + _OWN_WEIGHT)
        owned *= nearness
        owned /= owned.sum(axis=1, keepdims=True) + 1e-300
        weighted = white * owned[:, None, :]
        shift = weighted.sum(axis=2) * trust[:, None]
        scale = trust[:, None, None] * (weighted @ white.transpose(0, 2, 1))
        scale += (1 - trust)[:, None, None] * np.eye(self.posterior.size) - shift[:, :, None] * shift[
            :, None, :
        ]
        root = np.linalg.cholesky(scale)
        if ALIGN:
            log_or = points.features[1] - points.features[0]
            g = weighted @ log_or - weighted.sum(axis=2) * (owned @ log_or)[:, None]
            g = np.linalg.solve(root, g[:, :, None])
            g /= np.sqrt((g * g).sum(axis=1, keepdims=True)) + 1e-300
            g[:, 0] += np.where(g[:, 0] < 0, -1, 1)
            root = root - 2 * (root @ g) * g.transpose(0, 2, 1) / (g * g).sum(axis=1, keepdims=True)
        return replace(
            self,
            shares=(1 - _FLOOR) * mass / mass.sum() + _FLOOR / len(mass),
            means=self.means + np.einsum("kij,kj->ki", self.roots, shift),
            roots=self.roots @ root,
        )

    def split(self, count: int, rng: np.random.Generator) -> "Mixture":
        """Replace each of the heaviest components by two, for a shape that one t cannot follow."""
        heavy = np.argsort(-self.shares)[:count]
        heavy = heavy[self.shares[heavy] > 0.05]
        nudge = 0.4 * np.einsum("kij,kj->ki", self.roots[heavy], rng.standard_normal(self.means[heavy].shape))
        shares, means = self.shares.copy(), self.means.copy()
        shares[heavy] /= 2
        means[heavy] -= nudge
        return Mixture(
            self.posterior,
            np.concatenate([self.charts, self.charts[heavy]]),
            np.concatenate([shares, shares[heavy]]),
            np.concatenate([means, self.means[heavy] + nudge]),
            np.concatenate([self.roots, 0.8 * self.roots[heavy]]),
        )


def _t_stretch(freedom: int, score: Floats) -> Floats:
    """What turns a normal vector into a t vector."""
    return np.sqrt(freedom / 2 / gamma_quantile(freedom / 2, score))


def _truncated_weights(sample: Sample, least: int = 40) -> Floats:
    """The weights, with the largest cut down if too few draws would otherwise steer the fit."""
    weights = sample.weights
    if effective_size(weights) >= least:
        return weights
    rank = max(len(weights) - least // 2, 0)
    return np.exp(np.minimum(sample.log_weights - np.partition(sample.log_weights, rank)[rank], 0))
