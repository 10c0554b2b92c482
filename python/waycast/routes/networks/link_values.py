"""Reads a table of link times in whatever unit its column names, or of speeds, as seconds."""

import contextlib
import io
import sys
from typing import Any

import numpy as np
import pandas as pd

from waycast.data import notes_of, read
from waycast.data.columns import find_column, read_columns
from waycast.data.kinds import as_pandas, is_table, with_notes
from waycast.data.wording import listed, option, quoted
from waycast.errors import WaycastError
from waycast.routes.networks.measures import length_unit_beside
from waycast.routes.networks.units import quantity_of, unit_name, unit_of, words_of
from waycast.routes.records.series_file import from_carried
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.tables import FILE_OPTIONS, as_key, as_keys
from waycast.routes.topology import Topology

# Columns with these words describe a link, and measure nothing.
_NO_MEASUREMENT = frozenset(["free", "freeflow", "limit", "reference", "scheduled", "ff"])


def in_seconds(times: Any, network: Topology, column: str = "y", **reading: Any) -> Any:
    """`times` as a long table of seconds, or as the `TravelTimes` that it was written from.

    A table that needs no conversion is passed on as it is. `reading` is for `waycast.read`.
    """
    if isinstance(times, TravelTimes):
        return times if column == "y" else in_seconds(times.table, network, column)
    if not is_table(times):
        times = getattr(times, "table", times)
    times, cells = _opened(times, reading)
    names = [] if cells is None else list(cells)
    if cells is not None and column == "y" and {"unique_id", "ds", "y", "stamped"} <= set(names):
        return from_carried(cells, reading)
    name = _measured_column(names, network, reading.get("value", column if column != "y" else None))
    if cells is not None and is_table(times) and not reading and _is_long(cells, name):
        if name == "y":
            return times
        table, notes = cells[["unique_id", "ds"]].assign(y=cells[name]), notes_of(times)
    else:
        table = read(times, **({} if name in (None, "y") else {"value": name}) | reading)
        table, notes = as_pandas(table), notes_of(table)
    if name is not None and quantity_of(name) == "speed":
        table = table.assign(y=_from_speeds(table, name, network, notes))
    elif (unit := unit_of(name, "time") or 1) != 1:
        table = table.assign(y=table["y"] * unit)
        notes.append(f"{quoted(name)} was converted to seconds")
    return with_notes(table, notes)


def _is_long(table: pd.DataFrame, name: str | None) -> bool:
    named = {"unique_id", "ds", name} <= set(table)
    return named and table["ds"].dtype.kind == "M" and table[name].dtype.kind in "fiu"


def _opened(times: Any, reading: dict[str, Any]) -> tuple[Any, pd.DataFrame | None]:
    """The source, which can still be read, and its columns if they have plain headings."""
    if is_table(times):
        return times, as_pandas(times)
    if isinstance(times, str) and times == "-" and sys.stdin and not sys.stdin.isatty():
        times = getattr(sys.stdin, "buffer", sys.stdin)
    first = times
    if hasattr(times, "read"):
        content = times.read()
        first, times = (
            (io.StringIO if isinstance(content, str) else io.BytesIO)(content) for _ in "12"
        )
    with contextlib.suppress(WaycastError):  # The full reader knows more layouts, and says why.
        options = {key: reading[key] for key in FILE_OPTIONS if key in reading}
        return times, read_columns(first, **options)
    return times, None


def _measured_column(names: list[Any], network: Topology, chosen: Any) -> str | None:
    """The user's choice; else `y`, a travel time or a speed, in that order."""
    chosen = [chosen] if isinstance(chosen, str) else chosen
    if chosen:
        return (find_column(names, chosen[0]) or chosen[0]) if len(chosen) == 1 else None
    if "y" in names:
        return "y"
    for quantity in ("time", "speed"):
        found = [
            name
            for name in names
            if quantity_of(name) == quantity
            and as_key(name) not in network.link_keys
            and _NO_MEASUREMENT.isdisjoint(words_of(name))
        ]
        if len(found) > 1:
            raise WaycastError(
                f"{listed(found)} could each be the links' {quantity}; keep one, or name it with "
                "--value"
            )
        if found:
            return found[0]
    return None


def _from_speeds(table: pd.DataFrame, name: str, network: Topology, notes: list[str]) -> Any:
    if np.isnan(network.lengths).all():
        raise WaycastError(
            f"{quoted(name)} holds speeds, not seconds, so the links table needs a length column"
        )
    speed_unit = unit_of(name, "speed") or network.speed_unit
    length_unit = network.length_unit or (
        speed_unit and length_unit_beside(speed_unit, network.lengths)
    )
    if not (speed_unit and length_unit):
        raise WaycastError(
            f"{quoted(name)} holds speeds, not seconds; give the units of the speeds and of the "
            f"links' lengths with {option('units')}, as in 'm,km/h'"
        )
    links = network.link_keys.get_indexer(as_keys(table["unique_id"]))
    # Series that are no link keep a value, so that they are reported as such.
    metres = np.where(links < 0, 1, network.lengths[links] * length_unit)
    if len(unmeasured := np.unique(links[np.isnan(metres)])):
        notes.append(
            f"speeds went unused for want of a length: {listed(network.links[unmeasured])}"
        )
    if (standing := table["y"] <= 0).any():
        notes.append(f"speeds of 0 or less, {standing.sum():,} in all, were taken as missing")
    notes.append(
        f"the speeds in {quoted(name)} ({unit_name(speed_unit, 'speed')}) were converted to "
        f"seconds, by the links' lengths ({unit_name(length_unit, 'length')})"
    )
    return metres / (table["y"].mask(standing) * speed_unit)
