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
from waycast.routes.link_fits import LinkFits
from waycast.routes.topology import Topology
from waycast.routes.vehicles.model import Vehicles


@dataclass(frozen=True, eq=False)
class Conditions:
    """Moments are seconds on `clock`.

    There are no `fits` where the times were given, and no `vehicles` without their records.
    """

    network: Topology
    graph: RoadGraph
    closed: Mask
    times: LinkTimes
    clock: Clock
    fits: LinkFits | None
    vehicles: Vehicles | None = None

    def fitted(self, purpose: str) -> LinkFits:
        if self.fits is None:
            raise WaycastError(
                f"{purpose} needs models fitted to past travel times, but these times were given"
            )
        return self.fits

    def open_route(self, links: Sequence[Any]) -> Ticks:
        return self.opened(self.network.route(links))

    def opened(self, links: Ticks) -> Ticks:
        if (closed := self.closed[links]).any():
            raise WaycastError(f"no data for the link {listed(self.network.links[links[closed]])}")
        return links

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

    def expected(self, links: Ticks, line: str | None) -> tuple[Floats, Floats]:
        """As `vehicle_seconds`, for a few links."""
        fits = self.fitted("a vehicle's own pace")
        steps = np.arange(self.clock.steps)
        forecasts = [
            np.interp(fits.entry_steps(link), steps, fits.expected[link])
            for link in self.network.measured_as[links]
        ]
        return vehicle_seconds(
            self.network, np.array(forecasts), self.clock, self.vehicles, links, line
        )


def vehicle_seconds(
    network: Topology,
    forecasts: Floats,
    clock: Clock,
    vehicles: Vehicles | None,
    links: Ticks | None = None,
    line: str | None = None,
) -> tuple[Floats, Floats]:
    """One vehicle's mean seconds by link and step, and the share of them that the forecasts give.

    `forecasts` has a row for each of `links`, by default all, and 0 for one without data.
    """
    if links is None:
        free_flow, keys = network.free_flow, network.measured_keys
        forecasts = forecasts[network.measured_as] if len(network.ways_back) else forecasts
    else:
        free_flow, keys = network.free_flow[links], network.measured_keys[links]
    shares = np.ones((len(forecasts), 1))
    if (empty := forecasts[:, 0] == 0).any():
        forecasts = np.where(empty[:, None], np.nan, forecasts)
    if vehicles is not None:
        forecasts, shares = vehicles.expected(keys, forecasts, clock, line)
    if (empty := np.isnan(forecasts[:, 0])).any():
        forecasts[empty] = np.nan_to_num(free_flow[empty, None])
    return forecasts, shares


def link_times(seconds: Floats, clock: Clock) -> LinkTimes:
    """The first forecast also stands for the step that leads up to it."""
    return LinkTimes(np.hstack([seconds[:, :1], seconds]), clock.step)
