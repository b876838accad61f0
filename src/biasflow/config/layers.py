"""A config that is merged from several files, and from what Snakemake adds to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

from ..bundle_paths import DEFAULT_CONFIG
from .yaml_file import Key, YamlFile, dotted, read_yaml


@dataclass(frozen=True)
class Layers:
    files: Sequence[YamlFile]  # each overrides those before it
    data: dict[str, Any]
    overridden: Sequence[Key] = field(default_factory=list)  # keys whose values come from no file

    @classmethod
    def of(cls, path: Path, overrides: Mapping[str, Any] | None = None) -> "Layers":
        file = read_yaml(path)
        return cls([file], merge(file.data, overrides or {}), [(key,) for key in overrides or ()])

    def _file_with(self, key: Key) -> YamlFile | None:
        """The last file that has the most of a key."""
        if any(key[: len(each)] == each for each in self.overridden):
            return None
        for size in range(len(key), -1, -1):
            for file in reversed(self.files):
                if key[:size] in file.lines:
                    return file
        return None

    def place(self, *key: str | int) -> str:
        file = self._file_with(key)
        return file.place(*key) if file else f"The config, {dotted(key)}"

    def folder(self, *key: str | int) -> Path:
        """What a path at this key is relative to: the file that states it, or else the last file."""
        if not self.files:
            return Path()
        return (self._file_with(key) or self.files[-1]).path.parent


def merge(first: Any, second: Any) -> Any:
    """As Snakemake does: key by key, with any other value replaced whole."""
    if not (isinstance(first, Mapping) and isinstance(second, Mapping)):
        return second
    return {**first, **{key: merge(first.get(key), value) for key, value in second.items()}}


def from_snakemake(
    config: Mapping[str, Any], paths: Sequence[Path], command_line: Mapping[str, Any]
) -> Layers:
    """Snakemake's `config`: it merged `paths` and `command_line`, and the Snakefile may have changed that.

    Beneath it lies the file named by its key `config` or, if nothing else names the studies, the default one.
    """
    from snakemake.common.configfile import load_configfile

    files = [read_yaml(path) for path in paths]
    overridden: list[Key] = []

    def as_typed(key: Key, value: Any, parsed: Any, typed: Any) -> Any:
        """Snakemake reads the label `no` as False and `1.10` as 1.1, so an unchanged value is taken from
        its file."""
        if value == parsed and typed is not None:
            return typed
        if not isinstance(value, Mapping):
            overridden.append(key)
            return value
        parsed, typed = (each if isinstance(each, Mapping) else {} for each in (parsed, typed))
        return {
            str(name): as_typed((*key, str(name)), each, parsed.get(name), typed.get(str(name)))
            for name, each in value.items()
        }

    parsed: Any = reduce(merge, map(load_configfile, paths), {})
    data = dict(as_typed((), config, parsed, reduce(merge, (file.data for file in files), {})))
    data.pop("results", None)
    base = data.pop("config", None)
    if not base and (
        "studies" not in data or ("studies" in command_line and not files and DEFAULT_CONFIG.exists())
    ):
        base = DEFAULT_CONFIG
    if base:
        files.insert(0, read_yaml(Path(base)))
        data = merge(files[0].data, data)
    return Layers(files, data, overridden)
