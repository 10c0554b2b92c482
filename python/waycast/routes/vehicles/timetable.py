"""Scheduled runs, by the days on which they run."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.routes.records.record_times import HALF_DAY
from waycast.routes.tables import as_keys
from waycast.saving import saved

# A run that starts before this hour belongs to the service day before.
_DAY_BEGINS = pd.Timedelta(hours=3)
_EPOCH = date(1970, 1, 1).toordinal()
# Links lie this many seconds apart on one axis, so that one search serves them all.
_STRIDE = 2.0**32
_MOST_CACHED = 512


@dataclass(frozen=True)
class Calls:
    """The scheduled traversals of some days, by link and then time; in seconds since 1970."""

    links: Ticks
    runs: Ticks
    entries: Floats
    seconds: Floats

    def of_link(self, link: int) -> slice:
        return slice(*self.links.searchsorted([link, link + 1]))

    @cached_property
    def axis(self) -> Floats:
        return self.links * _STRIDE + self.entries


@saved("Timetable", sound=lambda timetable: timetable.is_consistent())
@dataclass(frozen=True, eq=False, repr=False)
class Timetable:
    """A row for each link of each run. `entries` count from the start of the service day."""

    link_keys: tuple[str, ...]
    route_names: tuple[str, ...]
    links: Ticks
    routes: Ticks
    runs: Ticks
    services: Ticks
    entries: Floats
    seconds: Floats
    # Pairs of a day, counted from 1970, and a service that runs on it.
    calendar: Ticks
    # None where the days are those of the data's own clock.
    zone: str | None = None
    # Records list the runs so far, so their last day may stop at any hour.
    open_ended: bool = False

    @classmethod
    def of(cls, rows: pd.DataFrame, calendar: Ticks, **more: Any) -> "Timetable":
        """`rows` has `unique_id`, `route`, `run`, `service`, `entry` and `seconds`."""
        links, keys = pd.factorize(as_keys(rows["unique_id"]))
        routes, names = pd.factorize(rows["route"])
        runs, services = (rows[name].to_numpy(np.int64) for name in ("run", "service"))
        entries, seconds = (rows[name].to_numpy(float) for name in ("entry", "seconds"))
        columns = links, routes, runs, services, entries, seconds
        return cls(tuple(keys), tuple(names), *columns, calendar, **more)

    @classmethod
    def from_records(cls, scheduled: pd.DataFrame) -> "Timetable":
        """From `TravelTimes.timetable`. Each day is a service of its own."""
        entry = scheduled["entry"]
        starts = entry.groupby(scheduled["run"]).transform("min").dt.tz_localize(None)
        days = (starts - _DAY_BEGINS).to_numpy().astype("datetime64[D]").astype(np.int64)
        listed, codes = np.unique(days, return_inverse=True)
        begins = np.array([_day_start(day, entry.dt.tz) for day in listed])
        rows = scheduled.assign(service=days, entry=epoch_seconds(entry) - begins[codes])
        rows["route"] = scheduled.get("route", "")
        return cls.of(rows, np.column_stack([listed, listed]), open_ended=True)

    def is_consistent(self) -> bool:
        columns = (self.links, self.routes, self.runs, self.services, self.entries, self.seconds)
        return (
            {np.shape(column) for column in columns} == {(len(self.links),)}
            and np.shape(self.calendar)[1:] == (2,)
            and len(self.calendar) > 0
        )

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.link_keys, dtype=object)

    def seconds_at(self, keys: pd.Index, moments: Floats, zone: Any, route: str | None) -> Floats:
        """A row a link: the scheduled time on entering it at `moments`, or NaN if there is none.

        `moments` are one row for all the links, or a row for each.
        """
        links = self.index.get_indexer(keys)
        seconds = np.full((len(links), moments.shape[-1]), np.nan)
        for name in dict.fromkeys([None, route]):  # The route's own runs, where it has any.
            calls = self._calls(moments.min(), moments.max(), zone, name)
            first, last = calls.links.searchsorted([links, links + 1])
            if (served := last > first).any():
                earliest, latest = (calls.axis[at[served], None] for at in (first, last - 1))
                wanted = (links[:, None] * _STRIDE + moments)[served].clip(earliest, latest)
                seconds[served] = np.interp(wanted, calls.axis, calls.seconds)
        return seconds

    def run_near(
        self, keys: pd.Index, moment: float, zone: Any, route: str | None
    ) -> Floats | None:
        """The start and the exits of the run along these links that starts nearest `moment`."""
        calls, links = self._calls(moment, moment, zone, route), self.index.get_indexer(keys)
        spans = [calls.of_link(link) for link in links]
        starts = np.arange(spans[0].start, spans[0].stop)
        for span in spans[1:]:
            starts = starts[np.isin(calls.runs[starts], calls.runs[span])]
        for start in starts[np.argsort(np.abs(calls.entries[starts] - moment), kind="stable")]:
            rows = [start]
            for span in spans[1:]:
                later = calls.entries[span] >= calls.entries[rows[-1]]
                if not (own := later & (calls.runs[span] == calls.runs[start])).any():
                    break
                rows.append(span.start + own.argmax())
            else:
                return np.append(calls.entries[start], calls.entries[rows] + calls.seconds[rows])
        return None

    @cached_property
    def _cache(self) -> dict[Any, Calls]:
        return {}

    def _calls(self, first: float, last: float, zone: Any, route: str | None) -> Calls:
        """Those from the service day before `first` to the one after `last`."""
        days = range(int(first // 86_400) - 1, int(last // 86_400) + 2)
        zone = zone and (self.zone or zone)
        route = route if route in self.route_names else None
        if (calls := self._cache.get((days, zone, route))) is not None:
            return calls
        parts = [self._rows_on(day) for day in days]
        if route is not None:
            parts = [rows[self.routes[rows] == self.route_names.index(route)] for rows in parts]
        rows, sizes = np.concatenate(parts), [len(part) for part in parts]
        entries = self.entries[rows] + np.repeat([_day_start(day, zone) for day in days], sizes)
        runs = self.runs[rows] * len(days) + np.repeat(np.arange(len(days)), sizes)
        order = np.lexsort((entries, self.links[rows]))
        rows = rows[order]
        if len(self._cache) >= _MOST_CACHED:
            self._cache.clear()
        calls = Calls(self.links[rows], runs[order], entries[order], self.seconds[rows])
        self._cache[days, zone, route] = calls
        return calls

    def _rows_on(self, day: int) -> Ticks:
        """A day that is not listed borrows from the nearest one like it."""
        days, services = self.calendar.T
        listed = np.unique(days)

        def rows_of(one: int) -> Ticks:
            return np.flatnonzero(np.isin(self.services, services[days == one]))

        if listed[0] <= day <= listed[-1] and not self.open_ended:
            return rows_of(day)
        whole = listed[:-1] if self.open_ended and len(listed) > 1 else listed
        unlike = (is_weekend(whole) != is_weekend(day)).astype(int) + ((whole - day) % 7 > 0)
        usual = rows_of(whole[np.lexsort((np.abs(whole - day), unlike))[0]])
        if day != listed[-1]:
            return usual
        own = rows_of(day)
        begun = self.runs[usual][self.entries[usual] <= self.entries[own].max()]
        return np.append(own, usual[~np.isin(self.runs[usual], begun)])


def is_weekend(days: Any) -> Any:
    """Of days counted from 1970, which began on a Thursday."""
    return (days + 3) % 7 >= 5


def epoch_seconds(stamps: Any) -> Floats:
    """Timestamps without a zone count as UTC."""
    return pd.DatetimeIndex(stamps).as_unit("us").asi8 / 1e6


def _day_start(day: int, zone: Any) -> float:
    noon = pd.Timestamp(date.fromordinal(_EPOCH + int(day))) + HALF_DAY
    return (noon.tz_localize(zone) - HALF_DAY).timestamp()
