"""Settings that are valid, yet more likely a mistake than meant. Each gives a warning."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..inputs.tables import Study, TableFile, passed_over
from ..inputs.tables.cells import lines_phrase
from ..methods.estimates import name_some
from .layers import Layers
from .root import Config
from .yaml_file import Key


def in_config(config: Config, layers: Layers) -> Iterator[str]:
    for file in layers.files:
        lines = enumerate(file.content.splitlines(), 1)
        if marked := [number for number, line in lines if b"# CHOOSE" in line]:
            yield (
                f"{file.path}, {lines_phrase(marked)}: still marked CHOOSE, so the results may rest on "
                "placeholders and not on evidence. Set each, and delete its mark."
            )
    uses_none = config.analyses and not any(each.sources for each in config.analyses.values())
    for name, source in config.accuracy.items():
        if uses_none and source.data_file:
            yield f"{layers.place('accuracy', name)}: no analysis uses these validation studies."
        if source.likely_mistake:
            yield f"{layers.place('accuracy', name)}: {source.likely_mistake}"
    for key, (alpha, beta) in _betas(config.model_dump(mode="json", include={"accuracy", "analyses"}), ()):
        if isinstance(alpha, float) and isinstance(beta, float) and alpha < beta < 1:
            yield (
                f"{layers.place(*key)}: a beta with shapes {alpha:g} and {beta:g} spreads over all of "
                "0 to 1. For a 95% range, write beta_interval."
            )


def _betas(value: Any, key: Key) -> Iterator[tuple[Key, list[Any]]]:
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for name, part in parts:
        if name == "beta" and len(value) == 1 and isinstance(part, list):
            yield key, part
        else:
            yield from _betas(part, (*key, name))


def in_where(
    file: TableFile[Any], where: Mapping[str, Sequence[str]], place: str, of_bias: bool
) -> Iterator[str]:
    """Rows that were probably meant. A blank matters for a bias, since its study stays in, uncorrected."""
    labels = defaultdict(list)
    for row, column, text in passed_over(file, where, place):
        if not row.skipped:
            labels[column, text].append(row.label)
    for (column, text), which in labels.items():
        if text:
            yield (
                f"{place}: this does not select {name_some(which, 3)}, whose {column} is {text!r}, which "
                "differs only in case or punctuation. Correct the file, or list that spelling too."
            )
        elif of_bias:
            yield (
                f"{place}: {column} is blank for {name_some(which, 3)}, so this bias is not corrected "
                "there. Fill it in."
            )


def mixed_pool(studies: Sequence[Study]) -> Iterator[str]:
    """A review's export lists the same trials once for each outcome and comparison."""
    for column in studies[0].columns if studies else ():
        if column.casefold() in ("outcome", "comparison"):
            values = list(dict.fromkeys(filter(None, (study.columns[column] for study in studies))))
            if len(values) > 1:
                yield (
                    f"the overall pool mixes {len(values)} values of {column} "
                    f"({name_some(values, 3)}), and may count people twice. Choose one with where, "
                    "or read only the pool_by subgroups."
                )
