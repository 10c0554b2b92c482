"""The link times ahead on a network, which its trips share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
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

# A search first looks this many steps ahead, and four times as far whenever that is too little.
_FIRST_WINDOW = 8


@dataclass(frozen=True, eq=False)
class Conditions:
    """Moments are seconds on `clock`.

    There are `fits` unless the seconds were `given`, and no `vehicles` without their records.
    """

    network: Topology
    graph: RoadGraph
    closed: Mask
    given: Floats | None
    clock: Clock
    fits: LinkFits | None
    vehicles: Vehicles | None = None
    _times: dict[int, LinkTimes] = field(default_factory=dict, init=False)

    def times(self, steps: int) -> LinkTimes:
        """Of all links, for that many steps or more."""
        if steps not in self._times:
            clock, seconds = replace(self.clock, steps=steps), self.given
            if seconds is None:
                forecasts = self.fitted("a route").by_entry(None, steps, self.vehicles is not None)
                seconds = vehicle_seconds(self.network, forecasts, clock, self.vehicles)[0]
            self._times[steps] = link_times(seconds, clock)
        return self._times[steps]

    def windows(self, start: float) -> Iterator[tuple[LinkTimes, float]]:
        """Ever longer link times for a search, each with the moment up to which it is exact.

        Most trips are short, and so a tick need not forecast every link for the whole horizon.
        """
        steps = _FIRST_WINDOW
        while self.given is None and 2 * steps <= self.clock.steps:
            if (exact := (steps - 2) * self.clock.step) > start:
                yield self.times(steps), exact
            steps *= 4
        yield self.times(self.clock.steps), np.inf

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
        if seconds < 0 and (self.fits is None or seconds < self.fits.earliest):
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
        forecasts = fits.by_entry(self.network.measured_as[links], point=self.vehicles is not None)
        return vehicle_seconds(self.network, forecasts, self.clock, self.vehicles, links, line)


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
