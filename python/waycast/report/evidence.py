"""What a backtest shows, measured against a naive forecast."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.engine.rounds import sample_of
from waycast.errors import WaycastError
from waycast.evaluation.comparison import Comparison, compare_trials
from waycast.evaluation.scores import score_table
from waycast.models.smoothing.naive import Naive, SeasonalNaive
from waycast.workflows.records import BacktestRecord


class BacktestEvidence:
    """A backtest's scores. A naive forecast from the same origins is added if it has none."""

    def __init__(self, backtest: BacktestRecord) -> None:
        self.backtest = backtest
        self.season = backtest.plan.season_length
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
    panel, plan = backtest.panel, backtest.plan
    owners, cutoffs = backtest.row_series[:: plan.h], backtest.frame["cutoff"].iloc[:: plan.h]
    all_series = np.repeat(np.arange(len(panel)), panel.lengths)
    times = panel.stamps(all_series, np.arange(len(all_series)) - panel.offsets[all_series])
    # As whole numbers, since searching an index of dates is slow.
    times, cutoffs = (np.asarray(pd.Index(some).astype(np.int64)) for some in (times, cutoffs))
    blocks = []
    for series, cutoff in zip(owners.tolist(), cutoffs, strict=True):
        known = int(times[panel.rows(series)].searchsorted(cutoff, "right"))
        sample = sample_of(panel, series)[0][:known]
        values = plan.fit(naive, sample, np.empty((plan.h, 0))).values
        blocks.append(
            np.full((len(plan.columns("")), plan.h), np.nan) if values is None else values
        )
    return np.concatenate(blocks, axis=1)
