"""One route at one departure time."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.errors import WaycastError
from waycast.models.core.forecast import interval_probabilities
from waycast.routes.conditions import Conditions
from waycast.routes.futures import Futures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PATHS = 4000
_MOST_SAMPLED_CELLS = 100_000_000
# Forecasts are looked up for futures up to this many times as slow as expected.
_SLOWEST_FUTURE = 5


class Trip:
    """A route driven from one departure time, as `Traffic.trip` and `fastest_path` return it.

    Attributes
    ----------
    links, nodes : list
        In the order driven; `nodes` starts with the origin.
    depart, arrive : Timestamp
    seconds : float
        The travel time when each link takes the time expected for the moment it is entered.
    """

    def __init__(self, traffic: Conditions, origin: int, route: Ticks, start: float) -> None:
        network = traffic.network
        self._traffic, self._route, self._start = traffic, route, start
        self._delays = network.delays(route)
        self._exits = traffic.exits(route, self._delays, start)
        end = float(self._exits[-1]) if len(route) else start
        traffic.check_reaches(end, "the trip would end")
        self.links: list[Any] = network.links[route].tolist()
        self.nodes: list[Any] = network.nodes[np.append(origin, network.heads[route])].tolist()
        self.seconds = end - start
        self.depart = traffic.clock.moment(start)
        self.arrive = traffic.clock.moment(end)

    def sample(self, n: int, seed: int = 0) -> Floats:
        """`n` possible trips, of shape `(n, links)`: the seconds until each link has been left."""
        count = _checks.whole("n", n, 1, _MOST_SAMPLED_CELLS // max(1, len(self.links)))
        seed = _checks.seed(seed)
        if not self.links:
            return np.empty((count, 0))
        return self._futures.exits(self._futures.draw(count, seed), self._start) - self._start

    def quantile(self, q: float | Sequence[float]) -> Any:
        """The seconds that the whole trip stays within with probability `q`, or each of several."""
        probabilities = _checks.floats("q", q)
        if not ((probabilities > 0) & (probabilities < 1)).all():
            raise WaycastError(f"q must lie strictly between 0 and 1, not {q!r}")
        return np.quantile(self._paths[:, -1], probabilities)

    def interval(self, level: float = 95) -> tuple[float, float]:
        """The ends, in seconds, of the central interval that holds `level` percent of trips."""
        lower, upper = self.quantile(interval_probabilities(_checks.level(level)))
        return float(lower), float(upper)

    def table(self, level: float | Sequence[float] | None = None) -> pd.DataFrame:
        """A row a link: the node that it leads to, and the arrival there.

        `seconds` counts from the departure. With `level`, the columns `median`, `lo-<level>` and
        `hi-<level>` give their distribution.
        """
        arrivals = [self._traffic.clock.moment(seconds) for seconds in self._exits]
        columns = {"link": self.links, "node": self.nodes[1:], "arrival": arrivals}
        columns["seconds"] = (self._exits - self._start).tolist()
        given = [] if level is None else level if isinstance(level, Sequence) else [level]
        wanted = {"median": 0.5} if given else {}
        for percent in sorted(set(map(_checks.level, given))):
            names = (f"lo-{percent:g}", f"hi-{percent:g}")
            wanted.update(zip(names, interval_probabilities(percent), strict=True))
        for name, probability in wanted.items():
            columns[name] = np.quantile(self._paths[:, 1:], probability, axis=0).tolist()
        return pd.DataFrame(columns)

    def plot(self) -> "Figure":
        """The minutes to each node, with 50% and 90% intervals where the times were fitted."""
        from waycast.plots.trip import plot_trip

        paths = None if self._traffic.fits is None else self._paths
        expected = np.append(0, self._exits - self._start)
        return plot_trip(list(map(str, self.nodes)), expected, paths, str(self.depart.round("s")))

    def __repr__(self) -> str:
        return (
            f"<Trip from {self.nodes[0]} at {self.depart} to {self.nodes[-1]}: "
            f"{len(self.links)} links, {self.seconds:.0f} s>"
        )

    @cached_property
    def _futures(self) -> Futures:
        reach = self._start + _SLOWEST_FUTURE * self.seconds
        return self._traffic.futures(self._route, self._start, reach)

    @cached_property
    def _paths(self) -> Floats:
        """With a first column for the origin."""
        return np.pad(
            self.sample(PATHS, self._traffic.fitted("an interval").seed), [(0, 0), (1, 0)]
        )
