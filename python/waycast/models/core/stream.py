"""One series, a reading at a time."""

from concurrent.futures import Future
from os import PathLike
from typing import Any

import numpy as np

from waycast import _checks, _streams
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.forecast import Forecast
from waycast.models.core.members import Fitted, StreamState
from waycast.models.core.specification import Specification, require_model
from waycast.saving import opens, save


@opens(StreamState)
class Stream(_streams.Stream):
    """A running copy of a fit, as `Fit.stream` returns it. Threads may share it.

    `push` then `predict` gives the numbers of `update` then `forecast`, but keeps no history.

    Examples
    --------
    >>> from waycast import SeasonalNaive
    >>> stream = SeasonalNaive(2).fit([1.0, 9.0, 2.0, 8.0]).stream()
    >>> stream.push(3.0)
    >>> stream.predict(2)
    array([8., 3.])
    """

    __slots__ = ("__weakref__", "_layout", "_model")

    def __init__(self, fit: Fitted) -> None:
        member = members.state_of(fit)
        members.start(self, [member], member.covariates)
        self._model = member.model
        self._layout = member.covariates

    @property
    def model(self) -> Specification:
        """The specification that is running."""
        return self._model

    @property
    def covariates(self) -> CovariateLayout:
        """The columns of `X`, as in `Fit.covariates`."""
        return self._layout

    def forecast(self, h: int, X: Any = None) -> Forecast:
        """The whole distribution of the next `h` values. Later readings do not change it."""
        future = self._future(X, _checks.horizon(h))
        (state,), _ = _streams.snapshot(self, 0, 1)
        return Forecast(state, future)

    def refit(self, y: Any, X: Any = None, *, model: Specification | None = None) -> Future[Any]:
        """Estimate the model again in the background, and swap it in when it is ready.

        Meanwhile the old model goes on serving. The new one takes every reading pushed since this
        call before it takes over. If it fails, the old one stays and the future holds the error.

        Parameters
        ----------
        y, X
            As in `Model.fit`. They must end with the latest reading pushed.
        model : Model, optional
            Another specification to change to.
        """
        chosen = self._model if model is None else model
        require_model("model", chosen)
        history = members.history_of(y, X, self._layout)

        def work() -> Any:
            fit = history.fit(chosen)
            self._catch_up(0, fit.state)
            self._model = chosen
            return fit

        return members.while_recording(self, [0], work)

    def swap(self, fit: Fitted) -> None:
        """Carry on from `fit` instead, which should have seen every reading so far."""
        member = members.state_of(fit)
        if self._layout.names and not member.covariates.names:
            raise WaycastError(f"the fit lacks the covariates {', '.join(self._layout.names)}")
        self._replace(0, member.state, np.array(members.latest_covariates(member, self._layout)))
        self._model = member.model

    def save(self, path: str | PathLike[str]) -> None:
        """Write the present state to a file that `waycast.load` opens as a stream."""
        save(self._frozen(), path)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, (self._frozen(),)

    def __repr__(self) -> str:
        return f"<Stream of {self._model.name}>"

    def _frozen(self) -> StreamState:
        return members.snapshot(self, 0, [self._model], self._layout)[0]

    # `push` and `predict` call these three for whatever is not already plain doubles.

    def _reading(self, y: Any) -> float:
        value = _checks.floats("a reading", y)
        if value.ndim:
            raise WaycastError("push takes one reading; for several, loop or use Fit.update")
        return float(value)

    def _observed(self, X: Any) -> Floats:
        return self._layout.match(_as_row(X), 1)

    def _future(self, X: Any, h: int) -> Floats:
        return self._layout.future(_as_row(X) if h == 1 else X, h)


def _as_row(X: Any) -> Any:
    """A mapping or a table's row, with a number by each name, becomes a table of one row."""
    if isinstance(X, dict) or (hasattr(X, "items") and not hasattr(X, "columns")):
        return {name: np.atleast_1d(value) for name, value in X.items()}
    return X
