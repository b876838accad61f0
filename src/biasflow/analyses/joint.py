"""`method: joint`: one Bayesian model of the whole review. Stan's side is slow, so it is imported late."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..methods import psa
from ..methods.arrays import Floats
from ..methods.pooling.information import distinct_parameters
from ..methods.pooling.members import Member, own_measure
from ..methods.psa.chain import draw_chain
from ..methods.streams import stream
from ..methods.study import AnyStudy
from ..methods.table import NotApplicableError
from ..stan.settings import JOINT_STAN, JointPriors, StanSettings
from ..store import review_rows as rows
from .biases import Bias
from .fields import AS_LIST, Label, Section, StatedNormal, columns_in, two_parameters
from .method import Context, Model, Pool, Priors, Study
from .prose import Citations, listed, stated
from .registry import METHODS
from .review import Biases, Review, after, answer_rows, step_rows, validated, what_if_rows

if TYPE_CHECKING:
    from ..stan.joint import JointResult

_REFERENCE = (
    "Greenland S. Multiple-bias modelling for analysis of observational data. "
    "J R Stat Soc A 2005;168:267–306."
)
_SHARING = {
    "shared": "were the same in all studies",
    "independent": "were drawn independently for each study",
    "exchangeable": (
        "were exchangeable with those of the validation studies, whose meta-analysis was fitted again within "
        "this model"
    ),
}


class ReviewPriors(Section):
    log_effect: StatedNormal = Field(default={"normal": list(JointPriors.log_effect)})
    tau: StatedNormal = Field(default={"normal": list(JointPriors.tau)})
    coefficient: StatedNormal = Field(default={"normal": list(JointPriors.coefficient)})
    baseline_mean: StatedNormal = Field(default={"normal": list(JointPriors.baseline_mean)})
    baseline_sd: StatedNormal = Field(default={"normal": list(JointPriors.baseline_sd)})

    @model_validator(mode="after")
    def _no_columns(self) -> Self:
        if any(columns_in(self.model_dump())):
            raise ValueError("these priors are of the whole review, so none can be {column: ...}")
        return self


@METHODS.add
class Joint(Review):
    method: Literal["joint"]
    measure: Literal["OR", "RR", "HR", "IRR"] | None = None
    moderators: Annotated[list[Label], Field(max_length=20), *AS_LIST] = Field(default=[])
    priors: ReviewPriors = Field(default_factory=ReviewPriors)

    label = "Joint model of the review"
    known_models: ClassVar = {
        "uncorrected": Model("Uncorrected", corrected=False),
        "joint": Model("Joint model"),
    }
    fits_singly = False
    steps_note = "Each step is a fit of its own, whose interval holds sampling error and the biases so far."

    @property
    def model_names(self) -> tuple[str, ...]:
        return ("joint",)

    @property
    def uses_stan(self) -> bool:
        return True

    @property
    def seconds(self) -> float:
        return 0.3  # the plan allows a pool six times this: 15 minutes for 500 studies

    @property
    def pooling(self) -> str:
        return "One Bayesian model holds all the studies and their biases."

    @property
    def text_columns(self) -> list[str]:
        return self.moderators

    def build(self, priors: Priors) -> Biases:
        from ..stan.joint.biases import check_biases

        built = super().build(priors)
        check_biases(built)
        return built

    def check_table(self, table: AnyStudy, built: Biases) -> None:
        from ..stan.joint.studies import with_ratio

        psa.check_applicable(with_ratio(table), built)

    def check_review(self, studies: Sequence[Study], context: Context) -> dict[str, str]:
        from ..stan.joint import check_joint

        if not (members := self.members(studies, context.priors)):
            return {}
        return check_joint(members, **self._model(studies, context)).left_out

    def draw_columns(self, built: Biases | None) -> dict[str, bool]:
        from ..stan.joint.biases import check_biases

        return dict.fromkeys(["OR", "RR", "IRR", "HR", *check_biases(built or ())], True)

    def prior_draws(self, built: Biases) -> dict[str, Floats]:
        return distinct_parameters(draw_chain(built, np.random.default_rng(0), 20_000))

    def _model(self, studies: Sequence[Study], context: Context) -> dict[str, Any]:
        """The arguments of `check_joint`."""
        return {
            "measure": self.measure,
            "across_studies": [_across(bias, number, context) for number, bias in enumerate(self.biases, 1)],
            "moderators": {
                column: {study.label: _number_or_word(study.texts[column]) for study in studies}
                for column in self.moderators
            },
            "priors": JointPriors(**{name: two_parameters(value) for name, value in self.priors}),
            "rare_outcome": context.rare_outcome,
            "left_out": {study.label: study.skipped for study in studies if study.skipped},
        }

    def fit_review(self, studies: Sequence[Study], context: Context) -> Iterator[Pool]:
        from ..stan.joint import joint

        if not (members := self.members(studies, context.priors)):
            return
        model = self._model(studies, context)
        asked: dict[str, Any] = self.questions | {
            "stan": _stan(context),
            "level": context.level,
            "draws": context.draws,
        }
        seed = int(stream(context.seed, "joint", context.analysis).integers(2**62))
        result = joint(members, **model, **asked, seed=seed)
        found = [*answer_rows(result.measure, result.e_values, result.publication_bias, result.funnel)]
        found += [rows.Influence(measure=result.measure, **vars(each)) for each in result.influence]
        found += [rows.Information(**vars(each)) for each in result.information]
        found += [
            rows.Coefficient(each.model, each.term, *_limits(each.estimate)) for each in result.coefficients
        ]
        found += [
            rows.FittedParameter(*(getattr(each, name) for name in rows.FittedParameter._fields))
            for each in result.parameters
        ]
        pooled = [member for member in members if member.label in result.pooled]
        yield Pool(
            result.measure,
            {"uncorrected": result.uncorrected, "joint": result.joint},
            result.left_out,
            studies=result.studies,
            rows=found,
            follow_up=partial(self._follow_up, pooled, model | {"measure": result.measure}, context, result),
        )

    def _follow_up(
        self, members: list[Member], model: dict[str, Any], context: Context, result: "JointResult"
    ) -> Iterator[object]:
        from ..stan.joint import check_joint, pooled_effect

        measure = result.measure
        steps = [("Uncorrected", result.uncorrected[measure])]
        for step, partly in self.partly_corrected(members):
            rng = stream(context.seed, "joint", context.analysis, f"step {step}")
            found = pooled_effect(check_joint(partly, **model), _stan(context), context.level, rng)
            doubt = " (not converged)" if found.flags else ""
            steps.append((after(self.biases[step].label) + doubt, found))
        last = self.biases[self.applied_order(members[0].biases)[-1]]
        yield from step_rows(measure, [*steps, (after(last.label), result.joint[measure])])
        with_ratio = []
        for member in members:  # a table with an empty row has a likelihood, but no ratio to pool by REML
            with suppress(NotApplicableError):
                own_measure(member, measure, context.rare_outcome, "propagate")
                with_ratio.append(member)
        if with_ratio:
            yield from what_if_rows(
                with_ratio, measure, context, "knapp_hartung", [each.parameter for each in result.information]
            )

    def describe(self, citations: Citations, built: Biases | None) -> str:
        priors = {name: stated(value) for name, value in self.priors}
        text = (
            f"one Bayesian model of all the studies {citations.cite(_REFERENCE)}, fitted "
            f"{citations.in_stan()}, corrected for {self.describe_biases(built)}. "
            f"{self._describe_sharing(built)}The true log effects were normal across studies, with the prior "
            f"{priors['log_effect']} on their mean and {priors['tau']}, truncated at 0, on their SD. "
        )
        if self.moderators:
            text += (
                f"That mean was linear in {listed(self.moderators)}, centred, with the prior "
                f"{priors['coefficient']} on each coefficient. "
            )
        if citations.with_counts:
            text += (
                "Counts had their exact likelihood, and the true logit of baseline exposure (or of risk, "
                "where the outcome is misclassified) was normal across studies, with the prior "
                f"{priors['baseline_mean']} on its mean and {priors['baseline_sd']}, truncated at 0, on its "
                "SD. "
            )
        text += (
            f"The uncorrected result is from the same model with no bias.{self.describe_questions(citations)}"
        )
        if self.publication_bias:
            text += " After correction, that used a normal approximation to each study's likelihood."
        return text

    def _describe_sharing(self, built: Biases | None) -> str:
        text = ""
        for bias, own in zip(self.biases, psa.bias.unwrapped(built or ()), strict=False):
            if not distinct_parameters(draw_chain([own], np.random.default_rng(0), 2)):
                continue
            across = "exchangeable" if bias.across_studies is None else bias.across_studies
            how = (
                _SHARING[across]
                if isinstance(across, str)
                else f"had a correlation of {across:g} between studies"
            )
            text += f"The parameters of {bias.label} {how}. "
        return text


def _across(bias: Bias, number: int, context: Context) -> Any:
    """A bias's `across_studies` as the model takes it."""
    from ..stan.joint import Exchangeable

    if (sources := validated(bias, context)) and bias.across_studies in (None, "exchangeable"):
        fitted = [Exchangeable(context.validation[name], sources[name].glmm()) for name in bias.sources]
        return fitted[0] if len(fitted) == 1 else tuple(fitted)
    if bias.across_studies == "exchangeable":
        raise ValueError(
            f"bias {number} ({bias.type}): across_studies: exchangeable needs an accuracy source with "
            "method: meta_analysis. Type shared, independent, or the correlation between studies"
        )
    return bias.across_studies


def _stan(context: Context) -> StanSettings:
    """The joint model has Stan settings of its own, which give way to those that the config changes."""
    usual, given = asdict(StanSettings()), asdict(context.stan or StanSettings())
    return replace(JOINT_STAN, **{key: value for key, value in given.items() if value != usual[key]})


def _number_or_word(text: str) -> float | str:
    try:
        return float(text) if any(map(str.isdigit, text)) and "_" not in text else text
    except ValueError:
        return text


def _limits(found: Any) -> tuple[float, float, float]:
    return found.estimate, found.lower, found.upper
