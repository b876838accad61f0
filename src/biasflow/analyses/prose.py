"""Settings in words, and citations, for the methods text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..store.rows import StanRecord
from .fields import is_column

_STAN = (
    "Carpenter B, Gelman A, Hoffman MD, et al. Stan: a probabilistic programming language. "
    "J Stat Softw 2017;76(1)."
)
# The families whose parameters a reader could take for something else.
_FAMILIES = {
    "beta_interval": "beta with 95% range {} to {}",
    "normal": "normal(mean {}, SD {}){limits}",
    "log_normal": "log-normal(mean of the log {}, SD of the log {})",
    "log_logistic": "log-logistic(location of the log {}, scale of the log {})",
    "logit_normal": "logit-normal(mean of the logit {}, SD of the logit {}){limits}",
    "logit_logistic": "logit-logistic(location of the logit {}, scale of the logit {}){limits}",
}


@dataclass
class Citations:
    stan_version: str = ""
    with_counts: bool = True  # whether any study of the analysis being described entered as a table
    references: list[str] = field(default_factory=list)

    def cite(self, reference: str) -> str:
        if reference not in self.references:
            self.references.append(reference)
        return f"[{self.references.index(reference) + 1}]"

    def in_stan(self, fit: StanRecord | None = None) -> str:
        if fit is None:
            return f"in Stan {self.cite(_STAN)} ({self.stan_version})"
        return (
            f"in Stan {self.cite(_STAN)} ({fit.version}; {count(fit.chains, 'chain')} of {fit.samples:,} "
            f"draws; largest R-hat {fit.rhat:.3f}, smallest effective size {fit.ess:,.0f}, "
            f"{count(fit.divergences, 'divergence')})"
        )


def stated(value: Any) -> str:
    """A setting in words: a number, a distribution, a range, a column, or a value for each group."""
    if is_column(value):
        return f"each study's own {value['column']}"
    if isinstance(value, list) and isinstance(value[0], dict) and not is_column(value[0]):
        return "; ".join(f"({number}) {stated(each)}" for number, each in enumerate(value, 1))
    if isinstance(value, list | tuple):
        return " to ".join(dict.fromkeys(map(stated, value)))
    if not isinstance(value, dict):
        return value if isinstance(value, str) else f"{value:,}" if isinstance(value, int) else f"{value:g}"
    (name, parameters), *others = value.items()
    if not others and isinstance(parameters, list):
        numbers = [stated(each) for each in parameters]
        if name not in _FAMILIES:
            return f"{name}({', '.join(numbers)})"
        limits = " between {} and {}".format(*numbers[2:]) if numbers[2:] else ""
        return _FAMILIES[name].format(*numbers, limits=limits)
    groups = listed(
        f"{stated(each)} in {words(key)}"
        if key.endswith(("cases", "controls", "exposed"))
        else f"{words(key)} {stated(each)}"
        for key, each in value.items()
        if key != "correlation"
    )
    return f"{groups}, correlated {stated(value['correlation'])}" if value.get("correlation") else groups


def selection(where: Mapping[str, Sequence[str]]) -> str:
    conditions = listed(f"{column} “{'” or “'.join(values)}”" for column, values in where.items())
    return f" with {conditions}" if conditions else ""


def words(name: str) -> str:
    return name.replace("_", " ")


def count(size: int, singular: str, plural: str = "") -> str:
    return f"{size:,} {singular if size == 1 else plural or singular + 's'}"


def studies(size: int) -> str:
    return count(size, "study", "studies")


def listed(items: Iterable[str]) -> str:
    *most, last = list(items) or [""]
    return f"{', '.join(most)} and {last}" if most else last
