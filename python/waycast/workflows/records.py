"""What a run leaves behind, as its result, the report and the command line read it."""

import contextlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.data.time.grid import DAY, WEEK, Ticks, TimeGrid
from waycast.data.wording import counted
from waycast.engine.fitting import Fits
from waycast.engine.plan import Plan
from waycast.engine.rounds import sample_of
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials
from waycast.models.core.fit import Fit
from waycast.models.core.model import fit_sample
from waycast.notes import Note
from waycast.plots.chart import Chart, Fan
from waycast.workflows.special_days import occasions, outlier_places, stripes

_SHOWN_ORIGINS = 6


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord:
    # The result's table in pandas, whatever the user's kind of table.
    frame: pd.DataFrame
    # Every series in the order of the table's rows, aggregates included.
    panel: Panel
    plan: Plan
    # The forecast columns.
    names: list[str]
    notes: list[Note]

    def headline(self) -> str:
        raise NotImplementedError

    def fit(self, series: int, name: str) -> Fit | None:
        """The fit behind the forecast column `name`, to all of a series' values."""
        raise NotImplementedError

    def model_of(self, name: str) -> int:
        return self.names.index(name) * len(self.plan.models) // len(self.names)

    def times(self, series: int, positions: Any) -> pd.Index:
        positions = np.asarray(positions)
        return local_times(self.panel.stamps(np.full(len(positions), series), positions))

    def forecast_span(self, series: int) -> tuple[Any, Any]:
        """The first and the last time of a forecast from the series' end."""
        length = self.panel.rows(series).stop - self.panel.rows(series).start
        first, last = self.times(series, [length, length + self.plan.h - 1])
        return first, last

    def largest(self, count: int) -> list[int]:
        """Series by their mean size, which puts a hierarchy's total first."""
        return self._by_size[:count].tolist()

    @cached_property
    def _by_size(self) -> Ticks:
        panel = self.panel
        known = np.isfinite(panel.values)
        totals = np.add.reduceat(np.where(known, np.abs(panel.values), 0), panel.offsets[:-1])
        sizes = totals / np.maximum(np.add.reduceat(known, panel.offsets[:-1], dtype=int), 1)
        return np.argsort(-sizes, kind="stable")

    @cached_property
    def row_series(self) -> Ticks:
        """The series of each row; they come in order."""
        return self.panel.ids.get_indexer(self.frame["unique_id"])

    def recent(self, series: int, count: int) -> tuple[Ticks, np.ndarray]:
        """The positions and values of a series' last points."""
        values = self.panel.values[self.panel.rows(series)]
        positions = np.arange(max(0, len(values) - count), len(values))
        return positions, np.where(np.isfinite(values[positions]), values[positions], np.nan)

    @property
    def short_seasons(self) -> list[int]:
        """The shortest, and any week beside it. A year of days would not keep the weekday."""
        seasons = sorted(self.plan.season_lengths)
        return [season for season in seasons if season <= 7 * seasons[0]]

    @property
    def context(self) -> int:
        """How much history to show before a forecast."""
        seasons = self.short_seasons
        return min(max(5 * self.plan.h, 3 * seasons[0], seasons[-1], 60), 2000)

    def chart(self, series: int, lead: str = "", fit: Fit | None = None) -> Chart:
        """The intervals are those of `lead`, or else of the first model; the marks, of `fit`."""
        first, last = np.searchsorted(self.row_series, [series, series + 1])
        rows, h = self.frame.iloc[first:last], self.plan.h
        origins = len(rows) // h
        # Forecasts that overlap would hide each other, so only some origins are drawn.
        starts: list[int] = []
        for start in range((origins - 1) * h, -1, -h):
            if not starts or rows["ds"].iloc[start + h - 1] < rows["ds"].iloc[starts[-1]]:
                starts.append(start)
        blocks = [rows.iloc[start : start + h] for start in starts[:_SHOWN_ORIGINS]]
        positions, values = self.recent(series, len(self.panel.values))
        times = self.panel.stamps(np.full(len(positions), series), positions)
        begin = times.searchsorted(blocks[-1]["ds"].iloc[0]) if blocks else len(times)
        first = max(0, begin - self.context)
        names = sorted(self.names, key=lambda name: name != lead)
        fans = [self._fan(name, block) for name in names for block in blocks]
        shown = local_times(times[first:])
        special = occasions(fit, shown[0], fans[0].times[-1] if fans else shown[-1])
        grid = self.panel.grid
        marks = stripes(special, whole_days=grid.tick != "microsecond" or grid.step >= DAY)
        title = str(self.panel.ids[series])
        return Chart(title, shown, values[first:], fans, outlier_places(fit, first), marks)

    def _fan(self, name: str, rows: pd.DataFrame) -> Fan:
        mean, *ends = rows[self.plan.columns(name)].to_numpy().T
        widest_first = enumerate(reversed(self.plan.levels))
        bands = {level: (ends[depth], ends[-1 - depth]) for depth, level in widest_first}
        return Fan(name, local_times(rows["ds"]), mean, bands)


@dataclass(frozen=True, eq=False, repr=False)
class ForecastRecord(RunRecord):
    # Empty where the fits were made on a cluster.
    fits: Fits
    # The covariates' future values, by series and step.
    ahead: Floats

    def headline(self) -> str:
        steps = duration(self.plan.h, self.panel.grid)
        return f"Forecast of {len(self.panel):,} series, {steps} ahead, by {', '.join(self.names)}"

    def fit(self, series: int, name: str) -> Fit | None:
        return self.fits[series][self.model_of(name)] if self.fits else None


@dataclass(frozen=True, eq=False, repr=False)
class BacktestRecord(RunRecord):
    trials: Trials
    # How many of its series' values each origin knew, in the order of the rows.
    known: Ticks
    _fits: dict[tuple[int, int], Fit | None] = field(default_factory=dict)

    def fit(self, series: int, name: str) -> Fit | None:
        """A backtest keeps no fits, so it is made on first use."""
        key = series, self.model_of(name)
        if key not in self._fits:
            self._fits[key] = None
            with contextlib.suppress(WaycastError):
                sample = sample_of(self.panel, series, self.plan.h)[0]
                self._fits[key] = fit_sample(self.plan.models[key[1]], sample)
        return self._fits[key]

    @property
    def origins(self) -> int:
        return int(np.bincount(self.row_series).max()) // self.plan.h

    def headline(self) -> str:
        steps, origins = duration(self.plan.h, self.panel.grid), counted(self.origins, "origin")
        return f"Backtest of {len(self.panel):,} series, {steps} ahead from {origins}"


def duration(steps: int, grid: TimeGrid) -> str:
    """Such as "4 weeks" for 28 days; in steps where they have no dates."""
    if grid.tick == "number":
        return counted(steps, "step")
    span = replace(grid, step=steps * grid.step)
    if grid.tick == "weekday" and span.step % 5 == 0:
        span = TimeGrid("microsecond", span.step // 5 * WEEK)
    if span.tick == "microsecond" and span.step % (52 * WEEK) == 0:
        return counted(span.step // (52 * WEEK), "year")
    if grid.tick == "month" and grid.step == 1 and steps % 12:
        return counted(steps, "month")
    return str(span)


def local_times(stamps: Any) -> pd.Index:
    """Numbers as they are; otherwise datetimes as the local clock shows them."""
    index = pd.Index(stamps)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index
