"""Read a YAML config with every value left as the text that was typed.

YAML's own guesses turn the label `no` into False and `1.10` into 1.1, and miss that `1e5` is a number. The
config models know what each key wants, so they convert.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..inputs.text import decode

MOST_BYTES = 1_000_000
MOST_VALUES = 100_000
MOST_DEPTH = 20
Key = tuple[str | int, ...]


@dataclass
class YamlFile:
    path: Path
    content: bytes
    data: Any = None
    encoding: str = ""
    lines: dict[Key, int] = field(default_factory=dict)

    def place(self, *key: str | int) -> str:
        """The file, the line and the key, as messages begin."""
        known = next((key[:size] for size in range(len(key), 0, -1) if key[:size] in self.lines), None)
        return ", ".join(
            filter(None, [str(self.path), f"line {self.lines[known]}" if known else "", dotted(key)])
        )


def dotted(key: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def read_yaml(path: Path) -> YamlFile:
    try:
        with path.open("rb") as handle:
            file = YamlFile(path, handle.read(MOST_BYTES + 1))
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such config. Name one, or start with `biasflow init DIR`."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: the config cannot be read ({error.strerror}).") from None
    if len(file.content) > MOST_BYTES:
        raise InputError(f"{path}: a config may hold {MOST_BYTES:,} bytes at most. Is this the right file?")
    text, file.encoding = decode(file.content, str(path))
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(path, text, error)) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid YAML ({str(error).splitlines()[0]}).") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: a config is a list of keys and values, such as `studies: studies.csv`.")
    file.data = _convert(root, (), file)
    return file


def _explain(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    typed = text.splitlines()[line : line + 1] or [""]
    if "\t" in typed[0]:
        advice = "YAML does not allow tabs: use spaces."
    elif "\xa0" in text:
        advice = "The file has non-breaking spaces: replace them with ordinary ones."
    elif "\\" in typed[0]:
        advice = "Put a path with backslashes in single quotes."
    else:
        advice = "Check the indentation and brackets, and put text that holds : # , or brackets in quotes."
    begun = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    return f"{path}, line {line + 1}: this is not valid YAML ({error.problem}{begun}). {advice}"


def _convert(node: yaml.Node, key: Key, file: YamlFile) -> Any:
    file.lines.setdefault(key, node.start_mark.line + 1)
    if len(key) > MOST_DEPTH or len(file.lines) > MOST_VALUES:
        raise InputError(
            f"{file.path}: the config is too large or too deeply nested. Does an alias contain itself?"
        )
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*key, i), file) for i, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _convert_mapping(node, key, file)
    return None if node.tag.endswith(":null") else node.value.strip()


def _convert_mapping(node: yaml.MappingNode, key: Key, file: YamlFile) -> dict[str, Any]:
    found: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for name_node, value_node in node.value:
        line = name_node.start_mark.line + 1
        if not isinstance(name_node, yaml.ScalarNode):
            raise InputError(f"{file.path}, line {line}: a key must be plain text.")
        name = name_node.value.strip()
        if name in found:
            first = file.lines[*key, name]
            raise InputError(
                f"{file.path}, line {line}: {name!r} is given twice (first on line {first}). Keep one."
            )
        file.lines[*key, name] = line
        value = _convert(value_node, (*key, name), file)
        if not name_node.tag.endswith(":merge"):
            found[name] = value
            continue
        for each in value if isinstance(value, list) else [value]:
            if not isinstance(each, dict):
                raise InputError(f"{file.path}, line {line}: << must merge keys and values.")
            merged = each | merged
    return merged | found
