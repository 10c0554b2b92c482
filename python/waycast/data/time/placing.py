"""Puts the rows of many series on one grid: sorts them, merges repeats and opens gaps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data import limits
from waycast.data.time.coverage import in_whole_steps
from waycast.data.time.frequency import USUAL_STEPS, choose_grid
from waycast.data.time.grid import DAY, HOUR, Mask, Moments, Ticks, TimeGrid, month_of
from waycast.data.wording import (
    COUNTED,
    LONGER_STEP,
    TIME_STEP,
    Repeats,
    Unclear,
    counted,
    listed,
    option,
    quoted,
)
from waycast.errors import WaycastError
from waycast.notes import Coded

AGGREGATES = ("sum", "mean", "last", "count")
GAPS = ("missing", "zero")
_MERGED = {"sum": "added up", "mean": "averaged", "last": "reduced to the last"}


@dataclass(frozen=True)
class Rows:
    """`series` indexes `ids`. `cells` holds the values, then each covariate."""

    ids: pd.Index
    series: Ticks
    moments: Moments
    cells: list[Floats]

    def __getitem__(self, rows: Ticks | Mask) -> "Rows":
        cells = [column[rows] for column in self.cells]
        return Rows(self.ids, self.series[rows], self.moments[rows], cells)

    @property
    def same_series(self) -> Mask:
        return self.series[1:] == self.series[:-1]

    def name(self, row: int) -> str:
        return quoted(self.ids[self.series[row]])


@dataclass(frozen=True)
class Placed:
    grid: TimeGrid
    offsets: Ticks
    starts: Ticks
    cells: list[Floats]
    # For each series, the steps between its values: 3 for quarters among months.
    strides: Ticks
    # The shares of the rows that lay off the grid, and that joined another in one step.
    moved: float
    merged: float


def place(rows: Rows, freq: Any, aggregate: str | None, gaps: str, notes: list[str]) -> Placed:
    """Every one of `rows.ids` must have a row."""
    if aggregate is not None:
        _checks.choice("aggregate", aggregate, AGGREGATES)
    _checks.choice("gaps", gaps, GAPS)
    count, counting = len(rows.series), aggregate == "count"
    if counting:
        # A table that `read` has counted holds the counts, which must not be counted again.
        if COUNTED not in notes:
            rows = replace(rows, cells=[np.ones(count), *rows.cells[1:]])
            notes.append(COUNTED)
        aggregate, gaps = "sum", "zero"
    rows = _sorted(rows)
    if aggregate is None:
        rows = _without_repeats(rows, notes)
    grid = choose_grid(rows.moments, rows.same_series, freq, summed=aggregate == "sum")
    if counting and freq is None and grid.tick == "microsecond" and grid.reach:
        raise Unclear(
            "the events keep no time step to be counted by",
            f"give one with {option('freq')}",
            [{"freq": step} for step in USUAL_STEPS],
        )
    if counting and freq is None and grid.tick == "month" and grid.step % 3:
        grid = replace(grid, step=1, phase=0, own_phases=False)  # A month may have no event.
    notes.append(Coded(f"{TIME_STEP} {grid}", "time-step"))
    first = np.flatnonzero(np.append(True, ~rows.same_series))
    clock = grid.clock(rows.moments)
    ticks = grid.ticks_at(clock)
    ticks = grid.snap(ticks, ticks[first][rows.series] if grid.own_phases else grid.phase)
    if moved := int(np.count_nonzero(grid.clock_at(ticks) != clock)):
        notes.append(_moving_note(grid, moved, inferred=freq is None))
        if aggregate == "sum":
            rows, ticks = _without_partial_steps(rows, grid, ticks, gaps, notes)
            first = np.flatnonzero(np.append(True, ~rows.same_series))

    starts, ends = np.minimum.reduceat(ticks, first), np.maximum.reduceat(ticks, first)
    if gaps == "zero":
        ends[:] = ends.max()
    if counting and not grid.own_phases:
        starts[:] = starts.min()
    _check_size(rows, grid, ticks, first, (ends.astype(float) - starts) / grid.step + 1)
    offsets = np.append(0, np.cumsum((ends - starts) // grid.step + 1))
    # Arrays as long as the table are reused or freed early, as they set the peak of memory.
    slots = ticks - starts[rows.series]
    del clock, ticks
    slots //= grid.step
    slots += offsets[rows.series]
    cells = _filled(rows.cells, slots, int(offsets[-1]), aggregate, notes)
    used, empty = 1 + np.count_nonzero(slots[1:] != slots[:-1]), np.isnan(cells[0])
    del slots
    strides = np.ones(len(first), np.int64)
    if gaps == "zero" and empty.any():
        cells[0][empty] = 0
        notes.append(f"gaps of {counted(empty.sum(), 'step')} in all were filled with zeros")
    elif empty.any():
        strides, ends = _own_steps(np.flatnonzero(~empty), offsets, starts, ends, grid.step)
        lengths = np.diff(offsets)
        between = int((lengths - -(-lengths // strides)).sum())  # Of a series with a longer step.
        if (absent := int(offsets[-1]) - used - between) > 0:
            notes.append(
                f"there is no row for {absent:,} of {offsets[-1]:,} steps; they stay missing, "
                f"unless {option('gaps')} is zero"
            )
    notes += _stragglers(rows.ids, grid, strides, ends)
    return Placed(grid, offsets, starts, cells, strides, moved / count, 1 - used / count)


def _sorted(rows: Rows) -> Rows:
    times, series = rows.moments.elapsed, rows.series
    if ((series[1:] > series[:-1]) | (rows.same_series & (times[1:] >= times[:-1]))).all():
        return rows
    if (times[1:] >= times[:-1]).all():
        narrow = series.astype(np.min_scalar_type(len(rows.ids)))  # Lets NumPy sort by radix.
        return rows[np.argsort(narrow, kind="stable")]
    ranks, distinct = pd.factorize(times, sort=True)
    return rows[np.argsort(series * len(distinct) + ranks, kind="stable")]


def _without_repeats(rows: Rows, notes: list[str]) -> Rows:
    """Drops copies of a row. Differing rows for one time stay only where clocks went back."""
    times, y = rows.moments.elapsed, rows.cells[0]
    repeated = np.flatnonzero(rows.same_series & (times[1:] == times[:-1]))
    if not len(repeated):
        return rows
    known = np.flatnonzero(~np.isnan(y))
    pairs = rows[known].same_series & (np.diff(times[known]) == 0)
    earlier, later = known[:-1][pairs], known[1:][pairs]
    differ = y[earlier] != y[later]
    one_row_an_event = len(earlier) > 2 and (y[known] == 1).all()
    if differ.any() and _clocks_went_back(rows, repeated):
        notes.append(
            f"the hour of {rows.moments.text(repeated[0])} occurs twice, as when clocks go back; "
            f"{option('timezone')} would keep its readings apart"
        )
        return rows
    if differ.any() or one_row_an_event:
        pair = differ.argmax()
        row = earlier[pair]
        raise Repeats(
            f"the series {rows.name(row)} has several rows for {rows.moments.text(row)} "
            f"({y[row]:g} and {y[later[pair]]:g})",
            f"name the columns that tell series apart with {option('keys')}, or merge the rows "
            f"with {option('aggregate')} sum, mean, last or count",
        )
    notes.append(f"left out {counted(len(repeated), 'row')} that repeated another's time and value")
    keep = np.ones(len(y), bool)
    keep[repeated] = False
    kept = np.flatnonzero(keep)
    merged = rows[kept]
    merged.cells[0][np.searchsorted(kept, known)] = y[known]  # A blank copy must not hide a value.
    return merged


def _clocks_went_back(rows: Rows, repeated: Ticks) -> bool:
    """Whether all repeats are pairs in one small hour of an autumn Sunday, in either hemisphere."""
    if rows.moments.zone or rows.moments.are_numbers or (np.diff(repeated) == 1).any():
        return False
    days, times = np.divmod(rows.moments.wall[repeated], DAY)
    return bool(
        ((days + 3) % 7 == 6).all()
        and np.isin(month_of(days) % 12 + 1, (4, 10, 11)).all()
        and HOUR <= times.min() <= times.max() < min(times.min() + HOUR, 4 * HOUR)
        and len(repeated) < len(rows.series) / 4
    )


def _moving_note(grid: TimeGrid, moved: int, inferred: bool) -> str:
    waits = grid.tick == "microsecond" and grid.step < DAY and grid.reach
    target = "the next grid time" if waits else "the stamp of the period that holds them"
    if inferred:
        return (
            f"the time stamps are irregular: {moved:,} lay off the grid of {grid} and were moved "
            f"to {target}; {option('freq')} sets another grid"
        )
    return f"{counted(moved, 'time stamp')} lay off the grid of {grid} and moved to {target}"


def _without_partial_steps(
    rows: Rows, grid: TimeGrid, ticks: Ticks, gaps: str, notes: list[str]
) -> tuple[Rows, Ticks]:
    if grid.own_phases:
        return rows, ticks
    whole = in_whole_steps(rows.moments, rows.series, grid, ticks, together=gaps == "zero")
    if whole.all() or not whole.any():
        return rows, ticks
    # A series with no whole step keeps its rows: as they are, or as nothing in a whole step.
    stranded = (np.bincount(rows.series, whole) == 0)[rows.series]
    left_out = ~whole if gaps == "zero" else ~whole & ~stranded
    if gaps == "zero":
        ticks = ticks.clip(ticks[whole].min(), ticks[whole].max())
        rows = replace(rows, cells=[np.where(stranded, 0, rows.cells[0]), *rows.cells[1:]])
    elif stranded.any():
        names = listed(rows.ids[np.unique(rows.series[stranded])], 3)
        notes.append(f"the sums of {names} are too small: their rows cover only part of a step")
    if left_out.any():
        notes.append(
            f"{counted(left_out.sum(), 'row')} covered only part of a first or last step of "
            f"{grid}, whose sum would be too small, and were left out"
        )
    return rows[whole | stranded], ticks[whole | stranded]


def _check_size(rows: Rows, grid: TimeGrid, ticks: Ticks, first: Ticks, lengths: Floats) -> None:
    remedy = f"or choose a longer step with {option('freq')}"
    if lengths.max() > limits.FREE_GAP and len(ticks) > 1:
        counts = np.diff(first, append=len(ticks))
        allowed = (counts * limits.MAX_GAP_PER_ROW).clip(limits.FREE_GAP, limits.MAX_GAP)
        jumps = np.diff(ticks.astype(float)) * rows.same_series / grid.step
        if (too_long := jumps > allowed[rows.series[1:]]).any():
            row = int((jumps * too_long).argmax())
            raise WaycastError(
                f"the series {rows.name(row)} jumps from {rows.moments.text(row)} to "
                f"{rows.moments.text(row + 1)}, a gap of {jumps[row]:,.0f} steps of {grid}, past "
                f"the limit of {allowed[rows.series[row]]:,}; correct the stray stamp, {remedy}"
            )
    allowed_steps = min(
        limits.MAX_GRID_CELLS // len(rows.cells),
        max(limits.FREE_GRID_CELLS, limits.MAX_CELLS_PER_ROW * len(ticks)),
    )
    if lengths.sum() > allowed_steps:
        raise WaycastError(
            f"a grid of {grid} would spread {counted(len(ticks), 'row')} over "
            f"{lengths.sum():,.0f} steps, past the limit of {allowed_steps:,}; "
            f"split the table, {remedy}"
        )


def _filled(
    columns: list[Floats], slots: Ticks, size: int, aggregate: str | None, notes: list[str]
) -> list[Floats]:
    shared = np.count_nonzero(slots[1:] == slots[:-1])
    how = aggregate or "mean"
    if shared:
        choice = "" if aggregate else f"; {option('aggregate')} chooses sum, mean or last"
        notes.append(f"rows that share a step were {_MERGED[how]} ({shared:,} fewer rows){choice}")
    filled = []
    for column in columns:
        cells = np.full(size, np.nan)
        if not shared:
            cells[slots] = column
        elif how == "last":
            cells[slots[~np.isnan(column)]] = column[~np.isnan(column)]
        else:
            known = ~np.isnan(column)
            counts = np.bincount(slots[known], minlength=size)
            sums = np.bincount(slots[known], column[known], size)
            np.divide(sums, 1 if how == "sum" else counts, out=cells, where=counts > 0)
            if how == "sum" and (short := np.count_nonzero(counts[np.unique(slots[~known])])):
                notes.append(f"missing values left {counted(short, 'sum')} incomplete")
        filled.append(cells)
        how = "mean" if how == "sum" else how  # A covariate such as a price is not a quantity.
    return filled


def _own_steps(
    known: Ticks, offsets: Ticks, starts: Ticks, ends: Ticks, step: int
) -> tuple[Ticks, Ticks]:
    """Each series' stride, and the tick of its last value. `known` are the slots with values."""
    bounds = np.searchsorted(known, offsets)
    counts, strides, ends = np.diff(bounds), np.ones(len(starts), np.int64), ends.copy()
    if (some := counts > 0).any():
        first, last = bounds[:-1][some], bounds[1:][some] - 1
        jumps = np.empty_like(known)
        np.subtract(known[1:], known[:-1], out=jumps[:-1])
        jumps[last] = 0
        common = np.gcd.reduceat(jumps, first)
        full = 1.25 * counts[some] * common > known[last] - known[first]
        strides[some] = np.where(full & (counts[some] > 4), common, 1)
        ends[some] = starts[some] + (known[last] - offsets[:-1][some]) * step
    return strides, ends


def _stragglers(ids: pd.Index, grid: TimeGrid, strides: Ticks, ends: Ticks) -> list[str]:
    """Notes on series that have a longer step than the table, or that ended long before it."""
    notes = []
    if (coarser := strides > 1).any():
        own = replace(grid, step=grid.step * int(strides[coarser][0]))
        notes.append(
            f"{LONGER_STEP}, such as {own}, and are better forecast on their own: "
            f"{listed(ids[coarser], 3)}"
        )
    # Numbered steps start afresh in each series, so their ends cannot be compared.
    if grid.tick != "number":
        behind = (ends.max() - ends) // grid.step
        if (ended := behind > np.maximum(max(3, grid.season_lengths[0]), strides)).any():
            message = (
                f"some series have no value in the table's last {behind[ended].min():,} steps "
                f"or more, and may have ended: {listed(ids[ended], 3)}"
            )
            notes.append(Coded(message, "ended-early"))
    return notes
