"""Named routes. They are called lines here, to tell them from a route as a list of links."""

from typing import Any

import numpy as np

from waycast.data.time.grid import Ticks
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.routes.conditions import Conditions
from waycast.routes.tables import as_key
from waycast.routes.vehicles.model import Vehicles


def line_along(ahead: Conditions, links: Ticks, name: Any = None) -> str | None:
    """The line of that name; or without one, the only line that uses all these links."""
    keys = ahead.network.measured_keys[links]
    serving = [] if ahead.vehicles is None or not len(links) else ahead.vehicles.routes_along(keys)
    if name is None:
        return serving[0] if len(serving) == 1 else None
    named = _named(ahead, name)[1]
    fitting = [line for line in named if line in serving] or named
    if len(fitting) > 1:
        raise WaycastError(f"the route {quoted(name)} may be {listed(fitting)}; name one in full")
    return fitting[0]


def path_of_line(ahead: Conditions, name: Any, origin: int, destination: int) -> tuple[str, Ticks]:
    """The line of that name that joins two nodes, and the links that most of its runs take."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network, (vehicles, named) = ahead.network, _named(ahead, name)
    found = []
    for line in named:
        runs = vehicles.runs(line, network.measured_keys)
        links = np.flatnonzero(runs)
        links = links[np.argsort(runs[links], kind="stable")]
        joining = {(network.tails[link], network.heads[link]): link for link in links}
        links = np.array(list(joining.values()), np.int64)
        tails, heads = network.tails[links], network.heads[links]
        # The likeliest way is the shortest in minus the logarithm of each turn's share.
        costs = 1e-3 - np.log(runs[links] / np.bincount(tails, runs[links])[tails])
        ends = (tails.astype(np.int32), heads.astype(np.int32))
        graph = csr_array((costs, ends), shape=(len(network.nodes),) * 2)
        totals, previous = dijkstra(graph, indices=origin, return_predecessors=True)
        if np.isfinite(totals[destination]):
            path, node = [], destination
            while node != origin:
                path.append(joining[previous[node], node])
                node = previous[node]
            found.append((totals[destination], line, path[::-1]))
    if not found:
        start, end = map(quoted, network.nodes[[origin, destination]])
        raise WaycastError(f"the route {quoted(name)} does not run from {start} to {end}")
    _, line, path = min(found)
    return line, ahead.opened(np.array(path, np.int64))


def _named(ahead: Conditions, name: Any) -> tuple[Vehicles, list[str]]:
    """A route's name alone stands for each of its directions."""
    vehicles, key = ahead.vehicles, as_key(name)
    if vehicles is None or not any(vehicles.route_names):
        raise WaycastError("a route can be named only if the records or the timetable name routes")
    known = [line for line in vehicles.route_names if line]
    named = [key] if key in known else [line for line in known if line.startswith(f"{key} ")]
    if not named:
        raise WaycastError(
            f"unknown route {quoted(name)}; the records have {listed(sorted(known))}"
        )
    return vehicles, named
