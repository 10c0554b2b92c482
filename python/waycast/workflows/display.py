"""How results show themselves: as plots, as text and in notebooks."""

import html
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from waycast.data.panel import Panel
from waycast.data.time.grid import Ticks
from waycast.data.wording import counted
from waycast.engine.plan import Plan
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials, score_table
from waycast.notes import Note, condensed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from waycast.plots.fan import Chart, Fan

_PLOTTED_BY_DEFAULT = 6
_MOST_PLOTTED = 40
_SHOWN_NOTES = 8
_SHOWN_ORIGINS = 6


class _Display:
    if TYPE_CHECKING:
        notes: list[Note]
        _frame: pd.DataFrame
        _panel: Panel
        _plan: Plan

        @property
        def _names(self) -> list[str]: ...

    def plot(self, series: Any = None) -> "Figure":
        """Fan charts of the series with these `unique_id`s; by default the six largest."""
        from waycast.plots.fan import fan_figure

        if series is None:
            chosen = self._largest(_PLOTTED_BY_DEFAULT)
        else:
            several = isinstance(series, Iterable) and not isinstance(series, str)
            names = list(series) if several else [series]
            chosen = self._panel.ids.get_indexer(names).tolist()
            if -1 in chosen:
                raise WaycastError(f"there is no series {names[chosen.index(-1)]!r}")
            if not 1 <= len(chosen) <= _MOST_PLOTTED:
                raise WaycastError(f"name from 1 to {_MOST_PLOTTED} series to plot")
        return fan_figure([self._chart(index) for index in chosen])

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._overview()}\n" + "\n".join(self._first_notes())

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(line)}</li>" for line in self._first_notes())
        table = self._overview().to_html(max_rows=10, index=False, border=0)
        return f"<p>{html.escape(self._headline())}</p>{table}<ul>{notes}</ul>"

    def _headline(self) -> str:
        raise NotImplementedError

    def _overview(self) -> pd.DataFrame:
        return self._frame

    def _first_notes(self) -> list[str]:
        lines = condensed(self.notes)
        more = [f"and {len(lines) - _SHOWN_NOTES:,} more notes"] * (len(lines) > _SHOWN_NOTES)
        return [f"note: {line}" for line in lines[:_SHOWN_NOTES]] + more

    def _largest(self, count: int) -> list[int]:
        """Series by their mean size, which puts a hierarchy's total first."""
        panel = self._panel
        known = np.isfinite(panel.values)
        totals = np.add.reduceat(np.where(known, np.abs(panel.values), 0), panel.offsets[:-1])
        sizes = totals / np.maximum(np.add.reduceat(known, panel.offsets[:-1], dtype=int), 1)
        return np.argsort(-sizes, kind="stable")[:count].tolist()

    @cached_property
    def _row_series(self) -> Ticks:
        """The series of each row; they come in order."""
        return self._panel.ids.get_indexer(self._frame["unique_id"])

    def _recent(self, series: int, count: int) -> tuple[Ticks, np.ndarray]:
        """The positions and values of a series' last points."""
        values = self._panel.values[self._panel.rows(series)]
        positions = np.arange(max(0, len(values) - count), len(values))
        return positions, np.where(np.isfinite(values[positions]), values[positions], np.nan)

    @property
    def _context(self) -> int:
        """How much history to show before a forecast."""
        return min(max(5 * self._plan.h, 3 * self._plan.season_length, 60), 2000)

    def _chart(self, series: int, lead: str = "") -> "Chart":
        """The intervals drawn are those of `lead`, or else of the first model."""
        from waycast.plots.fan import Chart

        first, last = np.searchsorted(self._row_series, [series, series + 1])
        rows, h = self._frame.iloc[first:last], self._plan.h
        origins = len(rows) // h
        # Forecasts that overlap would hide each other, so only some origins are drawn.
        starts: list[int] = []
        for start in range((origins - 1) * h, -1, -h):
            if not starts or rows["ds"].iloc[start + h - 1] < rows["ds"].iloc[starts[-1]]:
                starts.append(start)
        blocks = [rows.iloc[start : start + h] for start in starts[:_SHOWN_ORIGINS]]
        positions, values = self._recent(series, len(self._panel.values))
        times = self._panel.stamps(np.full(len(positions), series), positions)
        begin = times.searchsorted(blocks[-1]["ds"].iloc[0]) if blocks else len(times)
        shown = slice(max(0, begin - self._context), None)
        names = sorted(self._names, key=lambda name: name != lead)
        fans = [self._fan(name, block) for name in names for block in blocks]
        return Chart(str(self._panel.ids[series]), local_times(times[shown]), values[shown], fans)

    def _fan(self, name: str, rows: pd.DataFrame) -> "Fan":
        from waycast.plots.fan import Fan

        mean, *ends = rows[self._plan.columns(name)].to_numpy().T
        widest_first = enumerate(reversed(self._plan.levels))
        bands = {level: (ends[depth], ends[-1 - depth]) for depth, level in widest_first}
        return Fan(name, local_times(rows["ds"]), mean, bands)


class ForecastDisplay(_Display):
    def _headline(self) -> str:
        steps = counted(self._plan.h, "step")
        return (
            f"Forecast of {len(self._panel):,} series, {steps} ahead, by {', '.join(self._names)}"
        )


class BacktestDisplay(_Display):
    if TYPE_CHECKING:
        _trials: Trials

    @property
    def _origins(self) -> int:
        return int(np.bincount(self._row_series).max()) // self._plan.h

    def _headline(self) -> str:
        steps, origins = counted(self._plan.h, "step"), counted(self._origins, "origin")
        return f"Backtest of {len(self._panel):,} series, {steps} ahead from {origins}"

    def _overview(self) -> pd.DataFrame:
        return score_table(self._trials).drop(columns=["mse", "mare", "reason"])


def local_times(stamps: Any) -> pd.Index:
    """Numbers as they are; otherwise datetimes as the local clock shows them."""
    index = pd.Index(stamps)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index
