"""What a reviewer asks of a pool: influence, publication bias and the value of information.

Redoing the pool for every study or selection ratio in every iteration would take hours. These use some
iterations instead, spread evenly over the quantiles of the pooled estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..estimates import natural, tails
from ..table import Measure
from .influence import Influence, leave_one_out
from .information import SAMPLING_ERROR, Information, information
from .mixtures import mixture_limits, spread_evenly
from .publication import PublicationBias, publication_bias
from .random_effects import PoolInterval, RandomEffects, random_effects
from .simulation import Simulation

_MOST_REFITTED = 1_500_000  # studies × studies × iterations
_MOST_REWEIGHTED = 50_000  # studies × iterations


@dataclass(frozen=True)
class Questions:
    simulation: Simulation
    fitted: RandomEffects
    observed: tuple[Floats, Floats]  # effects and variances, as (study, 1)
    measure: Measure
    interval: PoolInterval
    level: float

    def _typical(self, count: int) -> tuple[Floats, Floats]:
        """The corrected effects and variances in that many iterations."""
        sizes = [effects.shape[1] for effects, _ in self.simulation.first]
        chosen = np.sort(spread_evenly(self.fitted.mean[: sum(sizes)], count))
        parts = []
        for start, size, block in zip(np.cumsum([0, *sizes]), sizes, self.simulation.first, strict=False):
            inside = chosen[(start <= chosen) & (chosen < start + size)] - start
            parts.append([each[:, inside] for each in block])
        effects, variances = np.concatenate(parts, axis=2)
        return effects, variances

    def _limits(self, fit: RandomEffects, studies: int, model: str) -> Floats:
        if model == "systematic":
            return np.quantile(fit.mean, tails(self.level), axis=-1)
        return mixture_limits(fit.mean, *fit.uncertainty(studies, self.interval), self.level)

    def influence(self) -> list[Influence]:
        """A corrected row is the whole pool's, moved by the change that the typical iterations show."""
        count = len(self.simulation.members)
        if count < 2:
            return []
        found = {"observed": self._limits(leave_one_out(*self.observed), count - 1, "observed")}
        if len(self.fitted.mean):
            many = spread_evenly(self.fitted.mean, 4000)
            whole = RandomEffects(*(each[many] for each in vars(self.fitted).values()))
            typical = self._typical(int(np.clip(_MOST_REFITTED // count**2, 1, 200)))
            with_all, without = random_effects(*typical), leave_one_out(*typical)
            for model in ("systematic", "total"):
                offset = self._limits(whole, count, model) - self._limits(with_all, count, model)
                found[model] = self._limits(without, count - 1, model) + offset[:, None]
        return [
            Influence(model, member.label, *row)
            for model, limits in found.items()
            for member, row in zip(
                self.simulation.members, natural(limits, self.measure).T.tolist(), strict=True
            )
        ]

    def publication_bias(
        self, affirmative: np.ndarray, selection_ratios: Sequence[float], favours: str
    ) -> dict[str, PublicationBias]:
        models = {"observed": self.observed}
        if len(self.fitted.mean):
            models["systematic"] = self._typical(int(np.clip(_MOST_REWEIGHTED // len(affirmative), 50, 400)))
        return {
            model: publication_bias(*arrays, affirmative, selection_ratios, favours, self.measure, self.level)
            for model, arrays in models.items()
        }

    def information(self) -> list[Information]:
        """Shares of the variance of the total estimate, with sampling error's last."""
        if not len(self.fitted.mean):
            return []
        simulation, bias = self.simulation, float(np.var(self.fitted.mean))
        noise = float(np.mean(self.fitted.uncertainty(len(simulation.members), self.interval)[0] ** 2))
        if simulation.sharing == "shared":
            blocks = simulation.parameters
            drawn = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
            found = information(self.fitted.mean, drawn, noise)
        else:
            found = self._own_information(bias / (bias + noise))
        return [*found, Information(SAMPLING_ERROR, noise / (bias + noise))]

    def _own_information(self, bias_share: float) -> list[Information]:
        """Of knowing a parameter in every study. The pool is close to a weighted sum of independent terms."""
        effects, variances = self._typical(200)
        parts = effects.var(axis=1) / (variances.mean(axis=1) + np.median(self.fitted.tau2)) ** 2
        shares: dict[str, float] = {}
        for part, explained in zip(parts / max(parts.sum(), 1e-300), self.simulation.explained, strict=True):
            for name, share in explained.items():
                shares[name] = shares.get(name, 0.0) + float(bias_share * part * np.nan_to_num(share))
        return sorted((Information(*each) for each in shares.items()), key=lambda each: -each.share)
