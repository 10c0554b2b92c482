"""Tables of counts print a dash for zero; others print it for no value."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import counted, option

# In a series of counts that comes this close to zero, a dash is likely to be one.
_LOW_COUNT = 3


@dataclass(frozen=True)
class Dashed:
    """`y` is NaN at the dashes. `measures` and `totals` are by series; a total may be NaN."""

    y: Floats
    dashes: Mask
    series: Ticks
    times: Ticks
    measures: Ticks
    totals: Floats


def settle_dashes(cells: Dashed, dash: str | None, notes: list[str]) -> None:
    """Changes `cells.y`."""
    zeros = _likely_zeros(cells) if dash is None else cells.dashes & (dash == "zero")
    cells.y[zeros] = 0
    for where, meaning in ((zeros, "zero"), (cells.dashes & ~zeros, "missing")):
        if where.any():
            advice = "" if dash else f"; {option('dash')} can be zero or missing"
            notes.append(f"'-' was read as {meaning} in {counted(where.sum(), 'cell')}{advice}")


def _likely_zeros(cells: Dashed) -> Mask:
    y, dashes, series, times = cells.y, cells.dashes, cells.series, cells.times
    known, count = ~np.isnan(y), len(cells.measures)
    least, start = np.full(count, np.inf), np.full(count, times.max())
    np.minimum.at(least, series[known], np.where(y == np.floor(y), y, -1)[known])
    np.minimum.at(start, series[known], times[known])
    low, begun = (least >= 0) & (least <= _LOW_COUNT), dashes & (times > start[series])

    # Where there was no accident, deaths get a dash too, although they print 0 elsewhere.
    marks = pd.util.hash_array(times[dashes]) % 2**32
    pattern = pd.factorize(np.bincount(series[dashes], marks, count))[0]
    never_zero = ~np.isin(cells.measures, cells.measures[series[y == 0]])
    telling = np.isin(pattern, pattern[low & never_zero])
    explained = (never_zero | np.isin(pattern, pattern[never_zero]))[series[dashes]].all()
    # Dashes before the first value may only mean that the series had not begun.
    evidence = begun if begun.any() or never_zero.all() else dashes
    customary = explained and evidence.any() and telling[series[evidence]].mean() > 0.5

    sums = np.bincount(series[known], y[known], count)
    adds_up, falls_short = np.isclose(sums, cells.totals), sums < cells.totals - 0.5
    zeros = dashes & (adds_up & (low | np.isin(pattern, pattern[low & adds_up])))[series]
    if customary:
        zeros |= begun | (dashes & (telling | np.isinf(least))[series])
    zeros |= dashes & low[series] & _leave_no_remainder(cells)
    # Where even large series end in dashes, the figures are not yet published.
    awaited = (times > times[known].max(initial=times.min())) & ~low.all()
    return zeros & ~falls_short[series] & ~awaited


def _leave_no_remainder(cells: Dashed) -> Mask:
    """Whether the largest value of a cell's time and measure is the sum of the rest, as a rule."""
    group = pd.factorize(cells.times)[0] * (cells.measures.max() + 1) + cells.measures[cells.series]
    values = pd.Series(cells.y).groupby(group)
    largest = values.transform("max").to_numpy()
    balanced = (values.transform("sum").to_numpy() == 2 * largest) & (largest > 0)
    several = values.transform("count").to_numpy() > 2
    return balanced & bool(several.sum() > 12 and balanced[several].mean() > 0.9)
