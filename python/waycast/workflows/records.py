"""What a run leaves behind, as its result, the report and the command line read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from waycast.data.panel import Panel
from waycast.data.time.grid import Ticks
from waycast.data.wording import counted
from waycast.engine.fitting import Fits
from waycast.engine.plan import Plan
from waycast.evaluation.scores import Trials
from waycast.notes import Note

if TYPE_CHECKING:
    from waycast.plots.fan import Chart, Fan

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

    def largest(self, count: int) -> list[int]:
        """Series by their mean size, which puts a hierarchy's total first."""
        panel = self.panel
        known = np.isfinite(panel.values)
        totals = np.add.reduceat(np.where(known, np.abs(panel.values), 0), panel.offsets[:-1])
        sizes = totals / np.maximum(np.add.reduceat(known, panel.offsets[:-1], dtype=int), 1)
        return np.argsort(-sizes, kind="stable")[:count].tolist()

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
    def context(self) -> int:
        """How much history to show before a forecast."""
        return min(max(5 * self.plan.h, 3 * self.plan.season_length, 60), 2000)

    def chart(self, series: int, lead: str = "") -> "Chart":
        """The intervals drawn are those of `lead`, or else of the first model."""
        from waycast.plots.fan import Chart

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
        shown = slice(max(0, begin - self.context), None)
        names = sorted(self.names, key=lambda name: name != lead)
        fans = [self._fan(name, block) for name in names for block in blocks]
        return Chart(str(self.panel.ids[series]), local_times(times[shown]), values[shown], fans)

    def _fan(self, name: str, rows: pd.DataFrame) -> "Fan":
        from waycast.plots.fan import Fan

        mean, *ends = rows[self.plan.columns(name)].to_numpy().T
        widest_first = enumerate(reversed(self.plan.levels))
        bands = {level: (ends[depth], ends[-1 - depth]) for depth, level in widest_first}
        return Fan(name, local_times(rows["ds"]), mean, bands)


@dataclass(frozen=True, eq=False, repr=False)
class ForecastRecord(RunRecord):
    # Empty where the fits were made on a cluster.
    fits: Fits

    def headline(self) -> str:
        steps = counted(self.plan.h, "step")
        return f"Forecast of {len(self.panel):,} series, {steps} ahead, by {', '.join(self.names)}"


@dataclass(frozen=True, eq=False, repr=False)
class BacktestRecord(RunRecord):
    trials: Trials

    @property
    def origins(self) -> int:
        return int(np.bincount(self.row_series).max()) // self.plan.h

    def headline(self) -> str:
        steps, origins = counted(self.plan.h, "step"), counted(self.origins, "origin")
        return f"Backtest of {len(self.panel):,} series, {steps} ahead from {origins}"


def local_times(stamps: Any) -> pd.Index:
    """Numbers as they are; otherwise datetimes as the local clock shows them."""
    index = pd.Index(stamps)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index
