"""The kinds of value that the config takes, and the base of its sections."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    Tag,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from ..errors import suggest
from ..methods import distributions
from ..methods.distributions import FAMILIES, Distribution

TAG = "\0"  # starts the names of a union's branches, which are no part of a key's path


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                short = key.replace("sensitivity", "se").replace("specificity", "sp")
                advice = "Put a space after the colon." if ":" in key else suggest(short, cls.model_fields)
                if key[:1].isdigit():
                    advice = "Write decimals with a point, and no commas within a number."
                raise PydanticCustomError(
                    "unknown_key", "unknown key. {advice}", {"key": key, "advice": advice}
                )
        # A key with nothing after it is as if left out.
        return {key: value for key, value in data.items() if value is not None}


def section_or(section: type[Section]) -> Discriminator:
    """Tells a section from the plain value, distribution or column that may stand in its place."""

    def branch(data: Any) -> str:
        keyed = isinstance(data, dict) and (len(data) > 1 or not section.model_fields.keys().isdisjoint(data))
        return TAG + ("section" if keyed or isinstance(data, section) else "plain")

    return Discriminator(branch)


PLAIN, SECTION = Tag(TAG + "plain"), Tag(TAG + "section")


def to_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("this needs one number")
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except ValueError:
        advice = "Write 85% as 0.85" if "%" in str(value) else "Write decimals with a point, as in 0.85"
        raise ValueError(f"{value!r} is not a number. {advice}") from None
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number")
    return number


def _to_whole(value: Any) -> int:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value):
        raise ValueError(f"{value!r} could be two numbers. Write it with no separator")
    if isinstance(value, str) and re.fullmatch(r"\d{1,30}|[1-9]\d{0,2}([,_ ]\d{3})+", value):
        return int(re.sub(r"\D", "", value))
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if (number := to_number(value)) % 1:
        raise ValueError(f"{value!r} is not a whole number")
    return int(number)


def is_column(value: Any) -> bool:
    return isinstance(value, dict) and list(value) == ["column"] and isinstance(value["column"], str)


def _or_column(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return value if is_column(value) else validate(value)


def columns_in(data: Any) -> Iterator[str]:
    """The names in every {column: NAME} of some settings."""
    if is_column(data):
        yield data["column"]
    elif isinstance(data, dict | list | tuple):
        for each in data.values() if isinstance(data, dict) else data:
            yield from columns_in(each)


def with_columns(data: Any, values: Mapping[str, float]) -> Any:
    """The settings, with each {column: NAME} replaced by one study's number."""
    if is_column(data):
        return values[data["column"]]
    if isinstance(data, dict):
        return {key: with_columns(value, values) for key, value in data.items()}
    return [with_columns(each, values) for each in data] if isinstance(data, list | tuple) else data


@dataclass(frozen=True)
class AlsoTakes:
    """Tells the JSON schema of another way in which a value may be written, given the first."""

    other: Callable[[dict[str, Any]], dict[str, Any]]

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler(core)
        return {"anyOf": [schema, self.other(schema)]}


# References that config/schema.py defines. Pydantic would look for them if they were called $ref here.
_COLUMN, _DISTRIBUTION = ({"ref": name} for name in ("Column", "Distribution"))
_AS_TYPED = PlainSerializer(lambda value: value)
# A per-study value stays {column: NAME} until the analysis is validated again for each study.
_OR_COLUMN = WrapValidator(_or_column), _AS_TYPED, AlsoTakes(lambda schema: _COLUMN)

Number = Annotated[float, BeforeValidator(to_number)]
Whole = Annotated[int, BeforeValidator(_to_whole), AlsoTakes(lambda schema: {"ref": "WrittenOut"})]
Probability = Annotated[Number, Field(ge=0, le=1)]
Correlation = Annotated[Number, Field(ge=-1, le=1)]
StudyNumber = Annotated[Number, *_OR_COLUMN]
StudyCorrelation = Annotated[Correlation, *_OR_COLUMN]
Iterations = Annotated[Whole, Field(ge=1, le=2_000_000), *_OR_COLUMN]
EffectiveSize = Annotated[Whole, Field(ge=100, le=200_000), *_OR_COLUMN]

AS_LIST = (
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    AlsoTakes(lambda schema: schema["items"]),
)
Label = Annotated[
    str,
    Field(coerce_numbers_to_str=True),
    BeforeValidator(lambda value: "" if value is None else value),
    WithJsonSchema({"type": ["string", "number", "boolean", "null"]}),
]
Text = Annotated[str, Field(coerce_numbers_to_str=True, max_length=2000)]
Where = dict[str, Annotated[list[Label], *AS_LIST]]


def _range(value: Any) -> Any:
    if not isinstance(value, list | tuple) and (is_column(value) or not isinstance(value, dict)):
        return [value, value]
    if isinstance(value, dict) or len(value) != 2:
        raise ValueError("this needs a range of two numbers, [lower, upper]")
    return value


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("this needs [lower, upper] with lower < upper")
    return limits


Range = Annotated[
    tuple[StudyNumber, StudyNumber],
    BeforeValidator(_range),
    AlsoTakes(lambda schema: schema["prefixItems"][0]),
]
LimitPair = Annotated[tuple[Probability, Probability], BeforeValidator(_range), AfterValidator(_rising)]


def _check_distribution(value: Any) -> Any:
    if is_column(value):
        return value
    if not isinstance(value, dict | list):
        return to_number(value)
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError("this needs a number or one distribution, such as {uniform: [0.8, 0.95]}")
    ((name, parameters),) = value.items()
    if name not in FAMILIES:
        raise ValueError(f"{name!r} is not a family of distributions. {suggest(name, FAMILIES)}")
    family = FAMILIES[name]
    sizes = (len(family.parameters), len(family.parameters) + 2 * family.takes_limits)
    if not isinstance(parameters, list) or len(parameters) not in sizes:
        more = ", then optionally min and max" if family.takes_limits else ""
        raise ValueError(f"{name} takes [{', '.join(family.parameters)}]{more}")
    checked = {name: [each if is_column(each) else to_number(each) for each in parameters]}
    if not any(columns_in(checked)):
        distribution(checked)
    return checked


def distribution(stated: Any) -> Distribution:
    """The distribution that a validated value states."""
    if not isinstance(stated, dict):
        return distributions.Constant(stated)
    ((name, parameters),) = stated.items()
    try:
        return FAMILIES[name].build(*parameters)
    except ValueError as error:
        raise ValueError(
            f"{name} [{', '.join(FAMILIES[name].parameters)}] cannot be {parameters}: {error}"
        ) from None


def _of_probability(stated: Any) -> Any:
    if not any(columns_in(stated)):
        distributions.check_probability(distribution(stated))
    return stated


def _only(*families: str) -> AfterValidator:
    def check(stated: Any) -> Any:
        if not (isinstance(stated, dict) and next(iter(stated)) in families and len(*stated.values()) == 2):
            raise ValueError(f"this takes {{{families[0]}: [{', '.join(FAMILIES[families[0]].parameters)}]}}")
        return stated

    return AfterValidator(check)


Stated = Annotated[Any, PlainValidator(_check_distribution), _AS_TYPED, WithJsonSchema(_DISTRIBUTION)]
StatedProbability = Annotated[Stated, AfterValidator(_of_probability)]
StatedNormal = Annotated[Stated, _only("normal")]
StatedBeta = Annotated[Stated, _only("beta", "beta_interval")]


def two_parameters(stated: Any) -> tuple[float, float]:
    """A normal's mean and SD, or a beta's shapes."""
    first, second, *_ = vars(distribution(stated)).values()
    return first, second
