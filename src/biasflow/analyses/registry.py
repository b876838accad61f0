"""The one list of methods, sources of accuracy and types of bias."""

import importlib
import os
from functools import cache
from types import ModuleType
from typing import Annotated, Any, TypeVar, Union, get_args

from pydantic import BeforeValidator, Discriminator, GetCoreSchemaHandler, Tag

from ..errors import InputError, suggest
from .fields import TAG, Section

MODULES = ("bayes", "psa", "bounds", "joint", "biases", "meta_analysis", "stated_accuracy", "latent_class")
Kind = TypeVar("Kind", bound=Section)


@cache
def plugins() -> list[ModuleType]:
    """Import biasflow's modules, then those named in BIASFLOW_PLUGINS, which are returned."""
    for name in MODULES:
        importlib.import_module(f"{__package__}.{name}")
    names = os.environ.get("BIASFLOW_PLUGINS", "").replace(",", " ").split()
    try:
        return [importlib.import_module(name) for name in names]
    except ImportError as error:
        raise InputError(f"BIASFLOW_PLUGINS: {error}. Install it, or add it to PYTHONPATH.") from None


class Registry:
    """Sections of the config that one key tells apart. As an annotation, it stands for any of them."""

    def __init__(self, key: str) -> None:
        self.key = key
        self._kinds: dict[str, Any] = {}

    def add(self, kind: type[Kind]) -> type[Kind]:
        (name,) = get_args(kind.model_fields[self.key].annotation)
        self._kinds[name] = kind
        return kind

    @property
    def kinds(self) -> dict[str, Any]:
        plugins()
        return dict(sorted(self._kinds.items()))

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> Any:
        tagged = tuple(Annotated[kind, Tag(TAG + name)] for name, kind in self.kinds.items())
        union = Annotated[Union[tagged], Discriminator(self._branch), BeforeValidator(self._check)]  # type: ignore[valid-type]  # noqa: UP007
        return handler.generate_schema(union)

    def _branch(self, data: Any) -> str:
        return TAG + (data[self.key] if isinstance(data, dict) else getattr(data, self.key))

    def _check(self, data: Any) -> Any:
        if isinstance(data, Section):
            return data
        if not isinstance(data, dict):
            raise ValueError(
                f"this needs keys and values, starting with {self.key}: {' or '.join(self.kinds)}"
            )
        if not isinstance(name := data.get(self.key), str):
            raise ValueError(f"{self.key!r} is missing. The choices are: {', '.join(self.kinds)}")
        if name not in self._kinds:
            raise ValueError(f"{self.key} cannot be {name!r}. {suggest(name, self.kinds)}")
        return data


METHODS, SOURCES, BIASES = Registry("method"), Registry("method"), Registry("type")
