"""What the methods that correct a chain of biases and pool the studies have in common."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from ..methods import pooling, psa
from ..methods.estimates import Estimate
from ..methods.measures import EValue
from ..methods.pooling.members import corrected_effects
from ..methods.pooling.pool import StudyEffect
from ..methods.pooling.publication import PublicationBias
from ..methods.pooling.what_if import ConstantPool
from ..methods.psa.chain import draw_chain, parameter_names
from ..methods.table import Measure
from ..store import review_rows as rows
from .biases import Bias, Chain
from .fields import AS_LIST, Number, Section, Where, columns_in
from .meta_analysis import MetaAnalysis
from .method import Analysis, Context, Priors, Study
from .parameters import Assumption, assumptions_in
from .prose import Citations, listed, selection

Biases = tuple[psa.Bias, ...]
_SLIDER_POINTS = {1: 41, 2: 21, 3: 13}  # by how many sliders there are
_SHOWN = 25  # studies in the forest that the sliders move
_MEANINGFUL = (
    "Mathur MB, VanderWeele TJ. Sensitivity analysis for unmeasured confounding in meta-analyses. "
    "J Am Stat Assoc 2020;115:163–172."
)
_PUBLICATION = (
    "Mathur MB, VanderWeele TJ. Sensitivity analysis for publication bias in meta-analyses. "
    "J R Stat Soc C 2020;69:1091–1119."
)
_INFORMATION = (
    "Strong M, Oakley JE, Brennan A. Estimating multiparameter partial expected value of perfect information "
    "from a probabilistic sensitivity analysis sample. Med Decis Making 2014;34:311–326."
)


class Publication(Section):
    selection_ratio: Annotated[list[Annotated[Number, Field(ge=1)]], Field(max_length=20), *AS_LIST] = Field(
        default=[2, 4]
    )
    favours: Literal["above", "below"]


class Review(Analysis):
    biases: Chain
    meaningful: Annotated[Number, Field(gt=0)] | None = None
    publication_bias: Publication | None = None

    review_keys: ClassVar = {*Analysis.review_keys, "meaningful", "publication_bias"}

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(name for bias in self.biases for name in bias.sources)

    @property
    def corrects(self) -> str:
        return listed(dict.fromkeys(bias.label for bias in self.biases))

    @property
    def conditions(self) -> dict[str, Where]:
        return {_condition(step): bias.where for step, bias in enumerate(self.biases) if bias.where}

    @property
    def questions(self) -> dict[str, Any]:
        """The arguments, of `pool` and of `joint`, that ask for more than the pooled effect."""
        asked: dict[str, Any] = {"meaningful": self.meaningful}
        if selected := self.publication_bias:
            asked.update(selection_ratios=selected.selection_ratio, favours=selected.favours)
        return asked

    def columns_needed(self, values: Mapping[str, float]) -> list[str]:
        settings = self.settings
        settings["biases"] = [
            bias for step, bias in enumerate(settings["biases"]) if values.get(_condition(step), 1)
        ]
        return sorted(set(columns_in(settings)))

    def for_study(self, values: Mapping[str, float]) -> Self:
        own = super().for_study(values)
        for step, bias in enumerate(own.biases):
            bias._applies = bool(values.get(_condition(step), 1))
        return own

    def build(self, priors: Priors) -> Biases:
        built = []
        for number, bias in enumerate(self.biases, 1):
            try:
                built.append(bias.build(priors) if bias._applies else psa.Unapplied(bias.build(priors)))
            except ValueError as error:
                raise ValueError(f"bias {number} ({bias.type}): {error}") from None
        return tuple(built)

    def assumptions(self) -> Iterator[Assumption]:
        for bias in self.biases:
            name = bias.label + bias.remark + (f", in studies{selection(bias.where)}" if bias.where else "")
            yield from assumptions_in(bias.parameters, name, bias.source, bias.terms)

    def parameter_titles(self, built: Biases | None) -> dict[str, str]:
        titles: dict[str, str] = {}
        for name, (step, key) in parameter_names(draw_chain(built or (), None)).items():
            if title := self.biases[step].title:
                in_both_groups = name.replace(key, key.rpartition("_")[0])
                titles |= {name: title, in_both_groups: title}
        return titles

    def members(self, studies: Sequence[Study], priors: Priors) -> list[pooling.Member]:
        return [
            pooling.Member(study.label, study.table, self.for_study(study.numbers).build(priors), study.key)
            for study in studies
            if study.table and not study.skipped
        ]

    def applied_order(self, built: Biases | None) -> list[int]:
        """The places of the biases, in the order in which they take effect."""
        whole = psa.bias.unwrapped(built or ())
        places = {id(bias): step for step, bias in enumerate(whole)}
        return [places[id(bias)] for bias in psa.applied_order(whole)] or list(range(len(self.biases)))

    def describe_biases(self, built: Biases | None) -> str:
        return ", then ".join(self.biases[step].describe() for step in self.applied_order(built))

    def describe_questions(self, citations: Citations) -> str:
        text = (
            " We computed E-values of the pooled result, the pool without each study in turn, and the share "
            f"of its variance that knowing each bias parameter would remove {citations.cite(_INFORMATION)}."
        )
        if self.meaningful:
            text += (
                f" The share of true effects beyond a ratio of {self.meaningful:g} took them as normal on "
                f"the log scale {citations.cite(_MEANINGFUL)}."
            )
        if selected := self.publication_bias:
            ratios = listed([*(f"{ratio:g}" for ratio in selected.selection_ratio), "infinitely many"])
            text += (
                f" For publication bias {citations.cite(_PUBLICATION)}, results that were significantly "
                f"{selected.favours} the null were taken as {ratios} times as likely to be published as the "
                "others, with robust (CR2) intervals."
            )
        return text

    def partly_corrected(
        self, members: Sequence[pooling.Member]
    ) -> Iterator[tuple[int, list[pooling.Member]]]:
        """After each bias but the last: its place, and the studies with the later biases switched off."""
        order = self.applied_order(members[0].biases)
        for done, step in enumerate(order[:-1], 1):
            yield (
                step,
                [
                    pooling.Member(each.label, each.table, _only(each.biases, order[:done]), each.key)
                    for each in members
                ],
            )


def validated(bias: Bias, context: Context) -> dict[str, MetaAnalysis]:
    """The bias's sources of accuracy, if all are meta-analyses: the studies can then be exchangeable."""
    sources = {name: context.sources.get(name) for name in bias.sources}
    found = {name: source for name, source in sources.items() if isinstance(source, MetaAnalysis)}
    return found if len(found) == len(sources) else {}


