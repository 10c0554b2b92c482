"""Tells whether rows cover the whole of the first and the last step that they are summed into."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from waycast.data.time.cycles import CYCLES
from waycast.data.time.frequency import natural_grid
from waycast.data.time.grid import DAY, WEEK, Mask, Moments, Ticks, TimeGrid

# Uneven rows need this many gaps to show how long a silence is usual.
_GAPS_OF_A_TABLE, _GAPS_OF_A_SERIES = 5, 30


def in_whole_steps(
    moments: Moments, series: Ticks, grid: TimeGrid, ticks: Ticks, together: bool
) -> Mask:
    """False for the rows of an end step that is silent for longer than rows usually are.

    Rows are sorted within series. If `together`, a series with no row had nothing to report, so
    only the ends of the whole table tell.
    """
    clock = grid.clock(moments)
    slot_of = _slots(clock, natural_grid(moments, series[1:] == series[:-1]))
    edges = replace(grid, day_of_month=1, time_of_day=0, on_weekdays=False)

    def whole(owners: Ticks, order: Ticks, fewest_gaps: int) -> Mask:
        slots, steps = slot_of(clock[order]), ticks[order]
        first = np.flatnonzero(np.diff(owners[order], prepend=-1))
        last = np.append(first[1:], len(order)) - 1
        usual = _longest_usual_gap(slots, owners[order], fewest_gaps)
        opening = slot_of(edges.clock_at(steps[first] - grid.reach))
        closing = slot_of(edges.clock_at(steps[last] - grid.reach + grid.step))
        late, early = slots[first] - opening >= usual, closing - slots[last] > usual
        partial = late[owners] & (ticks == steps[first][owners])
        return ~(partial | (early[owners] & (ticks == steps[last][owners])))

    kept = whole(np.zeros_like(series), np.argsort(clock, kind="stable"), _GAPS_OF_A_TABLE)
    return kept if together else kept & whole(series, np.arange(len(clock)), _GAPS_OF_A_SERIES)


def _slots(clock: Ticks, natural: TimeGrid | None) -> Callable[[Ticks], Ticks]:
    """Counts only the times at which the table has rows, so nights and Sundays leave no gap."""
    if natural and natural.tick == "month":
        return natural.ticks_at
    if natural and natural.tick in CYCLES:
        return lambda times: natural.ticks_at(times - 1) + 1
    cycle = next((length for length in (WEEK, DAY) if np.ptp(clock) >= 2 * length), None)
    if cycle is None or (natural and natural.tick == "number"):
        return lambda times: times
    used = np.unique(clock % cycle)
    return lambda times: times // cycle * len(used) + np.searchsorted(used, times % cycle)


def _longest_usual_gap(slots: Ticks, owners: Ticks, fewest_gaps: int) -> np.ndarray:
    """For each owner; NaN where too few rows tell."""
    gaps = np.diff(slots)
    inside = (gaps > 0) & (owners[1:] == owners[:-1])
    groups = pd.Series(gaps[inside]).groupby(owners[1:][inside])
    long, middle = groups.quantile(0.9, interpolation="lower"), groups.median()
    uneven = (2.5 * long).where(groups.size() >= fewest_gaps)
    return middle.where(long == middle, uneven).reindex(range(owners[-1] + 1)).to_numpy(float)
