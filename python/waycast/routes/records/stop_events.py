"""Travel times from the arrivals and departures of vehicles at stops."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data.wording import option
from waycast.errors import WaycastError
from waycast.routes.records.record_times import record_times, split_options
from waycast.routes.records.stop_visits import ordered_visits, skipping
from waycast.routes.records.traversals import BLANK, NEGATIVE, Binning, TravelTimes, travel_times
from waycast.routes.tables import record_table

ROLES = {
    "trip": ("trip_id", "trip_no", "journey", "journey_id", "run", "run_id"),
    "stop": ("stop_id", "stop_code", "stop_name", "station", "station_id"),
    "sequence": ("stop_sequence", "stop_seq", "seq", "stop_order"),
    "arrival": ("arrival_time", "actual_arrival", "arrived", "arrive"),
    "departure": ("departure_time", "actual_departure", "departed", "depart"),
    "date": ("service_date", "operating_day", "start_date", "day"),
}
_SKIPPED, _NO_ORIGIN = "a skipped stop", "a trip not seen at its origin"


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
        `date`, the service day, if the times are clock times such as 25:10:00.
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

    Examples
    --------
    >>> from waycast import datasets
    >>> from_stop_events(datasets.town_stop_events()).links["link"].tolist()
    ['West to Market', 'Market to Bridge', 'Bridge to East']
    """
    binning = Binning.checked(freq, statistic, outlier_ratio)
    from_origin = _checks.choice("sections", sections, ("consecutive", "origin")) == "origin"
    apart = _checks.choice("dwell", dwell, ("included", "apart")) == "apart"
    file_options, stamp_options = split_options(format_options)
    records, notes = record_table(events, ROLES, ["trip"], columns, file_options)
    for pair in (("stop", "sequence"), ("arrival", "departure")):
        if records.filter(pair).columns.empty:
            raise WaycastError(
                f"the records have no column {' or '.join(pair)}; name it with {option('columns')}"
            )
    names = list(records.filter(["arrival", "departure"]))
    if apart and len(names) < 2:
        raise WaycastError("dwell can be kept apart only given both arrival and departure columns")
    times = record_times(records, names, date, stamp_options)
    notes += times.notes
    visits = ordered_visits(records, times, notes)
    if visits.empty:
        raise WaycastError("; ".join(["no trip has usable records at two stops", *notes]))

    visits = _with_places(visits)
    legs = _from_origin(visits, apart) if from_origin else _consecutive(visits, apart)
    legs["unique_id"] = legs["from_node"] + " to " + legs["to_node"]
    links = legs[["unique_id", "from_node", "to_node"]].drop_duplicates("unique_id")
    rows = legs.drop(columns=["from_node", "to_node"])
    if apart:
        rows = pd.concat([rows, _dwells(visits)], ignore_index=True)
    rows.insert(0, "unique_id", _in_route_order(rows.pop("unique_id"), rows.pop("position")))
    links = links.set_index("unique_id").reindex(rows["unique_id"].cat.categories).dropna()
    return travel_times(rows, binning, links.rename_axis("link").reset_index(), notes, events)


def _with_places(visits: pd.DataFrame) -> pd.DataFrame:
    """Adds what each visit's place in its trip says, and the visit before it."""
    position = visits.groupby("run").cumcount()
    first = position == 0
    stops = pd.factorize(visits["stop"])[0]
    skipped = np.append(False, skipping(stops, np.flatnonzero(first))) & ~first
    # An origin is a stop where a good share of the trips that call there start.
    at_origin = first & (first.groupby(stops).transform("mean") >= 1 / 3)
    return visits.assign(position=position, skipped=skipped, at_origin=at_origin)


def _consecutive(visits: pd.DataFrame, apart: bool) -> pd.DataFrame:
    before = visits.shift()
    entry = before["departure"]
    if not apart:
        entry = entry.where(visits["at_origin"].shift(fill_value=False), before["arrival"])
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
    return rows.assign(from_node=start, to_node=visits["stop"])[visits["position"] > 0].copy()


def _dwells(visits: pd.DataFrame) -> pd.DataFrame:
    seconds = (visits["departure"] - visits["arrival"]).dt.total_seconds()
    rows = _traversals(visits, visits["arrival"], visits["departure"], seconds, "")
    rows = rows.assign(unique_id="dwell at " + visits["stop"], position=visits["position"] + 0.5)
    return rows[seconds.notna() & ~visits["at_origin"]]


def _traversals(
    visits: pd.DataFrame, entry: pd.Series, left: pd.Series, seconds: pd.Series, reason: Any
) -> pd.DataFrame:
    columns = {"vehicle": visits["trip"], "entry": entry, "exit": left, "seconds": seconds}
    return pd.DataFrame({**columns, "reason": reason, "position": visits["position"]})


def _in_route_order(names: pd.Series, positions: pd.Series) -> pd.Categorical:
    order = positions.groupby(names, sort=False).max().sort_values(kind="stable")
    return pd.Categorical(names, order.index)
