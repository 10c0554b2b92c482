"""The link times ahead on a network, which its trips share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast._core.routing import LinkTimes, RoadGraph
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import listed, option
from waycast.errors import WaycastError
from waycast.routes.clock import Clock
from waycast.routes.futures import Futures
from waycast.routes.link_fits import LinkFits
from waycast.routes.topology import Topology


@dataclass(frozen=True, eq=False)
class Conditions:
    """Moments are seconds on `clock`. There are no `fits` where the times were given."""

    network: Topology
    graph: RoadGraph
    closed: Mask
    times: LinkTimes
    clock: Clock
    fits: LinkFits | None

    def fitted(self, purpose: str) -> LinkFits:
        if self.fits is None:
            raise WaycastError(
                f"{purpose} needs models fitted to past travel times, but these times were given"
            )
        return self.fits

    def open_route(self, links: Sequence[Any]) -> Ticks:
        route = self.network.route(links)
        if (closed := self.closed[route]).any():
            raise WaycastError(f"no data for the link {listed(self.network.links[route[closed]])}")
        return route

    def departure(self, name: str, moment: Any) -> float:
        seconds = self.clock.seconds(name, moment)
        if seconds < 0:
            remedy = "; to route from then, fit with until=" * (self.fits is not None)
            raise WaycastError(
                f"{name} lies before {self.clock.start}, where the forecasts start{remedy}"
            )
        self.check_reaches(seconds, f"{name} lies")
        return seconds

    def check_reaches(self, seconds: float, subject: str) -> None:
        if seconds > self.clock.span:
            remedy = "give times that reach further"
            if self.fits is not None:
                remedy = f"add later data, or lengthen {option('horizon')}"
            raise WaycastError(f"{subject} past the forecast horizon, {self.clock.end}; {remedy}")

    def exits(self, route: Ticks, delays: Floats, start: float) -> Floats:
        return self.times.drive(route[None], delays, start)[0]

    def futures(self, route: Ticks, start: float, reach: float) -> Futures:
        delays = self.network.delays(route)
        entries = np.append(start, self.exits(route, delays, start)[:-1]) + delays
        return Futures(self.fitted("a sample"), route, delays, entries, reach)
