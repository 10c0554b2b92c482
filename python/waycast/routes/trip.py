"""One route at one departure time."""

import math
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
from waycast.routes.course import PATHS, Course
from waycast.routes.futures import Futures
from waycast.routes.vehicles.progress import Progress
from waycast.streaming.arrays import interval_ends

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLED_CELLS = 100_000_000
_PLANNING_PROBABILITY = 0.95


class Trip:
    """A route driven from one departure time, as `Traffic.trip` and `fastest_path` return it.

    Attributes
    ----------
    links, nodes : list
        In the order driven; `nodes` starts with the origin.
    depart, arrive : Timestamp
    seconds : float
        The mean travel time: each link takes the time expected for the moment it is entered.
    route : str or None
        The route of the records that it was timed as.

    Examples
    --------
    >>> from waycast import datasets, routes
    >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
    >>> traffic = routes.Network(series.links).fit(series)
    >>> trip = traffic.fastest_path("West", "East", "2024-03-07 12:00")
    >>> trip.interval(90)[0] < trip.seconds < trip.planning_time
    True
    """

    def __init__(
        self,
        traffic: Conditions,
        origin: int,
        route: Ticks,
        start: float,
        *,
        line: str | None = None,
        progress: Progress | None = None,
        due: float | None = None,
    ) -> None:
        network = traffic.network
        self._traffic, self._route, self._start = traffic, route, start
        self._course = Course(traffic, route, line, progress, start)
        self._progress, self._due, self.route = progress, due, line
        self._exits = self._course.exits(start)
        end = float(self._exits[-1]) if len(route) else start
        traffic.check_reaches(end, "the trip would end")
        self.links: list[Any] = network.links[route].tolist()
        self.nodes: list[Any] = network.nodes[np.append(origin, network.heads[route])].tolist()
        self.seconds = end - start
        self.depart = traffic.clock.moment(start)
        self.arrive = traffic.clock.moment(end)

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Possible trips, whose links are slow or fast together as they have been in the past.

        Parameters
        ----------
        n : int
            The number of trips.
        seed : int
            The same seed gives the same numbers.

        Returns
        -------
        ndarray
            Of shape `(n, links)`: the seconds until each link has been left.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
        >>> traffic = routes.Network(series.links).fit(series)
        >>> trip = traffic.fastest_path("West", "East", "2024-03-07 12:00")
        >>> trip.sample(1000).shape
        (1000, 3)
        """
        count = _checks.whole("n", n, 1, _MOST_SAMPLED_CELLS // max(1, len(self.links)))
        seed = _checks.seed(seed)
        if not self.links:
            return np.empty((count, 0))
        return self._futures.exits(self._futures.draw(count, seed), self._start) - self._start

    def quantile(self, q: float | Sequence[float]) -> Any:
        """The seconds that the whole trip stays within with a given probability.

        Parameters
        ----------
        q : float or sequence of float
            Probabilities, between 0 and 1.

        Returns
        -------
        float or ndarray
            One for each probability.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
        >>> traffic = routes.Network(series.links).fit(series)
        >>> trip = traffic.fastest_path("West", "East", "2024-03-07 12:00")
        >>> bool(trip.quantile(0.9) > trip.seconds)
        True
        """
        probabilities = _checks.floats("q", q)
        if not ((probabilities > 0) & (probabilities < 1)).all():
            raise WaycastError(f"q must lie strictly between 0 and 1, not {q!r}")
        return np.quantile(self._paths[:, -1], probabilities)

    def interval(self, level: float = 95) -> tuple[float, float]:
        """The central interval of the whole trip's time.

        Parameters
        ----------
        level : float
            The percentage of trips that it should hold.

        Returns
        -------
        tuple of float
            The lower and the upper end, in seconds.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
        >>> traffic = routes.Network(series.links).fit(series)
        >>> trip = traffic.fastest_path("West", "East", "2024-03-07 12:00")
        >>> lower, upper = trip.interval(90)
        >>> lower < trip.seconds < upper
        True
        """
        lower, upper = self.quantile(interval_probabilities(_checks.level(level)))
        return float(lower), float(upper)

    @property
    def planning_time(self) -> float:
        """The seconds to allow so as to be on time in 19 trips of 20."""
        return float(self.quantile(_PLANNING_PROBABILITY))

    @property
    def planning_time_index(self) -> float:
        """The planning time over the free-flow time.

        A link with no free-flow time counts with the 15th percentile of its past times.
        """
        planned, network = self.planning_time, self._traffic.network
        seconds = network.free_flow[self._route]
        if network.uncongested is not None:
            seconds = np.where(np.isnan(seconds), network.uncongested[self._route], seconds)
        if self._progress is not None:
            seconds[0] *= 1 - (self._progress.along or 0)
        free = float(seconds.sum() + network.delays(self._route).sum())
        return planned / free if free > 0 else math.nan

    @property
    def buffer_index(self) -> float:
        """What the planning time adds to the mean, as a share of the mean."""
        return self.planning_time / self.seconds - 1 if self.seconds else math.nan

    @property
    def due(self) -> pd.Timestamp | None:
        """When the scheduled run that `delay` is measured against enters the first link."""
        return None if self._scheduled is None else self._traffic.clock.moment(self._scheduled[0])

    @property
    def delay(self) -> float | None:
        """The seconds by which it is expected to end behind the timetable, if one has this trip."""
        return None if self._scheduled is None else float(self._exits[-1] - self._scheduled[-1])

    def table(self, level: float | Sequence[float] | None = None) -> pd.DataFrame:
        """A row a link: the node that it leads to, and the arrival there.

        Parameters
        ----------
        level : float or sequence of float, optional
            Adds the columns `median`, `lo-<level>` and `hi-<level>`, for the seconds.

        Returns
        -------
        DataFrame
            `seconds` counts from the departure. With a timetable, `scheduled` is its arrival, and
            `delay` the seconds behind that.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
        >>> traffic = routes.Network(series.links).fit(series)
        >>> trip = traffic.fastest_path("West", "East", "2024-03-07 12:00")
        >>> trip.table(level=90).columns.tolist()
        ['link', 'node', 'arrival', 'seconds', 'median', 'lo-90', 'hi-90']
        """
        arrivals = [self._traffic.clock.moment(seconds) for seconds in self._exits]
        columns = {"link": self.links, "node": self.nodes[1:], "arrival": arrivals}
        columns |= seconds_by_stop(self, level)
        if self._scheduled is not None:
            columns["scheduled"] = [self._traffic.clock.moment(at) for at in self._scheduled[1:]]
            columns["delay"] = (self._exits - self._scheduled[1:]).tolist()
        return pd.DataFrame(columns)

    def plot(self) -> "Figure":
        """The minutes to each node, with 50% and 90% intervals where the times were fitted.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
        >>> traffic = routes.Network(series.links).fit(series)
        >>> trip = traffic.fastest_path("West", "East", "2024-03-07 12:00")
        >>> figure = trip.plot()
        """
        from waycast.plots.trip import plot_trip

        paths = None if self._traffic.fits is None else self._paths
        expected = np.append(0, self._exits - self._start)
        scheduled = None if self._scheduled is None else self._scheduled - self._start
        nodes, depart = list(map(str, self.nodes)), f"{self.depart:%Y-%m-%d %H:%M:%S}"
        return plot_trip(nodes, expected, paths, scheduled, depart)

    def __repr__(self) -> str:
        return (
            f"<Trip from {self.nodes[0]} at {self.depart} to {self.nodes[-1]}: "
            f"{len(self.links)} links, {self.seconds:.0f} s>"
        )

    @cached_property
    def _futures(self) -> Futures:
        return self._course.futures(self._start)

    @cached_property
    def _scheduled(self) -> Floats | None:
        """When the timetable has the first link entered, and each link left."""
        vehicles, start = self._traffic.vehicles, self._traffic.clock.start
        if vehicles is None or vehicles.timetable is None or not self.links:
            return None
        entered = self._start
        if (progress := self._progress) is not None and progress.elapsed is not None:
            entered -= progress.elapsed
        elif progress is not None and progress.along and progress.along < 1:
            entered -= (self._exits[0] - self._start) * progress.along / (1 - progress.along)
        moment = start.timestamp() + (entered if self._due is None else self._due)
        keys = self._traffic.network.measured_keys[self._route]
        times = vehicles.timetable.run_near(keys, moment, start.tz, self.route)
        return None if times is None else times - start.timestamp()

    @cached_property
    def _paths(self) -> Floats:
        """With a first column for the origin."""
        return np.pad(
            self.sample(PATHS, self._traffic.fitted("an interval").settings.seed), [(0, 0), (1, 0)]
        )


def seconds_by_stop(trip: Trip, level: float | Sequence[float] | None) -> dict[str, Any]:
    """The numbers of `Trip.table`, without the cost of a table."""
    columns = {"seconds": trip._exits - trip._start}
    given = [] if level is None else level if isinstance(level, Sequence) else [level]
    if given:
        wanted = {"median": 0.5, **interval_ends(given)}
        ordered = np.sort(trip._paths[:, 1:].T)  # Quicker than a partition at each quantile.
        columns.update(zip(wanted, np.quantile(ordered, [*wanted.values()], axis=1), strict=True))
    return columns


def scheduled_by_stop(trip: Trip) -> Floats | None:
    """The seconds that the timetable allows up to each stop."""
    return None if trip._scheduled is None else trip._scheduled[1:] - trip._scheduled[0]
