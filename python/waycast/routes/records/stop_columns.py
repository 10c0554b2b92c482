"""The columns of stop events, and which of them tell trips apart."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from waycast.data.vocabulary import plain
from waycast.data.wording import option, quoted
from waycast.errors import WaycastError
from waycast.routes.tables import DATE_NAMES, ROUTE_ROLES, as_keys, found_roles, route_labels

ACTUAL = ("arrival", "departure")
SCHEDULED = ("scheduled_arrival", "scheduled_departure")


def _spellings(marks: str, *events: str) -> tuple[str, ...]:
    forms = ("{0}_{1}", "{0}_{1}_time", "{1}_{0}", "{1}_time_{0}")
    return tuple(
        form.format(mark, event) for mark in marks.split() for event in events for form in forms
    )


_MEASURED, _PLANNED = "actual observed recorded act", "scheduled schedule sched planned aimed"
_ACTUAL_NAMES = {
    "arrival": (*_spellings(_MEASURED, "arrival", "arr"), "actual", "actual_time", "ist_an_von"),
    "departure": (*_spellings(_MEASURED, "departure", "dep"), "ist_ab_von"),
}
# These are the timetable's where a column is marked as actual, and else what happened.
_PLAIN_NAMES = {
    "arrival": ("arrival_time", "arrived", "arrive"),
    "departure": ("departure_time", "departed", "depart"),
}
ROLES = {
    "trip": (
        *("trip_id_performed", "trip_id", "half_trip_id", "trip_no", "journey", "journey_id"),
        *("run", "run_id", "trip_id_scheduled"),
    ),
    "stop": ("stop_id", "stop_code", "stop_name", "station", "station_id", "time_point_id"),
    "sequence": (
        *("trip_stop_sequence", "stop_sequence", "stop_seq", "seq", "stop_order"),
        *("time_point_order", "scheduled_stop_sequence"),
    ),
    **_PLAIN_NAMES,
    "scheduled_arrival": (*_spellings(_PLANNED, "arrival", "arr"), "scheduled", "scheduled_time"),
    "scheduled_departure": _spellings(_PLANNED, "departure", "dep"),
    **ROUTE_ROLES,
    "start": ("start_time", "trip_start_time", "trip_start", "schedule_trip_start"),
    "date": DATE_NAMES,
}


def stop_roles(
    names: list[Any], columns: Mapping[str, str] | None, notes: list[str]
) -> dict[str, Any]:
    found = found_roles(names, ROLES, columns)
    chosen = {role: found[role] for role in columns or {}}
    marked = {}
    for role, spellings in _ACTUAL_NAMES.items():
        free = {plain(str(name)): name for name in names if name not in chosen.values()}
        match = next((free[plain(one)] for one in spellings if plain(one) in free), None)
        if match is not None and role not in chosen:
            marked[role] = match
    for role, planned in zip(ACTUAL, SCHEDULED, strict=True):
        if marked and role in found and role not in chosen:
            found.setdefault(planned, name := found.pop(role))
            notes.append(f"{quoted(name)} was taken as scheduled, since other times are actual")
    found |= marked
    for pair in (("trip", "start"), ("stop", "sequence"), ACTUAL):
        if found.keys().isdisjoint(pair):
            wanted = "trip" if pair[0] == "trip" else " or ".join(pair)
            raise WaycastError(
                f"the records have no column {wanted}, only {', '.join(map(quoted, names[:20]))}; "
                f"name the right one with {option('columns')}"
            )
    return found


def identities(records: pd.DataFrame, names: dict[str, Any]) -> pd.DataFrame:
    """Each record's `trip`, `route` and `stop`; and `run`, which tells trips apart."""
    routes = route_labels(records)
    parts = [routes, *(as_keys(records[role]) for role in ("trip", "start") if role in records)]
    # A plain date may change at midnight, in the middle of a trip.
    if "date" in records and plain(str(names["date"])) not in ("date", "day"):
        parts.append(as_keys(records["date"]))
    stops = as_keys(records["stop" if "stop" in records else "sequence"])
    if "stop" not in records and routes.nunique() > 1:
        stops = routes + ": " + stops
    trips = records["trip" if "trip" in records else "start"]
    runs = routes.groupby(parts, sort=False).ngroup()
    return pd.DataFrame({"trip": trips, "route": routes, "stop": stops, "run": runs})
