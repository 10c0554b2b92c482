"""Series held by the workers of a Dask cluster, each series whole on one of them.

Groups are runs of series in their order of first appearance, and sums are taken in that order, so
every number equals that of a local run.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
from distributed import Client, as_completed, futures_of, get_client
from scipy import sparse

from waycast._checks import Floats
from waycast.data.panel import Panel, as_panel
from waycast.errors import WaycastError
from waycast.hierarchy.calendar import calendar_of, cells_of, outline_of, recent_means
from waycast.hierarchy.layout import arrange
from waycast.hierarchy.structure import Structure
from waycast.hierarchy.totals import Evidence
from waycast.workflows.store import Task

T = TypeVar("T")

_GROUP, _ROW = "__waycast_group__", "__waycast_row__"
_GROUPS_A_THREAD = 4


class ClusterStore:
    def __init__(
        self,
        table: Any,
        reading: dict[str, Any],
        hierarchy: Any,
        held_out: int,
        threads: int | None,
    ) -> None:
        self._threads, self._client = threads or 1, _current_client()
        slots = sum(self._client.nthreads().values()) if self._client else 1
        wanted = max(table.npartitions, _GROUPS_A_THREAD * slots)
        self._groups = dask.persist(*_panels(table, reading, wanted))
        outlines = dask.compute(*map(dask.delayed(_without_values), self._groups))
        self._bounds = np.cumsum([0, *map(len, outlines)])
        self.panel = _joined_outline(outlines)
        self.structure: Structure | None = None
        if hierarchy is not None:
            self._add_aggregates(hierarchy, held_out, wanted)

    def run(
        self,
        job: Callable[[Task], tuple[Any, Any]],
        finish: Callable[[Sequence[Any]], T],
        inputs: np.ndarray,
        advance: Callable[[], None],
        ticks: int,
        carried: Any = None,
    ) -> tuple[T, Any]:
        call = dask.delayed(partial(_call, job, self._threads))
        spans = list(pairwise(self._bounds))
        earlier = carried or [None] * len(spans)
        pending = [
            call(group, inputs[start:stop], before)
            for group, (start, stop), before in zip(self._groups, spans, earlier, strict=True)
        ]
        done = dask.persist(*pending)
        if self._client:
            waiting = as_completed(futures_of(list(done)))
            for _, share in zip(waiting, np.array_split(np.arange(ticks), len(done)), strict=False):
                for _ in share:
                    advance()
        result = dask.delayed(finish)([pair[0] for pair in done]).compute()
        return result, [pair[1] for pair in done]

    def _add_aggregates(self, hierarchy: Any, held_out: int, wanted: int) -> None:
        calendar = calendar_of(self.panel)
        spread = dask.delayed(partial(cells_of, calendar=calendar))
        cells = dask.persist(*map(spread, self._groups))
        known = [some[:, : calendar.known_length(held_out)] for some in cells]
        recent = np.concatenate(dask.compute(*map(dask.delayed(recent_means), known)))
        evidence = Evidence(lambda weights: self._sums(weights, known).compute(), recent)
        layout, self.structure = arrange(self.panel, hierarchy, calendar, evidence)
        bounds = np.unique(np.linspace(0, len(layout.outline), wanted + 1).astype(np.int64))
        groups = []
        for start, stop in pairwise(bounds):
            some = layout[start:stop]
            light = replace(some, outline=_without_values(some.outline))
            groups.append(dask.delayed(partial(light.filled))(self._sums(some.weights, cells)))
        self.panel, self._groups, self._bounds = layout.outline, dask.persist(*groups), bounds

    def _sums(self, weights: sparse.csr_array, cells: Sequence[Any]) -> Any:
        """The delayed product of `weights` with all series' cells, added up group by group."""
        sums = None
        for place, (start, stop) in enumerate(pairwise(self._bounds)):
            own = weights[:, start:stop]
            if own.nnz or (sums is None and stop == self._bounds[-1]):
                sums = dask.delayed(partial(_added, own))(cells[place], sums)
        return sums


def _current_client() -> Client | None:
    try:
        return get_client()
    except ValueError:
        return None


