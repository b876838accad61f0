"""Priors of the latent-class models (Dendukuri and Joseph 2001), and the accuracy prior that they give."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from .accuracy import AccuracyPrior, SampleMargin
from .arrays import Floats
from .distributions import Beta, Distribution, Normal, Uniform

Dependence = Literal["none", "fixed", "random"]
RESULTS = ("both_positive", "first_only", "second_only", "both_negative")
ACCURACIES = ("se1", "sp1", "se2", "sp2")
_SLOPES = ("b_se", "b_sp")


@dataclass(frozen=True)
class LatentClassModel:
    """Two imperfect tests on the same people.

    Parameters
    ----------
    dependence : {"none", "fixed", "random"}
    priors : dict of Distribution
        By parameter. One that is not given is flat, or N(0, 1) on the probit scale.
    normalise : bool
        Whether each covariance's prior is a proper density given the accuracies.

    Examples
    --------
    >>> LatentClassModel("none", {"sp1": Beta(71.25, 3.75)}).parameters
    ('prevalence', 'se1', 'sp1', 'se2', 'sp2')
    """

    dependence: Dependence = "none"
    priors: dict[str, Distribution] = field(default_factory=dict)
    normalise: bool = True

    def __post_init__(self) -> None:
        for slope in _SLOPES:
            if slope in self.priors and slope not in self.parameters and self.dependence == "random":
                raise ValueError(f"give either {slope}, for both tests, or {slope}1 and {slope}2")
        for name, prior in self.priors.items():
            if name not in self.parameters:
                raise ValueError(
                    f"{name} is not a parameter with dependence: {self.dependence}; "
                    f"give priors for {', '.join(self.parameters)}"
                )
            _check_family(name, prior)
        if not self.informative:
            example = "sp1: {beta_interval: [0.9, 0.99]}"
            if self.dependence == "random":
                example = "a_sp1: {normal: [2.2, 0.3]}"
            raise ValueError(
                "the priors are all missing or flat. Four counts have three degrees of freedom, and this "
                f"model has {len(self.parameters)} parameters, so the data alone cannot tell prevalence from "
                f"accuracy. State what is known of the tests, such as {example}"
            )
        if not self.normalise and self.dependence != "fixed":
            raise ValueError("normalise applies to dependence: fixed only")
        typical = self._draw_unrestricted(2000, np.random.default_rng(0))
        for test in "12":
            if np.mean(typical[f"se{test}"] + typical[f"sp{test}"] > 1) < 0.1:
                raise ValueError(
                    f"the priors make test {test} worse than chance (Se + Sp < 1): check that its "
                    "positive and negative results are not swapped"
                )

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters that take a prior."""
        if self.dependence == "random":
            intercepts = [f"a_{name}" for name in ACCURACIES]
            return "prevalence", *intercepts, *self.slopes("b_se"), *self.slopes("b_sp")
        covariances = ("cov_se", "cov_sp") if self.dependence == "fixed" else ()
        return "prevalence", *ACCURACIES, *covariances

    def slopes(self, name: str) -> tuple[str, ...]:
        own = f"{name}1", f"{name}2"
        return own if any(each in self.priors for each in own) else (name,)

    @property
    def informative(self) -> list[str]:
        """The prevalence and accuracies whose priors are narrower than flat."""
        return [name for name in self.parameters[:5] if not _is_flat(self.prior(name))]

    @property
    def priors_lacking(self) -> int:
        """How many more informative priors it would take to leave the data no more than they can tell."""
        given = sum(not _is_flat(self.prior(name)) for name in self.parameters)
        return max((2 if self.dependence == "none" else 4) - given, 0)

    def prior(self, name: str) -> Distribution:
        return self.priors.get(name, Normal(0, 1) if _on_probit_scale(name) else Beta(1, 1))

    def draw_prior(self, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Draws from the prior as the model has it: with Se + Sp > 1, and tilted if not normalised."""
        drawn = self._draw_unrestricted(max(20 * size, 4000), rng)
        weights = 1.0 * ((drawn["se1"] + drawn["sp1"] > 1) & (drawn["se2"] + drawn["sp2"] > 1))
        if not self.normalise:
            for kind in ("se", "sp"):
                alpha, beta, *_ = stretched_beta(self.prior(f"cov_{kind}"))
                weights *= most_covariance(drawn[f"{kind}1"], drawn[f"{kind}2"]) ** (alpha + beta - 1)
        chosen = rng.choice(len(weights), size, p=weights / weights.sum())
        return {name: values[chosen] for name, values in drawn.items()}

    def _draw_unrestricted(self, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        drawn = {name: self.prior(name).draw(rng, size) for name in self.parameters}
        for kind in ("se", "sp"):
            if self.dependence == "fixed":
                drawn[f"cov_{kind}"] *= most_covariance(drawn[f"{kind}1"], drawn[f"{kind}2"])
            elif self.dependence == "random":
                for test, index in (("1", 0), ("2", -1)):
                    slope = drawn[self.slopes(f"b_{kind}")[index]]
                    drawn[kind + test] = special.ndtr(drawn[f"a_{kind}{test}"] / np.sqrt(1 + slope**2))
        return drawn


def most_covariance(first: Floats, second: Floats) -> Floats:
    return np.minimum(first, second) - first * second


def stretched_beta(prior: Distribution) -> list[float]:
    """A beta or uniform prior as (alpha, beta, low, high)."""
    return [prior.alpha, prior.beta, 0.0, 1.0] if isinstance(prior, Beta) else [1.0, 1.0, *prior.support]


def _on_probit_scale(name: str) -> bool:
    return name.startswith(("a_", "b_"))


def _check_family(name: str, prior: Distribution) -> None:
    low, high = prior.support
    if _on_probit_scale(name):
        if not isinstance(prior, Normal) or math.isfinite(low) or math.isfinite(high):
            raise ValueError(f"{name} takes {{normal: [mean, sd]}}")
    elif not (isinstance(prior, Beta | Uniform) and 0 <= low < high <= 1):
        raise ValueError(
            f"{name} takes beta, beta_interval, or uniform within 0 to 1 "
            f"(for a known value, a narrow uniform)"
        )


def _is_flat(prior: Distribution) -> bool:
    if isinstance(prior, Normal):
        return prior.sd >= 1 and abs(prior.mean) < prior.sd / 2
    alpha, beta, low, high = stretched_beta(prior)
    sd = (high - low) * math.sqrt(alpha * beta / (alpha + beta + 1)) / (alpha + beta)
    return sd > 0.25  # a uniform on 0 to 1 has 0.29


def prior_from_draws(model: LatentClassModel, test: int, se: Floats, sp: Floats) -> AccuracyPrior:
    """The accuracy prior with a posterior sample's margins, and the correlation of its normal scores."""
    margins = [
        SampleMargin.from_draws(draws, model.priors.get(f"{name}{test}", Beta(1, 1)).support)
        for name, draws in (("se", se), ("sp", sp))
    ]
    scores = [special.ndtri((np.argsort(np.argsort(each)) + 0.5) / len(each)) for each in (se, sp)]
    return AccuracyPrior(margins[0], margins[1], float(np.corrcoef(scores)[0, 1]))
