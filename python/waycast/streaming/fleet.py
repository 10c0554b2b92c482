"""Many series, an array of readings at a time."""

from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from waycast import _checks, _streams
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import Forecast
from waycast.models.core.members import StreamState
from waycast.models.core.stream import Stream
from waycast.notes import Note
from waycast.saving import opens, save, saved

_MOST_MEANS = 2**30


@saved("FleetState")
@dataclass(frozen=True)
class FleetState:
    """A fleet at one moment."""

    ids: tuple[Hashable, ...]
    members: tuple[StreamState, ...]

    def __post_init__(self) -> None:
        if len(set(self.ids)) != len(self.members) or len(self.ids) != len(self.members):
            raise WaycastError("a fleet's ids and members do not agree")


class Fleet(_streams.Fleet):
    """Streams of many series that tick together. Their models may differ. Threads may share it.

    Parameters
    ----------
    fits : sequence or mapping of Fit or Stream
        Each is copied. A mapping's keys become the `ids`, which are otherwise 0, 1, 2 and so on.
        Those that take covariates must all take the same ones.

    Examples
    --------
    >>> from waycast import Naive
    >>> fleet = Fleet({"north": Naive().fit([3.0, 4.0]), "south": Naive().fit([9.0, 8.0])})
    >>> fleet.push([5.0, float("nan")])
    []
    >>> fleet.predict(2)
    array([[5., 5.],
           [8., 8.]])
    """

    def __init__(self, fits: Iterable[Fit | Stream] | Mapping[Any, Fit | Stream]) -> None:
        if not isinstance(fits, Iterable):
            raise WaycastError(f"a fleet needs a sequence or mapping of fits, not {fits!r}")
        by_id = fits if isinstance(fits, Mapping) else dict(enumerate(fits))
        if not by_id:
            raise WaycastError("a fleet needs at least one fit")
        states = [_state_of(fit) for fit in by_id.values()]
        layouts = (member.covariates for member in states if member.covariates.names)
        self._layout = next(layouts, CovariateLayout())
        members.start(self, states, self._layout)
        self._models = [member.model for member in states]
        self._ids = tuple(by_id)
        self._places = {name: place for place, name in enumerate(self._ids)}

    @property
    def ids(self) -> tuple[Any, ...]:
        """The series, in the order of the readings and of the forecasts' rows."""
        return self._ids

    def push(self, y: Any, X: Any = None) -> list[Note]:
        """Move every series one step on.

        One bad reading never stops the tick: it counts as missed, and a returned note says why.

        Parameters
        ----------
        y : array-like, mapping or Series
            A reading for each of `ids`, NaN if missed. A mapping or a pandas Series is matched by
            id, and an id that it lacks is missed.
        X : table, mapping or 2-D array-like, optional
            Covariates, a row for each of `ids`.
        """
        rows = None if X is None and not self.width else self._layout.match(X, self.size)
        return [
            Note(f"the reading was taken as missed: {cause}", self._ids[place])
            for place, cause in self._push(self._readings(y), rows)
        ]

    def predict(self, h: int = 1, X: Any = None, *, out: Floats | None = None) -> Floats:
        """The means of the next `h` values, a row a series; NaN where none can be made.

        Parameters
        ----------
        X : array-like or mapping, optional
            Covariates of shape `(series, h, covariates)`, or a `(series, h)` array by each name.
        out : ndarray, optional
            A contiguous array of doubles of shape `(series, h)`, to fill instead of a new one.
        """
        steps = _checks.horizon(h)
        shape = (self.size, steps)
        if self.size * steps > _MOST_MEANS:
            raise WaycastError("the forecast would hold over a billion numbers; lower h")
        if out is None:
            out = np.empty(shape)
        elif getattr(out, "shape", None) != shape:
            raise WaycastError(f"out must be an array of shape {shape}")
        self._predict(steps, self._future(X, steps), out)
        return out

    def forecast(self, series: Hashable, h: int, X: Any = None) -> Forecast:
        """The whole distribution of one series' next `h` values."""
        return self.stream(series).forecast(h, X)

    def stream(self, series: Hashable) -> Stream:
        """An independent copy of one series' stream."""
        place = self._place(series)
        return Stream(members.snapshot(self, place, [self._models[place]], self._layout)[0])

    def refit(self, y: Mapping[Any, Any], X: Mapping[Any, Any] | None = None) -> Future[list[Note]]:
        """Estimate some series' models again in the background, as `Stream.refit` does.

        `y` and `X` map ids to histories that end with the latest reading pushed. A series whose
        refit fails keeps its model, and a note in the future's result says why.
        """
        if not isinstance(y, Mapping) or not isinstance(X, Mapping | None):
            raise WaycastError("y and X must map the ids of the series to their histories")
        if unused := [series for series in X or () if series not in y]:
            raise WaycastError(f"X holds {unused[0]!r}, which y does not")
        histories = {
            self._place(series): members.history_of(
                values, (X or {}).get(series), self.stream(series).covariates
            )
            for series, values in y.items()
        }

        def work() -> list[Note]:
            notes = []
            for place, history in histories.items():
                try:
                    self._catch_up(place, history.fit(self._models[place]).state)
                except (ValueError, ArithmeticError) as error:
                    notes.append(Note(f"it keeps its old model: {error}", self._ids[place]))
            return notes

        return members.while_recording(self, list(histories), work)

    def swap(self, series: Hashable, fit: Fit) -> None:
        """Carry one series on from `fit` instead, which should have seen every reading so far."""
        place, member = self._place(series), members.state_of(fit)
        latest = np.array(members.latest_covariates(member, self._layout))
        self._replace(place, member.state, latest)
        self._models[place] = member.model

    def save(self, path: str | PathLike[str]) -> None:
        """Write the present states to a file that `waycast.load` opens as a fleet."""
        save(self._frozen(), path)

    def __len__(self) -> int:
        return self.size

    def __reduce__(self) -> tuple[Any, ...]:
        return _open, (self._frozen(),)

    def __repr__(self) -> str:
        return f"<Fleet of {self.size:,} series>"

    def _frozen(self) -> FleetState:
        return FleetState(self._ids, tuple(members.snapshot(self, 0, self._models, self._layout)))

    def _place(self, series: Hashable) -> int:
        try:
            return self._places[series]
        except (KeyError, TypeError):
            raise WaycastError(f"the fleet has no series {series!r}") from None

    def _readings(self, y: Any) -> Floats:
        if hasattr(y, "items") and not hasattr(y, "columns"):
            places = [self._place(series) for series in y.keys()]  # noqa: SIM118
            given = _checks.floats("y", list(y.values()) if isinstance(y, Mapping) else y)
            if given.shape != (len(set(places)),):
                raise WaycastError("y must hold one reading for a series, and no more")
            values = np.full(self.size, np.nan)
            values[places] = given
            return values
        values = _checks.floats("y", y)
        if values.shape != (self.size,):
            raise WaycastError(
                f"y needs {self.size} readings, one a series; its shape is {values.shape}"
            )
        return values

    def _future(self, X: Any, h: int) -> Floats | None:
        if X is None and not self.width:
            return None
        shape = (self.size, h)
        if isinstance(X, Mapping):
            X = {name: _rows(f"covariate {name!r}", column, shape) for name, column in X.items()}
        elif X is not None and (h > 1 or _checks.floats("X", X).ndim == 3):
            X = _rows("X", X, (*shape, self.width))
        return self._layout.match(X, self.size * h)


@opens(FleetState)
def _open(state: FleetState) -> Fleet:
    by_id: dict[Any, Any] = dict(zip(state.ids, state.members, strict=True))
    return Fleet(by_id)


def _state_of(fit: Fit | Stream | StreamState) -> StreamState:
    if isinstance(fit, Stream):
        return members.snapshot(fit, 0, [fit.model], fit.covariates)[0]
    return members.state_of(fit)


def _rows(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """An array of `shape`, with a row for each step of each series."""
    array = _checks.floats(name, values)
    if array.shape != shape and (*array.shape, 1) != shape:
        raise WaycastError(f"{name} must have the shape {shape}, not {array.shape}")
    return array.reshape(shape[0] * shape[1], *shape[2:])
