"""Each type of bias, as the parameters and steps that the Stan program takes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ...methods.accuracy import AccuracyPrior, DistributionMargin, group_root
from ...methods.arrays import Floats
from ...methods.distributions import as_distribution
from ...methods.psa import Bias, BiasFactor, ByGroup, Confounding, ExposureMisclassification, Selection
from ...methods.psa.bias import unwrapped
from ...methods.psa.misclassification import Misclassification
from ...methods.psa.parameters import Parameter
from ...methods.table import CELLS
from .curves import AnyMargin, RatioMargin


class Kind(IntEnum):
    """What a step does to correct a study. stan/joint.stan has the same numbers."""

    EXPOSURE = 1  # Se and Sp of the cases, then of the controls
    OUTCOME = 2  # Se and Sp of the exposed, then of the unexposed
    MULTIPLY = 3  # a factor for each cell
    DIVIDE = 4
    RATIO = 5
    EXAGGERATE = 6
    LEVEL = 7  # of a confounder: its prevalence in the exposed and the unexposed, and its effect
    SPLIT = 8  # the same, from its overall prevalence and its odds ratio with the exposure
    CONFOUND = 9  # by the levels before it


Step = tuple[Kind, tuple[str, ...]]


@dataclass
class Form:
    """One bias in one study. Parameters in a block have correlated normal scores."""

    steps: list[Step] = field(default_factory=list)
    margins: dict[str, AnyMargin] = field(default_factory=dict)
    blocks: dict[tuple[str, ...], Floats] = field(default_factory=dict)

    def add(self, margins: dict[str, AnyMargin], correlation: Any = 0.0) -> tuple[str, ...]:
        if np.ndim(correlation) == 0:
            correlation = correlation + (1 - correlation) * np.eye(len(margins))
        self.margins |= margins
        self.blocks[tuple(margins)] = correlation
        return tuple(margins)

    def ratio(self, name: str, stated: Parameter) -> str:
        return self.add({name: RatioMargin(as_distribution(stated))})[0]

    def probability(self, name: str, stated: Parameter) -> str:
        return self.add({name: probability(stated)})[0]

    def pair(self, name: str, stated: Parameter | ByGroup, groups: tuple[str, str]) -> tuple[str, ...]:
        """A probability's name in each group."""
        if not isinstance(stated, ByGroup):
            return (self.probability(name, stated),) * 2
        both = zip(groups, (stated.first, stated.second), strict=True)
        return self.add({f"{name}_{group}": probability(each) for group, each in both}, stated.correlation)


def probability(stated: Parameter) -> DistributionMargin:
    return DistributionMargin(as_distribution(stated))


def form_of(bias: Bias, design: str | None) -> Form:
    """Raises ValueError for a bias that the joint model cannot hold."""
    form = Form()
    if isinstance(bias, Misclassification):
        _misclassification(form, bias, design)
    elif isinstance(bias, Selection) and bias.odds_ratio is not None:
        form.steps.append((Kind.RATIO, (form.ratio("selection_odds_ratio", bias.odds_ratio),)))
    elif isinstance(bias, Selection):
        chances = zip(CELLS, bias.probabilities or (), strict=True)
        form.steps.append((Kind.DIVIDE, tuple(form.probability(f"selection_{c}", p) for c, p in chances)))
    elif isinstance(bias, BiasFactor):
        kinds = {"ratio": Kind.RATIO, "exaggeration": Kind.EXAGGERATE}
        form.steps += [(kinds[name], (form.ratio(name, stated),)) for name, stated in bias.given.items()]
    elif isinstance(bias, Confounding):
        _confounding(form, bias)
    else:
        raise ValueError(f"the joint model has no form for a bias of type {bias.name}")
    return form


def check_biases(biases: Sequence[Bias]) -> list[str]:
    """The names of their parameters. Raises ValueError if the joint model cannot hold one."""
    names, seen = list[str](), Counter[str]()
    for number, bias in enumerate(unwrapped(biases), 1):
        try:
            names += numbered(form_of(bias, None), seen).values()
        except ValueError as error:
            raise ValueError(f"bias {number} ({bias.name}): {error}") from None
    return names


def numbered(form: Form, seen: Counter[str]) -> dict[str, str]:
    """Each parameter's name in the results. One that has been seen before ends in _2, _3, …"""
    seen.update(list(form.margins))
    return {name: name if seen[name] == 1 else f"{name}_{seen[name]}" for name in form.margins}


def _misclassification(form: Form, bias: Misclassification, design: str | None) -> None:
    accuracy = bias.accuracy
    if bias.se is not None and bias.sp is not None:
        se, sp = form.pair("se", bias.se, bias.groups), form.pair("sp", bias.sp, bias.groups)
        names: tuple[str, ...] = se[0], sp[0], se[1], sp[1]
    elif isinstance(accuracy, AccuracyPrior):
        names = 2 * form.add({"se": accuracy.se, "sp": accuracy.sp}, accuracy.rho)
    elif accuracy is not None:
        margins: dict[str, AnyMargin] = {}
        for group, prior in zip(bias.groups, (accuracy.first, accuracy.second), strict=True):
            margins |= {f"se_{group}": prior.se, f"sp_{group}": prior.sp}
        root = group_root(accuracy.first.rho, accuracy.second.rho, accuracy.correlation)
        names = form.add(margins, root @ root.T)
    else:
        raise ValueError(
            "the joint model cannot take ppv and npv, which change with each study's true prevalence: "
            "give se and sp, or use psa"
        )
    if isinstance(bias, ExposureMisclassification):
        form.steps.append((Kind.EXPOSURE, names))
    elif (fractions := getattr(bias, "sampling_fractions", None)) is None:
        form.steps.append((Kind.OUTCOME, names))
    else:
        cases, controls = (
            form.probability(f"sampling_fraction_{group}", fraction if design == "case_control" else 1.0)
            for group, fraction in zip(("cases", "controls"), fractions, strict=True)
        )
        sampled = cases, cases, controls, controls
        form.steps += [(Kind.DIVIDE, sampled), (Kind.OUTCOME, names), (Kind.MULTIPLY, sampled)]


def _confounding(form: Form, bias: Confounding) -> None:
    if bias.risk_difference is not None:
        raise ValueError(
            "the joint model is of a ratio, so give the confounder's effect, not its risk_difference"
        )
    levels: dict[str, Any] = {f"level{number}_": level for number, level in enumerate(bias.levels, 1)}
    for prefix, level in (levels or {"": bias}).items():
        stated = level.prevalence
        if isinstance(stated, ByGroup):
            kind, names = Kind.LEVEL, form.pair(f"{prefix}prevalence", stated, ("exposed", "unexposed"))
        else:
            overall = form.probability("prevalence_overall", stated.overall)
            kind, names = Kind.SPLIT, (overall, form.ratio("prevalence_odds_ratio", stated.odds_ratio))
        if isinstance(level.effect, ByGroup):  # standardised to the exposed, only this one counts
            effect = form.ratio(f"{prefix}effect_unexposed", level.effect.second)
        else:
            effect = form.ratio(f"{prefix}effect", level.effect)
        form.steps.append((kind, (*names, effect)))
    form.steps.append((Kind.CONFOUND, ()))


def harmless(name: str) -> DistributionMargin:
    """A parameter's value in a study that does not have the bias."""
    return probability(0.0 if "prevalence" in name and "odds_ratio" not in name else 1.0)
