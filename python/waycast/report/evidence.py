"""What a backtest shows, measured against a naive forecast."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import DAY
from waycast.engine.rounds import sample_of
from waycast.errors import WaycastError
from waycast.evaluation.comparison import Comparison, compare_trials
from waycast.evaluation.scores import score_table
from waycast.models.smoothing.naive import Naive, SeasonalNaive
from waycast.workflows.records import BacktestRecord, RunRecord

_ORIGINS = 8
_SEASONS_TESTED = 4


def spread_origins(run: RunRecord) -> tuple[int, int]:
    """The origins of a backtest behind a forecast, and their step.

    They spread over several seasons, or a year of days, and fall at different times of the season.
    Two thirds of a typical series are left for the estimate.
    """
    h, season, grid = run.plan.h, run.short_seasons[-1], run.panel.grid
    daily = grid.tick == "weekday" or (grid.tick == "microsecond" and grid.step == DAY)
    wanted = max(_ORIGINS * h, 52 * season if daily and season < 14 else _SEASONS_TESTED * season)
    spare = min(max(0, int(np.median(run.panel.lengths)) // 3 - h), wanted)
    origins = min(_ORIGINS, spare + 1)
    step = max(1, spare // max(origins - 1, 1))
    while math.gcd(step, season) > 1:
        step -= 1
    return origins, step


class BacktestEvidence:
    """A backtest's scores. A naive forecast from the same origins is added if it has none."""

    def __init__(self, backtest: BacktestRecord) -> None:
        self.backtest = backtest
        # The week, where there is one: yesterday's hours are too easy a rival.
        known = np.median(backtest.known)
        seasons = backtest.short_seasons
        self.season = max((one for one in seasons if 2 * one <= known), default=min(seasons))
        naive = SeasonalNaive(self.season) if self.season > 1 else Naive()
        self.trials = backtest.trials
        self.baseline = naive.name
        if naive not in backtest.plan.models or naive.name not in backtest.names:
            self.baseline += " (baseline)" * (naive.name in backtest.names)
            forecasts = {**self.trials.forecasts, self.baseline: _replayed(naive, backtest)}
            self.trials = replace(self.trials, forecasts=forecasts)
        self.overall = score_table(self.trials).set_index("model")
        # Series of different sizes are only comparable on a scaled error.
        self.measure = "mase" if self.overall["mase"].notna().all() else "mae"

    def by(self, group: str, score: str | None = None) -> pd.DataFrame:
        """A row a group, in order, and a column a model."""
        rows, names = score_table(self.trials, group), list(self.trials.forecasts)
        values = rows[score or self.measure].to_numpy().reshape(-1, len(names))
        return pd.DataFrame(values, pd.Index(rows.iloc[:: len(names), 0]), names)

    @property
    def spread(self) -> int:
        """The steps from a series' first origin to its last."""
        owners = self.backtest.row_series[:: self.backtest.plan.h]
        return int(np.ptp(self.backtest.known[owners == np.bincount(owners).argmax()]))

    @cached_property
    def series_errors(self) -> pd.DataFrame:
        return self.by("series", "mae")

    @cached_property
    def comparison(self) -> Comparison | str:
        """The test of the models' ranks, or why there is none."""
        try:
            return compare_trials(self.trials, None, None, None, None, 0.05)
        except WaycastError as error:
            return f"The differences could not be tested: {error}."


def _replayed(naive: Naive | SeasonalNaive, backtest: BacktestRecord) -> Floats:
    plan, blocks = backtest.plan, []
    nothing = np.full((len(plan.columns("")), plan.h), np.nan)
    owners = backtest.row_series[:: plan.h]
    for series, known in zip(owners.tolist(), backtest.known.tolist(), strict=True):
        sample = sample_of(backtest.panel, series, plan.h)[0][:known]
        values = plan.fit(naive, sample, np.empty((plan.h, 0))).values
        blocks.append(nothing if values is None else values)
    return np.concatenate(blocks, axis=1)
