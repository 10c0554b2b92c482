"""Reads vehicle records of either kind."""

from typing import Any

from waycast.data.columns import read_columns
from waycast.errors import WaycastError
from waycast.routes.records.plate_matches import from_plate_matches, match_roles
from waycast.routes.records.stop_events import from_stop_events
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.tables import FILE_OPTIONS


def from_records(records: Any, **options: Any) -> TravelTimes:
    """Plate matches are told from stop events by their columns."""
    table = read_columns(
        records, **{key: options.pop(key) for key in FILE_OPTIONS if key in options}
    )
    roles = {*(options.get("columns") or {}), *match_roles(list(table), None)}
    if "entry" not in roles or roles.isdisjoint(["exit", "duration"]):
        return from_stop_events(table, **options)
    if unfit := [name for name in ("sections", "dwell") if name in options]:
        raise WaycastError(f"--{unfit[0]} applies to stop events, not plate matches")
    return from_plate_matches(table, **options)
