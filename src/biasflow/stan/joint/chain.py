"""The biases of all the studies, lined up: each parameter with its prior in every study."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from ...methods.accuracy import AccuracyPrior, LinkMargin
from ...methods.arrays import Floats
from ...methods.psa import AccuracyByGroup, Bias
from ...methods.psa.bias import unwrapped
from .biases import Form, Kind, Step, form_of, harmless, numbered
from .curves import AnyMargin, Curve, curves, median
from .model import AcrossStudies, Exchangeable
from .studies import Study

_CHOICES = (
    "shared (one unknown value for all the studies), independent (each study has its own), a number from 0 "
    "to 1 (the correlation between studies), or exchangeable (with validation studies)"
)


@dataclass(frozen=True)
class Quantity:
    """A bias parameter that varies. Its score is `root` times the noises of its block, up to its own."""

    name: str
    margins: list[AnyMargin]  # by study; the score of one with a source is on the GLMM's link scale
    curves: list[Curve]
    root: Floats  # (noise, study)
    share: float  # of the noises' variance that the studies share
    source: Exchangeable | None = None

    @property
    def applies(self) -> np.ndarray:
        return np.array([margin.varies for margin in self.margins])

    @property
    def moves_alone(self) -> bool:
        """Whether it has a noise of its own, which a perfect correlation takes away."""
        return bool(np.all(self.root[-1] > 0.01))

    def at(self, scores: Floats) -> Floats:
        """Its values, from scores whose first axis is the study."""
        return np.array([margin.at(row)[0] for margin, row in zip(self.margins, scores, strict=True)])


@dataclass
class Chain:
    steps: list[Step] = field(default_factory=list)
    varying: list[Quantity] = field(default_factory=list)
    constants: dict[str, Floats] = field(default_factory=dict)
    touched: dict[Kind, np.ndarray] = field(default_factory=dict)  # which studies each kind of step changes

    @property
    def sources(self) -> list[Exchangeable]:
        return list(dict.fromkeys(each.source for each in self.varying if each.source))


def build_chain(studies: Sequence[Study], across_studies: Sequence[AcrossStudies]) -> Chain:
    """Raises ValueError for what the model cannot honour."""
    counts = {len(study.biases) for study in studies}
    if len(counts) > 1:
        raise ValueError(
            "every study needs the same list of biases: wrap one that it does not have in Unapplied"
        )
    count = counts.pop()
    across_studies = across_studies or [None] * count
    if isinstance(across_studies, str) or len(across_studies) != count:
        raise ValueError(f"across_studies needs one entry for each of the {count} biases, in a list")
    chain, seen = Chain(), Counter[str]()
    for number, across in enumerate(across_studies):
        try:
            _add_bias(chain, studies, [study.biases[number] for study in studies], across, seen)
        except ValueError as error:
            raise ValueError(f"bias {number + 1}: {error}") from None
    # Nothing that follows the last misclassification sees the sampling of cases and controls.
    last = max((i for i, (kind, _) in enumerate(chain.steps) if kind <= Kind.DIVIDE), default=None)
    if last is not None and chain.steps[last][0] == Kind.MULTIPLY:
        del chain.steps[last]
    return chain


def _add_bias(
    chain: Chain, studies: Sequence[Study], biases: list[Bias], across: AcrossStudies, seen: Counter[str]
) -> None:
    share, sources = _sharing(across)
    forms = [
        form_of(bias, study.design) if bias.applies else None
        for bias, study in zip(biases, studies, strict=True)
    ]
    given = [form for form in forms if form]
    first = form_of(unwrapped(biases)[0], None)
    names = numbered(first, seen)
    if not given:
        return
    first = given[0]
    if any(form.steps != first.steps or list(form.blocks) != list(first.blocks) for form in given):
        raise ValueError(
            "its numbers may differ between studies, but not its type or which of them it states"
        )
    for study, form in zip(studies, forms, strict=True):
        if form:
            _check_medians(form, study.label)
    for kind, arguments in first.steps:
        chain.steps.append((kind, tuple(names[name] for name in arguments)))
        chain.touched[kind] = chain.touched.get(kind, np.False_) | np.array([bool(form) for form in forms])
    if sources:
        correlation = _check_sources([bias for bias in biases if bias.applies], sources)
        chain.varying += _exchangeable(list(names.values()), sources, correlation, list(map(bool, forms)))
        return
    margins = {name: [form.margins[name] if form else harmless(name) for form in forms] for name in names}
    for block in first.blocks:
        free = [i for i, name in enumerate(block) if any(margin.varies for margin in margins[name])]
        if free and share is None:
            raise ValueError(f"it is uncertain, so it needs across_studies: {_CHOICES}")
        roots = np.array([_lower_root((form or first).blocks[block][np.ix_(free, free)]) for form in forms])
        for i, name in enumerate(block):
            if i in free:
                root = roots[:, free.index(i), : free.index(i) + 1].T
                own = margins[name]
                chain.varying.append(Quantity(names[name], own, curves(own), root, share or 0.0))
            else:
                chain.constants[names[name]] = np.array([median(margin) for margin in margins[name]])


def _exchangeable(
    names: list[str], sources: tuple[Exchangeable, ...], correlation: float, applies: list[bool]
) -> list[Quantity]:
    """Se and Sp, in one group or two. Stan multiplies each root by what depends on the GLMM's parameters."""
    rest = (1 - correlation**2) ** 0.5
    roots = [1.0], [1.0, 1.0], [correlation, 0.0, rest], [correlation, correlation, rest, rest]
    found = []
    for i, (name, root) in enumerate(zip(names, roots, strict=False)):
        source = sources[0] if i < 2 else sources[-1]
        model = source.model
        linked = LinkMargin(0.0, 1.0, model.link, model.sp_limits if i % 2 else model.se_limits)
        margins: list[AnyMargin] = [linked if has else harmless(name) for has in applies]
        found.append(
            Quantity(name, margins, curves(margins), np.outer(root, np.ones(len(applies))), 0.0, source)
        )
    return found


