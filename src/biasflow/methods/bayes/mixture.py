"""A proposal for importance sampling: a mixture of multivariate t densities, each in one chart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Floats
from ..estimates import effective_size, weighted_quantiles
from ..scores import gamma_quantile
from ..sobol import EvenGenerator
from .posterior import Evaluation, Posterior

# The density is (1 + r²/ν)^−POWER, so ν = 2·POWER − dimension. A power of two needs only multiplications.
_POWER = 8
_OWN_WEIGHT = 6.0  # how many effective draws a component's present shape is worth when it is refitted
_FLOOR = 0.15  # the share that is spread evenly, so that a small mode keeps its component
_TAIL = 0.06  # the share of the odds ratio, on each side, that the final fit leans towards
_MOST_SINGLE = 1000  # below this, single precision whitens to within 0.001, and is twice as quick
_CACHED = 150_000  # whitened values at once: few enough to stay in the processor's cache


Parts = tuple[Floats, Floats, Floats]  # by component: the whitened points, 1/(1 + r²/ν), and share × density


@dataclass(frozen=True)
class Pilot:
    points: Evaluation
    log_weights: Floats
    parts: Parts  # under the mixture that drew them

    @cached_property
    def weights(self) -> Floats:
        return np.exp(self.log_weights - self.log_weights.max(initial=-np.inf))

    @cached_property
    def ess(self) -> float:
        return effective_size(self.weights)


@dataclass(frozen=True)
class Mixture:
    posterior: Posterior
    charts: np.ndarray  # component
    shares: Floats  # component
    means: Floats  # component, row
    roots: Floats  # component, row, row: the scale matrix is root @ root.T

    @classmethod
    def from_prior(cls, posterior: Posterior, lean: bool = False) -> "Mixture":
        """One component in each chart: the prior, with each logit P as its own counts have it.

        A lean mixture omits the charts that ignore a group whose counts fix P far better than the prior can.
        """
        exposed, unexposed = posterior.exposed + 0.5, posterior.unexposed + 0.5
        centre = special.digamma(exposed) - special.digamma(unexposed)
        variance = special.zeta(2, exposed) + special.zeta(2, unexposed)
        charts, fixed = np.arange(len(posterior.views)), 9 * variance[:2] < posterior.least_spread**2
        if lean:
            charts = charts[posterior.follows[:, fixed].all(axis=1)]
        views = posterior.views[charts]
        free = views < 0
        means = np.where(free, posterior.prior_mean, centre[views])
        scales = posterior.prior_covariance * (free[:, :, None] & free[:, None, :])
        scales += np.eye(posterior.size) * np.where(free, 0, variance[views])[:, None, :]
        count = len(views)
        roots = np.linalg.cholesky(scales).astype(float)
        return cls(posterior, charts, np.full(count, 1 / count), means, roots)

    @property
    def _freedom(self) -> int:
        return 2 * _POWER - self.posterior.size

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
        """Give each component its share of a run of Sobol points."""
        ends = np.minimum((np.cumsum(self.shares) * size + rng.random()).astype(np.intp), size).tolist()
        ends[-1] = size
        even, noise = EvenGenerator(rng, size), np.empty((self.posterior.size + 1, size))
        noise[0], noise[-1] = even.standard_normal(size), 1.0  # the best dimensions go where they tell most
        stretch = even.quantiles(_t_stretch, self._freedom)
        noise[0] *= stretch
        np.multiply(even.standard_normal((len(noise) - 2, size)), stretch, out=noise[1:-1])
        maps = np.concatenate([self.roots, self.means[:, :, None]], axis=2)
        points, starts = np.empty((self.posterior.size, size)), [0, *ends[:-1]]
        for each, start, end in zip(maps, starts, ends, strict=True):
            np.matmul(each, noise[:, start:end], out=points[:, start:end])
        return self.posterior.evaluate(points, np.repeat(self.charts, np.subtract(ends, starts)))

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats]:
        """The map from features to every component's whitened rows, and share × density at each centre."""
        inverse = np.linalg.inv(self.roots)
        select = self.posterior.coordinates[self.charts]
        select[:, :, -1] = -self.means
        whiten = (inverse @ select).reshape(self.means.size, -1)
        if np.abs(whiten).max() < _MOST_SINGLE:
            whiten = whiten.astype(np.float32)
        return whiten, self.shares * np.abs(np.linalg.det(inverse))

    def _parts(self, points: Evaluation, some: slice = slice(None)) -> Parts:
        whiten, peaks = self._whitening
        white = (whiten @ points.features[:, some].astype(whiten.dtype)).reshape(*self.means.shape, -1)
        nearness = np.einsum("kin,kin->kn", white, white)
        nearness += self._freedom
        np.divide(self._freedom, nearness, out=nearness)
        density = np.square(nearness, dtype=float)
        for _ in range(_POWER.bit_length() - 2):
            density *= density
        density *= peaks[:, None]
        for factors in self.posterior.factors[self.charts].T:
            density *= points.partials[factors, some]
        return white, nearness, density

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points in plain rows, and their log weights."""
        points, step = self.draw(size, rng), _CACHED // self.means.size
        density = np.empty_like(points.log_density)
        for start in range(0, len(density), step):
            some = slice(start, start + step)
            self._parts(points, some)[2].sum(axis=0, out=density[some])
        log_weights = points.log_density - np.log(density)
        possible = np.flatnonzero(np.isfinite(log_weights))
        return points.features[: self.posterior.size].take(possible, axis=1), log_weights[possible]

    def pilot(self, size: int, rng: np.random.Generator) -> Pilot:
        points = self.draw(size, rng).possible()
        parts = self._parts(points)
        return Pilot(points, points.log_density - np.log(parts[2].sum(axis=0)), parts)

    def refitted(self, pilot: Pilot, steps: int = 1, final: bool = False) -> "Mixture":
        """Weighted EM towards the posterior (Cappé et al. 2008, Stat Comput 18:447), from its own pilot.

        The final fit serves the interval of the odds ratio. It leans towards the tails, and turns each
        component's first axis, along which Sobol points are spread best, to where the ratio changes most.
        """
        if len(pilot.log_weights) < 2:
            return self
        weights, mixture, log_or = _truncated_weights(pilot), self, None
        if final:
            log_or = pilot.points.features[1] - pilot.points.features[0]
            lower, upper = weighted_quantiles(log_or, weights, (_TAIL, 1 - _TAIL))
            stress = 4 if self.posterior.size > 2 else 2  # each costs effective size, and a plane needs less
            weights = np.where((log_or < lower) | (log_or > upper), stress * weights, weights)
        for step in range(steps):
            parts = mixture._parts(pilot.points) if step else pilot.parts
            mixture = mixture._step(parts, weights, log_or if step == steps - 1 else None)
        return mixture

    def _step(self, parts: Parts, weights: Floats, along: Floats | None) -> "Mixture":
        white, nearness, density = parts
        owned = density * (weights / density.sum(axis=0))
        mass = owned.sum(axis=1) + 1e-100
        owned /= mass[:, None]
        evidence = 1 / np.maximum(np.einsum("kn,kn->k", owned, owned), 1e-100) * (mass > 1e-90)
        trust = (evidence / (evidence + _OWN_WEIGHT))[:, None, None]
        owned *= nearness
        owned /= owned.sum(axis=1, keepdims=True) + 1e-300
        owned = (owned + 1e-20).astype(white.dtype)  # numbers that would underflow are slow
        weighted, centre = white * owned[:, None, :], white @ owned[:, :, None]
        shift = trust * centre
        scale = trust * (weighted @ white.transpose(0, 2, 1)) - shift * shift.transpose(0, 2, 1)
        root = np.linalg.cholesky(scale + (1 - trust) * np.eye(self.posterior.size))
        if along is not None:
            along = along.astype(white.dtype)
            root = _turned(root, (weighted @ along)[:, :, None] - centre * (owned @ along)[:, None, None])
        shares = (1 - _FLOOR) * mass / mass.sum() + _FLOOR / len(mass)
        means = self.means + (self.roots @ shift)[:, :, 0]
        return Mixture(self.posterior, self.charts, shares, means, self.roots @ root)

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


def _turned(roots: Floats, covariances: Floats) -> Floats:
    """Roots of the same matrices, reflected so that only the first axis covaries with some quantity."""
    mirror = np.linalg.solve(roots, covariances)
    mirror /= np.sqrt((mirror**2).sum(axis=1, keepdims=True)) + 1e-300
    mirror[:, 0] += np.copysign(1, mirror[:, 0])
    return roots - (roots @ mirror) * mirror.transpose(0, 2, 1) * (2 / (mirror**2).sum(axis=1, keepdims=True))


def _t_stretch(freedom: int, score: Floats) -> Floats:
    """What turns a normal vector into a t vector."""
    return np.sqrt(freedom / 2 / gamma_quantile(freedom / 2, score))


def _truncated_weights(pilot: Pilot, least: int = 40) -> Floats:
    """The weights, with the largest cut down if too few draws would otherwise steer the fit."""
    if pilot.ess >= least:
        return pilot.weights
    rank = max(len(pilot.weights) - least // 2, 0)
    return np.exp(np.minimum(pilot.log_weights - np.partition(pilot.log_weights, rank)[rank], 0))
