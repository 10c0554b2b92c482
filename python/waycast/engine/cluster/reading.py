"""Reads a Dask table into panels of whole series, which stay on the workers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from waycast.data.panel import Panel, as_panel
from waycast.data.time.grid import Ticks
from waycast.data.wording import option
from waycast.errors import WaycastError
from waycast.hierarchy.calendar import outline_of
from waycast.notes import Note

_GROUP, _ROW = "__waycast_group__", "__waycast_row__"


def read_in_groups(table: Any, reading: dict[str, Any], most: int) -> tuple[Any, Sequence[Panel]]:
    """Delayed panels with about as many rows each, and the same panels without their values.

    Reading one series depends on the others: they share a grid, and zeros fill gaps to the end of
    the last. So each group is read together with a few witnesses from elsewhere.
    """
    counts = _series_sizes(table)
    group_of = pd.factorize((counts.cumsum() - counts).to_numpy() * most // counts.sum())[0]
    groups = dask.persist(*_shuffled(table, counts.index, group_of))

    def read(witnesses: set[int], gaps: str = "missing") -> tuple[Any, Sequence[Panel]]:
        rows = [
            dask.delayed(partial(_rows_of, counts.index[series]))(groups[group_of[series]])
            for series in sorted(witnesses)
        ]
        task = dask.delayed(partial(_read_group, reading | {"gaps": gaps}))
        panels = dask.persist(*(task(group, *rows) for group in groups))
        return panels, dask.compute(*map(dask.delayed(without_values), panels))

    witnesses = {int(counts.to_numpy().argmax())}
    panels, outlines = read(witnesses)
    firsts = np.cumsum([0, *map(len, outlines)])
    by_grid = {
        one.grid: int(first + one.lengths.argmax())
        for one, first in zip(outlines, firsts, strict=False)
    }
    if len(by_grid) > 1:
        witnesses.update(by_grid.values())
        panels, outlines = read(witnesses)
    if reading["gaps"] != "missing":
        ends = np.concatenate([one.starts + one.lengths * one.grid.step for one in outlines])
        panels, outlines = read({*witnesses, int(ends.argmax())}, reading["gaps"])
    return panels, outlines


def without_values(panel: Panel) -> Panel:
    return replace(panel, values=np.empty(0), covariates=np.empty((0, 0)))


def joined_outline(outlines: Sequence[Panel]) -> Panel:
    first = outlines[0]
    for other in outlines:
        if other.grid != first.grid:
            raise WaycastError(
                f"the series near {first.ids[0]} and those near {other.ids[0]} lie on different "
                f"time grids; set one with {option('freq')}, or give them the same stamps"
            )
    whole = replace(
        first,
        ids=first.ids.append([other.ids for other in outlines[1:]]),
        keys=pd.concat([one.keys for one in outlines], join="inner", ignore_index=True),
        notes=_merged_notes(outlines),
    )
    starts = np.concatenate([one.starts for one in outlines])
    return outline_of(whole, starts, np.concatenate([one.lengths for one in outlines]))


def _merged_notes(outlines: Sequence[Panel]) -> tuple[Note, ...]:
    """One note of each kind. Its counts are a group's, so it says so."""
    kinds: dict[str, Note] = {}
    for note in (note for one in outlines for note in one.notes):
        kinds.setdefault(re.sub(r"[\d,]+( \w+)?", "", note.message), note)
    return tuple(
        note
        if len(outlines) == 1 or note.code == "time-step"
        else Note(f"in one of {len(outlines)} groups of series, and perhaps in others: {note}")
        for note in kinds.values()
    )


def _series_sizes(table: Any) -> pd.Series:
    """The number of rows of each series, in order of first appearance."""
    if absent := [name for name in ("unique_id", "ds", "y") if name not in table.columns]:
        raise WaycastError(
            f"a Dask table needs the columns unique_id, ds and y, but lacks {', '.join(absent)}"
        )
    counted = map(dask.delayed(_row_counts), table[["unique_id"]].to_delayed())
    counts = pd.concat(dask.compute(*counted)).groupby(level=0, sort=False).sum()
    if counts.empty:
        raise WaycastError("the table has no rows")
    return counts


def _row_counts(rows: pd.DataFrame) -> pd.Series:
    codes, ids = pd.factorize(rows["unique_id"])
    if (codes < 0).any():
        raise WaycastError("some rows have no unique_id; fill it in, or drop them")
    return pd.Series(np.bincount(codes), pd.Index(ids.tolist(), dtype=object))


def _shuffled(table: Any, ids: pd.Index, group_of: Ticks) -> list[Any]:
    last = int(group_of[-1])
    meta = table._meta.assign(**{_GROUP: 0, _ROW: 0})
    numbered = table.map_partitions(_Numbering(ids, group_of), meta=meta)
    # Plain tasks, unlike the default transfer, are simply redone if a worker is lost.
    divisions = [*range(last + 1), last]
    return numbered.set_index(_GROUP, divisions=divisions, shuffle_method="tasks").to_delayed()


class _Numbering:
    """Gives each row its series' group, and its place in the whole table."""

    def __init__(self, ids: pd.Index, group_of: Ticks) -> None:
        self._ids, self._group_of = ids.to_numpy(), group_of

    def __call__(self, rows: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
        groups = self._group_of[pd.Index(self._ids).get_indexer(rows["unique_id"].astype(object))]
        places = (partition_info["number"] << 40) + np.arange(len(rows))
        return rows.assign(**{_GROUP: groups, _ROW: places})


def _rows_of(name: object, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["unique_id"] == name]


def _read_group(reading: dict[str, Any], rows: pd.DataFrame, *witnesses: pd.DataFrame) -> Panel:
    own = rows["unique_id"].unique()
    guests = [some for some in witnesses if not some["unique_id"].isin(own).any()]
    ordered = [some.sort_values(_ROW) for some in (rows, *guests)]
    panel = as_panel(pd.concat(ordered, ignore_index=True).drop(columns=_ROW), **reading)
    count = len(own)
    return replace(
        panel,
        ids=panel.ids[:count],
        keys=panel.keys.iloc[:count],
        starts=panel.starts[:count],
        offsets=panel.offsets[: count + 1],
        values=panel.values[: panel.offsets[count]],
        covariates=panel.covariates[: panel.offsets[count]],
    )
