"""The user's own calendar: strikes, matches, school holidays, road works."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from waycast.data.vocabulary import tidy
from waycast.data.wording import listed
from waycast.errors import WaycastError
from waycast.saving import saved

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "name": ("name", "event", "holiday", "title", "label"),
    "start": ("start", "from", "begin", "start_date", "date", "ds", "first"),
    "end": ("end", "to", "until", "end_date", "last"),
    "unique_id": ("unique_id", "series"),
}


class Event(NamedTuple):
    """From `start` until just before `end`, in microseconds since 1970."""

    name: str
    start: int
    end: int


def _is_sound(events: "Events") -> bool:
    return all([type(cell) for cell in row] == [str, int, int, str] for row in events.rows)


@saved("Events", sound=_is_sound)
@dataclass(frozen=True, repr=False)
class Events:
    """Rows of an Event and the series that it concerns, or "" for all."""

    rows: tuple[tuple[str, int, int, str], ...]
    # The zone of the times, which are then UTC; with none they are each series' local times.
    zone: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return f"<{len(self.rows):,} events>"

    @property
    def series(self) -> set[str]:
        """The series that have events of their own."""
        return self._by_series.keys() - {""}

    def of(self, series: Hashable, zone: str) -> list[Event]:
        """One series' events, on the local clock of its `zone`."""
        own = self._by_series.get(series_key(series), []) if series is not None else []
        spans = [*self._by_series.get("", []), *own]
        if not (self.zone and spans):
            return spans
        import pandas as pd

        utc = pd.to_datetime([time for span in spans for time in span[1:]], unit="us", utc=True)
        local = _microseconds(utc.tz_convert(zone or self.zone).tz_localize(None)).reshape(-1, 2)
        pairs = zip(spans, local.tolist(), strict=True)
        return [Event(span.name, start, max(end, start + 1)) for span, (start, end) in pairs]

    @cached_property
    def _by_series(self) -> dict[str, list[Event]]:
        spans: dict[str, list[Event]] = {}
        for name, start, end, series in self.rows:
            spans.setdefault(series, []).append(Event(name, start, end))
        return spans


def series_key(series: Hashable) -> str:
    """An id as text, so that 7, 7.0 and "7" name the same series, as do two spellings of é."""
    return tidy(str(int(series) if isinstance(series, float) and series.is_integer() else series))


def read_events(source: Any, **format_options: Any) -> Events:
    """Events from a table or a file with the columns name and start, and maybe end and unique_id.

    An end that is a date is the event's last day. With no end, an event lasts until midnight.
    """
    if isinstance(source, Events):
        return source
    import pandas as pd

    from waycast.data.columns import parse_stamps
    from waycast.data.kinds import notes_of

    stamp_options = {
        key: format_options.pop(key)
        for key in ("day_first", "date_format")
        if key in format_options
    }
    table, notes = _columns(source, format_options)
    if table.empty:
        return Events((), notes=(*notes, "the table of events has no rows"))
    # As one column, so that a single order of day and month holds for both.
    ends = table["end"].dropna() if "end" in table else table["start"][:0]
    cells = pd.concat([table["start"], ends] if len(ends) else [table["start"]], ignore_index=True)
    stamps = parse_stamps(cells.rename("start/end"), **stamp_options)
    notes += notes_of(stamps)
    start = stamps[: len(table)].set_axis(table.index)
    end = stamps[len(table) :].set_axis(ends.index).reindex(table.index)
    names = table["name"].astype("string").fillna("").map(tidy)
    _refuse(names == "", "has no name")
    spelt = names.groupby(names.str.normalize("NFKC").str.casefold().str.rstrip(".")).transform(
        "first"
    )
    if (changed := names[names != spelt]).size:
        notes.append(f"events were joined with those of a like name: {listed(changed.unique(), 3)}")
    _refuse(start.isna(), "has no start")
    whole_days = (start == start.dt.normalize()) & (end == end.dt.normalize())
    _refuse(end.notna() & ((end < start) | ((end == start) & ~whole_days)), "ends before it starts")
    last_day = end.fillna(start).dt.normalize()
    end = end.where(end.notna() & ~whole_days, (last_day + pd.Timedelta(hours=36)).dt.normalize())
    ids = table["unique_id"] if "unique_id" in table else [None] * len(table)
    keys = ["" if pd.isna(one) else series_key(one) for one in ids]
    rows = zip(spelt, _microseconds(start).tolist(), _microseconds(end).tolist(), keys, strict=True)
    return Events(tuple(dict.fromkeys(rows)), _zone_of(start), tuple(notes))


def _columns(source: Any, format_options: dict[str, Any]) -> tuple["pd.DataFrame", list[str]]:
    import pandas as pd

    from waycast.data.columns import find_column, read_columns
    from waycast.data.kinds import notes_of

    if isinstance(source, dict | list):
        try:
            source = pd.DataFrame(source)
        except ValueError as error:
            raise WaycastError(f"the events are not a table: {error}") from None
    table = read_columns(source, **format_options)
    names = list(table.columns)
    found = {
        role: next(filter(None, (find_column(names, name) for name in spellings)), None)
        for role, spellings in _COLUMNS.items()
    }
    if absent := [role for role in ("name", "start") if found[role] is None]:
        raise WaycastError(
            f"the events have no column {' or '.join(absent)}, only {listed(names, 20)}; they "
            "need name and start, and may have end and unique_id"
        )
    notes = list(notes_of(table))
    if unused := [name for name in names if name not in found.values()]:
        notes.append(f"the events' columns {listed(unused)} were not used")
    return pd.DataFrame({role: table[name] for role, name in found.items() if name}), notes


def _refuse(faulty: "pd.Series", fault: str) -> None:
    if faulty.any():
        raise WaycastError(f"the event in row {int(faulty.to_numpy(bool).argmax()) + 1} {fault}")


def _zone_of(stamps: "pd.Series") -> str:
    from waycast.data.time.grid import Moments

    return Moments.of(stamps).zone


def _microseconds(stamps: Any) -> np.ndarray:
    return stamps.to_numpy("datetime64[us]").view(np.int64)
