"""The classes that a file may name.

A file holds a class's bare name, so classes can move between modules. The name is looked up among
the dataclasses and named tuples that the modules below define; a file causes no other import.
"""

import dataclasses
import functools
import pkgutil
from collections.abc import Callable, Iterator
from importlib import import_module
from types import ModuleType, NoneType, UnionType
from typing import Any, get_args, get_origin

from waycast._core import State
from waycast.errors import WaycastError

# A name is sought in the first group before the second, which is slow to import, is touched.
_MODULE_GROUPS = (
    ("models", "counts", "statespace", "wavelets", "streaming", "notes"),
    ("data.grid", "workflows.table_state"),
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


@functools.cache
def record_checks(kind: Any) -> list[tuple[str, Callable[[Any], bool]]]:
    """A test for each field that is declared to hold a record or state, or a tuple of them."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    checks = [(field.name, _check_for(field.type)) for field in fields if field.init]
    return [(name, check) for name, check in checks if check]


def _check_for(declared: Any) -> Callable[[Any], bool] | None:
    if declared in (State, NoneType) or _is_record(declared):
        return lambda value: isinstance(value, declared)
    origin, inner = get_origin(declared), [_check_for(one) for one in get_args(declared)]
    options = [check for check in inner if check]
    if origin is UnionType and options == inner:
        return lambda value: any(check(value) for check in options)
    if origin is tuple and options and get_args(declared)[1:] == (...,):
        return lambda value: isinstance(value, tuple) and all(map(options[0], value))
    return None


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
