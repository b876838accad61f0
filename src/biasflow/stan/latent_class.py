"""Sensitivity and specificity without a gold standard."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..methods.arrays import Floats
from ..methods.estimates import DEFAULT_LEVEL, Caution, Flag, Seed, tails
from ..methods.latent_class import ACCURACIES, RESULTS, LatentClassModel, prior_from_draws, stretched_beta
from .accuracy_fit import AccuracyFit, PredictiveCheck, summarise_parameter
from .backend import StanSettings
from .convergence import StanFit, fit_program

_POOR_FIT = 0.01
_FAR_TAIL = 0.001


def latent_class(
    counts: Sequence[int],
    model: LatentClassModel,
    test: int = 1,
    *,
    stan: StanSettings | None = None,
    level: float = DEFAULT_LEVEL,
    seed: Seed = None,
) -> AccuracyFit:
    """Estimate a test's accuracy from its agreement with another imperfect test.

    Parameters
    ----------
    counts : four int
        Both positive, the first only, the second only, and neither.
    model : LatentClassModel
    test : {1, 2}
    stan, level, seed
        As for `corrected_or_stan`.

    Returns
    -------
    AccuracyFit
        Its `prior` is the posterior of that test's accuracy.

    References
    ----------
    Dendukuri and Joseph (2001), Biometrics 57:158.

    Examples
    --------
    >>> import biasflow as bf
    >>> model = LatentClassModel("none", {"se1": bf.Beta(4.44, 13.31), "sp1": bf.Beta(71.25, 3.75)})
    >>> round(latent_class([38, 2, 87, 35], model, seed=1).prior.medians[0], 1)
    0.3
    """
    if test not in (1, 2) or len(counts) != 4 or min(counts) < 0:
        raise ValueError("give four counts that are not negative, and test 1 or 2")
    rng = np.random.default_rng(seed)
    fit = sample_latent_class(counts, model, stan or StanSettings(), rng)
    chains = {
        name: fit.chains[name] for name in dict.fromkeys(("prevalence", *ACCURACIES, *model.parameters))
    }
    before = model.draw_prior(8000, rng)
    parameters = [
        summarise_parameter(name, draws, level, prior=before[name]) for name, draws in chains.items()
    ]
    cells = np.stack([fit.chains[f"cells[{i}]"].ravel() for i in range(1, 5)], axis=1)
    checks = _check_counts(counts, cells, level, rng)
    prior = prior_from_draws(model, test, chains[f"se{test}"].ravel(), chains[f"sp{test}"].ravel())
    cautions = fit.cautions("the latent-class model")
    if model.priors_lacking:
        text = (
            "The latent-class model has too few informative priors to tell prevalence from accuracy: "
            f"give {model.priors_lacking} more."
        )
        cautions.append(Caution(Flag.WEAK_PRIORS, text))
    # These models can fit nearly any counts by leaving their priors, which the predictive check cannot see.
    ranks = {name: np.mean(before[name] < np.median(chains[name])) for name in model.informative}
    if far := [name for name, rank in ranks.items() if not _FAR_TAIL < rank < 1 - _FAR_TAIL]:
        text = (
            f"The latent-class counts contradict the prior on {', '.join(far)}: the fit lies far outside it."
        )
        cautions.append(Caution(Flag.POOR_FIT, text))
    if poor := [check.result for check in checks if check.p_value < _POOR_FIT]:
        text = f"The latent-class model and its priors do not reproduce the count of {', '.join(poor)}."
        cautions.append(Caution(Flag.POOR_FIT, text))
    return AccuracyFit(prior, parameters, cautions, chains, fit, [], before, checks)


def quadrature() -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for a standard normal, less those too light to matter."""
    nodes, weights = special.roots_hermitenorm(121)
    kept = weights > 1e-11
    return nodes[kept], weights[kept] / weights[kept].sum()


def sample_latent_class(
    counts: Sequence[int], model: LatentClassModel, stan: StanSettings, rng: np.random.Generator
) -> StanFit:
    def initial() -> dict[str, Any]:
        # The middle of a few prior draws: dispersed, yet never on a bound.
        drawn = {name: float(values.mean()) for name, values in model.draw_prior(3, rng).items()}
        values: dict[str, Any] = {"prevalence": drawn["prevalence"]}
        if model.dependence == "random":
            values |= {
                f"probit_{name}": float(special.ndtri(min(drawn[name], 1 - 1e-9))) for name in ACCURACIES
            }
            return values | {
                slope: [drawn[name] for name in model.slopes(slope)] for slope in ("b_se", "b_sp")
            }
        values |= {name: min(drawn[name], 1 - 1e-9) for name in ACCURACIES}
        return values | {f"{name}_share": model.prior(name).median for name in model.parameters[5:]}

    judged = ("prevalence", *ACCURACIES, *(model.parameters[5:] if model.dependence == "fixed" else ()))
    fit = fit_program(f"latent_class_{model.dependence}", _data(counts, model), initial, judged, stan, rng)
    if model.dependence != "random":
        return fit
    slopes = {
        name: fit.chains[f"{slope}[{i}]"]
        for slope in ("b_se", "b_sp")
        for i, name in enumerate(model.slopes(slope), 1)
    }
    return replace(fit, chains=fit.chains | slopes)


def _data(counts: Sequence[int], model: LatentClassModel) -> dict[str, Any]:
    data: dict[str, Any] = {"counts": [float(count) for count in counts]}
    if model.dependence != "random":
        priors = {f"{name}_prior": stretched_beta(model.prior(name)) for name in model.parameters}
        return data | priors | {"normalise": int(model.normalise)}
    normal = {name: [vars(model.prior(name))[key] for key in ("mean", "sd")] for name in model.parameters[1:]}
    data |= {f"a_{name}_prior": normal[f"a_{name}"] for name in ACCURACIES}
    for kind in ("se", "sp"):
        names = model.slopes(f"b_{kind}")
        data |= {f"{kind}_slopes": len(names), f"b_{kind}_prior": [normal[name] for name in names]}
    nodes, weights = quadrature()
    data |= {"points": len(nodes), "nodes": nodes.tolist(), "weights": weights.tolist()}
    return data | {"prevalence_prior": stretched_beta(model.prior("prevalence"))}


def _check_counts(
    counts: Sequence[int], cells: Floats, level: float, rng: np.random.Generator
) -> list[PredictiveCheck]:
    replicated = rng.multinomial(sum(counts), cells / cells.sum(axis=1, keepdims=True)).T
    checks = []
    for result, seen, drawn in zip(RESULTS, counts, replicated, strict=True):
        estimate, lower, upper = np.quantile(drawn, tails(level), method="inverted_cdf").tolist()
        p_value = min(1.0, 2 * float(min(np.mean(drawn <= seen), np.mean(drawn >= seen))))
        checks.append(PredictiveCheck(result, seen, estimate, lower, upper, p_value))
    return checks
