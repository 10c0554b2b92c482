"""Reads links and turns: plain tables, GMNS, TNTP and OSMnx edges."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from waycast.data import notes_of
from waycast.data.columns import find_column, read_columns
from waycast.data.kinds import as_pandas, is_table
from waycast.data.time.grid import Mask
from waycast.data.wording import counted, listed, quoted
from waycast.errors import WaycastError
from waycast.routes.networks.measures import measures_of
from waycast.routes.networks.tntp import is_tntp, read_tntp
from waycast.routes.networks.turns import with_turns
from waycast.routes.networks.units import Units, unit_of
from waycast.routes.tables import as_keys, found_roles, network_table
from waycast.routes.topology import Topology

# Shapefiles cut names to ten letters.
_ENDS = {
    "from_node": ("from_node_id", "from_node_", "from", "u", "init_node", "a_node", "f_node"),
    "to_node": ("to_node_id", "to_node_", "to", "v", "term_node", "b_node", "t_node"),
}
_NAME = {"link": ("link_id", "unique_id")}
_ONE_WAY, _TWO_WAY = ("1", "true", "t", "yes"), ("0", "false", "f", "no")


def load_topology(links: Any, turns: Any, units: Any) -> Topology:
    given, stated, zones, first_through = Units.checked(units), Units(), 0, 0
    if isinstance(links, str | os.PathLike) and (folder := Path(links).expanduser()).is_dir():
        links = folder / "link.csv"
        if turns is None and (folder / "movement.csv").is_file():
            turns = folder / "movement.csv"
    if is_tntp(links):
        table, zones, first_through = read_tntp(links)
    else:
        table = _table_of(links)
        stated = _configured_units(links)
    topology = _topology_of(table, given, stated)
    if zones or first_through:
        numbers = topology.nodes.astype(np.int64)
        order = np.argsort(numbers)
        topology = replace(
            topology,
            zones=order[numbers[order] <= zones],
            dead_ends=np.flatnonzero(numbers < first_through),
        )
    return topology if turns is None else with_turns(topology, _table_of(turns))


def _table_of(source: Any) -> pd.DataFrame:
    if not is_table(source):
        return read_columns(source)
    table = pd.DataFrame(as_pandas(source))
    table.attrs = as_pandas(source).attrs
    # OSMnx keeps u, v and key in the index.
    if levels := [name for name in table.index.names if name and name not in table]:
        table = table.reset_index(levels)
    return table.reset_index(drop=True)


def _configured_units(links: Any) -> Units:
    """Those in the config.csv beside a GMNS link file."""
    if not isinstance(links, str | os.PathLike):
        return Units()
    path = Path(links).expanduser().parent / "config.csv"
    if Path(links).stem.lower() != "link" or not path.is_file():
        return Units()
    row = read_columns(path).iloc[0]
    return Units(unit_of(row.get("long_length"), "length"), unit_of(row.get("speed"), "speed"))


def _topology_of(table: pd.DataFrame, given: Units, stated: Units) -> Topology:
    roles = found_roles(list(table), _ENDS | _NAME)
    osmnx = roles.get("from_node") == "u" and "length" in table
    chosen = network_table(table, "the links table", _ENDS | (_NAME if "link" in roles else {}))
    keys = chosen.apply(as_keys)
    notes = notes_of(table)
    if "link" not in roles:
        chosen["link"] = keys["link"] = _names_by_ends(keys, table.get("key"))
        notes.append(f"links are named by their ends, as in {quoted(keys['link'].iloc[0])}")
    measures = measures_of(table, given, stated, osmnx)
    rows = _distinct_rows(keys, notes)
    # The way back along a two-way road is a link of its own, after all the others.
    back = rows[_two_way(table)[rows]]
    if len(back):
        notes.append(f"{counted(len(back), 'undirected link')} run both ways, at the same times")
    uses = found_roles(list(table), {"allowed_uses": ("allowed_us",)}).get("allowed_uses")
    if uses is not None and table[uses].nunique() > 1:
        notes.append(f"every link is open, whatever its {quoted(uses)}; filter them for one mode")

    pairs = ["from_node", "to_node"]
    ends = pd.factorize(keys[pairs].to_numpy()[rows].ravel())[0]
    first = np.unique(ends, return_index=True)[1]
    forth = np.searchsorted(rows, back)
    tails, heads = np.append(ends[::2], ends[1::2][forth]), np.append(ends[1::2], ends[::2][forth])
    # A search reads the times of the links that leave one node together.
    order = np.argsort(tails, kind="stable")
    sources = np.append(rows, back)[order]
    return Topology(
        link_names=tuple(chosen["link"].to_numpy(object)[sources]),
        node_names=tuple(chosen[pairs].to_numpy(object)[rows].ravel()[first]),
        tails=tails[order],
        heads=heads[order],
        measured_as=np.argsort(order)[np.append(np.arange(len(rows)), forth)][order],
        lengths=measures.lengths[sources],
        free_flow=measures.free_flow[sources],
        length_unit=measures.length_unit,
        speed_unit=measures.speed_unit,
        doubt=measures.doubt,
        notes=tuple(f"the links table: {note}" for note in (*notes, *measures.notes)),
    )


def _names_by_ends(keys: pd.DataFrame, parallel: pd.Series | None) -> pd.Series:
    names = keys["from_node"] + "-" + keys["to_node"]
    if parallel is not None:
        return names + "-" + as_keys(parallel).to_numpy()
    earlier = names.groupby(names).cumcount()
    return names.where(earlier == 0, names + "-" + earlier.astype(str))


def _distinct_rows(keys: pd.DataFrame, notes: list[str]) -> np.ndarray:
    repeats = keys.duplicated().to_numpy()
    if repeats.any():
        notes.append(
            f"left out {counted(repeats.sum(), 'repeated row')}, first row {repeats.argmax() + 1}"
        )
    if (clashes := keys["link"].duplicated().to_numpy() & ~repeats).any():
        name = keys["link"].iloc[clashes.argmax()]
        raise WaycastError(
            f"the link {quoted(name)} is listed with two pairs of nodes, in rows "
            f"{(keys['link'] == name).argmax() + 1} and {clashes.argmax() + 1}; give each link, "
            "and each direction, a name of its own"
        )
    return np.flatnonzero(~repeats)


def _two_way(table: pd.DataFrame) -> Mask:
    if (name := find_column(list(table), "directed")) is None:
        return np.zeros(len(table), bool)
    marks = as_keys(table[name]).str.lower()
    if (bad := ~marks.isin(_ONE_WAY + _TWO_WAY) & table[name].notna()).any():
        raise WaycastError(
            f"row {bad.argmax() + 1} of the links table has {listed(marks[bad], 1)} as "
            f"{quoted(name)}; write 1 for one way, or 0 for both"
        )
    return marks.isin(_TWO_WAY).to_numpy()
