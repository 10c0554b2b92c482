"""One vehicle's way along fixed links."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.errors import WaycastError
from waycast.routes.conditions import Conditions, link_times
from waycast.routes.futures import Futures, LinkDistributions, link_distributions
from waycast.routes.vehicles.progress import Progress

PATHS = 4000
# Forecasts are looked up for futures up to this many times as slow as expected.
_SLOWEST_FUTURE = 5


class Course:
    """The times that a vehicle of `line` meets on `route`, given its `progress` at `start`."""

    def __init__(
        self,
        ahead: Conditions,
        route: Ticks,
        line: str | None,
        progress: Progress | None = None,
        start: float = 0,
    ) -> None:
        self._ahead, self._route, self._line = ahead, route, line
        self._delays = ahead.network.delays(route)
        self._under_way: LinkDistributions | None = None
        self._left = 1.0
        if progress is not None and progress.elapsed is None and not len(progress.links):
            self._left, progress = 1 - (progress.along or 0), None
        if not len(route) or (ahead.fits is None and line is None and progress is None):
            self._times, self._rows = next(ahead.windows(0))[0], route
            return
        expected = ahead.expected(route, line)[0]
        self._times, self._rows = link_times(expected, ahead.clock), np.arange(len(route))
        if progress is not None:
            links = np.append(ahead.opened(progress.links), route)
            entries = np.append(progress.entries(start).clip(min=0), self._entries(start))
            whole = link_distributions(ahead, links, line, entries, self._reach(start))
            knots = np.rint(entries / ahead.clock.step).clip(0, whole.curves.shape[-1] - 1)
            self._under_way, factors = progress.ahead(whole, knots.astype(np.int64))
            self._times = link_times(expected * factors[:, None], ahead.clock)

    def exits(self, start: float) -> Floats:
        """When each link is left, if each takes its expected time."""
        if self._left == 1:
            return self._times.drive(self._rows[None], self._delays, start)[0]
        whole = self._times.drive(self._rows[None, :1], self._delays[:1], start)[0, 0]
        first = start + self._left * (whole - start)
        return np.append(first, self._times.drive(self._rows[None, 1:], self._delays[1:], first))

    def futures(self, start: float, reach: float | None = None) -> Futures:
        links = self._under_way
        if links is None:
            reach = self._reach(start) if reach is None else reach
            links = link_distributions(
                self._ahead, self._route, self._line, self._entries(start), reach
            )
            links.curves[0] *= self._left
        return Futures(links, self._delays, self._ahead.clock.step)

    def latest_departure(self, deadline: float, chance: float) -> pd.Timestamp:
        clock, seed = self._ahead.clock, self._ahead.fitted("a probability").settings.seed
        usual = _last_second(lambda at: self.exits(at)[-1] <= deadline, deadline)
        futures = self.futures(usual, deadline)
        drawn = futures.draw(PATHS, seed)

        def chance_at(depart: float) -> float:
            return float(np.mean(futures.exits(drawn, depart)[:, -1] <= deadline))

        if (best := chance_at(0)) < chance:
            raise WaycastError(
                f"even a departure at {clock.start} arrives by {clock.moment(deadline)} with "
                f"a probability of only {best:.2f}; allow more time, or lower the probability"
            )
        return clock.moment(_last_second(lambda at: chance_at(at) >= chance, deadline))

    def _entries(self, start: float) -> Floats:
        return np.append(start, self.exits(start)[:-1]) + self._delays

    def _reach(self, start: float) -> float:
        return start + _SLOWEST_FUTURE * (self.exits(start)[-1] - start)


def _last_second(holds: Callable[[float], bool], limit: float) -> int:
    """The last whole second up to `limit` at which `holds`, which once false stays false; or 0."""
    low, high = 0, math.floor(limit)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
