"""Lines a table of travel times up with a network's links, on one clock."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data import notes_of, read
from waycast.data.kinds import as_pandas, is_table
from waycast.data.panel import Panel, as_panel
from waycast.data.time.grid import SECOND, Mask, Moments, Ticks, TimeGrid
from waycast.data.wording import counted, listed, quoted
from waycast.errors import WaycastError
from waycast.routes.clock import Clock, as_moment
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.tables import as_keys

_NOTHING = np.empty(0)


@dataclass(frozen=True)
class History:
    """Each link's values from its own start up to the common tick `end`."""

    links: pd.Index
    values: list[Floats]
    grid: TimeGrid
    end: int
    by_exit: bool
    notes: list[str]

    @property
    def empty(self) -> Mask:
        return np.array([np.isnan(y).all() for y in self.values])


def history_of(times: Any, links: pd.Index, until: Any, freq: Any, stamped: str | None) -> History:
    """What was known of each link by `until`."""
    by_exit = isinstance(times, TravelTimes)
    if stamped is not None:
        by_exit = _checks.choice("stamped", stamped, ("entry", "exit")) == "exit"
    table, notes = long_table(times, "y")
    limit = None if until is None else as_moment("until", until, table["ds"].dt.tz)
    known = table if limit is None else table[table["ds"] <= limit]
    if known.empty:
        raise WaycastError(f"nothing is known by {until}: the data starts at {table['ds'].min()}")
    panel, series = _panel_of(known, links, freq, notes)
    end = _last_tick(panel, limit)
    values = _values_until(panel, series, end, notes)
    history = History(links, values, panel.grid, end, by_exit, notes)
    return replace(history, notes=[*notes, *_stale_notes(history)])


def given_times(times: Any, column: str, links: pd.Index) -> tuple[Floats, Clock, Mask, list[str]]:
    """Each link's seconds over the stretch that all cover, and which links have none."""
    table, notes = long_table(times, column)
    table = table[table["y"].notna()]
    if table.empty or not table["y"].between(0, np.inf, inclusive="left").all():
        raise WaycastError(f"{quoted(column)} must hold finite travel times of 0 seconds or more")
    panel, series = _panel_of(table, links, None, notes)
    grid, present = panel.grid, series[series >= 0]
    first = int(panel.starts[present].max())
    steps = (int(_ends(panel)[present].min()) - first) // grid.step + 1
    if steps < 1:
        raise WaycastError("the links' times share no stretch; give them all for the same stamps")
    values = panel.values
    if (gaps := np.isnan(values)).any():
        values = np.interp(np.arange(len(values)), np.flatnonzero(~gaps), values[~gaps])
    seconds = np.zeros((len(links), steps))
    starts = panel.offsets[present] + (first - panel.starts[present]) // grid.step
    seconds[series >= 0] = np.lib.stride_tricks.sliding_window_view(values, steps)[starts]
    return seconds, clock_after(grid, first - grid.step, steps), series < 0, notes


def clock_after(grid: TimeGrid, end: int, steps: int) -> Clock:
    grid.check_reaches(end)
    # Every tick of a live feed comes here, and an index of one stamp is slow to make.
    start = grid.stamps(np.array([end]))[0] if grid.zone else pd.Timestamp(np.datetime64(end, "us"))
    return Clock(start.as_unit("us"), grid.step / SECOND, steps)


def long_table(times: Any, column: str) -> tuple[pd.DataFrame, list[str]]:
    if not is_table(times):
        times = getattr(times, "table", times)
    table = as_pandas(times) if is_table(times) else None
    if (
        table is None
        or not {"unique_id", "ds", column} <= set(table)
        or table["ds"].dtype.kind != "M"
        or table[column].dtype.kind not in "fiu"
    ):
        times = table = read(
            times if table is None else table, value=None if column == "y" else column
        )
        column = "y"
    if table["ds"].dtype.kind != "M":
        raise WaycastError("the stamps of travel times must be dates and times, not plain numbers")
    chosen = {"unique_id": table["unique_id"], "ds": table["ds"], "y": table[column]}
    return pd.DataFrame(chosen, copy=False), notes_of(times)


def _panel_of(
    table: pd.DataFrame, links: pd.Index, freq: Any, notes: list[str]
) -> tuple[Panel, Ticks]:
    """The panel, and each link's series in it; -1 where it has none."""
    codes, ids = pd.factorize(table["unique_id"], use_na_sentinel=False)
    numbers = links.get_indexer(as_keys(pd.Series(ids)))
    if (numbers < 0).all():
        raise WaycastError(
            f"no data for any link: they are {listed(links)}, but unique_id holds {listed(ids)}"
        )
    if (numbers < 0).any():
        notes.append(f"series that are no link were left out: {listed(ids[numbers < 0])}")
        table = table[numbers[codes] >= 0]
    panel = as_panel(table, freq)
    if panel.grid.tick != "microsecond":
        raise WaycastError(f"routes need a fixed time step such as 10 minutes, not {panel.grid}")
    if panel.grid.own_phases:
        panel = as_panel(table, replace(panel.grid, own_phases=False, reach=panel.grid.step - 1))
    notes += map(str, panel.notes)
    series = np.full(len(links), -1)
    series[links.get_indexer(as_keys(pd.Series(panel.ids)))] = np.arange(len(panel))
    return panel, series


def _ends(panel: Panel) -> Ticks:
    return panel.starts + (panel.lengths - 1) * panel.grid.step


def _last_tick(panel: Panel, limit: pd.Timestamp | None) -> int:
    """A step that is still collecting readings at `limit` is not yet known."""
    end = int(_ends(panel).max())
    if limit is not None and end > panel.grid.clock(Moments.of(pd.Series([limit])))[0]:
        return end - panel.grid.step
    return end


def _values_until(panel: Panel, series: Ticks, end: int, notes: list[str]) -> list[Floats]:
    """Each link's values from its own first."""
    impossible = (panel.values <= 0) | np.isinf(panel.values)
    if impossible.any():
        notes.append(
            f"{counted(impossible.sum(), 'travel time')} of 0 or less, or infinite, went unused"
        )
    usable, step = np.where(impossible, np.nan, panel.values), panel.grid.step
    values = [_NOTHING] * len(series)
    for link in np.flatnonzero(series >= 0):
        values[link] = y = np.full((end - int(panel.starts[series[link]])) // step + 1, np.nan)
        own = usable[panel.rows(series[link])][: len(y)]
        y[: len(own)] = own
    return values


def _stale_notes(history: History) -> list[str]:
    day = max(24, 86_400 * SECOND // history.grid.step)
    quiet = np.array([np.isnan(y[-day:]).all() for y in history.values]) & ~history.empty
    if not quiet.any():
        return []
    return [f"no value in the last {day:,} steps for {listed(history.links[quiet])}"]
