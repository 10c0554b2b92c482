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
from distributed import Client, as_completed, futures_of, get_client
from scipy import sparse

from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.engine.cluster.reading import joined_outline, read_in_groups, without_values
from waycast.engine.options import RunOptions
from waycast.engine.store import Task
from waycast.hierarchy.calendar import Calendar, calendar_of, cells_of, recent_means
from waycast.hierarchy.layout import arrange
from waycast.hierarchy.structure import Structure
from waycast.hierarchy.totals import Evidence

T = TypeVar("T")

_GROUPS_A_THREAD = 2


class ClusterStore:
    def __init__(self, table: Any, options: RunOptions, held_out: int) -> None:
        self.threads, self.progress = options.threads, options.progress
        self._client = _current_client()
        slots = sum(self._client.nthreads().values()) if self._client else 1
        wanted = max(table.npartitions, _GROUPS_A_THREAD * slots)
        self._groups, outlines = read_in_groups(table, options.reading, wanted)
        self._bounds = np.cumsum([0, *map(len, outlines)])
        self.panel = joined_outline(outlines)
        self.structure: Structure | None = None
        if options.hierarchy is not None:
            self._add_aggregates(
                options.hierarchy, calendar_of(self.panel, options.gaps), held_out, wanted
            )

    def run(
        self,
        job: Callable[[Task], tuple[Any, Any]],
        finish: Callable[[Sequence[Any]], T],
        inputs: np.ndarray,
        advance: Callable[[], None],
        ticks: int,
        carried: Any = None,
    ) -> tuple[T, Any]:
        call = dask.delayed(partial(_call, job, self.threads or 1))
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

    def _add_aggregates(
        self, hierarchy: Any, calendar: Calendar, held_out: int, wanted: int
    ) -> None:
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
            light = replace(some, outline=without_values(some.outline))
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
