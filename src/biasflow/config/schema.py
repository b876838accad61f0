"""The config's JSON schema, for editors. `python -m biasflow.config.schema` prints it."""

import json
from typing import Any

from ..methods.distributions import FAMILIES
from .root import Config

# Pydantic leaves its own words for limits on a value that it has converted first.
_KEYWORDS = {
    "ge": "minimum",
    "le": "maximum",
    "gt": "exclusiveMinimum",
    "lt": "exclusiveMaximum",
    "oneOf": "anyOf",
}
_NUMBER = {"anyOf": [{"type": "number"}, {"ref": "Column"}]}


def _one_key(properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }


_SHARED = {
    "Column": _one_key({"column": {"type": "string"}}),
    "WrittenOut": {"type": "string", "pattern": r"^\d[\d,_ ]*(e\d+)?$"},
    "Distribution": {
        "anyOf": [_NUMBER, _one_key({name: {"type": "array", "items": _NUMBER} for name in FAMILIES})]
    },
}


def config_schema() -> dict[str, Any]:
    schema = Config.model_json_schema()
    schema["$defs"] |= _SHARED
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_standard(schema)}


def _standard(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_standard(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    found: dict[str, Any] = {}
    for key, value in schema.items():
        if key in ("properties", "$defs"):
            found[key] = {name: _standard(each) for name, each in value.items()}
        elif key == "ref":
            found["$ref"] = f"#/$defs/{value}"
        elif key not in ("title", "description") and value is not None:
            found[_KEYWORDS.get(key) or key] = _standard(value)
    return found


if __name__ == "__main__":
    print(json.dumps(config_schema(), indent=1))
