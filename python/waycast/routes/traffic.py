"""A network with its forecast link times, ready for queries."""

from typing import Any

from waycast._checks import Floats
from waycast._core.routing import RoadGraph
from waycast.data.time.grid import Mask
from waycast.notes import Note
from waycast.routes.clock import Clock
from waycast.routes.conditions import Conditions, link_times, vehicle_seconds
from waycast.routes.link_fits import LinkFits
from waycast.routes.networks.link_values import in_seconds
from waycast.routes.queries import Queries
from waycast.routes.topology import Topology
from waycast.routes.vehicles.model import Vehicles


class Traffic(Queries):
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
        vehicles: Vehicles | None = None,
    ) -> None:
        times = link_times(seconds, clock)
        self._ahead = Conditions(network, graph, closed, times, clock, fits, vehicles)
        self.start, self.end = clock.start, clock.end
        self.notes = [Note(text) for text in dict.fromkeys(notes)]

    def update(self, times: Any, until: Any = None, *, threads: int | None = None) -> "Traffic":
        """New forecasts from the same parameters, given the rows after `start` and by `until`."""
        ahead = self._ahead
        fits = ahead.fitted("an update").updated(in_seconds(times, ahead.network), until, threads)
        if fits is ahead.fits:
            return self
        return forecast_traffic(
            ahead.network, ahead.graph, ahead.closed, fits, fits.notes, ahead.vehicles
        )

    def __repr__(self) -> str:
        return f"<Traffic on {len(self._ahead.closed):,} links from {self.start} to {self.end}>"


def forecast_traffic(
    network: Topology,
    graph: RoadGraph,
    closed: Mask,
    fits: LinkFits,
    notes: list[str],
    vehicles: Vehicles | None,
) -> Traffic:
    seconds, _ = vehicle_seconds(network, fits.by_entry(), fits.clock, vehicles)
    return Traffic(network, graph, closed, seconds, fits.clock, fits, notes, vehicles)
