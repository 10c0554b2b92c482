"""Turn delays and bans, from a list of turns or of GMNS movements."""

from dataclasses import replace

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data import notes_of
from waycast.data.columns import find_column, parse_numbers
from waycast.data.time.grid import Mask
from waycast.data.wording import counted, quoted
from waycast.errors import WaycastError
from waycast.routes.networks.units import column_for, unit_of
from waycast.routes.tables import as_keys, found_roles, network_table
from waycast.routes.topology import Topology

_TURN = {"from_link": ("from", "from_link_id"), "to_link": ("to", "to_link_id")}
_MOVEMENT = {"from_link": ("ib_link_id",), "to_link": ("ob_link_id",)}
_DELAYS = ("seconds", "delay", "penalty", "minutes")
_BANS = ("inf", "banned")


def with_turns(topology: Topology, table: pd.DataFrame) -> Topology:
    movements = find_column(list(table), "ib_link_id") is not None
    names = network_table(table, "the turns table", _MOVEMENT if movements else _TURN)
    notes = notes_of(table)
    turns = _meeting(topology, names, table)
    turns["seconds"] = _delays(table, movements)[turns["row"]]
    pair = ["before", "after"]
    bad = ~(turns["seconds"] >= 0)
    if not movements:  # A movement is listed again for each group of lanes.
        bad |= turns["seconds"] != turns.groupby(pair)["seconds"].transform("first")
    if bad.any():
        row = turns["row"][bad].min()
        raise WaycastError(
            f"{_turn_in(names, row)} needs one delay of 0 seconds or more, or inf for a ban"
        )
    delays = turns.groupby(pair)["seconds"].min()
    if movements:
        every = _possible(topology, topology.heads[turns["before"]])
        delays = delays.reindex(every, fill_value=np.inf)
        banned = counted(np.isinf(delays).sum(), "turn")
        notes.append(f"where a node lists movements, all others are banned: {banned}")
    delays = delays[delays > 0]
    return replace(
        topology,
        turn_links=delays.index.to_frame().to_numpy(np.int64),
        turn_delays=delays.to_numpy(float),
        notes=(*topology.notes, *(f"the turns table: {note}" for note in notes)),
    )


def _meeting(topology: Topology, names: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """For each `row`, the links `before` and `after`, in each direction in which they meet."""
    ends = [topology.link_keys.get_indexer(as_keys(names[role])) for role in _TURN]
    for role, numbers in zip(_TURN, ends, strict=True):
        if (numbers < 0).any():
            row = numbers.argmin()
            raise WaycastError(
                f"unknown link {quoted(names[role][row])} in row {row + 1} of the turns table"
            )
    before, after = ([numbers, topology.opposites[numbers]] for numbers in ends)
    ways = (pd.DataFrame({"before": one, "after": other}) for one in before for other in after)
    turns = pd.concat(ways).reset_index(names="row").drop_duplicates(ignore_index=True)
    nodes = topology.heads[turns["before"]]
    meet: Mask = nodes == topology.tails[turns["after"]]
    if node := found_roles(list(table), {"node_id": ()}).get("node_id"):
        listed_at = topology.node_keys.get_indexer(as_keys(table[node]))[turns["row"]]
        meet &= (listed_at == nodes) | (listed_at < 0)
    if len(apart := np.setdiff1d(names.index, turns["row"][meet])):
        raise WaycastError(
            f"{_turn_in(names, apart[0])} cannot follow: those links do not meet at its node"
        )
    return turns[meet].reset_index(drop=True)


def _delays(table: pd.DataFrame, movements: bool) -> Floats:
    name = column_for(table, _DELAYS, "time")
    if name is None and not movements:
        raise WaycastError("the turns table has no column seconds")
    seconds = np.full(len(table), 0.0 if movements else np.nan)
    if name is not None:
        banned = as_keys(table[name]).str.lower().isin(_BANS).to_numpy()
        seconds[banned] = np.inf
        if (timed := table[name].notna().to_numpy() & ~banned).any():
            numbers = parse_numbers(table[name].where(timed)).to_numpy()
            seconds[timed] = numbers[timed] * (unit_of(name, "time") or 1)
    return seconds


def _possible(topology: Topology, nodes: np.ndarray) -> pd.MultiIndex:
    links = np.arange(len(topology.tails))
    entering = pd.DataFrame({"before": links, "node": topology.heads})
    leaving = pd.DataFrame({"after": links, "node": topology.tails})
    turns = entering[entering["node"].isin(nodes)].merge(leaving)
    return pd.MultiIndex.from_frame(turns[["before", "after"]])


def _turn_in(names: pd.DataFrame, row: int) -> str:
    before, after = map(quoted, names.loc[row, list(_TURN)])
    return f"the turn from {before} into {after}, in row {row + 1} of the turns table,"
