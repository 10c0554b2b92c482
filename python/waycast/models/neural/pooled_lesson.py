"""What the pooled network learns from a table, and how a series is handed to it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from waycast._core import State, pooled
from waycast._progress import progress_bar
from waycast.data.time.axis import TimeAxis
from waycast.data.time.cycles import DAY
from waycast.data.time.zones import zone_offsets
from waycast.errors import WaycastError
from waycast.models.core.sample import Sample, TableSample
from waycast.saving import saved

if TYPE_CHECKING:
    from waycast._core.estimates import Fitted

# The first of January 1970 was a Thursday.
_SINCE_MONDAY = 3 * DAY
_YEAR = 3_652_425 * DAY // 10_000
# A state knows its clock's changes for at least this long after its last value.
_YEARS_AHEAD = 20
_BATCH = 64
_LEAST_VALUES = 100
_WORTHWHILE_SERIES, _WORTHWHILE_VALUES = 8, 2000


@saved("PooledSeasons")
@dataclass(frozen=True)
class Seasons:
    """What repeats in a table. `weekly` says that a season is a day, seven of which are a week."""

    length: int
    weekly: bool
    # The kind of tick and the ticks in a step, if the table had dates.
    step: tuple[str, int] | None

    @classmethod
    def of(cls, length: int, time: TimeAxis | None) -> "Seasons":
        step = _step_of(time)
        if step is None:
            # Without dates, a long season is taken for a day unless it looks like a year.
            return cls(length, length >= 16 and length not in (52, 53, 365, 366), None)
        days = length * step[1] / DAY if step[0] == "microsecond" else 0
        if days == 7 and length > 7 and length % 7 == 0:
            return cls(length // 7, True, step)
        return cls(length, days == 1 and length > 1, step)

    def require_step(self, time: TimeAxis | None) -> None:
        if self.step and _step_of(time) not in (None, self.step):
            raise WaycastError("the pooled network was learnt from series with another time step")

    def placed(self, sample: Sample) -> tuple[int | None, list[tuple[int, int]]]:
        """The first value's place in the week or season, and the steps at which the clock jumps."""
        time = sample.time
        if time is None or self.step is None or _step_of(time) != self.step:
            return None, []
        tick, step, changes = time.start, time.grid.step, []
        if time.grid.zone and not time.grid.wall_clock and self.weekly:
            # In whole decades, so that the series of a table share the answer.
            first = (1969 + tick // _YEAR) // 10 * 10
            last = (1970 + (tick + len(sample) * step) // _YEAR + _YEARS_AHEAD) // 10 * 10 + 10
            moments, offsets = zone_offsets(time.grid.zone, first, last)
            passed = int(moments.searchsorted(tick, "right"))
            steps = -((tick - moments[passed:]) // step)
            shifts = np.diff((tick + offsets[passed:]) // step)
            changes = list(zip(steps.tolist(), shifts.tolist(), strict=True))
            tick += int(offsets[passed])
        if time.grid.tick == "microsecond":
            tick += _SINCE_MONDAY
        return tick // step % (7 * self.length), changes


@saved("PooledLesson")
@dataclass(frozen=True)
class Lesson:
    """The weights, with what they were learnt from."""

    finished: State
    # The same network before it saw each series' latest steps.
    trial: State
    # The specification's season, hidden units and steps.
    asked: tuple[int, int, int | None]
    seasons: Seasons
    covariates: tuple[str, ...]
    horizon: int
    steps: int
    series: int
    longest: int
    # The tick of the latest value.
    end: int | None
    # Whether fits are to use the trial network.
    on_trial: bool = False

    def held_out(self, length: int) -> int:
        """How many of the latest steps of a series of that length the trial network never saw."""
        return _held_out(min(length, self.longest), self.horizon)

    def follow(self, sample: Sample) -> "Fitted":
        series = _native(sample, self.seasons, self.covariates, 0)
        return pooled.fit(self.trial if self.on_trial else self.finished, series, not self.on_trial)


def worth_pooling(table: TableSample) -> bool:
    """Whether the table has enough series and data for a pooled network to stand a chance."""
    counts = _useful(table)[1]
    return len(counts) >= _WORTHWHILE_SERIES and sum(counts) >= _WORTHWHILE_VALUES


class Curriculum(NamedTuple):
    """A table as the native code takes it."""

    samples: list[Sample]
    seasons: Seasons
    series: list[pooled.Series]
    settings: dict[str, int]


def native_table(
    table: TableSample, season_length: int, hidden: int, steps: int | None, seed: int
) -> Curriculum:
    samples, counts = _useful(table)
    if len(samples) < 2:
        raise WaycastError(
            "a pooled network learns from at least 2 series that each have 4 values and vary, "
            f"but the table has {len(samples)}; use a model of one series, such as Auto or MLP"
        )
    if sum(counts) < _LEAST_VALUES:
        raise WaycastError(
            f"a pooled network needs at least {_LEAST_VALUES} values in all to learn from, but "
            f"the table has {sum(counts)}; use a simpler model, such as Auto"
        )
    seasons, names = Seasons.of(season_length, samples[0].time), samples[0].names
    series = [_native(one, seasons, names, _held_out(len(one), table.horizon)) for one in samples]
    settings = {
        "season_length": seasons.length,
        "weekly": seasons.weekly,
        "covariates": len(names),
        "horizon": table.horizon,
        "hidden": hidden,
        "steps": steps or _steps_for(sum(counts), seasons),
        "seed": seed,
        "threads": table.threads,
    }
    return Curriculum(samples, seasons, series, settings)


def learn_lesson(
    table: TableSample, season_length: int, hidden: int, steps: int | None, seed: int
) -> Lesson:
    task = native_table(table, season_length, hidden, steps, seed)
    with progress_bar("Training the pooled network", 100, table.progress) as advance:
        networks = pooled.learn(task.series, task.settings, advance)
    return Lesson(
        finished=networks.finished,
        trial=networks.trial,
        asked=(season_length, hidden, steps),
        seasons=task.seasons,
        covariates=task.samples[0].names,
        horizon=table.horizon,
        steps=task.settings["steps"],
        series=len(task.samples),
        longest=max(map(len, task.samples)),
        end=last_tick(table),
    )


def last_tick(table: TableSample) -> int | None:
    """The time of the table's latest value, if it has dates."""
    ends = (
        one.time.start + (len(one) - 1) * one.time.grid.step
        for one in table.samples
        if one.time and one.time.is_dated
    )
    return max(ends, default=None)


def _step_of(time: TimeAxis | None) -> tuple[str, int] | None:
    return (time.grid.tick, time.grid.step) if time and time.is_dated else None


def _useful(table: TableSample) -> tuple[list[Sample], list[int]]:
    """The samples that have something to teach, and each one's count of values."""
    samples, counts = [], []
    for sample in table.samples:
        seen = sample.observed
        if len(seen) >= 4 and 0 < np.ptp(seen) <= 1e100:
            samples.append(sample)
            counts.append(len(seen))
    return samples, counts


def _held_out(length: int, horizon: int) -> int:
    return min(max(horizon, length * 15 // 100), length // 4)


def _steps_for(values: int, seasons: Seasons) -> int:
    # Days repeat often, so there is more to learn from them than from longer seasons.
    examples = values * (2.5 if seasons.weekly else 1.5)
    return min(max(int(examples) // _BATCH, min(values // 4, 1000)), 32_000)


def _native(sample: Sample, seasons: Seasons, known: tuple[str, ...], held: int) -> pooled.Series:
    places = [known.index(name) if name in known else len(known) for name in sample.names]
    return pooled.Series(sample.y, sample.X, places, *seasons.placed(sample), held)
