"""The data and initial values of stan/joint.stan, and a run of it."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ...methods.arrays import Floats
from ...methods.estimates import Estimate, natural, summarise
from ...methods.table import Measure
from ..backend import StanSettings
from ..convergence import LEAST_ESS, StanFit, diagnose, fit_persistently
from ..glmm import PARAMETERS, glmm_data
from .biases import Kind
from .chain import Chain, Quantity
from .curves import FAITHFUL, RatioMargin
from .review import Review

WANTED_ESS = 1000
EFFECT = "coefficient[1]"  # the pooled log effect
_GROUPS = {Kind.EXPOSURE: ((0, 1), (2, 3)), Kind.OUTCOME: ((0, 2), (1, 3))}
_BY_STUDY = ("tp", "fn", "fp", "tn", "se_guess", "sp_guess", "se_information", "sp_information")
_BY_SOURCE = (
    "se_limits",
    "sp_limits",
    "mean_se_prior",
    "mean_sp_prior",
    "sd_se_prior",
    "sd_sp_prior",
    "rho_prior",
)


def least_accuracies(review: Review, errors: float) -> dict[str, tuple[Floats, Floats]]:
    """The least Se or Sp that each table allows, give or take so many standard errors, and that error.

    Only the first correction of the cells meets the table as it was counted.
    """
    steps = [step for step in review.chain.steps if step[0] <= Kind.DIVIDE]
    if not steps or steps[0][0] not in _GROUPS:
        return {}
    (kind, names), counts = steps[0], review.counts
    found: dict[str, tuple[Floats, Floats]] = {}
    for (i, j), pair in zip(_GROUPS[kind], (names[:2], names[2:]), strict=True):
        size = counts[i] + counts[j] + errors**2
        for name, cell in zip(pair, (i, j), strict=True):
            share = (counts[cell] + errors**2 / 2) / size  # Agresti and Coull's interval
            error = np.sqrt(share * (1 - share) / size)
            least = share - errors * error
            if name in found:
                error = np.where(least > found[name][0], error, found[name][1])
                least = np.maximum(least, found[name][0])
            found[name] = least, error
    return found


def _walls(quantity: Quantity, least: Floats, error: Floats) -> tuple[int, Floats, Floats]:
    """The study with the highest wall, counted from 1, and each study's wall and its width as scores."""
    wall, width = np.full(len(quantity.margins), -30.0), np.full(len(quantity.margins), 1e3)
    for i, (margin, value) in enumerate(zip(quantity.margins, least, strict=False)):
        if isinstance(margin, RatioMargin) or not margin.limits[0] < value < margin.limits[1]:
            continue
        if margin.varies:
            score = margin.score(np.array([value]), np.array([1 - value]))
            if quantity.source or abs(score[0]) < FAITHFUL:
                wall[i], width[i] = score[0], error[i] / margin.at(score)[2][0]
    if not quantity.moves_alone or wall.max() == -30:
        return 0, wall, width
    return int(wall.argmax()) + 1, wall, width


def _partner(sp: Quantity, chain: Chain) -> str:
    """The sensitivity that Stan is to keep this specificity clear of, if their sum may come near 1."""
    pairs = {names[i : i + 2] for kind, names in chain.steps if kind in _GROUPS for i in (0, 2)}
    names = [first for first, second in pairs if second == sp.name]
    if len(names) != 1 or any(curve.series for curve in sp.curves) or not sp.moves_alone:
        return ""
    far = np.full((len(sp.margins), 1), -3.0)
    lowest = chain.constants | {each.name: each.at(far)[:, 0] for each in chain.varying}
    return names[0] if np.any(lowest[names[0]] + lowest[sp.name] <= 1) else ""


def stan_data(review: Review) -> dict[str, Any]:
    studies, priors, terms = review.studies, review.priors, review.design.shape[1]
    means, sds = zip(priors.log_effect, *[priors.coefficient] * (terms - 1), strict=True)
    data = {
        "studies": len(studies),
        "tables": review.counts.shape[1],
        "counts": review.counts,
        "is_risk": [float(study.is_risk) for study in studies if study.counts],
        "is_cohort": [float(study.is_cohort) for study in studies if study.counts],
        "reported": [study.reported[0] for study in studies],
        "reported_information": [study.reported[1] for study in studies],
        "reported_share": [study.reported[2] for study in studies],
        "terms": terms,
        "design": review.design,
        "baselines": len(review.pooled),
        "pooled": review.pooled,
        "coefficient_mean": means,
        "coefficient_sd": sds,
    }
    data |= {f"{name}_prior": asdict(priors)[name] for name in ("tau", "baseline_mean", "baseline_sd")}
    data |= _bias_data(review) | _source_data(review.chain)
    return {name: np.asarray(value).tolist() for name, value in data.items()}