def _sharing(across: AcrossStudies) -> tuple[float | None, tuple[Exchangeable, ...]]:
    if across is None:
        return None, ()
    if isinstance(across, Exchangeable):
        return 0.0, (across,)
    if isinstance(across, tuple) and len(across) == 2 and all(isinstance(x, Exchangeable) for x in across):
        return 0.0, across
    if across in ("shared", "independent"):
        return float(across == "shared"), ()
    if isinstance(across, Real) and not isinstance(across, bool) and 0 <= float(across) <= 1:
        return float(across), ()
    if across == "exchangeable":
        raise ValueError("exchangeable needs its validation studies: give Exchangeable(tables)")
    raise ValueError(f"across_studies cannot be {across!r}. It is {_CHOICES}")


def _check_sources(biases: list[Bias], sources: tuple[Exchangeable, ...]) -> float:
    """The correlation between the groups, if this bias can be exchangeable."""
    accuracy = getattr(biases[0], "accuracy", None)
    if accuracy is None:
        raise ValueError("only misclassification whose accuracy is a meta-analysis can be exchangeable")
    if any(getattr(bias, "accuracy", None) != accuracy for bias in biases):
        raise ValueError(
            "an exchangeable accuracy comes from the validation studies, so no study can state its own"
        )
    if isinstance(accuracy, AccuracyPrior) and len(set(sources)) > 1:
        raise ValueError("two sets of validation studies need an accuracy for each group")
    if isinstance(accuracy, AccuracyByGroup) and abs(accuracy.correlation) > 0.9999:
        raise ValueError(
            "exchangeable groups need a correlation between −1 and 1; for 1, give one accuracy for both"
        )
    return accuracy.correlation if isinstance(accuracy, AccuracyByGroup) else 0.0


def _check_medians(form: Form, label: str) -> None:
    for kind, names in form.steps:
        values = [median(form.margins[name]) for name in names]
        if kind <= Kind.OUTCOME and min(sum(values[:2]), sum(values[2:])) <= 1:
            raise ValueError(
                f"sensitivity + specificity must be above 1, and for {label} their medians are not"
            )
        if kind == Kind.DIVIDE and min(values) <= 0:
            raise ValueError(f"a chance of being selected must be above 0, and for {label} one is not")


def _lower_root(correlation: Floats) -> Floats:
    """The Cholesky factor, which here may be singular."""
    root = np.zeros_like(correlation)
    for j in range(len(root)):
        rest = correlation[j:, j] - root[j:, :j] @ root[j, :j]
        if rest[0] > 1e-12:
            root[j:, j] = rest / np.sqrt(rest[0])
    return root
