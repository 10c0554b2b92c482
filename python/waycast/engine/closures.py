"""Finds the times at which a series never has a row, such as nights, Sundays and winters.

A closure is a run of slots in a day, a week or a year that were never observed, between slots that
nearly always were. Readings that merely thin out, or that fail at random, make none.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from waycast.data.time.grid import DAY, WEEK, Mask, Ticks, first_day, month_of
from waycast.models.core.sample import Sample
from waycast.notes import Coded

CLOSED = Coded(
    "it never has a row at some times of the day, week or year, so they are taken for closed and "
    "have no forecast (in a sum they count as zero)",
    "closed",
)

# The most that the chance may be of gaps lining up like this by accident.
_CHANCE = 1e-4
# Opening times may stray by a closure's length over this: more in a year than in a day or week.
_FRINGE, _YEARLY_FRINGE = 12, 5


def apart_from_closure(notes: Iterable[str]) -> list[str]:
    """A model's own note, that it forecasts such times as zero, would contradict `CLOSED`."""
    return [text for text in notes if getattr(text, "code", "") != "closed-as-zero"]


def closed_ahead(sample: Sample, cutoffs: Ticks, h: int, seasons: Sequence[int]) -> Mask:
    """For each of the ascending `cutoffs`, which of the next `h` steps are closed.

    It is judged on the values before the first cutoff, and anew once a closed time has had one.
    """
    ahead = np.zeros((len(cutoffs), h), bool)
    seen, done = ~np.isnan(sample.y), 0
    while done < len(cutoffs) and not seen[: cutoffs[done]].all():
        closed = _closed(sample, seen[: cutoffs[done]], int(cutoffs[-1]) + h, seasons)
        breaches = np.flatnonzero(closed[: len(seen)] & seen[: len(closed)])
        stop = int(np.searchsorted(cutoffs, breaches[0], "right")) if len(breaches) else len(ahead)
        ahead[done:stop] = closed[cutoffs[done:stop, None] + np.arange(h)]
        done = stop
    return ahead


def _closed(sample: Sample, seen: Mask, steps: int, seasons: Sequence[int]) -> Mask:
    closed = np.zeros(steps, bool)
    if not seen.any():
        return closed
    for cycles, slots, fringe in _cycles(sample, steps, seasons):
        # What a shorter cycle has closed is no evidence about a longer one.
        past = np.flatnonzero(~closed[: len(seen)])
        shape = (int(np.ptp(cycles)) + 1, int(slots.max()) + 1)
        cells = ((cycles - cycles.min()) * shape[1] + slots)[past]
        met, had = np.zeros((2, shape[0] * shape[1]), bool)
        met[cells] = had[cells[seen[past]]] = True
        active = had.reshape(shape).any(axis=1)
        chances, hits = (some.reshape(shape)[active].sum(axis=0) for some in (met, had))
        known = np.flatnonzero(chances)
        if not hits[known].all():
            shut = np.zeros(shape[1], bool)
            shut[known] = _closed_slots(hits[known], chances[known], fringe)
            closed |= _bridged(shut, known)[slots]
    return closed


def _cycles(
    sample: Sample, steps: int, seasons: Sequence[int]
) -> Iterator[tuple[Ticks, Ticks, int]]:
    """For each kind of cycle: the one in which each step falls, its slot there, and the fringe."""
    time = sample.time
    if time is None or not time.is_dated:
        for season in sorted(one for one in seasons if 1 < one < steps):
            yield *np.divmod(np.arange(steps), season), _FRINGE
        return
    if time.grid.tick == "month":
        yield *np.divmod(time.ticks(steps), 12), _YEARLY_FRINGE
        return
    clock = time.local_clock(steps)
    step = time.grid.step * (DAY if time.grid.tick == "weekday" else 1)
    for length in (DAY, WEEK):
        if step < length < step * steps and length % step == 0:
            yield *np.divmod(clock // step, length // step), _FRINGE
    days = clock // DAY
    if days[-1] - days[0] > 366:
        every = np.arange(days.min(), days.max() + 1)
        months = month_of(every)
        dates = months % 12 * 31 + every - first_day(months)
        if step > DAY:
            dates = (every - first_day(months // 12 * 12)).clip(max=363) // (step // DAY)
        yield (months // 12)[days - every[0]], dates[days - every[0]], _YEARLY_FRINGE


def _closed_slots(hits: Ticks, chances: Ticks, fringe: int) -> Mask:
    """Each slot of a cycle was observed in `hits` of its `chances`."""
    closed, usual = np.zeros(len(hits), bool), 2 * hits > chances
    if not usual.any():
        return closed
    order = np.roll(np.arange(len(hits)), -int(usual.argmax()))
    edges = np.flatnonzero(np.diff(usual[order], append=True)) + 1
    runs, ordinary = [], hits > 0
    for start, stop in edges.reshape(-1, 2).tolist():
        run = order[start:stop]
        if hits[run].all():
            continue
        margin, strays = len(run) // fringe, np.flatnonzero(hits[run])
        if ((strays >= margin) & (strays < len(run) - margin)).any():
            if fringe == _FRINGE:
                return closed  # Readings are sparse at some times, so absence proves nothing.
            continue
        ordinary[run] = False
        early, late = strays[strays < margin], strays[strays >= margin]
        runs.append(run[early.max(initial=-1) + 1 : late.min(initial=len(run))])
    tries, misses = chances[ordinary], (chances - hits)[ordinary]
    # How often an open slot lacks its value; or, if that is more, lacks it again.
    recurrence = misses @ (misses - 1) / (misses @ (tries - 1) + 1)
    accident = max(recurrence, (misses.sum() + 1) / (tries.sum() + 2))
    for run in runs:
        # An outage is one accident however long it lasts, but both of its ends must line up.
        repeats = np.median(chances[run])
        trials = repeats * (2 if len(run) > 2 else 1)
        closed[run] = repeats >= 2 and accident**trials * len(hits) / len(run) < _CHANCE
    return closed


def _bridged(shut: Mask, known: Ticks) -> Mask:
    """A slot that has not come up yet, such as 29 February, is closed if both neighbours are."""
    slots = np.arange(len(shut))
    before, after = np.searchsorted(known, slots, "right") - 1, np.searchsorted(known, slots)
    return shut[known[before]] & shut[known[after % len(known)]]