def _bias_data(review: Review) -> dict[str, Any]:
    chain, varying, size = review.chain, review.chain.varying, len(review.studies)
    terms = [max(len(curve.series) for curve in each.curves) for each in varying]
    series, root = np.zeros((len(varying), max(terms, default=0), size)), np.zeros((len(varying), 4, size))
    for k, each in enumerate(varying):
        root[k, : len(each.root)] = each.root
        for i, curve in enumerate(each.curves):
            series[k, : len(curve.series), i] = curve.series
    least = least_accuracies(review, 1)
    walls = [_walls(each, *least.get(each.name, (np.empty(0), np.empty(0)))) for each in varying]
    partners = [_partner(each, chain) for each in varying]
    shares = np.array([each.share for each in varying])
    places = {name: i + 1 for i, name in enumerate([*(each.name for each in varying), *chain.constants])}
    return {
        "varying": len(varying),
        "shared": np.count_nonzero(shares > 0),
        "owned": np.count_nonzero(shares < 1),
        "position": [len(each.root) for each in varying],
        "root": root,
        "share": shares,
        "shared_at": np.cumsum(shares > 0) * (shares > 0),
        "own_at": np.cumsum(shares < 1) * (shares < 1),
        "source": [chain.sources.index(each.source) + 1 if each.source else 0 for each in varying],
        "link": [each.curves[0].link for each in varying],
        "shape": [np.transpose([curve.shape for curve in each.curves]) for each in varying],
        "most_terms": series.shape[1],
        "series_terms": terms,
        "series": series,
        "walled": [highest or int(bool(name)) for (highest, _, _), name in zip(walls, partners, strict=True)],
        "wall": [wall for _, wall, _ in walls],
        "wall_width": [width for _, _, width in walls],
        "partner": [places.get(name, 0) for name in partners],
        "constants": len(chain.constants),
        "constant": list(chain.constants.values()),
        "steps": len(chain.steps),
        "kind": [int(kind) for kind, _ in chain.steps],
        # Padded with a real place, since stanli looks up some that it does not use.
        "argument": [[places[name] for name in names] + [1] * (4 - len(names)) for _, names in chain.steps],
    }


def _source_data(chain: Chain) -> dict[str, Any]:
    parts = [glmm_data(source.tables, source.model) for source in chain.sources]
    starts = np.cumsum([1, *(part["studies"] for part in parts)])
    return {
        "sources": len(parts),
        "validations": starts[-1] - 1,
        "source_start": starts,
        "source_link": [part["link"] for part in parts],
        **{name: [value for part in parts for value in part[name]] for name in _BY_STUDY},
        **{name: [part[name] for part in parts] for name in _BY_SOURCE},
    }


def initial_values(data: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """Spread out, except that the accuracies start near their medians, where Se + Sp > 1."""
    studies, sources, baselines = data["studies"], data["sources"], data["baselines"]
    values = {
        "coefficient_raw": rng.uniform(-2, 2, data["terms"]),
        "tau": rng.uniform(0.05, 0.6),
        "effect_raw": rng.uniform(-1, 1, studies),
        "baseline_mean_raw": rng.uniform(-2, 2, baselines),
        "baseline_sd": rng.uniform(0.3, 1.5, baselines),
        "baseline_raw": rng.uniform(-1, 1, (baselines, data["tables"])),
        "shared_raw": rng.uniform(0, 0.5, data["shared"]),
        "own_raw": rng.uniform(0, 0.5, (data["owned"], studies)),
        "rho": rng.uniform(-0.3, 0.3, sources),
    }
    for name in ("se", "sp"):
        values[f"mean_{name}"] = rng.uniform(0.5, 1.5, sources)
        values[f"sd_{name}"] = rng.uniform(0.2, 0.6, sources)
        values[f"{name}_raw"] = rng.uniform(-0.5, 0.5, data["validations"])
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def sample_review(
    review: Review, stan: StanSettings, rng: np.random.Generator, persist: bool = True
) -> StanFit:
    """Without `persist`, the chains are run once as stated, however they turn out."""
    data = stan_data(review)
    sizes = {
        "coefficient": data["terms"],
        "baseline_mean": data["baselines"],
        "baseline_sd": data["baselines"],
    }
    sizes |= dict.fromkeys(PARAMETERS, data["sources"])
    judged = [f"{name}[{i + 1}]" for name, size in sizes.items() for i in range(size)] + ["tau"]
    for k, each in enumerate(review.chain.varying, 1):
        if each.share == 1:
            judged.append(f"score[{k},{each.applies.argmax() + 1}]")
    initial = partial(initial_values, data, rng)
    return fit_persistently("joint", data, initial, judged, stan, rng, WANTED_ESS, persist)


def summarise_ratio(log_ratio: Floats, measure: Measure, level: float) -> Estimate:
    """From (chain, draw)."""
    return replace(summarise(natural(log_ratio.ravel(), measure), measure, level), ess=diagnose(log_ratio)[1])


def sample_variant(review: Review, stan: StanSettings, rng: np.random.Generator) -> StanFit:
    """A shorter fit, for a variant of the review. It is judged by its pooled effect alone."""
    data = stan_data(review)
    return fit_persistently("joint", data, partial(initial_values, data, rng), [EFFECT], stan, rng, LEAST_ESS)


def pooled_effect(review: Review, stan: StanSettings, level: float, rng: np.random.Generator) -> Estimate:
    fit = sample_variant(review, replace(stan, chains=min(stan.chains, 2)), rng)
    return summarise_ratio(fit.chains[EFFECT], review.measure, level).noting(*fit.cautions("this variant"))
