"""The links, nodes and turns of a network, by number."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast._core.routing import RoadGraph
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.routes.tables import as_key
from waycast.saving import saved


def _no_numbers() -> Ticks:
    return np.empty(0, np.int64)


@saved("Topology", sound=lambda topology: topology.is_consistent())
@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """Plain data, so that it can be saved. `tails` and `heads` are each link's nodes."""

    link_names: tuple[Any, ...]
    node_names: tuple[Any, ...]
    tails: Ticks
    heads: Ticks
    # The link whose data each one uses: its own, but for the way back along a two-way road.
    measured_as: Ticks
    # NaN where unknown. Lengths are in `length_unit` metres, and free-flow times in seconds.
    lengths: Floats
    free_flow: Floats
    length_unit: float | None = None
    speed_unit: float | None = None
    # What the user must settle before the table's free-flow times can be used.
    doubt: str = ""
    # A row for each turn that has a delay: the link left, and the link entered.
    turn_links: Ticks = field(default_factory=lambda: np.empty((0, 2), np.int64))
    turn_delays: Floats = field(default_factory=lambda: np.empty(0))
    # The nodes where trips start and end, and those that no path may pass through.
    zones: Ticks = field(default_factory=_no_numbers)
    dead_ends: Ticks = field(default_factory=_no_numbers)
    notes: tuple[str, ...] = ()
    # After a fit: a low percentile of each link's past seconds, to stand in for `free_flow`.
    uncongested: Floats | None = None

    @cached_property
    def links(self) -> np.ndarray:
        return np.fromiter(self.link_names, object, len(self.link_names))

    @cached_property
    def nodes(self) -> np.ndarray:
        return np.fromiter(self.node_names, object, len(self.node_names))

    @cached_property
    def ways_back(self) -> Ticks:
        return np.flatnonzero(self.measured_as != np.arange(len(self.tails)))

    @cached_property
    def opposites(self) -> Ticks:
        """The same road the other way; a one-way link itself."""
        opposites = self.measured_as.copy()
        opposites[self.measured_as[self.ways_back]] = self.ways_back
        return opposites

    @cached_property
    def link_keys(self) -> pd.Index:
        keys = [as_key(name) for name in self.link_names]
        for link in self.ways_back:
            keys[link] += "  back"  # No user's key holds two spaces.
        return pd.Index(keys, dtype=object)

    @cached_property
    def measured_keys(self) -> pd.Index:
        return self.link_keys[self.measured_as]

    @cached_property
    def node_keys(self) -> pd.Index:
        return pd.Index([as_key(name) for name in self.node_names], dtype=object)

    @cached_property
    def turns(self) -> dict[tuple[int, int], float]:
        pairs = map(tuple, self.turn_links.tolist())
        return dict(zip(pairs, self.turn_delays.tolist(), strict=True))

    @cached_property
    def targets(self) -> Ticks:
        """Where a path to each node ends: a dead end has a twin, which no link leaves."""
        targets = np.arange(len(self.node_names))
        targets[self.dead_ends] = len(targets) + np.arange(len(self.dead_ends))
        return targets

    def is_consistent(self) -> bool:
        links, nodes = len(self.link_names), len(self.node_names)
        of_links: tuple[Any, ...] = (
            self.tails,
            self.heads,
            self.measured_as,
            self.lengths,
            self.free_flow,
        )
        of_links += (self.lengths if self.uncongested is None else self.uncongested,)
        numbers = [(one, nodes) for one in (self.tails, self.heads, self.zones, self.dead_ends)]
        numbers += [(self.measured_as, links), (self.turn_links, links)]
        return (
            all(np.shape(values) == (links,) for values in of_links)
            and np.shape(self.turn_links) == (len(self.turn_delays), 2)
            and all(
                one.dtype.kind == "i" and ((one >= 0) & (one < limit)).all()
                for one, limit in numbers
            )
        )

    def node(self, name: Any) -> int:
        return int(self.node_numbers([name])[0])

    def node_numbers(self, names: Iterable[Any]) -> Ticks:
        return _numbers(self.node_keys, names, "node")

    def link_numbers(self, names: Iterable[Any]) -> Ticks:
        return _numbers(self.link_keys, names, "link")

    def route(self, links: Any) -> Ticks:
        """The numbers of links that a vehicle can follow in turn."""
        route = self.link_numbers(links if pd.api.types.is_list_like(links) else [links])
        if not len(route):
            raise WaycastError("a route needs at least one link")
        if len(self.ways_back):
            route = self._directed(route)
        if (apart := self.heads[route[:-1]] != self.tails[route[1:]]).any():
            one, other = route[apart.argmax() :][:2]
            raise WaycastError(
                f"the link {quoted(self.links[one])} ends at "
                f"{quoted(self.nodes[self.heads[one]])}, but {quoted(self.links[other])} "
                f"starts at {quoted(self.nodes[self.tails[other]])}, so it cannot follow"
            )
        if (banned := np.isinf(self.delays(route))).any():
            before, after = self.links[route[banned.argmax() - 1 :][:2]]
            raise WaycastError(f"the turn from {quoted(before)} into {quoted(after)} is banned")
        passed = self.heads[route[:-1]]
        if len(zones := passed[self.targets[passed] != passed]):
            raise WaycastError(f"no route may pass through the zone {listed(self.nodes[zones])}")
        return route

    def _directed(self, route: Ticks) -> Ticks:
        """Takes each two-way link in the direction that joins it to the others."""
        for first in (route[0], self.opposites[route[0]]):
            chosen = [first]
            for link in route[1:]:
                joins = self.tails[link] == self.heads[chosen[-1]]
                chosen.append(link if joins else self.opposites[link])
            if (self.heads[chosen[:-1]] == self.tails[chosen[1:]]).all():
                return np.array(chosen)
        return route

    def delays(self, route: Ticks) -> Floats:
        """The wait before each link."""
        delays = np.zeros(len(route))
        if len(self.turn_delays):
            pairs = zip(route[:-1].tolist(), route[1:].tolist(), strict=True)
            delays[1:] = [self.turns.get(pair, 0.0) for pair in pairs]
        return delays

    def graph(self, closed: Mask) -> RoadGraph:
        # Closed links keep their numbers, but loop at a spare node that nothing reaches.
        spare = len(self.node_names) + len(self.dead_ends)
        ends = (self.tails, self.targets[self.heads])
        tails, heads = (np.where(closed, spare, end) for end in ends)
        before, after = self.turn_links.T
        usable = ~closed[before] & (heads[before] == tails[after])
        delays = self.turn_delays[usable]
        return RoadGraph(spare + 1, tails, heads, before[usable], after[usable], delays)


def _numbers(keys: pd.Index, names: Iterable[Any], kind: str) -> Ticks:
    numbers = []
    for name in names:
        try:
            numbers.append(keys.get_loc(as_key(name)))
        except KeyError:
            raise WaycastError(
                f"unknown {kind} {quoted(as_key(name))}; the network has {listed(keys)}"
            ) from None
    return np.array(numbers, np.int64)
