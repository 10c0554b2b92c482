"""The classes that a file may name, under names that outlast their modules and attributes."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from importlib import import_module
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from waycast._core import State
from waycast.errors import WaycastError

T = TypeVar("T")
Opener = TypeVar("Opener", bound=Callable[[Any], Any])

# Importing these registers every saved class, as plug-ins do. The lightest come first, and a file
# causes no other import.
_PROVIDERS = (
    "models.every_model",
    "data.time.grid",
    "streaming",
    "workflows.fitted_table",
    "routes",
)


@dataclasses.dataclass(frozen=True)
class Schema:
    """How a class stands in a file. `saved` describes the fields."""

    name: str
    kind: type
    stored_as: Mapping[str, str]
    added: Mapping[str, Any]
    dropped: tuple[str, ...]
    sound: tuple[Callable[[Any], object], ...]

    @functools.cached_property
    def fields(self) -> dict[str, dataclasses.Field[Any]]:
        """By their names in a file."""
        given = (field for field in dataclasses.fields(self.kind) if field.init)
        return {self.stored_as.get(field.name, field.name): field for field in given}

    def build(self, stored: Mapping[str, Any]) -> Any:
        values = {key: value for key, value in stored.items() if key not in self.dropped}
        values = {**self.added, **values}
        if differing := (values.keys() - self.fields.keys()) | (self._required - values.keys()):
            raise WaycastError(
                f"its {self.name} differs from this release's in {', '.join(sorted(differing))}: "
                "it may be from a newer Waycast"
            )
        for key, fits in self._checks.items():
            expect(key not in values or fits(values[key]), f"{self.name}.{key}")
        record = self.kind(**{self.fields[key].name: value for key, value in values.items()})
        expect(all(check(record) for check in self.sound), f"its {self.name}")
        return record

    @functools.cached_property
    def _required(self) -> set[str]:
        return {
            key
            for key, field in self.fields.items()
            if field.default is field.default_factory is dataclasses.MISSING
        }

    @functools.cached_property
    def _checks(self) -> dict[str, Callable[[Any], bool]]:
        checks = {key: _check_for(field.type) for key, field in self.fields.items()}
        return {key: check for key, check in checks.items() if check}


SCHEMAS: dict[str, Schema] = {}
_BY_CLASS: dict[type, Schema] = {}
_OPENERS: dict[type, Callable[[Any], Any]] = {}


def saved(
    name: str,
    *,
    stored_as: Mapping[str, str] | None = None,
    added: Mapping[str, Any] | None = None,
    dropped: tuple[str, ...] = (),
    sound: Callable[[Any], object] | None = None,
) -> Callable[[type[T]], type[T]]:
    """Lets files hold a dataclass, as `name` for good. Subclasses inherit all but the name.

    A field that an older file lacks takes its default. A stored field never changes its meaning.

    Parameters
    ----------
    stored_as
        A renamed field, and the name that it keeps in files.
    added
        A new field, and its value for older files, where the default would change how they behave.
    dropped
        Fields of older files to pass over. Never use these names again.
    sound
        Whether a loaded record is consistent.
    """

    def register(kind: type[T]) -> type[T]:
        if name in SCHEMAS and SCHEMAS[name].kind.__qualname__ != kind.__qualname__:
            raise TypeError(f"{SCHEMAS[name].kind} is saved as {name!r} already")
        bases = (_BY_CLASS[base] for base in kind.__mro__ if base in _BY_CLASS)
        base = next(bases, Schema(name, kind, {}, {}, (), ()))
        SCHEMAS[name] = _BY_CLASS[kind] = Schema(
            name,
            kind,
            {**base.stored_as, **(stored_as or {})},
            {**base.added, **(added or {})},
            base.dropped + dropped,
            (*base.sound, sound) if sound else base.sound,
        )
        return kind

    return register


def opens(kind: type) -> Callable[[Opener], Opener]:
    """Marks the function that turns a file's root, of that class, into what `load` returns."""

    def register(opener: Opener) -> Opener:
        _OPENERS[kind] = opener
        return opener

    return register


def opened(root: Any) -> Any:
    kinds = type(root).__mro__
    opener = _find(lambda: next((_OPENERS[kind] for kind in kinds if kind in _OPENERS), None))
    if opener is None:
        raise WaycastError("it is damaged: it holds nothing that can be opened")
    return opener(root)


def schema_named(name: str) -> Schema:
    if (schema := _find(lambda: SCHEMAS.get(name))) is None:
        raise WaycastError(f"it names an unknown class, {name!r}: it may be from a newer Waycast")
    return schema


def schema_of(kind: type) -> Schema:
    if kind not in _BY_CLASS:
        raise WaycastError(
            f"it holds a {kind.__module__}.{kind.__qualname__}, but a file takes only plain data "
            "and Waycast's own models; use pickle for a model of your own"
        )
    return _BY_CLASS[kind]


def expect(consistent: object, subject: str) -> None:
    if not consistent:
        raise WaycastError(f"it is damaged: {subject} is inconsistent")


def _find(look: Callable[[], T | None]) -> T | None:
    for provider in _PROVIDERS:
        if look() is not None:
            break
        import_module(f"waycast.{provider}")
    return look()


def _check_for(declared: Any) -> Callable[[Any], bool] | None:
    """A test for a field that is declared to hold a record or state, or a tuple of them."""
    if declared in (State, NoneType) or dataclasses.is_dataclass(declared):
        return lambda value: isinstance(value, declared)
    origin, inner = get_origin(declared), [_check_for(one) for one in get_args(declared)]
    options = [check for check in inner if check]
    if origin is UnionType and options == inner:
        return lambda value: any(check(value) for check in options)
    if origin is tuple and options and get_args(declared)[1:] == (...,):
        return lambda value: isinstance(value, tuple) and all(map(options[0], value))
    return None
