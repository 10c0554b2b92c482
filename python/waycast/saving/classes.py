"""The classes that a file may name.

A file holds a class's bare name, so classes can move between modules. The name is looked up among
the dataclasses and named tuples that the modules below define; a file causes no other import.
"""

import dataclasses
import functools
import pkgutil
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import Any

from waycast.errors import WaycastError

# A name is sought in the first group before the second, which is slow to import, is touched.
_MODULE_GROUPS = (
    ("models", "counts", "statespace", "wavelets", "streaming", "notes"),
    ("data.grid", "hierarchy.settings", "hierarchy.structure", "workflows.table_state"),
)


def class_named(name: str) -> type:
    for group in _MODULE_GROUPS:
        match _classes_in(group).get(name, []):
            case [only]:
                return only
            case [first, second, *_]:
                raise _clash(first, second)
    raise WaycastError(f"it names an unknown class, {name!r}: it may be from a newer Waycast")


@functools.cache
def name_of(kind: type) -> str:
    listed = (_classes_in(group).get(kind.__name__, []) for group in _MODULE_GROUPS)
    if not any(kind in classes for classes in listed):
        raise WaycastError(
            f"it holds a {kind.__module__}.{kind.__qualname__}, but a file takes only plain data "
            "and Waycast's own models; use pickle for a model of your own"
        )
    if (other := class_named(kind.__name__)) is not kind:
        raise _clash(kind, other)
    return kind.__name__


@functools.cache
def field_names(kind: Any) -> tuple[str, ...]:
    """What the class's constructor takes."""
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.init)
    return kind._fields


def _clash(one: type, other: type) -> WaycastError:
    return WaycastError(
        f"{one.__module__} and {other.__module__} both define {one.__name__}, "
        "but a saved class needs a name of its own"
    )


@functools.cache
def _classes_in(group: tuple[str, ...]) -> dict[str, list[type]]:
    by_name: dict[str, list[type]] = {}
    for module in (module for name in group for module in _modules(f"waycast.{name}")):
        for name, value in list(vars(module).items()):
            if _is_record(value) and (value.__module__, value.__name__) == (module.__name__, name):
                by_name.setdefault(name, []).append(value)
    return by_name


def _modules(name: str) -> Iterator[ModuleType]:
    module = import_module(name)
    yield module
    for child in pkgutil.iter_modules(getattr(module, "__path__", ())):
        yield from _modules(f"{name}.{child.name}")


def _is_record(value: Any) -> bool:
    return isinstance(value, type) and (
        dataclasses.is_dataclass(value) or (issubclass(value, tuple) and hasattr(value, "_fields"))
    )
