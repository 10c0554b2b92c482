"""Finds the single vehicles and the timetable in what a user gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from waycast.data.kinds import as_pandas
from waycast.data.wording import listed
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.routes.clock import Clock, as_moment, as_seconds
from waycast.routes.records.stop_events import from_stop_events
from waycast.routes.records.traversals import TravelTimes, driven_traversals
from waycast.routes.topology import Topology
from waycast.routes.vehicles.gtfs import is_feed, read_feed
from waycast.routes.vehicles.learning import learn_vehicles
from waycast.routes.vehicles.model import Vehicles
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


def traversals_by(times: Any, moment: pd.Timestamp) -> pd.DataFrame | None:
    """Those that had ended by then, if the times list any."""
    if not isinstance(times, TravelTimes):
        return None
    rows = driven_traversals(times)
    rows = rows[rows["exit"] <= moment] if len(rows) else rows
    return rows if len(rows) else None


def learnt_again(
    times: Any, old: Vehicles | None, network: Topology, fits: Sequence[Fit | None], clock: Clock
) -> Vehicles | None:
    """After a refit. Newer records replace a timetable that came from records, but not a feed."""
    if (traversals := traversals_by(times, clock.start)) is None:
        return old
    timetable = old.timetable if old else None
    if timetable is None or timetable.open_ended:
        timetable = timetable_of(times, network, False) or timetable
    return learn_vehicles(traversals, timetable, network.link_keys, fits, clock)


def with_a_start(times: Any, network: Topology, until: Any, freq: Any) -> Any:
    """A timetable needs no records, so blank steps up to `until` stand in where there are none."""
    if times is None and until is None:
        raise WaycastError("with no travel times, give until, the moment where forecasts start")
    if times is None:
        step = pd.Timedelta(seconds=as_seconds("freq", freq or "10min"))
        last = as_moment("until", until, getattr(until, "tz", None))
        last -= (last - last.normalize()) % step
    elif isinstance(times, TravelTimes) and until is not None:
        stamps = as_pandas(times.table)["ds"].drop_duplicates().nsmallest(2)
        first, limit = stamps.iloc[0], as_moment("until", until, stamps.dt.tz)
        if len(stamps) < 2 or limit >= stamps.iloc[1]:
            return times
        step = stamps.iloc[1] - first
        last = first + (limit - first) // step * step
    else:
        return times
    return pd.DataFrame({"unique_id": network.link_keys[0], "ds": [last - step, last], "y": np.nan})
