"""Travel times from vehicles seen at both ends of a section."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from waycast.data import notes_of
from waycast.data.columns import parse_numbers, read_columns
from waycast.data.wording import listed, option, quoted
from waycast.errors import WaycastError
from waycast.routes.networks.units import column_for, unit_of
from waycast.routes.records.record_times import HALF_DAY, ONE_DAY, record_times, split_options
from waycast.routes.records.traversals import (
    BLANK,
    NEGATIVE,
    REPEAT,
    Binning,
    TravelTimes,
    travel_times,
)
from waycast.routes.tables import (
    DATE_NAMES,
    ROUTE_ROLES,
    as_keys,
    by_role,
    found_roles,
    route_labels,
)

ROLES = {
    "vehicle": (
        *("vehicle_id", "plate", "number_plate", "license_plate", "licence_plate", "tag"),
        *("trip", "trip_id"),
    ),
    "entry": ("entry_time", "entered", "time_in", "enter_time", "starting_time"),
    "exit": ("exit_time", "exited", "time_out"),
    "duration": (),
    "section": ("section_id", "link", "link_id", "segment", "segment_id", "unique_id"),
    **ROUTE_ROLES,
    "date": DATE_NAMES,
}
_DURATIONS = ("duration", "traveltime", "journeytime", "seconds", "minutes", "tt")
# A vehicle that is next seen after this long is on another run.
_BETWEEN_RUNS = pd.Timedelta(minutes=10)
_LONGEST_SECONDS = 1e9


def from_plate_matches(
    matches: Any,
    freq: Any = "10min",
    *,
    statistic: str = "median",
    outlier_ratio: float | None = 5,
    columns: Mapping[str, str] | None = None,
    date: Any = None,
    **format_options: Any,
) -> TravelTimes:
    """Turn matched sightings of vehicles into a travel-time series for each section.

    Parameters
    ----------
    matches : table or path
        With the columns `vehicle`, `entry`, and `exit` or `duration`; `section` if there are
        several; and `date`, that of the entry, if the times are clock times. Optionally `route`
        and `direction`.
    freq, statistic, outlier_ratio, columns, date, **format_options
        As in `from_stop_events`.

    Returns
    -------
    TravelTimes

    Examples
    --------
    >>> import pandas as pd
    >>> from waycast.routes import from_plate_matches
    >>> matches = pd.DataFrame({"vehicle": ["a"], "entry": ["23:58"], "exit": ["00:03"]})
    >>> from_plate_matches(matches, date="2024-03-04").table
      unique_id                  ds      y
    0   section 2024-03-05 00:10:00  300.0
    """
    binning = Binning.checked(freq, statistic, outlier_ratio)
    file_options, stamp_options = split_options(format_options)
    table = read_columns(matches, **file_options)
    notes, found = notes_of(table), match_roles(list(table), columns)
    needed = ("vehicle", "entry", "duration" if "duration" in found else "exit")
    if absent := [role for role in needed if role not in found]:
        raise WaycastError(
            f"the records table has no column {' or '.join(absent)}, only {listed(table, 20)}; "
            f"name the right one with {option('columns')}"
        )
    records = by_role(table, "the records table", found)
    times = record_times(records, list(records.filter(["entry", "exit"])), date, stamp_options)
    entry = times.stamps["entry"]
    if "duration" in records:
        left = entry + _durations(records["duration"], found["duration"], notes)
    else:
        left = times.stamps["exit"]
        if times.days is not None:
            left = left.mask(entry - left > HALF_DAY, left + ONE_DAY)
    keys = _section_keys(records, notes)
    rows = pd.DataFrame(
        {
            "unique_id": pd.Categorical(keys, keys.unique()),
            "vehicle": records["vehicle"],
            "entry": entry,
            "exit": left,
            "seconds": (left - entry).dt.total_seconds(),
        }
    )
    # Between times that are rounded to the minute, 0 seconds is as likely an error as 60.
    rounded = (rows["seconds"].dropna() % 60 == 0).all() and (rows["seconds"] == 60).any()
    impossible = rows["seconds"] < 0 if rounded else rows["seconds"] <= 0
    rows["reason"] = np.select(
        [rows["seconds"].isna() | (keys == ""), impossible], [BLANK, NEGATIVE], ""
    )
    rows.loc[_repeats(rows[rows["reason"] == ""]), "reason"] = REPEAT
    rows = rows.assign(run=_runs(rows), route=route_labels(records), row=records.index + 1)
    return travel_times(rows, binning, None, notes + times.notes, matches)


def match_roles(names: list[Any], columns: Mapping[str, str] | None) -> dict[str, Any]:
    """They hold an exit or a duration, never both."""
    found = found_roles(names, ROLES, columns)
    if "duration" in (columns or {}) and "exit" in (columns or {}):
        raise WaycastError("name an exit column or a duration column, not both")
    if "duration" in (columns or {}):
        found.pop("exit", None)
    elif "exit" in found:
        found.pop("duration", None)
    elif (name := column_for(names, _DURATIONS, "time")) is not None:
        found["duration"] = name
    return found


def _durations(cells: pd.Series, name: Any, notes: list[str]) -> pd.Series:
    if cells.dtype.kind == "m":
        return cells
    if cells.dtype.kind == "O" and (texts := cells.dropna().astype(str)).str.contains(":").any():
        if (bad := ~texts.str.fullmatch(r"\d{1,4}:\d\d:\d\d(?:\.\d+)?")).any():
            raise WaycastError(
                f"cannot read {quoted(texts[bad].iloc[0])} in row {bad.idxmax() + 1} as a duration "
                "such as 0:04:30"
            )
        return pd.to_timedelta(cells)
    if (unit := unit_of(name, "time")) is None:
        notes.append(f"{quoted(name)} was taken as seconds")
    seconds = parse_numbers(cells) * (unit or 1)
    micros = (1e6 * seconds.where(seconds.abs() < _LONGEST_SECONDS)).round()
    return pd.to_timedelta(micros, unit="us").dt.as_unit("us")


def _section_keys(records: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Each direction of a section is a series of its own. A blank section gives ""."""
    if "section" not in records:
        routes = route_labels(records)
        if routes.nunique() == 1:
            return pd.Series("section", records.index)
        notes.append("there is no section column, so each route and direction is a section")
        return routes
    keys = as_keys(records["section"]).where(records["section"].notna(), "")
    if "direction" in records:
        both_ways = (records["direction"].groupby(keys).transform("nunique") > 1) & (keys != "")
        if both_ways.any():
            notes.append(
                f"each direction is a series of its own on {listed(keys[both_ways].unique())}"
            )
        directed = (keys + " " + as_keys(records["direction"])).where(
            records["direction"].notna(), ""
        )
        keys = keys.mask(both_ways, directed)
    return keys


def _runs(rows: pd.DataFrame) -> pd.Series:
    """Numbers the journeys, each of one vehicle over sections that it passed in turn."""
    ordered = rows.assign(vehicle=pd.factorize(rows["vehicle"])[0])
    ordered = ordered.sort_values(["vehicle", "entry"], kind="stable")
    goes_on = (ordered["vehicle"].diff() == 0) & (ordered["vehicle"] >= 0)
    goes_on &= ordered["entry"] - ordered["exit"].shift() < _BETWEEN_RUNS
    return (~goes_on).cumsum()


def _repeats(rows: pd.DataFrame) -> pd.Index:
    """A vehicle cannot enter a section that it has not left. The match that ended first stands."""
    ordered = rows.sort_values(["exit", "seconds"], kind="stable")
    previous = ordered.groupby(["unique_id", "vehicle"], observed=True, sort=False)["exit"].shift()
    return ordered.index[ordered["entry"] < previous]
