"""Settings that are valid, yet more likely a slip than meant. Each gives a warning."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..methods.estimates import name_some
from .config.root import Config
from .config.sources import LogitNormal
from .config.yaml_file import Key, YamlFile
from .tables import Study


def config_slips(config: Config, file: YamlFile) -> Iterator[str]:
    for name, source in config.accuracy.items():
        if isinstance(source, LogitNormal) and _looks_like_probabilities(source):
            se, sp = source.build().medians
            yield (
                f"{file.place('accuracy', name)}: the means and SDs are on the {source.link} scale, "
                f"so this is a sensitivity of {se:.2f} and a specificity of {sp:.2f}. "
                "To state probabilities, use method: distributions."
            )
    for key, (alpha, beta) in _betas(config.model_dump(mode="json", include={"accuracy", "analyses"}), ()):
        if isinstance(alpha, float) and isinstance(beta, float) and alpha < beta < 1:
            yield (
                f"{file.place(*key)}: a beta with shapes {alpha:g} and {beta:g} spreads over all of "
                "0 to 1. For a 95% range, write beta_interval."
            )


def _looks_like_probabilities(source: LogitNormal) -> bool:
    return all(0.5 < mean < 1 for mean in (source.mean_se, source.mean_sp)) and (
        max(source.sd_se, source.sd_sp) <= 0.15
    )


def _betas(value: Any, key: Key) -> Iterator[tuple[Key, list[Any]]]:
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for name, part in parts:
        if name == "beta" and len(value) == 1 and isinstance(part, list):
            yield key, part
        else:
            yield from _betas(part, (*key, name))


def mixed_pool(studies: Sequence[Study], place: str) -> Iterator[str]:
    """A review's export lists the same trials once for each outcome and comparison."""
    for column in studies[0].columns if studies else ():
        if column.casefold() in ("outcome", "comparison"):
            values = list(dict.fromkeys(filter(None, (study.columns[column] for study in studies))))
            if len(values) > 1:
                yield (
                    f"{place}: the overall pool mixes {len(values)} values of {column} "
                    f"({name_some(values, 3)}), and may count people twice. Choose one with where, "
                    "or read only the pool_by subgroups."
                )
