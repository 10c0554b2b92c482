"""The questions that a `Traffic` answers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._parallel import thread_count
from waycast.data.limits import MAX_GRID_CELLS
from waycast.data.time.grid import Ticks
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.routes.conditions import Conditions
from waycast.routes.course import Course
from waycast.routes.topology import Topology
from waycast.routes.trip import Trip
from waycast.routes.vehicles.lines import line_along, path_of_line
from waycast.routes.vehicles.progress import Progress

# In seconds. The searches of a matrix cost more than its forecasts, so they should not be repeated.
_USUAL_LONGEST_TRIP = 2 * 3600


class Queries:
    """The base of `Traffic`, which keeps `_ahead` up to date."""

    _ahead: Conditions

    @property
    def routes(self) -> list[str]:
        """The routes that the records or the timetable name."""
        vehicles = self._ahead.vehicles
        return [] if vehicles is None else sorted(filter(None, vehicles.route_names))

    def fastest_path(
        self, origin: Any, destination: Any, depart: Any, *, route: Any = None
    ) -> Trip:
        """The trip between two nodes that is expected to arrive first.

        Parameters
        ----------
        origin, destination : node
        depart : date and time
        route : str, optional
            A route of the records, such as "1" or "1 Inbound". The trip then calls where that
            route does, whatever is faster.

        Returns
        -------
        Trip

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> traffic = routes.Network(datasets.town_links()).fit(datasets.town_travel_times())
        >>> traffic.fastest_path("West", "East", "2024-03-18 11:00").nodes
        ['West', 'Market', 'Bridge', 'East']
        """
        ahead = self._ahead
        source, target = ahead.network.node(origin), ahead.network.node(destination)
        start = ahead.departure("depart", depart)
        if route is not None:
            line, links = path_of_line(ahead, route, source, target)
            return Trip(ahead, source, links, start, line=line)
        end = source if source == target else ahead.network.targets[target]
        for times, exact in ahead.windows(start):
            path = ahead.graph.fastest_path(times, source, end, start)
            links = np.array(path or (), np.int64)
            if (
                not path
                or times.drive(links[None], ahead.network.delays(links), start)[0, -1] <= exact
            ):
                break
        if path is None:
            causes = ["links are one-way"]
            if len(ahead.network.turn_delays):
                causes.append("some turns may be banned")
            if ahead.closed.any():
                causes.append(
                    f"and these have no data: {listed(ahead.network.links[ahead.closed])}"
                )
            raise WaycastError(
                f"no path leads from {quoted(origin)} to {quoted(destination)}; {', '.join(causes)}"
            )
        return Trip(ahead, source, links, start, line=line_along(ahead, links))

    def trip(
        self,
        links: Sequence[Any],
        depart: Any,
        *,
        driven: Any = None,
        along: float | None = None,
        route: Any = None,
        due: Any = None,
    ) -> Trip:
        """The trip along the given links, each at its forecast for the moment it is entered.

        Parameters
        ----------
        links : list
            In the order driven. For a vehicle under way, those still ahead.
        depart : date and time
            For a vehicle under way, now.
        driven : mapping, optional
            The seconds that this vehicle took on its links so far, in order. Its pace carries
            over by as much as that has held in the past. If the last of them is the first of
            `links`, its seconds are those spent on it up to now.
        along : float, optional
            The share of the first link that lies behind the vehicle, from 0 to 1.
        route : str, optional
            The vehicle's route in the records. By default the one that uses all these links, if
            there is just one.
        due : date and time, optional
            When the timetable has this vehicle enter the first link. By default the delay is
            measured against the nearest scheduled run.

        Returns
        -------
        Trip

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> series = routes.from_stop_events(datasets.town_stop_events(), "30min")
        >>> traffic = routes.Network(series.links).fit(series)
        >>> ahead, so_far = ["Market to Bridge", "Bridge to East"], {"West to Market": 310}
        >>> traffic.trip(ahead, "2024-03-07 12:05", driven=so_far, along=0.5).nodes
        ['Market', 'Bridge', 'East']
        """
        ahead = self._ahead
        numbers, start = ahead.open_route(links), ahead.departure("depart", depart)
        progress = Progress.checked(ahead.network, numbers, driven, along)
        line = line_along(
            ahead, numbers if progress is None else np.append(progress.links, numbers), route
        )
        if due is not None and (ahead.vehicles is None or ahead.vehicles.timetable is None):
            raise WaycastError("due needs a timetable, in the records or as timetable= of the fit")
        planned = None if due is None else ahead.clock.seconds("due", due)
        origin = ahead.network.tails[numbers[0]]
        return Trip(ahead, origin, numbers, start, line=line, progress=progress, due=planned)

    def latest_departure(
        self, links: Sequence[Any], arrive_by: Any, probability: float = 0.9, *, route: Any = None
    ) -> pd.Timestamp:
        """The last second to set out along `links` and be on time with that probability.

        Parameters
        ----------
        links, route
            As in `trip`.
        arrive_by : date and time
        probability : float

        Returns
        -------
        Timestamp

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> traffic = routes.Network(datasets.town_links()).fit(datasets.town_travel_times())
        >>> traffic.latest_departure(["West-Mill"], "2024-03-18 12:00", 0.95).hour
        11
        """
        ahead = self._ahead
        chance = _checks.real("probability", probability, 0.001, 0.999)
        numbers = ahead.open_route(links)
        course = Course(ahead, numbers, line_along(ahead, numbers, route))
        return course.latest_departure(ahead.departure("arrive_by", arrive_by), chance)

    def matrix(
        self, origins: Any, destinations: Any, depart: Any, *, threads: int | None = None
    ) -> pd.DataFrame:
        """The expected seconds of the fastest path from each origin to each destination.

        Parameters
        ----------
        origins, destinations : list of nodes, or None
            None stands for the network's zones, or for all its nodes if it has none.
        depart : date and time
        threads : int, optional
            By default all cores. Results do not depend on it.

        Returns
        -------
        DataFrame
            A row an origin and a column a destination; `inf` where no path leads.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> traffic = routes.Network(datasets.town_links()).fit(datasets.town_travel_times())
        >>> traffic.matrix(["West", "Mill"], None, "2024-03-18 07:45").shape
        (2, 6)
        """
        ahead, network = self._ahead, self._ahead.network
        sources, targets = _nodes(network, origins), _nodes(network, destinations)
        start = ahead.departure("depart", depart)
        if len(sources) * len(targets) > MAX_GRID_CELLS:
            raise WaycastError(
                f"{len(sources):,} origins by {len(targets):,} destinations are past the limit of "
                f"{MAX_GRID_CELLS:,} pairs; ask for fewer origins at a time"
            )
        ends = network.targets[targets]
        for times, exact in ahead.windows(start + _USUAL_LONGEST_TRIP):
            seconds = ahead.graph.travel_times(times, sources, ends, start, thread_count(threads))
            seconds[sources[:, None] == targets] = 0
            longest = seconds.max(where=np.isfinite(seconds), initial=0)
            if start + longest <= exact:
                break
        ahead.check_reaches(start + longest, "the longest trip would end")
        rows = pd.Index(network.nodes[sources].tolist(), name="origin")
        columns = pd.Index(network.nodes[targets].tolist(), name="destination")
        return pd.DataFrame(seconds, rows, columns, copy=False)


def _nodes(network: Topology, names: Any) -> Ticks:
    if names is None:
        return network.zones if len(network.zones) else np.arange(len(network.nodes))
    return network.node_numbers(names if pd.api.types.is_list_like(names) else [names])
