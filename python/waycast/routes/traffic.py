"""A network with its forecast link times, ready for queries."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._core.routing import LinkTimes, RoadGraph
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import listed, option, quoted
from waycast.errors import WaycastError
from waycast.notes import Note
from waycast.routes.clock import Clock
from waycast.routes.futures import Futures
from waycast.routes.link_fits import LinkFits
from waycast.routes.trip import PATHS, Trip

if TYPE_CHECKING:
    from waycast.routes.network import Network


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
        network: "Network",
        graph: RoadGraph,
        closed: Mask,
        seconds: Floats,
        clock: Clock,
        fits: LinkFits | None,
        notes: list[str],
    ) -> None:
        self._network, self._graph, self._closed = network, graph, closed
        self._clock, self._fits = clock, fits
        # The first forecast also stands for the step that leads up to it.
        self._times = LinkTimes(np.hstack([seconds[:, :1], seconds]), clock.step)
        self.start, self.end = clock.start, clock.moment(clock.span)
        self.notes = [Note(text) for text in dict.fromkeys(notes)]

    def fastest_path(self, origin: Any, destination: Any, depart: Any) -> Trip:
        """The trip between two nodes that is expected to arrive first."""
        source, target = self._network._node(origin), self._network._node(destination)
        start = self._departure("depart", depart)
        route = self._graph.fastest_path(self._times, source, target, start)
        if route is None:
            closed = self._network._links[self._closed]
            raise WaycastError(
                f"no path leads from {quoted(origin)} to {quoted(destination)}; links are one-way"
                + ", some turns may be banned" * bool(self._network._turns)
                + f", and these have no data: {listed(closed)}" * bool(len(closed))
            )
        return Trip(self, source, np.array(route, np.int64), start)

    def trip(self, links: Sequence[Any], depart: Any) -> Trip:
        """The trip along the given links, each at its forecast for the moment it is entered."""
        route = self._open_route(links)
        return Trip(self, self._network._tails[route[0]], route, self._departure("depart", depart))

    def latest_departure(
        self, links: Sequence[Any], arrive_by: Any, probability: float = 0.9
    ) -> pd.Timestamp:
        """The last second to set out along `links` and be on time with that probability."""
        chance = _checks.real("probability", probability, 0.001, 0.999)
        route, seed = self._open_route(links), self._fitted("a probability").seed
        deadline = self._departure("arrive_by", arrive_by)
        delays = self._network._delays(route)
        usual = _last_second(lambda at: self._exits(route, delays, at)[-1] <= deadline, deadline)
        futures = self._futures(route, usual, deadline)
        drawn = futures.draw(PATHS, seed)

        def chance_at(depart: float) -> float:
            return float(np.mean(futures.exits(drawn, depart)[:, -1] <= deadline))

        if (best := chance_at(0)) < chance:
            raise WaycastError(
                f"even a departure at {self.start} arrives by {self._clock.moment(deadline)} with "
                f"a probability of only {best:.2f}; allow more time, or lower the probability"
            )
        return self._clock.moment(_last_second(lambda at: chance_at(at) >= chance, deadline))

    def update(self, times: Any, until: Any = None, *, threads: int | None = None) -> "Traffic":
        """New forecasts from the same parameters, given the rows after `start` and by `until`."""
        fits = self._fitted("an update").updated(times, until, threads)
        if fits is self._fits:
            return self
        return forecast_traffic(self._network, self._graph, self._closed, fits, fits.notes)

    def __repr__(self) -> str:
        return f"<Traffic on {len(self._closed):,} links from {self.start} to {self.end}>"

    def _fitted(self, purpose: str) -> LinkFits:
        if self._fits is None:
            raise WaycastError(
                f"{purpose} needs models fitted to past travel times, but these times were given"
            )
        return self._fits

    def _open_route(self, links: Sequence[Any]) -> Ticks:
        route = self._network._route(links)
        if (closed := self._closed[route]).any():
            raise WaycastError(
                f"no data for the link {listed(self._network._links[route[closed]])}"
            )
        return route

    def _departure(self, name: str, moment: Any) -> float:
        seconds = self._clock.seconds(name, moment)
        if seconds < 0:
            remedy = "; to route from then, fit with until=" * (self._fits is not None)
            raise WaycastError(
                f"{name} lies before {self.start}, where the forecasts start{remedy}"
            )
        self._check_reaches(seconds, f"{name} lies")
        return seconds

    def _check_reaches(self, seconds: float, subject: str) -> None:
        if seconds > self._clock.span:
            remedy = "give times that reach further"
            if self._fits is not None:
                remedy = f"add later data, or lengthen {option('horizon')}"
            raise WaycastError(f"{subject} past the forecast horizon, {self.end}; {remedy}")

    def _exits(self, route: Ticks, delays: Floats, start: float) -> Floats:
        return self._times.drive(route[None], delays, start)[0]

    def _futures(self, route: Ticks, start: float, reach: float) -> Futures:
        delays = self._network._delays(route)
        entries = np.append(start, self._exits(route, delays, start)[:-1]) + delays
        return Futures(self._fitted("a sample"), route, delays, entries, reach)


def forecast_traffic(
    network: "Network", graph: RoadGraph, closed: Mask, fits: LinkFits, notes: list[str]
) -> Traffic:
    return Traffic(network, graph, closed, fits.by_entry(), fits.clock, fits, notes)


def _last_second(holds: Callable[[float], bool], limit: float) -> int:
    """The last whole second up to `limit` at which `holds`, which once false stays false; or 0."""
    low, high = 0, math.floor(limit)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
