"""The whole config, and how it is loaded."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError
from pydantic_core import ErrorDetails

from ..analyses.fields import AS_LIST, TAG, Number, Section, Text, Whole
from ..analyses.method import AnyAnalysis
from ..analyses.source import OR_PATH, AnySource, DataFile
from ..errors import InputError, suggest
from ..methods.estimates import DEFAULT_DRAWS, DEFAULT_LEVEL
from ..stan.settings import BackendName, StanSettings
from .layers import Layers


class StudiesFile(DataFile):
    design: Literal["case_control", "cohort", "cross_sectional", "rate"] | None = None
    use: Literal["counts", "reported"] | None = None  # None is counts, with a warning where a row has both
    measure: Literal["OR", "RR", "HR", "IRR"] | None = None
    rare_outcome: bool = False


class Stan(Section):
    backend: BackendName = StanSettings.backend
    chains: Annotated[Whole, Field(ge=1, le=32)] = StanSettings.chains
    warmup: Annotated[Whole, Field(ge=10, le=50_000)] = StanSettings.warmup
    samples: Annotated[Whole, Field(ge=10, le=50_000)] = StanSettings.samples
    adapt_delta: Annotated[Number, Field(gt=0, lt=1)] = StanSettings.adapt_delta


class Figures(Section):
    formats: Annotated[list[Literal["svg", "pdf", "png"]], *AS_LIST] = Field(default=["svg", "pdf"])
    per_study_up_to: Annotated[Whole, Field(ge=0)] = 25


def _check_names(named: dict[str, Any]) -> dict[str, Any]:
    """Names become folders, which must work on any file system and in a Parquet dataset."""
    for name in named:
        if not re.fullmatch(r"\w([\w .+-]{0,58}[\w+-])?", name):
            raise ValueError(
                f"the name {name!r} becomes a folder, so use up to 60 letters, digits, spaces and _ . + -, "
                "starting with a letter or digit"
            )
    if len({name.casefold() for name in named}) < len(named):
        raise ValueError("two names differ only in their case, which some file systems ignore")
    return named


def _check_not_reserved(named: dict[str, Any]) -> dict[str, Any]:
    if "observed" in named:
        raise ValueError("'observed' names the uncorrected rows of the summary: choose another name")
    return named


class Config(Section):
    """The configuration of a biasflow run. config/README.md explains every key."""

    title: Text | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    studies: Annotated[StudiesFile, OR_PATH]
    level: Annotated[Number, Field(gt=0, lt=1)] = DEFAULT_LEVEL
    draws: Annotated[Whole, Field(ge=1, le=1_000_000)] = DEFAULT_DRAWS
    batch_size: Annotated[Whole, Field(ge=1)] | None = None
    stan: Stan = Field(default_factory=Stan)
    figures: Figures = Field(default_factory=Figures)
    accuracy: Annotated[dict[str, AnySource], AfterValidator(_check_names)] = Field(default={})
    analyses: Annotated[
        dict[str, AnyAnalysis], AfterValidator(_check_names), AfterValidator(_check_not_reserved)
    ] = Field(default={})


def validate_config(layers: Layers) -> Config:
    """Every problem is raised together, each with its line and key."""
    try:
        config = Config.model_validate(layers.data)
    except ValidationError as error:
        raise InputError(*explain(error, layers.place)) from None
    problems = [
        f"{layers.place('analyses', name, 'accuracy')}: there is no accuracy source {source!r}. "
        + (suggest(source, config.accuracy) if config.accuracy else "Define it under accuracy:.")
        for name, analysis in config.analyses.items()
        for source in dict.fromkeys(analysis.sources)
        if source not in config.accuracy
    ]
    if problems:
        raise InputError(*problems)
    return config


def explain(error: ValidationError, place: Callable[..., str]) -> list[str]:
    problems = []
    for each in error.errors():
        key = [part for part in each["loc"] if not str(part).startswith(TAG)]
        if each["type"] == "unknown_key":
            key.append(each["ctx"]["key"])
        problems.append(f"{place(*key)}: {_reword(each).rstrip('.')}.")
    return list(dict.fromkeys(problems))


_WORDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


def _reword(error: ErrorDetails) -> str:
    kind, context, typed = error["type"], error.get("ctx", {}), error["input"]
    if kind == "missing":
        return "this key is missing"
    if kind == "literal_error":
        choices = re.findall("'([^']*)'", context["expected"])
        return f"it cannot be {typed!r}. {suggest(str(typed), choices)}"
    if kind in _WORDS:
        (limit,) = context.values()
        hint = " (write 95% as 0.95)" if limit == 1 and kind.startswith("less") else ""
        return f"it must be {_WORDS[kind]} {limit:,.15g}, not {typed}{hint}"
    if kind in ("model_type", "dict_type"):
        return f"this needs keys and values, not {typed!r}"
    return error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
