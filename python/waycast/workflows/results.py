"""What `forecast` and `backtest` return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from waycast.data.panel import Panel, like_input
from waycast.evaluation.scores import Trials, score_table
from waycast.models.fit import Fit
from waycast.notes import Note
from waycast.workflows.display import BacktestDisplay, ForecastDisplay
from waycast.workflows.plan import Plan


@dataclass(frozen=True, eq=False, repr=False)
class ForecastResult(ForecastDisplay):
    """Forecasts of a table of series.

    Attributes
    ----------
    table : table
        `unique_id`, `ds`, and for each model its mean and its intervals' ends.
    notes : list of Note
        Each guess, repair and fallback.
    """

    table: Any
    notes: list[Note]
    _panel: Panel
    _plan: Plan
    _fits: list[list[Fit | None]]


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(BacktestDisplay):
    """Forecasts from past origins, beside what happened.

    Attributes
    ----------
    table : table
        As in a forecast, with `cutoff` (the last time known) and `y`.
    notes : list of Note
        Each guess, repair and fallback.
    """

    table: Any
    notes: list[Note]
    _panel: Panel
    _plan: Plan
    _trials: Trials

    def scores(self, by: str | Sequence[str] = "model") -> Any:
        """Each model's scores overall, or by "series", "horizon" or both.

        All models are scored on the same points. An undefined score is NaN, and the column
        `reason` says why.
        """
        return like_input(score_table(self._trials, by), self.table)
