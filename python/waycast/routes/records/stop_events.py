"""Travel times from the arrivals and departures of vehicles at stops."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data import notes_of
from waycast.data.columns import read_columns
from waycast.errors import WaycastError
from waycast.routes.records.record_times import record_times, split_options
from waycast.routes.records.stop_columns import ACTUAL, SCHEDULED, identities, stop_roles
from waycast.routes.records.stop_visits import ordered_visits, skipping
from waycast.routes.records.traversals import BLANK, NEGATIVE, Binning, TravelTimes, travel_times
from waycast.routes.tables import by_role

_SKIPPED, _NO_ORIGIN = "a skipped stop", "a trip not seen at its origin"
_LONGEST_DWELL = pd.Timedelta(minutes=2)


def from_stop_events(
    events: Any,
    freq: Any = "10min",
    *,
    sections: str = "consecutive",
    dwell: str = "included",
    statistic: str = "median",
    outlier_ratio: float | None = 5,
    columns: Mapping[str, str] | None = None,
    date: Any = None,
    **format_options: Any,
) -> TravelTimes:
    """Turn arrivals and departures at stops into regular travel-time series.

    Parameters
    ----------
    events : table or path
        With the columns `trip`, `stop` or `sequence` or both, `arrival` and `departure`; and
        `date`, the service day, if the times are clock times such as 25:10:00 or seconds after
        midnight. Optionally `route`, `direction`, `start` (the trip's start time),
        `scheduled_arrival` and `scheduled_departure`. GTFS and TIDES names are recognised.
    freq : duration
        The time step, which must divide a day.
    sections : {"consecutive", "origin"}
        A series from each stop to the next, or from the origin to each stop.
    dwell : {"included", "apart"}
        Whether the time at a stop counts toward the section that follows, or is a series of its
        own. The wait at the origin never counts.
    statistic : {"median", "mean"}
        How traversals that end in one step are merged.
    outlier_ratio : float or None
        Sets aside times over this many times longer or shorter than their section's latest.
    columns : mapping, optional
        The columns' names where they are unusual, as in `{"trip": "block"}`.
    date : date, optional
        The service day of all the records, in place of a `date` column.
    **format_options
        As in `waycast.read`: `encoding`, `day_first`, `timezone` and the like.

    Returns
    -------
    TravelTimes

    Examples
    --------
    >>> from waycast.routes import from_stop_events
    >>> from waycast import datasets
    >>> from_stop_events(datasets.town_stop_events()).links["link"].tolist()
    ['West to Market', 'Market to Bridge', 'Bridge to East']
    """
    binning = Binning.checked(freq, statistic, outlier_ratio)
    from_origin = _checks.choice("sections", sections, ("consecutive", "origin")) == "origin"
    apart = _checks.choice("dwell", dwell, ("included", "apart")) == "apart"
    file_options, stamp_options = split_options(format_options)
    table = read_columns(events, **file_options)
    notes = notes_of(table)
    found = stop_roles(list(table), columns, notes)
    records = by_role(table, "the records table", found)
    if apart and not set(ACTUAL) <= set(records):
        raise WaycastError("dwell can be kept apart only given both arrival and departure columns")
    times = record_times(records, list(records.filter([*ACTUAL, *SCHEDULED])), date, stamp_options)
    notes += times.notes
    visits = ordered_visits(records, identities(records, found), times, notes)
    if visits.empty:
        raise WaycastError("; ".join(["no trip has usable records at two stops", *notes]))

    visits, sections_of = _with_places(visits), _from_origin if from_origin else _consecutive
    legs, timetable = sections_of(visits, apart), None
    if SCHEDULED[0] in visits:
        times_planned = (
            visits[one].fillna(visits[other]) for one, other in (SCHEDULED, SCHEDULED[::-1])
        )
        planned = sections_of(visits.assign(**dict(zip(ACTUAL, times_planned, strict=True))), apart)
        legs["delay"] = (legs["exit"] - planned["exit"]).dt.total_seconds()
        # Timetables are in whole minutes, so a section may take none.
        timetable = planned[planned["reason"].isin(["", NEGATIVE]) & (planned["seconds"] >= 0)]
    links = legs[["unique_id", "from_node", "to_node"]].drop_duplicates("unique_id")
    rows = legs.drop(columns=["from_node", "to_node"])
    if apart:
        rows = pd.concat([rows, _dwells(visits)], ignore_index=True)
    rows.insert(0, "unique_id", _in_route_order(rows.pop("unique_id"), rows.pop("position")))
    links = links.set_index("unique_id").reindex(rows["unique_id"].cat.categories).dropna()
    links = links.rename_axis("link").reset_index()
    return travel_times(rows, binning, links, notes, events, timetable)


def _with_places(visits: pd.DataFrame) -> pd.DataFrame:
    """Adds what each visit's place in its trip says, judged among the trips of its route."""
    position = visits.groupby("run").cumcount()
    first = position == 0
    stops = visits.groupby(["route", "stop"], sort=False).ngroup().to_numpy()
    skipped = np.append(False, skipping(stops, np.flatnonzero(first))) & ~first
    unobserved = visits[list(ACTUAL)].isna().all(axis=1)
    if unobserved.any():
        # Records that list the stops at which nothing was observed leave none out by chance.
        skipped &= unobserved.groupby(visits["route"]).transform("mean") == 0
    # An origin is a stop where a good share of the trips that call there start.
    at_origin = first & (first.groupby(stops).transform("mean") >= 1 / 3)
    return visits.assign(position=position, skipped=skipped, at_origin=at_origin)


def _consecutive(visits: pd.DataFrame, apart: bool) -> pd.DataFrame:
    before = visits.shift()
    entry = before["departure"]
    if not apart:
        # A trip that waits where others pass has started there all the same.
        waited = before["departure"] - before["arrival"] > _LONGEST_DWELL
        starts = visits["at_origin"].shift(fill_value=False) | ((before["position"] == 0) & waited)
        entry = entry.where(starts, before["arrival"])
    seconds = (visits["arrival"] - entry).dt.total_seconds()
    backward = visits["arrival"] < before["departure"]
    return _legs(
        visits, before["stop"], entry, seconds, {_SKIPPED: visits["skipped"], NEGATIVE: backward}
    )


def _from_origin(visits: pd.DataFrame, apart: bool) -> pd.DataFrame:
    origin = visits.iloc[visits.index - visits["position"]].set_axis(visits.index)
    running = (visits["arrival"] - visits["departure"].shift()).dt.total_seconds()
    running = running.where(visits["position"] > 0, 0)
    faults = {_NO_ORIGIN: ~origin["at_origin"], NEGATIVE: running < 0}
    seconds = (visits["arrival"] - origin["departure"]).dt.total_seconds()
    if apart:
        # The running time is a sum of sections, so one fault spoils the rest of the trip.
        spoilers = {_SKIPPED: visits["skipped"], BLANK: running.isna(), NEGATIVE: running < 0}
        faults |= {why: rows.groupby(visits["run"]).cummax() for why, rows in spoilers.items()}
        seconds = running.groupby(visits["run"]).cumsum()
    return _legs(visits, origin["stop"], origin["departure"], seconds, faults)


def _legs(
    visits: pd.DataFrame,
    start: pd.Series,
    entry: pd.Series,
    seconds: pd.Series,
    faults: dict[str, pd.Series],
) -> pd.DataFrame:
    """The traversal that ends at each visit but a trip's first."""
    conditions = [*faults.values(), seconds.isna(), seconds <= 0]
    reason = np.select(conditions, [*faults, BLANK, NEGATIVE], "")
    rows = _traversals(visits, entry, visits["arrival"], seconds, reason)
    rows = rows.assign(from_node=start, to_node=visits["stop"])[visits["position"] > 0]
    return rows.assign(unique_id=rows["from_node"] + " to " + rows["to_node"])


def _dwells(visits: pd.DataFrame) -> pd.DataFrame:
    seconds = (visits["departure"] - visits["arrival"]).dt.total_seconds()
    rows = _traversals(visits, visits["arrival"], visits["departure"], seconds, "")
    rows = rows.assign(unique_id="dwell at " + visits["stop"], position=visits["position"] + 0.5)
    return rows[seconds.notna() & ~visits["at_origin"]]


def _traversals(
    visits: pd.DataFrame, entry: pd.Series, left: pd.Series, seconds: pd.Series, reason: Any
) -> pd.DataFrame:
    columns = {"vehicle": visits["trip"], "entry": entry, "exit": left, "seconds": seconds}
    return pd.DataFrame({**columns, "reason": reason}).join(
        visits[["run", "route", "row", "position"]]
    )


def _in_route_order(names: pd.Series, positions: pd.Series) -> pd.Categorical:
    order = positions.groupby(names, sort=False).max().sort_values(kind="stable")
    return pd.Categorical(names, order.index)