def _condition(step: int) -> str:
    return f"biases[{step + 1}].where"


def _only(biases: Biases, steps: list[int]) -> Biases:
    return tuple(
        bias if step in steps or not bias.applies else psa.Unapplied(bias) for step, bias in enumerate(biases)
    )


def step_rows(measure: Measure, steps: Sequence[tuple[str, Estimate]]) -> Iterator[rows.PooledStep]:
    for number, (label, found) in enumerate(steps):
        yield rows.PooledStep(number, label, measure, found.estimate, found.lower, found.upper)


def answer_rows(
    measure: Measure,
    e_values: Mapping[str, Sequence[EValue]],
    publication: Mapping[str, PublicationBias],
    funnel: Sequence[StudyEffect],
) -> Iterator[object]:
    for model, found in e_values.items():
        yield from (
            rows.PooledEValue(model, measure, each.assumption, each.e_value, each.e_value_interval)
            for each in found
        )
    for model, selected in publication.items():
        yield from (rows.Selected(model, measure, **vars(each)) for each in selected.estimates)
        yield rows.ExplainingSelection(
            model, measure, selected.ratio_for_estimate, selected.ratio_for_limit, selected.note
        )
    if publication:
        yield from (
            rows.FunnelPoint(measure, each.study, each.effect, each.standard_error, int(each.affirmative))
            for each in funnel
        )


def what_if_rows(
    members: Sequence[pooling.Member],
    measure: Measure,
    context: Context,
    interval: pooling.PoolInterval,
    ranking: Sequence[str],
) -> Iterator[object]:
    """Tipping points, and a grid of up to three parameters. `ranking` has those that matter most first."""
    pool = ConstantPool(members, measure, context.level, context.rare_outcome, interval)
    tipping = {each.parameter: each for each in pool.tipping()}
    yield from (rows.PooledTipping(**vars(each)) for each in tipping.values())
    # A parameter that both groups share has one slider.
    names = [name for name in dict.fromkeys([*ranking, *tipping]) if name in tipping]
    names = [name for name in names if name.rpartition("_")[0] not in tipping][:3]
    if not names:
        return
    columns = np.meshgrid(
        *(pool.slider(tipping[name], _SLIDER_POINTS[len(names)]) for name in names), indexing="ij"
    )
    variances = [
        corrected_effects(each.table, (), (), own, 1)[1][0]
        for each, own in zip(members, pool.measures, strict=True)
    ]
    shown = [members[i].label for i in np.argsort(variances, kind="stable")[:_SHOWN]]
    grid = pool.at({name: column.ravel() for name, column in zip(names, columns, strict=True)}, shown)
    for point, limits in enumerate(grid.pooled.T.tolist()):
        settings = {name: float(values[point]) for name, values in grid.settings.items()}
        yield rows.WhatIf(
            point, measure, limits[0], limits[1], limits[2], int(grid.impossible_for[point]), settings
        )
    for label, own in grid.studies.items():
        yield from (rows.WhatIfStudy(point, label, *limits) for point, limits in enumerate(own.T.tolist()))


def after(label: str) -> str:
    return f"After {label}"
