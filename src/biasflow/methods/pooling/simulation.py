"""Correct every study and fit the random-effects model, in each iteration."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..estimates import FEW_KEPT, MANY_DISCARDS, Caution, Flag, name_some, percent
from ..psa.bias import Bias, unwrapped
from ..psa.chain import draw_chain
from ..psa.parameters import Values
from ..streams import stream
from ..table import Measure
from .information import distinct_parameters, explained_share
from .members import Member, corrected_effects
from .random_effects import RandomEffects, random_effects

Sharing = Literal["shared", "independent"]
_MOST_IN_MEMORY = 4_000_000  # studies × iterations
_MOST_FITTED = 30_000  # at once: few enough to stay in the processor's cache
_MOST_IN_BLOCK = 4000
_REGRESSED = 1000  # draws of one study on which its own parameters are judged


@dataclass
class Simulation:
    members: list[Member]
    measures: dict[str, Measure]  # the one that each study brings, by label
    sharing: Sharing
    iterations: int
    seed: int
    impossible: Counter[str] = field(default_factory=Counter)
    # The effects and variances, as (study, iteration), of the first iterations that were kept.
    first: list[tuple[Floats, Floats]] = field(default_factory=list)
    # Shared parameters in every kept iteration; or, by study, the share of its variance that each explains.
    parameters: list[dict[str, Floats]] = field(default_factory=list)
    explained: list[dict[str, float]] = field(default_factory=list)

    def run(self) -> RandomEffects:
        fits = [np.empty((5, 0))]
        width = max(_MOST_FITTED // max(len(self.members), 1), 32)
        for block, kept in self._blocks():
            if sum(each.shape[1] for each, _ in self.first) < self._block_size / 2:
                self.first.append(tuple(block.take(kept, axis=2)))
            for start in range(0, len(kept), width):
                part = block.take(kept[start : start + width], axis=2)
                fits.append(np.array(list(vars(random_effects(*part)).values())))
        return RandomEffects(*np.concatenate(fits, axis=1))

    @property
    def _block_size(self) -> int:
        return min(max(_MOST_IN_MEMORY // len(self.members), 100), _MOST_IN_BLOCK)

    def _blocks(self) -> Iterator[tuple[Floats, np.ndarray]]:
        """The effects and variances of some iterations, which the next overwrite, and those that are kept."""
        if not self.members:
            return
        keys = Counter[str]()
        names = []
        for member in self.members:
            keys[member.key or member.label] += 1
            names.append((member.key or member.label, str(keys[member.key or member.label])))
        both = np.empty((2, len(self.members), self._block_size))
        for block, start in enumerate(range(0, self.iterations, self._block_size)):
            size = min(self._block_size, self.iterations - start)
            effects, variances = both[:, :, :size]
            kept, parameters = np.ones(size, dtype=bool), dict[str, Floats]()
            drawn_for: tuple[Bias, ...] = ()
            for i, member in enumerate(self.members):
                if self.sharing == "independent":
                    rng = stream(self.seed, str(block), *names[i])
                    effects[i], variances[i], possible = self._own_draws(member, size, rng)
                else:
                    if unwrapped(member.biases) != drawn_for:
                        drawn_for = unwrapped(member.biases)
                        values = draw_chain(drawn_for, stream(self.seed, str(block)), size)
                        parameters = parameters or distinct_parameters(values)
                    effects[i], variances[i], possible = self._correct(member, values, size)
                kept &= possible
            self.parameters.append({name: drawn[kept] for name, drawn in parameters.items()})
            yield both, np.flatnonzero(kept)

    def _correct(self, member: Member, values: list[Values], size: int) -> tuple[Floats, Floats, np.ndarray]:
        found = corrected_effects(member.table, member.biases, values, self.measures[member.label], size)
        if lost := size - int(np.count_nonzero(found[2])):
            self.impossible[member.label] += lost
        return found

    def _own_draws(
        self, member: Member, size: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, np.ndarray]:
        """Impossible draws give way to possible ones. As the studies are independent, that is the same as
        discarding whole iterations, which would leave none in a large pool."""
        values = draw_chain(member.biases, rng, size)
        effects, variances, possible = self._correct(member, values, size)
        if len(self.explained) < len(self.members):
            used = np.flatnonzero(possible)[:_REGRESSED]
            parameters = distinct_parameters(values).items()
            self.explained.append(
                {name: explained_share(effects[used], drawn[used]) for name, drawn in parameters}
            )
        if possible.all() or not possible.any():
            return effects, variances, possible
        chosen = np.where(possible, np.arange(size), rng.choice(np.flatnonzero(possible), size))
        return effects[chosen], variances[chosen], possible[chosen]

    def cautions(self, kept: int) -> list[Caution]:
        worst = sorted(self.impossible.items(), key=lambda item: (-item[1], item[0]))
        few = 0 < min(kept, self.iterations - (worst[0][1] if worst else 0)) < FEW_KEPT
        found = [Caution(Flag.LOW_ESS, "Too few iterations are usable for an interval.")] if few else []
        if not worst:
            return found
        causes = name_some([f"{label} ({count:,})" for label, count in worst])
        if self.sharing == "shared":
            share = 1 - kept / self.iterations
            text = (
                f"{self.iterations - kept:,} iterations ({percent(share)}) "
                f"were discarded as impossible for {causes}."
            )
        else:
            share = worst[0][1] / self.iterations
            text = f"Impossible draws were replaced by possible ones for {causes}."
        return [Caution(Flag.MANY_DISCARDS if share > MANY_DISCARDS else "", text), *found]
