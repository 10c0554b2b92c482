"""Finds the timetable in what a user gives as one."""

from typing import Any

from waycast.data.kinds import as_pandas
from waycast.data.wording import listed
from waycast.errors import WaycastError
from waycast.routes.records.stop_events import from_stop_events
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.topology import Topology
from waycast.routes.vehicles.gtfs import is_feed, read_feed
from waycast.routes.vehicles.timetable import Timetable


def timetable_of(source: Any, network: Topology, required: bool) -> Timetable | None:
    """Where a timetable is `required`, stop events with one set of times are taken as one."""
    if isinstance(source, Timetable):
        return source
    if required and is_feed(source):
        return read_feed(source, network)
    if required and not isinstance(source, TravelTimes):
        source = from_stop_events(source, "1D", outlier_ratio=None)
    if not isinstance(source, TravelTimes) or (source.timetable is None and not required):
        return None
    rows = as_pandas(source.traversals if source.timetable is None else source.timetable)
    timetable = Timetable.from_records(rows)
    if required and not network.link_keys.isin(timetable.link_keys).any():
        raise WaycastError(
            f"the timetable has none of the links: it has {listed(timetable.link_keys)}, and the "
            f"network {listed(network.link_keys)}"
        )
    return timetable
