"""One replicate of the joint model's calibration. Its kind of review is drawn at random, like its truth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ...methods.accuracy import AccuracyPrior
from ...methods.arrays import Floats
from ...methods.distributions import Beta, LogNormal, Uniform, triangular
from ...methods.pooling.members import Member
from ...methods.psa import (
    AccuracyByGroup,
    Bias,
    BiasFactor,
    ByGroup,
    Confounding,
    ExposureMisclassification,
    OutcomeMisclassification,
    Unapplied,
)
from ...methods.reported import ReportedEstimate
from ...methods.study import AnyStudy
from ...methods.table import Measure, RateTable, Table, ValidationTable
from ..backend import StanSettings
from ..glmm import Glmm, GlmmPriors
from ..settings import JOINT_STAN, JointPriors
from .model import AcrossStudies, Exchangeable
from .program import sample_review
from .review import check_joint

_PRIORS = JointPriors((0.0, 1.0), (0.0, 0.5), (0.0, 0.5), (-1.5, 1.0), (0.0, 0.8))
_GLMM = GlmmPriors((2.0, 0.6), (2.6, 0.6), (0.0, 0.6), (0.0, 0.6))
_LOGIT_NORMAL = AccuracyPrior.logit_normal(2.0, 2.6, 0.7, 0.7, -0.3)
_STATED: tuple[dict[str, Any], ...] = (
    {"accuracy": _LOGIT_NORMAL},
    {"se": Beta(40, 8), "sp": Uniform(0.9, 0.99)},
    {"se": ByGroup(Beta(40, 5), Uniform(0.7, 0.9), 0.6), "sp": triangular(0.85, 0.96, 0.99)},
    {"accuracy": AccuracyByGroup(_LOGIT_NORMAL, AccuracyPrior.logit_normal(1.6, 3.0, 0.5, 0.5, 0.2), 0.7)},
)
_RATIOS = (
    BiasFactor(LogNormal(0.2, 0.3), Uniform(1, 1.5)),
    Confounding(ByGroup(Beta(6, 4), Uniform(0.1, 0.4), 0.3), LogNormal(0.7, 0.3)),
)


@dataclass(frozen=True)
class _Drawn:
    bias: Bias
    across: AcrossStudies
    values: dict[str, Floats]  # by study


def joint_replicate(
    rng: np.random.Generator, stan: StanSettings
) -> tuple[dict[str, float], dict[str, Floats], bool]:
    """The truth, its posterior draws, and whether the fit converged."""
    measure = (Measure.OR, Measure.OR, Measure.RR, Measure.IRR)[rng.integers(4)]
    # Which of the exposure and the outcome are misclassified. Person-time has no outcome to misclassify.
    kinds: list[list[Any]] = [[ExposureMisclassification]] * 3 + [
        [OutcomeMisclassification],
        [ExposureMisclassification, OutcomeMisclassification],
    ]
    chosen = kinds[rng.integers(3 if measure == Measure.IRR else 5)]
    size, reported = int(rng.integers(3, 8)), int(rng.choice([0, 0, 2]))
    while not (simulated := _simulate(rng, measure, chosen, size, reported)):
        pass
    members, drawn, moderator, truth = simulated
    review = check_joint(
        members,
        measure,
        across_studies=[each.across for each in drawn],
        moderators={"x": {member.label: x for member, x in zip(members, moderator, strict=True)}},
        priors=_PRIORS,
    )
    settings = replace(JOINT_STAN, backend=stan.backend, chains=2, warmup=200, samples=600)
    fit = sample_review(review, settings, rng, persist=False)
    draws = {name: values.ravel() for name, values in fit.chains.items()}
    draws |= {"log_effect": draws["coefficient[1]"], "coefficient": draws["coefficient[2]"]}
    draws["study_effect"] = draws["effect[1]"]
    row = 1 if ExposureMisclassification in chosen else 2
    draws |= {name: draws[f"{name}[{row}]"] for name in ("baseline_mean", "baseline_sd")}
    for name in ("se", "sp"):  # of the first group of the first study
        k, each = next(pair for pair in enumerate(review.chain.varying, 1) if pair[1].name.startswith(name))
        draws[name] = each.margins[0].at(draws[f"score[{k},1]"])[0]
    # So short a run cannot reach the usual ESS, and the ranks need only about 100.
    return truth, {name: draws[name] for name in truth}, fit.rhat < 1.05 and not fit.divergences


def _draw_stated(bias: Bias, size: int, rng: np.random.Generator) -> _Drawn:
    accuracy = getattr(bias, "accuracy", None)
    share = float(rng.choice([0, 0.6, 1] if isinstance(accuracy, AccuracyPrior) else [0, 1]))
    if isinstance(accuracy, AccuracyPrior):
        noise = share**0.5 * rng.standard_normal((2, 1)) + (1 - share) ** 0.5 * rng.standard_normal((2, size))
        x, y = accuracy.scores(noise)
        return _Drawn(bias, share, _by_group(bias, [accuracy.se.at(x)[0], accuracy.sp.at(y)[0]] * 2))
    values = bias.draw(rng, 1 if share else size)
    return _Drawn(bias, share, {name: np.broadcast_to(value, size) for name, value in values.items()})


def _by_group(bias: Any, four: list[Floats]) -> dict[str, Floats]:
    return dict(zip([f"{name}_{group}" for group in bias.groups for name in ("se", "sp")], four, strict=True))


def _draw_exchangeable(kind: Any, size: int, rng: np.random.Generator) -> _Drawn:
    means = np.array([[rng.normal(*_GLMM.mean_se)], [rng.normal(*_GLMM.mean_sp)]])
    sds, rho = np.abs([[rng.normal(*_GLMM.sd_se)], [rng.normal(*_GLMM.sd_sp)]]), rng.uniform(-1, 1)
    validated, first, other = (
        rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n).T for n in (5, size, size)
    )
    right = rng.binomial(100, special.expit(means + sds * validated))
    source = Exchangeable(
        [ValidationTable(tp, 100 - tp, 100 - tn, tn) for tp, tn in right.T], Glmm(priors=_GLMM)
    )
    differential = rng.random() < 0.4
    second = 0.6 * first + 0.8 * other if differential else first
    bias = kind(
        accuracy=AccuracyByGroup(_LOGIT_NORMAL, _LOGIT_NORMAL, 0.6) if differential else _LOGIT_NORMAL
    )
    return _Drawn(
        bias,
        source,
        _by_group(bias, [*special.expit(means + sds * first), *special.expit(means + sds * second)]),
    )


def _simulate(
    rng: np.random.Generator, measure: Measure, kinds: list[Any], size: int, reported: int
) -> tuple[list[Member], list[_Drawn], list[float], dict[str, float]] | None:
    """None if the draw falls outside the model, with Se + Sp ≤ 1 or an empty arm."""
    total = size + reported
    drawn = [
        _draw_exchangeable(kind, total, rng)
        if rng.random() < 0.3
        else _draw_stated(kind(**_STATED[rng.integers(4)]), total, rng)
        for kind in kinds
    ]
    mean, slope, tau = (
        rng.normal(*_PRIORS.log_effect),
        rng.normal(*_PRIORS.coefficient),
        abs(rng.normal(*_PRIORS.tau)),
    )
    moderator = rng.standard_normal(total)
    effect = mean + slope * (moderator - moderator.mean()) + tau * rng.standard_normal(total)
    ratio = _draw_stated(_RATIOS[rng.integers(2)], total, rng)
    v = ratio.values
    if isinstance(ratio.bias, BiasFactor):
        seen = effect * v["exaggeration"] + np.log(v["ratio"])
    else:
        seen = effect + np.log(
            (1 + v["prevalence_exposed"] * (v["effect"] - 1))
            / (1 + v["prevalence_unexposed"] * (v["effect"] - 1))
        )
    centres, spreads = (
        rng.normal(*_PRIORS.baseline_mean, (2, 1)),
        np.abs(rng.normal(*_PRIORS.baseline_sd, (2, 1))),
    )
    cells = _true_cells(measure, seen, *(centres + spreads * rng.standard_normal((2, total))))
    for each in reversed(drawn):
        bias: Any = each.bias
        for group, (i, j) in zip(bias.groups, bias.positions, strict=True):
            se, sp = each.values[f"se_{group}"], each.values[f"sp_{group}"]
            if (se + sp)[:size].min() <= 1:
                return None
            cells[[i, j]] = se * cells[i] + (1 - sp) * cells[j], (1 - se) * cells[i] + sp * cells[j]
    is_cohort = measure == Measure.RR or OutcomeMisclassification in kinds
    try:
        counted = [_count(rng, cells[:, i], measure, is_cohort) for i in range(size)]
    except ValueError:
        return None
    members = [
        Member(str(i), table, (*(each.bias for each in drawn), ratio.bias))
        for i, (table, _) in enumerate(counted)
    ]
    log_likelihood = sum(each for _, each in counted)
    for i, noise in enumerate(rng.standard_normal(reported), size):
        estimate = ReportedEstimate(
            measure, *np.exp(seen[i] + 0.2 * (noise + special.ndtri([0.5, 0.025, 0.975])))
        )
        members.append(Member(str(i), estimate, (*(Unapplied(each.bias) for each in drawn), ratio.bias)))
        log_likelihood -= noise**2 / 2
    row, first = int(ExposureMisclassification not in kinds), list(drawn[0].values.items())
    truth = {"log_effect": mean, "tau": tau, "coefficient": slope, "study_effect": effect[0]}
    truth |= {"baseline_mean": centres[row, 0], "baseline_sd": spreads[row, 0]}
    truth |= {name: next(values[0] for key, values in first if key.startswith(name)) for name in ("se", "sp")}
    if measure != Measure.IRR:  # person-time has no likelihood
        truth["log_likelihood"] = log_likelihood
    return members, [*drawn, ratio], moderator.tolist(), truth


def _true_cells(measure: Measure, effect: Floats, exposure: Floats, risk: Floats) -> Floats:
    """(cell, study), from the risks and the share exposed, by bisection: Stan has closed forms."""
    low, high = np.full_like(effect, -40.0), np.full_like(effect, 40.0)
    for _ in range(60):
        middle = (low + high) / 2  # the logit risk of the unexposed
        unexposed = special.expit(middle)
        exposed = (
            np.minimum(np.exp(effect) * unexposed, 1)
            if measure == Measure.RR
            else special.expit(middle + effect)
        )
        above = (special.logit(exposed) + middle) / 2 > risk
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    odds = np.exp(exposure + effect / 2) * unexposed / exposed
    return np.array([odds * exposed, unexposed, odds * (1 - exposed), 1 - unexposed])


def _count(
    rng: np.random.Generator, cells: Floats, measure: Measure, is_cohort: bool
) -> tuple[AnyStudy, float]:
    """A study of 100 to 10,000 people, and its log likelihood less the constant."""
    people = int(np.exp(rng.uniform(np.log(100), np.log(10_000))))
    if is_cohort:
        shares = cells / cells.sum()
        counts = rng.multinomial(people, shares)
        a, b, c, d = counts.tolist()
        return Table(a, b, c, d, "cohort"), float(counts @ np.log(shares))
    shares = cells.reshape(2, 2) / cells.reshape(2, 2).sum(axis=1, keepdims=True)
    counts = rng.multinomial(people // 2, shares).ravel()
    a, b, c, d = counts.tolist()
    table = RateTable(a, b, *shares[1]) if measure == Measure.IRR else Table(a, b, c, d)
    return table, float(counts @ np.log(shares.ravel()))
