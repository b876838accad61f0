"""How models, flags and numbers are put to a reader."""

import math
import re
from functools import cache

from ..analyses.method import Model
from ..analyses.registry import METHODS
from ..store.rows import Row

MEASURES = {
    "OR": "Odds ratio",
    "RR": "Risk ratio",
    "RD": "Risk difference",
    "IRR": "Rate ratio",
    "HR": "Hazard ratio",
}
_TERMS = {
    "se": "sensitivity",
    "sp": "specificity",
    "ppv": "positive predictive value",
    "npv": "negative predictive value",
    "sd": "SD",
    "tau": "τ",
}
FLAGS = {
    "failed": "The result could not be computed. Its note gives the cause.",
    "not_converged": "A Stan fit did not converge, so its figures are unreliable.",
    "low_ess": "Too few effective draws: the figures are unreliable.",
    "approximate_prior": "Stan sampled far in a prior's tail, where its form of that prior is rough.",
    "repeated_studies": "One study has several rows, so its people may be counted twice.",
    "prior_conflict": (
        "The assumed accuracy could hardly have produced the data. Check that it applies to these studies."
    ),
    "prior_dominated": "The result is largely the prior on the effect, not a finding of the data.",
    "prior_sensitive": "The result depends on a prior that was meant to be vague. The note says which.",
    "common_outcome": "The outcome is too common for a confounder's risk ratio to stand for an odds ratio.",
    "sparse_counts": "The counts are too few for the Wald interval. The note gives the exact one.",
    "few_studies": "The pool has too few studies to tell how they differ, so its interval may be too narrow.",
    "many_discards": (
        "Over 10% of the draws of the bias parameters are impossible for the data. A pool is then biased, "
        "and its note gives the analysis to use."
    ),
    "empty_region": "No value in the stated ranges fits the table.",
    "unbounded_region": "The stated ranges put no limit on the odds ratio, on one side or both.",
    "studies_left_out": "Some studies could not be pooled. The note names them.",
    "few_validation_studies": "The accuracy rests on three validation studies or fewer.",
    "boundary_fit": "The plug-in prior comes from a fit on the boundary, and is too narrow.",
    "weak_priors": "The latent-class model has too few informative priors.",
    "poor_fit": "Some data contradict their model, its priors or its limits. The note says which.",
    "zero_cell": "The table has a zero cell. The note says what was done about it.",
    "skipped": "The study was not analysed. Its note says why.",
}


def number(value: float | None) -> str:
    """Two decimals, or as many digits as keep a small or large number readable."""
    if value is None or math.isnan(value):
        return "–"
    size = abs(value)
    if math.isinf(value):
        text = "∞"
    elif size >= 1e6 or 0 < size < 1e-4:
        text = f"{size:.1e}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    elif size >= 100:
        text = f"{size:,.0f}"
    else:
        text = f"{size:.{1 - math.floor(math.log10(size)) if 0 < size < 0.1 else 2}f}"
    return f"−{text}" if value < 0 else text


def precise(value: float, digits: int = 3) -> str:
    """A bias parameter, with as many more digits as tell it from 1."""
    value = round(value, 14) + 0.0  # or rounding error would show as 1e-16
    if not math.isfinite(value):
        return number(value)
    if 0 < abs(1 - value) < 0.01:
        digits = max(digits, min(1 - math.floor(math.log10(abs(1 - value))), 6))
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")


def span(lower: float, upper: float, digits: int = 3) -> str:
    if digits < 6 and (precise(lower, digits) == precise(upper, digits) or (digits < 3 and upper > 1)):
        return span(lower, upper, digits + 1)
    return f"{precise(lower, digits)} to {precise(upper, digits)}"


def share(value: float) -> str:
    if math.isnan(value):
        return "–"
    return "<0.1%" if value < 0.001 else ">99.9%" if value > 0.999 else f"{100 * value:.1f}%"


def measure(row: Row) -> str:
    return MEASURES[row.measure].lower()


def parameter(name: str) -> str:
    """A column of the draws in words, such as "sensitivity in cases" for se_cases."""
    name = re.sub(r"^((mean|sd)_s[ep])(?=_\d+$|$)", r"\1_on_the_link_scale", name)
    name = re.sub(r"_(\d+)$", r" (\1)", name)
    name = re.sub(r"_((?:un)?exposed)\b", r" among the \1", name)
    name = re.sub(r"(?<!exposed)_(cases|controls)\b", r" in \1", name)
    name = re.sub(r"^level(\d+)", r"confounder's level \1", name)
    name = re.sub(r"^(effect|prevalence)", r"confounder's \1", re.sub(r"^ratio", "bias factor", name))
    return " ".join(_TERMS.get(word, word) for word in name.replace("_", " ").split())


def interval(row: Row) -> str:
    if not row.has_interval:
        return row.status if row.stopped else "no estimate"
    limits = f"{number(row.lower)} to {number(row.upper)}"
    return limits if math.isnan(row.estimate) else f"{number(row.estimate)} ({limits})"


@cache
def models() -> dict[str, Model]:
    known = {name: model for kind in METHODS.kinds.values() for name, model in kind.known_models.items()}
    return {"observed": Model("Observed", corrected=False), **known}
