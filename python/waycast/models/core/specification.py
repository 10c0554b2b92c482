"""A model's settings, which fits and streams refer to."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from waycast import _checks
from waycast.errors import WaycastError


class Unstated(int):
    """A default that equals its number, but leaves the choice to the data where they have one."""


UNSTATED_SEASON = Unstated(1)


@dataclass(frozen=True)
class Specification:
    """The half of `Model` that knows nothing of fits."""

    name: str = field(default="", kw_only=True, repr=False)

    # Whether `season_length` may be a tuple, such as the steps in a day and in a week.
    _several_seasons: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if vars(cls).get("season_length") == 1:
            cls.season_length = UNSTATED_SEASON  # type: ignore[attr-defined]

    def __post_init__(self) -> None:
        if self.name is not None and not isinstance(self.name, str):
            raise WaycastError(f"name must be text, not {self.name!r}")
        self._set(name=self.name or type(self).__name__)
        unstated = lacks_season(self)
        self._validate()
        if unstated:
            self._set(season_length=UNSTATED_SEASON)

    @property
    def takes_covariates(self) -> bool:
        """Whether `fit` accepts `X`."""
        return self._takes_covariates or any(part.takes_covariates for part in parts_of(self))

    def fit(self, y: ArrayLike, X: Any = None) -> Any:
        raise NotImplementedError

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings by name, as scikit-learn's tools read them.

        Parameters
        ----------
        deep : bool
            Whether to add those of a model that this one holds, as in `model__season_length`.

        Returns
        -------
        dict

        Examples
        --------
        >>> from waycast import Theta
        >>> Theta(12).get_params()
        {'name': 'Theta', 'season_length': 12}
        """
        own = {name: value for name, value in settings_of(self).items() if name[0] != "_"}
        return own | {
            f"{name}__{key}": value
            for name, part in own.items()
            if deep and isinstance(part, Specification)
            for key, value in part.get_params().items()
        }

    def set_params(self, **settings: Any) -> Self:
        """A copy with other settings. Unlike scikit-learn's estimators, this one stays as it is.

        Parameters
        ----------
        **settings
            By the names that `get_params` gives.

        Returns
        -------
        Model

        Examples
        --------
        >>> from waycast import BoxCox, Theta
        >>> BoxCox(Theta()).set_params(model__season_length=12).model
        Theta(season_length=12)
        """
        changed = {name: value for name, value in settings.items() if "__" not in name}
        known = self.get_params(deep=False) | changed
        for name, value in settings.items():
            holder, _, inner = name.partition("__")
            _checks.choice(f"a setting of {self.name}", holder, self.get_params(deep=False))
            if inner:
                require_model(holder, known[holder])
                changed[holder] = known[holder] = known[holder].set_params(**{inner: value})
        return replace(self, **changed)

    def __sklearn_clone__(self) -> Self:
        return replace(self)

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


def with_parts(model: Specification, change: Callable[[Any], Any]) -> Any:
    return model._with_parts(change)


def settings_of(model: Specification) -> dict[str, Any]:
    return {one.name: getattr(model, one.name) for one in fields(model) if one.init}


def lacks_season(model: Specification) -> bool:
    """Whether it could have stated a season, and did not."""
    return isinstance(getattr(model, "season_length", None), Unstated)


def takes_several_seasons(model: Specification) -> bool:
    return model._several_seasons


def require_model(name: str, value: object) -> None:
    if not isinstance(value, Specification):
        raise WaycastError(f"{name} must be a model specification such as Theta(), not {value!r}")


def _holders(model: Specification) -> dict[str, Any]:
    return {
        name: value
        for name, value in settings_of(model).items()
        if isinstance(value[0] if isinstance(value, tuple) and value else value, Specification)
    }
