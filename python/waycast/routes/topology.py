"""The links, nodes and turns of a network, by number."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._core.routing import RoadGraph
from waycast.data import notes_of
from waycast.data.columns import parse_numbers
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.routes.tables import as_key, as_keys, network_table

_LINK_COLUMNS = {
    "link": ("link_id", "unique_id"),
    "from_node": ("from_node_id", "from"),
    "to_node": ("to_node_id", "to"),
}
_TURN_COLUMNS = {"from_link": ("from",), "to_link": ("to",), "seconds": ("delay",)}
_BANS = ("inf", "banned")


class Topology:
    """`tails` and `heads` are each link's nodes, and `turns` the delays between pairs of links."""

    def __init__(self, links: Any, turns: Any = None) -> None:
        table = network_table(links, "the links table", _LINK_COLUMNS)
        self.notes = [f"the links table: {note}" for note in notes_of(table)]
        keys = table.apply(as_keys).drop_duplicates()
        if (repeats := keys["link"].duplicated()).any():
            raise WaycastError(
                f"the link {quoted(keys['link'][repeats].iloc[0])} is listed with two pairs of "
                "nodes; give each link, and each direction, a name of its own"
            )
        table = table.loc[keys.index]
        ends, nodes = pd.factorize(keys[["from_node", "to_node"]].to_numpy().ravel())
        _, first = np.unique(ends, return_index=True)
        self.nodes = table[["from_node", "to_node"]].to_numpy(object).ravel()[first]
        self._node_keys = pd.Index(nodes, dtype=object)
        # A search reads the times of the links that leave one node together.
        order = np.argsort(ends[::2], kind="stable")
        self.tails, self.heads = ends[::2][order], ends[1::2][order]
        self.links = table["link"].to_numpy(object)[order]
        self.link_keys = pd.Index(keys["link"].to_numpy()[order], dtype=object)
        self.turns = {} if turns is None else self._checked_turns(turns)

    def node(self, name: Any) -> int:
        try:
            return self._node_keys.get_loc(as_key(name))
        except KeyError:
            raise WaycastError(
                f"unknown node {quoted(name)}; the network has {listed(self._node_keys)}"
            ) from None

    def _link_numbers(self, names: Iterable[Any]) -> Ticks:
        keys = [as_key(name) for name in names]
        numbers = self.link_keys.get_indexer(keys)
        if (numbers < 0).any():
            raise WaycastError(
                f"unknown link {quoted(keys[numbers.argmin()])}; the network has "
                f"{listed(self.link_keys)}"
            )
        return numbers

    def route(self, links: Any) -> Ticks:
        """The numbers of links that a vehicle can follow in turn."""
        route = self._link_numbers(links if pd.api.types.is_list_like(links) else [links])
        if not len(route):
            raise WaycastError("a route needs at least one link")
        self._check_meet(route[:-1], route[1:])
        if (banned := np.isinf(self.delays(route))).any():
            before, after = self.links[route[banned.argmax() - 1 :][:2]]
            raise WaycastError(f"the turn from {quoted(before)} into {quoted(after)} is banned")
        return route

    def delays(self, route: Ticks) -> Floats:
        """The wait before each link."""
        delays = np.zeros(len(route))
        if self.turns:
            pairs = zip(route[:-1].tolist(), route[1:].tolist(), strict=True)
            delays[1:] = [self.turns.get(pair, 0.0) for pair in pairs]
        return delays

    def _check_meet(self, before: Ticks, after: Ticks) -> None:
        if (apart := self.heads[before] != self.tails[after]).any():
            one, other = before[apart][0], after[apart][0]
            raise WaycastError(
                f"the link {quoted(self.links[one])} ends at "
                f"{quoted(self.nodes[self.heads[one]])}, but {quoted(self.links[other])} "
                f"starts at {quoted(self.nodes[self.tails[other]])}, so it cannot follow"
            )

    def _checked_turns(self, turns: Any) -> dict[tuple[int, int], float]:
        table = network_table(turns, "the turns table", _TURN_COLUMNS)
        self.notes += [f"the turns table: {note}" for note in notes_of(table)]
        before, after = self._link_numbers(table["from_link"]), self._link_numbers(table["to_link"])
        self._check_meet(before, after)
        allowed = ~as_keys(table["seconds"]).str.lower().isin(_BANS).to_numpy()
        seconds = np.full(len(table), np.inf)
        if allowed.any():
            seconds[allowed] = parse_numbers(table["seconds"][allowed])
        delays: dict[tuple[int, int], float] = {}
        for one, other, delay in zip(before.tolist(), after.tolist(), seconds, strict=True):
            if not delay >= 0 or delays.setdefault((one, other), delay) != delay:
                raise WaycastError(
                    f"the turn from {quoted(self.links[one])} into {quoted(self.links[other])} "
                    "needs one delay of 0 seconds or more, or inf for a ban"
                )
        return delays

    def closure_notes(self, empty: Mask, skip_empty: bool, until: Any) -> list[str]:
        if not _checks.flag("skip_empty", skip_empty) and empty.any():
            raise WaycastError(
                f"no data{'' if until is None else f' by {until}'} for the link"
                f"{'s' * int(empty.sum() > 1)} {listed(self.links[empty])}; add travel times "
                "under that unique_id, or route without such links with --skip-empty (skip_empty=)"
            )
        note = f"links with no data were closed: {listed(self.links[empty])}"
        return [*self.notes, note] if empty.any() else self.notes

    def graph(self, closed: Mask) -> RoadGraph:
        # Closed links keep their numbers, but loop at a spare node that nothing reaches.
        spare = len(self.nodes)
        tails, heads = (np.where(closed, spare, end) for end in (self.tails, self.heads))
        pairs = np.array(list(self.turns), np.int64).reshape(-1, 2)
        usable = ~closed[pairs].any(axis=1)
        delays = np.array(list(self.turns.values()))[usable]
        return RoadGraph(spare + 1, tails, heads, pairs[usable, 0], pairs[usable, 1], delays)
