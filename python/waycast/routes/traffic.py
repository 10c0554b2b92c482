"""A network with its forecast link times, ready for queries."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._core.routing import LinkTimes, RoadGraph
from waycast.data.time.grid import Mask
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.notes import Note
from waycast.routes.clock import Clock
from waycast.routes.conditions import Conditions
from waycast.routes.link_fits import LinkFits
from waycast.routes.topology import Topology
from waycast.routes.trip import PATHS, Trip


class Traffic:
    """Link times ahead, from `Network.fit` or `Network.with_times`.

    It never changes, so threads can share it.

    Attributes
    ----------
    start, end : Timestamp
        Trips must lie between them. `start` is the last moment whose data was used.
    notes : list of Note
        Each guess, repair and fallback.
    """

    def __init__(
        self,
        network: Topology,
        graph: RoadGraph,
        closed: Mask,
        seconds: Floats,
        clock: Clock,
        fits: LinkFits | None,
        notes: list[str],
    ) -> None:
        # The first forecast also stands for the step that leads up to it.
        times = LinkTimes(np.hstack([seconds[:, :1], seconds]), clock.step)
        self._ahead = Conditions(network, graph, closed, times, clock, fits)
        self.start, self.end = clock.start, clock.end
        self.notes = [Note(text) for text in dict.fromkeys(notes)]

    def fastest_path(self, origin: Any, destination: Any, depart: Any) -> Trip:
        """The trip between two nodes that is expected to arrive first."""
        ahead = self._ahead
        source, target = ahead.network.node(origin), ahead.network.node(destination)
        start = ahead.departure("depart", depart)
        route = ahead.graph.fastest_path(ahead.times, source, target, start)
        if route is None:
            closed = ahead.network.links[ahead.closed]
            raise WaycastError(
                f"no path leads from {quoted(origin)} to {quoted(destination)}; links are one-way"
                + ", some turns may be banned" * bool(ahead.network.turns)
                + f", and these have no data: {listed(closed)}" * bool(len(closed))
            )
        return Trip(ahead, source, np.array(route, np.int64), start)

    def trip(self, links: Sequence[Any], depart: Any) -> Trip:
        """The trip along the given links, each at its forecast for the moment it is entered."""
        ahead = self._ahead
        route = ahead.open_route(links)
        return Trip(ahead, ahead.network.tails[route[0]], route, ahead.departure("depart", depart))

    def latest_departure(
        self, links: Sequence[Any], arrive_by: Any, probability: float = 0.9
    ) -> pd.Timestamp:
        """The last second to set out along `links` and be on time with that probability."""
        ahead = self._ahead
        chance = _checks.real("probability", probability, 0.001, 0.999)
        route, seed = ahead.open_route(links), ahead.fitted("a probability").seed
        deadline = ahead.departure("arrive_by", arrive_by)
        delays = ahead.network.delays(route)
        usual = _last_second(lambda at: ahead.exits(route, delays, at)[-1] <= deadline, deadline)
        futures = ahead.futures(route, usual, deadline)
        drawn = futures.draw(PATHS, seed)

        def chance_at(depart: float) -> float:
            return float(np.mean(futures.exits(drawn, depart)[:, -1] <= deadline))

        if (best := chance_at(0)) < chance:
            raise WaycastError(
                f"even a departure at {self.start} arrives by {ahead.clock.moment(deadline)} with "
                f"a probability of only {best:.2f}; allow more time, or lower the probability"
            )
        return ahead.clock.moment(_last_second(lambda at: chance_at(at) >= chance, deadline))

    def update(self, times: Any, until: Any = None, *, threads: int | None = None) -> "Traffic":
        """New forecasts from the same parameters, given the rows after `start` and by `until`."""
        ahead = self._ahead
        fits = ahead.fitted("an update").updated(times, until, threads)
        if fits is ahead.fits:
            return self
        return forecast_traffic(ahead.network, ahead.graph, ahead.closed, fits, fits.notes)

    def __repr__(self) -> str:
        return f"<Traffic on {len(self._ahead.closed):,} links from {self.start} to {self.end}>"


def forecast_traffic(
    network: Topology, graph: RoadGraph, closed: Mask, fits: LinkFits, notes: list[str]
) -> Traffic:
    return Traffic(network, graph, closed, fits.by_entry(), fits.clock, fits, notes)


def _last_second(holds: Callable[[float], bool], limit: float) -> int:
    """The last whole second up to `limit` at which `holds`, which once false stays false; or 0."""
    low, high = 0, math.floor(limit)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