def _panels(table: Any, reading: dict[str, Any], wanted: int) -> list[Any]:
    """Delayed panels of at most `wanted` groups of series, with about as many rows each."""
    if absent := [name for name in ("unique_id", "ds", "y") if name not in table.columns]:
        raise WaycastError(
            f"a Dask table needs the columns unique_id, ds and y, but lacks {', '.join(absent)}"
        )
    counted = map(dask.delayed(_row_counts), table[["unique_id"]].to_delayed())
    counts = pd.concat(dask.compute(*counted)).groupby(level=0, sort=False).sum()
    if counts.empty:
        raise WaycastError("the table has no rows")
    group_of = pd.factorize((counts.cumsum() - counts).to_numpy() * wanted // counts.sum())[0]
    last = int(group_of[-1])
    meta = table._meta.assign(**{_GROUP: 0, _ROW: 0})
    numbered = table.map_partitions(_Numbering(counts.index, group_of), meta=meta)
    shuffled = numbered.set_index(
        _GROUP, divisions=[*range(last + 1), last], shuffle_method="tasks"
    )
    groups = shuffled.to_delayed()
    # Each group also reads the longest series, lest short or sparse ones suggest another grid.
    longest = int(counts.to_numpy().argmax())
    witness = dask.delayed(partial(_rows_of, counts.index[longest]))(groups[group_of[longest]])
    read = dask.delayed(partial(_read_group, reading))
    return [
        read(group, None if place == group_of[longest] else witness)
        for place, group in enumerate(groups)
    ]


def _row_counts(rows: pd.DataFrame) -> pd.Series:
    codes, ids = pd.factorize(rows["unique_id"])
    if (codes < 0).any():
        raise WaycastError("some rows have no unique_id; fill it in, or drop them")
    return pd.Series(np.bincount(codes), pd.Index(ids.tolist(), dtype=object))


class _Numbering:
    """Gives each row its series' group, and its place in the whole table."""

    def __init__(self, ids: pd.Index, group_of: np.ndarray) -> None:
        self._ids, self._group_of = ids.to_numpy(), group_of

    def __call__(self, rows: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
        groups = self._group_of[pd.Index(self._ids).get_indexer(rows["unique_id"].astype(object))]
        places = (partition_info["number"] << 40) + np.arange(len(rows))
        return rows.assign(**{_GROUP: groups, _ROW: places})


def _rows_of(name: object, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["unique_id"] == name]


def _read_group(reading: dict[str, Any], rows: pd.DataFrame, witness: pd.DataFrame | None) -> Panel:
    ordered = [some.sort_values(_ROW) for some in (rows, witness) if some is not None]
    panel = as_panel(pd.concat(ordered, ignore_index=True).drop(columns=_ROW), **reading)
    if witness is None:
        return panel
    end = panel.offsets[-2]
    return replace(
        panel,
        ids=panel.ids[:-1],
        keys=panel.keys.iloc[:-1],
        starts=panel.starts[:-1],
        offsets=panel.offsets[:-1],
        values=panel.values[:end],
        covariates=panel.covariates[:end],
    )


def _without_values(panel: Panel) -> Panel:
    return replace(panel, values=np.empty(0), covariates=np.empty((0, 0)))


def _joined_outline(outlines: Sequence[Panel]) -> Panel:
    first = outlines[0]
    for other in outlines:
        if other.grid != first.grid:
            raise WaycastError(
                f"the series lie on different time grids (near {first.ids[0]}: {first.grid}; "
                f"near {other.ids[0]}: {other.grid}); set one with freq"
            )
    whole = replace(
        first,
        ids=first.ids.append([other.ids for other in outlines[1:]]),
        keys=pd.concat([one.keys for one in outlines], join="inner", ignore_index=True),
        notes=tuple(dict.fromkeys(note for one in outlines for note in one.notes)),
    )
    starts = np.concatenate([one.starts for one in outlines])
    return outline_of(whole, starts, np.concatenate([one.lengths for one in outlines]))


def _added(weights: sparse.csr_array, cells: Floats, earlier: Floats | None) -> Floats:
    if earlier is None:
        return weights @ cells
    # One product, not a sum of two, keeps the order of the additions.
    carrying = sparse.hstack([sparse.eye_array(len(earlier), format="csr"), weights], format="csr")
    return carrying @ np.vstack([earlier, cells])


def _call(
    job: Callable[[Task], T], threads: int, panel: Panel, inputs: np.ndarray, carried: Any
) -> T:
    return job(Task(panel, inputs, carried, threads, lambda: None))
