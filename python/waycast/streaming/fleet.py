"""Many series that tick together, on arrays of readings or on stamped rows."""

import os
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks, _streams
from waycast._checks import Floats
from waycast._core import live
from waycast._parallel import thread_count
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.background import in_background
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import Forecast
from waycast.models.core.members import TrainingData
from waycast.models.core.specification import Specification
from waycast.models.core.stream import Stream, unstreamed
from waycast.notes import Note
from waycast.saving import Target, opens, reduced, save, to_bytes
from waycast.streaming import arrays, intake, refitting
from waycast.streaming.health import Finding, health_table
from waycast.streaming.roster import (
    NO_STATES,
    FleetState,
    Roster,
    Rules,
    habits_of,
    roster_of,
    thawed,
)
from waycast.streaming.rows import Names, batch_of

_MOST_MEANS = 2**30
_fleets: "weakref.WeakSet[Fleet]" = weakref.WeakSet()


class Fleet(_streams.Fleet):
    """Streams of many series that tick together. Their models may differ. Threads may share it.

    Parameters
    ----------
    fits : sequence or mapping of Fit or Stream
        Each is copied. A mapping's keys become the `ids`, which are otherwise 0, 1, 2 and so on.
        Those that take covariates must all take the same ones.
    lateness : int
        For `observe`: how many steps behind the fleet's time a row may be, and still count.
    aggregate, gaps : optional
        For `observe`, as in `waycast.read`: how rows of one step are merged, and whether a step
        with none is missing or zero.

    Examples
    --------
    >>> from waycast.streaming import Fleet
    >>> from waycast import Naive
    >>> fleet = Fleet({"north": Naive().fit([3.0, 4.0]), "south": Naive().fit([9.0, 8.0])})
    >>> fleet.push([5.0, float("nan")])
    []
    >>> fleet.predict(2)
    array([[5., 5.],
           [8., 8.]])
    """

    def __init__(
        self,
        fits: Iterable[Fit | Stream] | Mapping[Any, Fit | Stream],
        *,
        lateness: int = 3,
        aggregate: str | None = None,
        gaps: str = "missing",
    ) -> None:
        if not isinstance(fits, Iterable):
            raise WaycastError(f"a fleet needs a sequence or mapping of fits, not {fits!r}")
        by_id = fits if isinstance(fits, Mapping) else dict(enumerate(fits))
        if not by_id:
            raise WaycastError("a fleet needs at least one fit")
        given = [members.state_of(unstreamed(fit)) for fit in by_id.values()]
        roster = roster_of(Names(by_id), given, Rules(lateness, aggregate, gaps))
        if roster.grid is not None:
            season = roster.season
            roster = replace(
                roster, habits=np.array([habits_of(one, season) for one in by_id.values()])
            )
        self._start(roster)

    @property
    def ids(self) -> tuple[Any, ...]:
        """The series, in the order of the readings and of the forecasts' rows."""
        return self._roster.names.ids

    @property
    def time(self) -> Any:
        """The timestamp of the latest step, which forecasts follow; None without timestamps."""
        with self._lock:
            return replace(self._roster, step=self._roster.step + _streams.pushed(self)).time

    def observe(self, rows: Any, now: Any = None) -> list[Note]:
        """Take stamped rows as they come: in any order, late, repeated, wild or not at all.

        No bad row stops the others. It is set aside, counted in `health`, and noted.

        Parameters
        ----------
        rows : table, list or None
            With `unique_id`, `ds`, `y` and the covariates. A list holds a dict or tuple a row.
        now : date and time, optional
            Time passes up to it, and later rows are set aside. Without it the rows move the
            clock, but only most series together can make it leap.

        Returns
        -------
        list of Note
            What was set aside, and each sensor that is dead, stuck or drifting.

        Examples
        --------
        >>> import pandas as pd, waycast as wc
        >>> hours = pd.date_range("2024-03-04", periods=9, freq="h")
        >>> past = pd.DataFrame({"unique_id": "A", "ds": hours, "y": [60.0, 62, 61] * 3})
        >>> wc.forecast(past, 1, ["naive"]).save("links.waycast")
        >>> fleet = wc.load("links.waycast").fleet()
        >>> rows = [("A", "2024-03-04 09:00:02", 63), ("A", "2024-03-05 09:00", 70)]
        >>> print(*fleet.observe(rows, now="2024-03-04 09:01"))
        A: set aside 1 row from the future
        >>> fleet.time, fleet.predict(2)
        (Timestamp('2024-03-04 09:00:00'), array([[63., 63.]]))
        >>> fleet.health()[["unique_id", "status", "last_y", "future"]]
          unique_id status  last_y  future
        0         A     ok    63.0       1
        >>> fleet.forecast_table(1, level=80).round({"lo-80": 1, "hi-80": 1})
          unique_id                  ds  mean  lo-80  hi-80
        0         A 2024-03-04 10:00:00  63.0   61.1   64.9
        """
        placing = self._roster.placing
        batch = batch_of(rows, placing, self._roster.layout.names)
        time = None if now is None else placing.time("now", now)
        findings: list[Finding] = []

        def change(roster: Roster) -> Roster:
            record = self.refitting
            recent = self._recorded if record else None
            later, findings[:] = intake.observed(
                roster, batch, time, record=record, threads=thread_count(), recent=recent
            )
            return later

        ids = self._change(change).names.ids
        return [note for finding in findings for note in finding.notes(ids)]

    def health(self) -> pd.DataFrame:
        """How each series' sensor and model have been doing.

        Returns
        -------
        DataFrame
            A row a series: its `status`; `last_ds` and `last_y`; the counts of `readings`, and of
            those set aside as `late`, `future`, `invalid` or `wild`; the `error`, `bias` and 95%
            `coverage` of its recent one-step forecasts; and its `model`. `attrs["unknown"]` counts
            the rows of unknown series.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit(wc.datasets.air_passengers().set_index("ds")["y"])
        >>> wc.streaming.Fleet({"air": fit}).health()[["unique_id", "status"]]
          unique_id status
        0       air     ok
        """
        roster = intake.with_feeds(self._present())
        return health_table(roster, roster.names.ids)

    def push(self, y: Any, X: Any = None) -> list[Note]:
        """Move every series one step on. Readings are believed, and no late row can follow them.

        One bad reading never stops the tick: it counts as missed, and a returned note says why.

        Parameters
        ----------
        y : array-like, mapping or Series
            A reading for each of `ids`, NaN if missed. A mapping or a pandas Series is matched by
            id, and an id that it lacks is missed.
        X : table, mapping or 2-D array-like, optional
            Covariates, a row for each of `ids`.

        Returns
        -------
        list of Note
            One for each reading that was refused.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.push({"north": 6.0})
        []
        >>> fleet.predict()
        array([[6.]])
        """
        with self._lock:
            roster = self._roster
            rows = None if X is None and not self.width else roster.layout.match(X, self.size)
            values, notes = arrays.readings(y, roster.names)
            for place, cause in self._push(values, rows):
                notes.append(arrays.missed(cause, roster.names.ids[place]))
        return notes

    def predict(self, h: int = 1, X: Any = None, *, out: Floats | None = None) -> Floats:
        """The means of the next `h` values, a row a series; NaN where none can be made.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : array-like or mapping, optional
            Covariates of shape `(series, h, covariates)`, or a `(series, h)` array by each name.
        out : ndarray, optional
            A contiguous array of doubles of shape `(series, h)`, to fill instead of a new one.

        Returns
        -------
        ndarray
            Of shape `(series, h)`.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.predict(2)
        array([[4., 4.]])
        """
        steps = _checks.horizon(h)
        shape = (self.size, steps)
        if self.size * steps > _MOST_MEANS:
            raise WaycastError("the forecast would hold over a billion numbers; lower h")
        if out is None:
            out = np.empty(shape)
        elif getattr(out, "shape", None) != shape:
            raise WaycastError(f"out must be an array of shape {shape}")
        future = (
            None if X is None and not self.width else arrays.future(X, self._roster.layout, shape)
        )
        self._predict(steps, future, out)
        return out

    def forecast_table(
        self, h: int, level: float | Sequence[float] | None = (80, 95), X: Any = None
    ) -> pd.DataFrame:
        """The next `h` means and intervals of every series, all from one moment.

        Parameters
        ----------
        h, X
            As in `predict`.
        level : float or sequence of float, optional
            The intervals' percentages.

        Returns
        -------
        DataFrame
            `unique_id`, `ds`, `mean`, `lo-<level>` and `hi-<level>`, with NaN where no forecast can
            be made. Without timestamps, `ds` counts steps from 1.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.forecast_table(1, level=80).round(1)
          unique_id  ds  mean  lo-80  hi-80
        0     north   1   4.0    2.0    6.0
        """
        return arrays.forecast_table(self._present(), _checks.horizon(h), level, X)

    def forecast(self, series: Hashable, h: int, X: Any = None) -> Forecast:
        """The whole distribution of one series' next `h` values.

        Parameters
        ----------
        series : hashable
            Its id.
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            Its covariates at those steps.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.forecast("north", 2).quantile(0.9).round(1)
        array([6. , 6.9])
        """
        return self.stream(series).forecast(h, X)

    def stream(self, series: Hashable) -> Stream:
        """An independent copy of one series' stream.

        Parameters
        ----------
        series : hashable
            Its id.

        Returns
        -------
        Stream

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.stream("north")
        <Stream of Naive>
        """
        with self._lock:
            roster, place = self._roster, self._roster.names.place(series)
            states, latest, pushed = _streams.share(self, place, place + 1)
        end = roster.end_of(place)
        return Stream(roster.described(place, states.model(0), latest, end and end.shifted(pushed)))

    def refit(self, y: Any, X: Mapping[Any, Any] | None = None) -> Future[list[Note]]:
        """Estimate some series' models again in the background, while the old ones serve.

        Parameters
        ----------
        y : table or mapping
            A long table like the rows of `observe`, or histories by id. Those with timestamps are
            aligned by them, and others must end with the fleet's latest step.
        X : mapping, optional
            The covariates of the histories in a mapping.

        Returns
        -------
        Future of list of Note
            The notes name each series whose model changed its form, or whose refit failed and
            left the old one. Its `cancel()` ends the refit, and leaves all the old models.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> notes = fleet.refit({"north": [3.0, 5.0, 4.5]}).result()
        >>> fleet.predict()
        array([[4.5]])
        """
        with self._lock:
            start = self._present()
            histories, notes = refitting.histories_of(start, y, X)
            _streams.start_recording(self, places := list(histories))
            self._change(lambda roster: intake.recording(roster, True))
        start = replace(start, states=NO_STATES)

        def commit(done: tuple[dict[int, Any], list[Note]]) -> list[Note]:
            fits, failures = done
            own = [Note(text, start.names.ids[at]) for at in fits for text in histories[at].notes]
            return [*notes, *own, *failures, *self._take_over(fits, histories)]

        def stop() -> None:
            with self._lock:
                _streams.stop_recording(self, places)
                self._change(lambda roster: intake.recording(roster, self.refitting))

        return in_background(partial(refitting.fitted, start, histories), commit, stop)

    def swap(self, series: Hashable, fit: Fit) -> None:
        """Carry one series on from another fit.

        Parameters
        ----------
        series : hashable
            Its id.
        fit : Fit
            Once the fleet observes, a fit with timestamps takes the readings since its end. Any
            other should have seen every reading so far.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.swap("north", wc.SeasonalNaive(2).fit([3.0, 5.0, 4.0]))
        >>> fleet.predict(2)
        array([[5., 4.]])
        """
        with self._lock:
            roster, member = self._roster, members.state_of(fit)
            _streams.require_idle(self, place := roster.names.place(series))
            if roster.has_feeds:
                self._change(lambda present: intake.with_fit(present, series, fit))
                return
            origin = replace(roster, step=roster.step + _streams.pushed(self)).origin_for(
                place, member
            )
            latest = np.array(members.latest_covariates(member, roster.layout))
            self._replace(place, member.state, latest)
            roster.origins[place], roster.models[place] = origin, member.model
            self._relabel(place, fit)

    def add(self, series: Hashable, fit: Fit | Stream | Specification | None = None) -> None:
        """Give the fleet another series, at the end of `ids`.

        Parameters
        ----------
        series : hashable
            Its id.
        fit : Fit, Stream or Model, optional
            With no fit, it forecasts the median of its latest readings until it has two seasons of
            them. The model, by default that of the first series, is then fitted to those.

        Examples
        --------
        >>> from waycast.streaming import Fleet
        >>> from waycast import Naive
        >>> fleet = Fleet({"north": Naive().fit([3.0, 4.0])})
        >>> fleet.add("south", Naive().fit([9.0, 8.0]))
        >>> fleet.remove("north")
        >>> fleet.ids, fleet.predict()
        (('south',), array([[8.]]))
        """
        given = unstreamed(fit)

        def change(roster: Roster) -> Roster:
            if not isinstance(series, Hashable) or roster.names.find(series) >= 0:
                raise WaycastError(f"a new series needs an id of its own, not {series!r}")
            if given is not None and not isinstance(given, Specification):
                return intake.with_fit(roster, series, given)
            roster = intake.with_feeds(roster)
            roster = intake.advanced(roster, roster.step)
            return roster.with_members({series: intake.newcomer(roster, given or roster.models[0])})

        self._change(change)

    def remove(self, series: Hashable) -> None:
        """Take a series out of the fleet.

        Parameters
        ----------
        series : hashable
            Its id.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.add("south", wc.Naive().fit([9.0, 8.0]))
        >>> fleet.remove("north")
        >>> fleet.ids
        ('south',)
        """

        def change(roster: Roster) -> Roster:
            gone = roster.names.place(series)
            if len(roster) == 1:
                raise WaycastError("a fleet needs at least one series; add another first")
            return roster.selected([*range(gone), *range(gone + 1, len(roster))])

        self._change(change)

    def save(self, path: Target) -> None:
        """Write the present states and time, for `waycast.load`.

        Parameters
        ----------
        path : path or binary file
            Where to write.

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> fleet.save("links.waycast")
        >>> wc.load("links.waycast").ids
        ('north',)
        """
        save(self._present().frozen(), path)

    def to_bytes(self) -> bytes:
        """What `save` writes, which `waycast.load` also opens.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import waycast as wc
        >>> fleet = wc.streaming.Fleet({"north": wc.Naive().fit([3.0, 5.0, 4.0])})
        >>> wc.load(fleet.to_bytes()).predict()
        array([[4.]])
        """
        return to_bytes(self._present().frozen())

    def __len__(self) -> int:
        return self.size

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self._present().frozen())

    def __repr__(self) -> str:
        time = "" if self._roster.grid is None else f" at {self.time}"
        return f"<Fleet of {self.size:,} series{time}>"

    def _start(self, roster: Roster) -> None:
        _streams.start(self, roster.states, len(roster.layout.names), roster.latest)
        # The states live on the native side, where compiled callers push to them too.
        self._roster, self._lock = replace(roster, states=NO_STATES), threading.RLock()
        _fleets.add(self)

    def _present(self) -> Roster:
        return self._shared()[0]

    def _shared(self) -> tuple[Roster, int]:
        with self._lock:
            roster = self._roster
            states, latest, pushed = _streams.share(self, 0, self.size)
            # A bare model is swapped in place, so that it takes no longer in a large fleet.
            copies: Any = {
                name: copy(getattr(roster, name))
                for name in ("models", "forms", "origins", "habits")
            }
        if pushed and roster.habits is not None:
            copies["habits"][:, live.LAST_READING] = np.nan
        rows, step = latest.reshape(len(roster), self.width), roster.step + pushed
        return replace(roster, states=states, latest=rows, step=step, **copies), pushed

    def _change(self, change: Callable[[Roster], Roster]) -> Roster:
        """All or nothing, and `predict` serves meanwhile. A compiled push makes it start again."""
        with self._lock:
            while True:
                roster, pushed = self._shared()
                if (later := change(roster)) is roster:
                    return later
                kept = replace(later, states=NO_STATES)
                if _streams.adopt(self, later.states, later.latest, pushed):
                    self._roster = kept
                    return later

    def _take_over(self, fits: dict[int, Any], histories: dict[int, TrainingData]) -> list[Note]:
        notes: list[Note] = []

        def change(roster: Roster) -> Roster:
            later, notes[:] = refitting.with_refits(roster, fits)
            return later

        with self._lock:
            if self._roster.has_feeds:
                self._change(change)
                return notes
            for place, fit in fits.items():
                name, lag = self.ids[place], histories[place].lag
                try:
                    self._catch_up(place, members.brought_up(fit, lag).state)
                except WaycastError as error:
                    notes.append(refitting.kept_old(error, name))
                    continue
                texts = members.form_notes(self._roster.forms[place], fit)
                notes += [
                    Note(text, name) for text in ((members.gap_note(lag), *texts) if lag else texts)
                ]
                self._relabel(place, fit)
        return notes

    def _relabel(self, place: int, fit: Any) -> None:
        roster = self._roster
        roster.forms[place] = members.state_of(fit).form
        if roster.habits is not None:
            roster.habits[place] = habits_of(fit, roster.season)

    def _recorded(self, place: int) -> Floats:
        return _streams.recorded(self, place).reshape(-1, 1 + self.width)

    def _renew_lock(self) -> None:
        self._lock = threading.RLock()


@opens(FleetState)
def _open(state: FleetState) -> Fleet:
    fleet = Fleet.__new__(Fleet)
    Fleet._start(fleet, thawed(state))
    return fleet


def _after_fork() -> None:
    """A thread that held a lock does not exist in the child."""
    for fleet in _fleets:
        Fleet._renew_lock(fleet)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
