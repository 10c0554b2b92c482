"""The table-wide step: models look at all series' pasts before each series is fitted."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from waycast._parallel import thread_count
from waycast._progress import progress_bar
from waycast.data.panel import Panel
from waycast.data.time.grid import Ticks
from waycast.engine.plan import Plan
from waycast.engine.rounds import sample_of
from waycast.engine.store import Store, Task
from waycast.errors import WaycastError
from waycast.models.core.copying import altered
from waycast.models.core.model import Model, learn, learns
from waycast.models.core.sample import Sample, TableSample
from waycast.notes import Coded, Note

_MOST_SERIES = 5000
_MOST_CELLS = 4_000_000
# Series are left out of the sample before any is cut to fewer seasons or steps than these.
_LEAST_SEASONS, _LEAST_STEPS = 6, 800


@dataclass(frozen=True)
class Lessons:
    """The plans whose models have learnt from the table, each up to the tick in `times`."""

    times: Ticks
    plans: tuple[Plan, ...]
    notes: tuple[Note, ...]

    def known_at(self, tick: int) -> Plan:
        return self.plans[max(int(np.searchsorted(self.times, tick, "right")) - 1, 0)]


def last_ticks(panel: Panel, series: Any, known: Any) -> Any:
    """The time of the last of each series' `known` points."""
    return panel.starts[series] + (known - 1) * panel.grid.step


def lessons_at(store: Store, plan: Plan, times: Ticks, window: int | None = None) -> Lessons:
    """`times` ascend. A model that cannot learn even by the last of them is an error."""
    if not any(map(learns, plan.models)):
        return Lessons(times[:1], (plan,), ())
    ranks = _ranks(store.panel, plan.seed)
    plans, notes = [], list[Note]()
    with progress_bar("Looking at the table", len(times), store.progress) as advance:
        for time in times.tolist():
            table = _table_sample(store, plan, ranks, time, window)
            models = [_learnt(model, table, time == times[-1], notes) for model in plan.models]
            plans.append(replace(plan, models=tuple(models)))
            advance()
    return Lessons(times, tuple(plans), tuple(dict.fromkeys(notes)))


def _learnt(model: Model, table: TableSample, is_last: bool, notes: list[Note]) -> Model:
    try:
        learnt, texts = learn(model, table)
    except WaycastError as error:
        if is_last:
            raise
        learnt, texts = model, [Coded(f"at an early origin: {error}", "not-learnt")]
    notes += [Note(text, model=model.name) for text in texts]
    return learnt


def learnt_from_all(store: Store, plan: Plan) -> tuple[Plan, tuple[Note, ...]]:
    """At the table's end, which is the origin of a forecast."""
    panel = store.panel
    end = last_ticks(panel, slice(None), panel.lengths).max(keepdims=True)
    lessons = lessons_at(store, plan, end)
    return lessons.plans[0], lessons.notes


def learning_times(origins: Ticks, estimates: int) -> Ticks:
    """The times at which to learn, for series that have up to `estimates` of these `origins` each.

    Series that end at many different times have too many origins to learn at each. They then use
    what was learnt at an earlier one.
    """
    times, most = np.unique(origins), 2 * estimates + 4
    if len(times) <= most:
        return times
    return np.unique(np.quantile(origins, np.arange(most) / most, method="lower"))


def _ranks(panel: Panel, seed: int) -> Ticks:
    """A seeded order that depends on the ids alone, and not on the rows' order or place."""
    ids = np.array([zlib.crc32(str(name).encode(errors="replace")) for name in panel.id_list])
    mixed = (ids.astype(np.uint64) ^ np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    return np.argsort(mixed, kind="stable")


def _table_sample(
    store: Store, plan: Plan, ranks: Ticks, time: int, window: int | None
) -> TableSample:
    panel = store.panel
    stops = np.clip((time - panel.starts) // panel.grid.step + 1, 0, panel.lengths)
    sizes = np.minimum(stops, window or stops)
    present = ranks[sizes[ranks] > 0]
    least = max(_LEAST_STEPS, _LEAST_SEASONS * max(plan.season_lengths))
    cells = np.cumsum(np.minimum(sizes[present], least))
    chosen = present[: np.clip(np.searchsorted(cells, _MOST_CELLS, "right"), 1, _MOST_SERIES)]
    if sizes[chosen].sum() > _MOST_CELLS:
        sizes = np.minimum(sizes, max(least, _MOST_CELLS // len(chosen)))
    spans = np.zeros((len(panel), 2), np.int64)
    spans[chosen] = np.column_stack([stops - sizes, stops])[chosen]
    in_table_order, _ = store.run(_cut_out, _joined, spans, lambda: None, 0)
    places = np.argsort(np.argsort(chosen)).tolist()
    return TableSample(
        samples=tuple(altered(in_table_order[at], may_close=plan.closures) for at in places),
        series=len(present),
        horizon=plan.h,
        season_lengths=tuple(sorted(plan.season_lengths)),
        threads=thread_count(store.threads),
        progress=store.progress,
    )


def _cut_out(task: Task) -> tuple[list[Sample], None]:
    samples = []
    chosen = np.flatnonzero(task.inputs[:, 1])
    for series, (start, stop) in zip(chosen.tolist(), task.inputs[chosen].tolist(), strict=True):
        part = sample_of(task.panel, series)[0]
        if stop - start < len(part):
            part = part[start:stop]
        try:
            samples.append(part.bridged()[0])
        except WaycastError:  # It has no covariates yet, so it shows nothing.
            samples.append(replace(part, y=np.full(len(part), np.nan), X=np.zeros(part.X.shape)))
    return samples, None


def _joined(groups: Sequence[list[Sample]]) -> list[Sample]:
    return [sample for group in groups for sample in group]
