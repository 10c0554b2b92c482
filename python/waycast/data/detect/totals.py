"""Tells the rows that total a period from those whose time is mistyped."""

import numpy as np

from waycast.data.cells import Column, Table, as_text, is_blank, kind_of
from waycast.data.detect.numbers import read_numbers
from waycast.data.detect.time_columns import RowTimes
from waycast.data.options import Options
from waycast.data.time.grid import Mask, Ticks
from waycast.data.vocabulary import total_word
from waycast.data.wording import BadCell, counted, quoted
from waycast.errors import WaycastError


def timed_rows(
    table: Table, times: RowTimes, values: list[Column], options: Options, notes: list[str]
) -> Mask:
    """Leaves out totals and remarks. A value under a time that cannot be read is an error."""
    stamps = times.stamps
    if stamps.other_size.any():
        example = as_text(times.columns[0].cells)[stamps.other_size.argmax()]
        notes.append(
            f"left out {counted(stamps.other_size.sum(), 'row')} for periods of another length, "
            f"such as {quoted(example)}"
        )
    rows = np.flatnonzero(~stamps.valid & ~stamps.other_size)
    if not len(rows):
        return stamps.valid
    texts = as_text(times.cells.take(rows)).to_pylist()
    has_value = ~np.logical_and.reduce([is_blank(c.cells.take(rows)) for c in values] or [rows < 0])
    last = np.flatnonzero(stamps.valid)[-1]
    suspects = has_value & ~_sum_up(table, rows, stamps.valid, values[0], options)
    for row, text, suspect in zip(rows.tolist(), texts, suspects, strict=True):
        footer = row > last and not any(map(str.isdigit, text))
        if suspect and kind_of(text) != "blank" and not total_word(text) and not footer:
            raise BadCell(
                f"{table.place(times.columns[0], row)}: cannot read {quoted(text)} as a time",
                remedies=[{"day_first": True}, {"day_first": False}] if "/" in text else [],
                repair="correct it",
            )
    notes.append(
        f"left out {counted(len(rows), 'row')} with no time, such as totals; the first is row "
        f"{table.lines[rows[0]]}"
    )
    return stamps.valid


def _sum_up(table: Table, rows: Ticks, timed: Mask, values: Column, options: Options) -> Mask:
    """Which of `rows` hold the sum of the timed rows next above or below, or a year's mean."""
    try:
        numbers = read_numbers([values], table, options, []).values[0]
    except WaycastError:
        return np.zeros(len(rows), bool)
    runs, own = np.cumsum(~timed), numbers[rows]
    sizes = np.bincount(runs, timed)
    sums = np.bincount(runs, np.nan_to_num(numbers) * timed)
    found = np.zeros(len(rows), bool)
    for run in (runs[rows] - 1, runs[rows]):
        found |= (sizes[run] > 2) & np.isclose(sums[run], own, rtol=1e-3)
        found |= (sizes[run] == 12) & np.isclose(sums[run] / 12, own, rtol=1e-3)
    return found & (own != 0)
