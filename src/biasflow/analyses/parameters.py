"""What an analysis assumes, parameter by parameter: the table for a paper."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..methods.accuracy import AccuracyPrior, quantile
from ..methods.distributions import FAMILIES
from ..methods.estimates import tails
from ..store.review_rows import BiasParameter
from .fields import columns_in, distribution, is_column
from .prose import stated, words
from .source import Source

_RANGE = tails(0.95)  # whatever the level, as in beta_interval


class Assumption(NamedTuple):
    bias: str
    parameter: str
    value: Any  # as in the config: a number, distribution, range, column or accuracy source
    source: str


def assumptions_in(
    settings: Any, bias: str, source: str | None, terms: Mapping[str, str], name: str = ""
) -> Iterator[Assumption]:
    """The parameters of some settings, however they are nested."""
    is_section = (
        isinstance(settings, dict) and not is_column(settings) and FAMILIES.keys().isdisjoint(settings)
    )
    if is_section:
        for key, value in settings.items():
            if value or key != "correlation":
                term = terms.get(key, words(key))
                nested = f"{name} ({term})" if name else term
                yield from assumptions_in(value, bias, source, terms, nested.replace(") (", ", "))
    elif isinstance(settings, list) and isinstance(settings[0], dict) and not is_column(settings[0]):
        for number, level in enumerate(settings, 1):
            yield from assumptions_in(level, bias, source, terms, f"level {number}")
    else:
        yield Assumption(bias, name, settings, source or "")


def parameter_rows(
    assumption: Assumption, sources: Mapping[str, Source], priors: Mapping[str, AccuracyPrior]
) -> Iterator[BiasParameter]:
    bias, name, value, source = assumption
    if isinstance(value, str):
        accuracy, group = sources[value], "".join(name.partition(" (")[1:])
        cited = "; ".join(filter(None, [accuracy.title or value, accuracy.source, source]))
        for term, margin, key in (
            ("sensitivity", priors[value].se, "se"),
            ("specificity", priors[value].sp, "sp"),
        ):
            median, lower, upper = (quantile(margin, p) for p in _RANGE)
            text = accuracy.describe_margin(key, priors[value])
            yield BiasParameter(bias, term + group, text, median, lower, upper, cited)
    elif any(columns_in(value)):
        yield BiasParameter(bias, name, stated(value), math.nan, math.nan, math.nan, source)
    elif isinstance(value, list):
        yield BiasParameter(
            bias, name, f"any value from {value[0]:g} to {value[1]:g}", math.nan, value[0], value[1], source
        )
    else:
        median, lower, upper = distribution(value).quantile(np.array(_RANGE)).tolist()
        text = stated(value) if isinstance(value, dict) else f"fixed at {value:g}"
        yield BiasParameter(bias, name, text, median, lower, upper, source)
