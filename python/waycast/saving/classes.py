"""The classes that a file may name.

A file holds a class's bare name, so classes can move between modules. The name is looked up among
the dataclasses and named tuples that the modules below define; a file causes no other import.
"""

import dataclasses
import functools
import pkgutil
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeGuard, get_args, get_origin

from waycast._core import State
from waycast.errors import WaycastError

_PACKAGES = ("models", "counts", "statespace", "wavelets", "streaming")
_MODULES = ("notes", "data.grid", "workflows.table_state")


def definitions(name: str) -> Iterator[type]:
    """The records of that name. The likeliest modules come first, since importing all is slow."""

    def unlikelihood(module: str) -> tuple[bool, bool]:
        stem = module.rpartition(".")[2].replace("_", "")
        return module not in sys.modules, not name.lower().startswith(stem)

    for module in sorted(_listed_modules(), key=unlikelihood):
        kind = vars(import_module(module)).get(name)
        if _is_record(kind) and (kind.__module__, kind.__name__) == (module, name):
            yield kind


@functools.cache
def class_named(name: str) -> type:
    for kind in definitions(name):
        return kind
    raise WaycastError(f"it names an unknown class, {name!r}: it may be from a newer Waycast")


@functools.cache
def name_of(kind: type) -> str:
    if kind.__module__ not in _listed_modules() or kind not in definitions(kind.__name__):
        raise WaycastError(
            f"it holds a {kind.__module__}.{kind.__qualname__}, but a file takes only plain data "
            "and Waycast's own models; use pickle for a model of your own"
        )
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


@functools.cache
def _listed_modules() -> list[str]:
    names = [*_MODULES, *_PACKAGES]
    for package in _PACKAGES:
        folder = Path(__file__).parents[1] / package
        names += [f"{package}.{found.name}" for found in pkgutil.iter_modules([str(folder)])]
    return [f"waycast.{name}" for name in names]


def _is_record(value: Any) -> TypeGuard[type]:
    return isinstance(value, type) and (
        dataclasses.is_dataclass(value) or (issubclass(value, tuple) and hasattr(value, "_fields"))
    )
