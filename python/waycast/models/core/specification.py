"""A model's settings, which fits and streams refer to."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from numpy.typing import ArrayLike

from waycast.errors import WaycastError


@dataclass(frozen=True)
class Specification:
    """The half of `Model` that knows nothing of fits."""

    name: str = field(default="", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.name is not None and not isinstance(self.name, str):
            raise WaycastError(f"name must be text, not {self.name!r}")
        self._set(name=self.name or type(self).__name__)
        self._validate()

    @property
    def takes_covariates(self) -> bool:
        """Whether `fit` accepts `X`."""
        return self._takes_covariates or any(part.takes_covariates for part in parts_of(self))

    def fit(self, y: ArrayLike, X: Any = None) -> Any:
        raise NotImplementedError

    @property
    def _takes_covariates(self) -> bool:
        """Whether the model itself uses covariates, apart from those that it holds."""
        return False

    def _validate(self) -> None:
        """Checks the settings, and stores their plain forms with `_set`."""

    def _set(self, **settings: object) -> None:
        for key, value in settings.items():
            object.__setattr__(self, key, value)

    def _with_parts(self, change: Callable[[Any], Any]) -> Self:
        """A copy in which each model that this one holds has been through `change`."""
        changed: dict[str, Any] = {
            name: tuple(map(change, value)) if isinstance(value, tuple) else change(value)
            for name, value in _holders(self).items()
        }
        return replace(self, **changed) if changed else self


def parts_of(model: Specification) -> list[Any]:
    """The models that a model holds."""
    held = _holders(model).values()
    return [part for value in held for part in (value if isinstance(value, tuple) else [value])]


def require_model(name: str, value: object) -> None:
    if not isinstance(value, Specification):
        raise WaycastError(f"{name} must be a model specification such as Theta(), not {value!r}")


def _holders(model: Specification) -> dict[str, Any]:
    settings = {one.name: getattr(model, one.name) for one in fields(model) if one.init}
    return {
        name: value
        for name, value in settings.items()
        if isinstance(value[0] if isinstance(value, tuple) and value else value, Specification)
    }
