"""One series, a reading at a time."""

from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from waycast import _checks, _streams
from waycast._checks import Floats
from waycast._core.live import States
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.background import in_background
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.forecast import Forecast
from waycast.models.core.members import Fitted, StreamState
from waycast.models.core.specification import Specification, require_model
from waycast.saving import Target, opens, reduced, save, to_bytes


@opens(StreamState)
class Stream(_streams.Stream):
    """A running copy of a fit, as `Fit.stream` returns it. Threads may share it.

    `push` then `predict` gives the numbers of `update` then `forecast`, but keeps no history.

    Parameters
    ----------
    fit : Fit
        It is copied.

    Examples
    --------
    >>> from waycast import SeasonalNaive
    >>> stream = SeasonalNaive(2).fit([1.0, 9.0, 2.0, 8.0]).stream()
    >>> stream.push(3.0)
    >>> stream.predict(2)
    array([8., 3.])
    """

    # `_origin` starts at the latest step before the first push.
    __slots__ = ("__weakref__", "_form", "_layout", "_model", "_origin")

    def __init__(self, fit: Fitted) -> None:
        member = members.state_of(fit)
        layout = member.covariates
        _streams.start(self, States([member.state]), len(layout.names), np.array(layout.latest))
        self._model, self._form, self._origin = member.model, member.form, member.time
        self._layout = layout

    @property
    def time(self) -> Any:
        """The timestamp of the latest step, which each push moves on; None without timestamps."""
        return self._origin and self._origin.timestamp(_streams.pushed(self))

    @property
    def model(self) -> Specification:
        """The specification that is running."""
        return self._model

    @property
    def covariates(self) -> CovariateLayout:
        """The columns of `X`, as in `Fit.covariates`."""
        return self._layout

    def forecast(self, h: int, X: Any = None) -> Forecast:
        """The whole distribution of the next `h` values. Later readings do not change it.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> stream.forecast(2).quantile(0.9).round(1)
        array([6. , 6.9])
        """
        future = self._future(X, _checks.horizon(h))
        states, _, pushed = _streams.share(self, 0, 1)
        return Forecast(states.state(0), future, self._origin and self._origin.shifted(pushed + 1))

    def refit(self, y: Any, X: Any = None, *, model: Specification | None = None) -> Future[Any]:
        """Estimate the model again in the background, and swap it in when it is ready.

        Meanwhile the old model goes on serving. The new one takes every reading pushed since this
        call before it takes over. If it fails, the old one stays and the future holds the error.

        Parameters
        ----------
        y, X
            As in `Model.fit`. A Series with a time index is aligned by it, where the stream knows
            its time. Any other must end with the latest reading pushed.
        model : Model, optional
            Another specification to change to.

        Returns
        -------
        Future of Fit
            The fit has a note if its form differs from the old one's. The future's `cancel()` ends
            the refit, and leaves the old model.

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> fit = stream.refit([3.0, 5.0, 4.0], model=wc.SeasonalNaive(2)).result()
        >>> stream.predict(2)
        array([5., 4.])
        """
        chosen, form = self._model if model is None else model, self._form
        require_model("model", chosen)
        end = self._origin and self._origin.shifted(_streams.pushed(self))
        history = members.history_of(y, X, self._layout, end)

        def fitted(_: object) -> Any:
            fit = members.brought_up(members.fit_prepared(chosen, history.sample), history.lag)
            return replace(fit, notes=(*fit.notes, *history.notes, *members.form_notes(form, fit)))

        def commit(fit: Any) -> Any:
            self._catch_up(0, fit.state)
            self._model, self._form = chosen, members.form_of(fit)
            return fit

        _streams.start_recording(self, [0])
        return in_background(fitted, commit, lambda: _streams.stop_recording(self, [0]))

    def swap(self, fit: Fitted) -> None:
        """Carry on from another fit at once.

        Parameters
        ----------
        fit : Fit
            It should have seen every reading so far.

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> stream.swap(wc.SeasonalNaive(2).fit([3.0, 5.0, 4.0]))
        >>> stream.predict(2)
        array([5., 4.])
        """
        member = members.state_of(fit)
        if self._layout.names and not member.covariates.names:
            raise WaycastError(f"the fit lacks the covariates {', '.join(self._layout.names)}")
        self._replace(0, member.state, np.array(members.latest_covariates(member, self._layout)))
        self._model, self._form = member.model, member.form
        if member.time:
            self._origin = member.time.shifted(-_streams.pushed(self))

    def save(self, path: Target) -> None:
        """Write the present state and time, for `waycast.load`.

        Parameters
        ----------
        path : path or binary file
            Where to write.

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> stream.save("link.waycast")
        >>> wc.load("link.waycast").predict()
        array([4.])
        """
        save(self._frozen(), path)

    def to_bytes(self) -> bytes:
        """What `save` writes, which `waycast.load` also opens.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> wc.load(stream.to_bytes()).predict()
        array([4.])
        """
        return to_bytes(self._frozen())

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self._frozen())

    def __repr__(self) -> str:
        return f"<Stream of {self._model.name}>"

    def _frozen(self) -> StreamState:
        states, latest, pushed = _streams.share(self, 0, 1)
        state, end = states.state(0), self._origin and self._origin.shifted(pushed)
        layout = members.layout_of(state, self._layout, latest.tolist())
        return StreamState(self._model, state, layout, end, self._form)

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


def unstreamed(fit: Any) -> Any:
    """A stream as it stands now; anything else as it is."""
    return fit._frozen() if isinstance(fit, Stream) else fit


def _as_row(X: Any) -> Any:
    """A mapping or a table's row, with a number by each name, becomes a table of one row."""
    if isinstance(X, dict) or (hasattr(X, "items") and not hasattr(X, "columns")):
        return {name: np.atleast_1d(value) for name, value in X.items()}
    return X
