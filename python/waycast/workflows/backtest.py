"""Replays the past: forecasts from a row of origins, each from earlier data alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast._progress import progress_bar
from waycast.data.grid import Ticks
from waycast.data.panel import as_panel, like_input
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials, naive_error_scale
from waycast.models.base import Model
from waycast.models.sample import carry_forward
from waycast.notes import Note
from waycast.workflows.fallback import (
    SERIES_FAILURES,
    History,
    Outcome,
    fit_and_forecast,
    forecast_values,
    history_of,
)
from waycast.workflows.plan import Plan, make_plan
from waycast.workflows.results import BacktestResult


@dataclass(frozen=True)
class Schedule:
    """Where the origins lie, and what is fitted at each."""

    origins: int
    step: int
    refit_every: int
    window: int | None

    def cutoffs(self, length: int, h: int) -> Ticks:
        """The number of points known at each origin; the last forecast ends with the series."""
        return np.arange(length - h, 0, -self.step)[: self.origins][::-1]

    def training(self, cutoff: int) -> slice:
        return slice(max(0, cutoff - (self.window or cutoff)), cutoff)


def backtest(
    table: Any,
    h: int,
    models: Sequence[Model | str] | None = None,
    origins: int = 5,
    step: int = 1,
    refit: bool | int = True,
    *,
    window: int | None = None,
    level: Sequence[float] | None = (80, 95),
    threads: int | None = None,
    seed: int = 0,
    freq: str | int | None = None,
    season_length: int | None = None,
    covariates: Sequence[str] = (),
    progress: bool | None = None,
) -> BacktestResult:
    """Forecast each series from past origins, to score models on what then happened.

    Parameters
    ----------
    origins : int
        The number of origins. The last lies `h` steps before the end of each series.
    step : int
        The distance between origins.
    refit : bool or int
        Estimate the parameters at every origin (True), at every so many, or only at the first
        (False). In between, fits are updated with the new observations.
    window : int, optional
        Estimate on this many latest points; by default on all so far.
    covariates : sequence of str
        Columns whose values are known in advance: forecasts are given their true future values.

    The other parameters are those of `forecast`.
    """
    panel = as_panel(table, freq, covariates)
    plan = make_plan(panel, h, models, level, season_length, seed)
    schedule = _make_schedule(origins, step, refit, window)
    cutoffs = [schedule.cutoffs(length, plan.h) for length in panel.lengths]
    counts = np.array([len(some) for some in cutoffs])
    if not counts.any():
        raise WaycastError(f"no series is longer than the horizon of {plan.h}; use a shorter one")
    first_trial = np.cumsum(counts) - counts
    columns = [plan.columns(model.name) for model in plan.models]
    values = np.empty((len(columns), len(columns[0]), counts.sum(), plan.h))
    scales = np.empty(counts.sum())
    ids = panel.ids.tolist()
    # The origins that share one estimate make a task, so a single series uses every core too.
    runs = [
        (series, start)
        for series, count in enumerate(counts)
        for start in range(0, count, schedule.refit_every)
    ]

    def replay_run(run: int) -> list[Note]:
        series, start = runs[run]
        history, repairs = history_of(panel, series)
        own = cutoffs[series][start : start + schedule.refit_every].tolist()
        first = first_trial[series] + start
        notes = [Note(text, ids[series]) for text in repairs]
        for trial, cutoff in enumerate(own, first):
            known = history.y[schedule.training(cutoff)]
            scales[trial] = naive_error_scale(known, plan.season_length)
        for index, model in enumerate(plan.models):
            for trial, outcome in enumerate(_replay(model, history, own, schedule, plan), first):
                values[index, :, trial] = outcome.values
                notes += [Note(text, ids[series], model.name) for text in outcome.notes]
        return notes

    with progress_bar("Backtesting", len(runs), progress) as advance:
        run_notes = run_batch(replay_run, len(runs), threads, advance)

    notes = [*panel.notes, *plan.notes]
    notes += [
        Note(f"it is long enough for {count} of the {schedule.origins} origins", ids[series])
        for series, count in enumerate(counts)
        if count < schedule.origins
    ]
    notes += dict.fromkeys(note for some in run_notes for note in some)
    series = np.repeat(np.arange(len(panel)), counts * plan.h)
    last_known = np.repeat(np.concatenate(cutoffs), plan.h) - 1
    horizons = np.tile(np.arange(1, plan.h + 1), counts.sum())
    actual = panel.values[panel.offsets[series] + last_known + horizons]
    actual[np.isinf(actual)] = np.nan
    values = values.reshape(len(columns), -1, len(series))
    frame = {
        "unique_id": panel.ids[series],
        "ds": panel.stamps(series, last_known + horizons),
        "cutoff": panel.stamps(series, last_known),
        "y": actual,
    }
    for names, block in zip(columns, values, strict=True):
        frame |= zip(names, block, strict=True)
    trials = Trials(
        groups=pd.DataFrame({"unique_id": frame["unique_id"], "horizon": horizons}),
        actual=actual,
        scale=np.repeat(scales, plan.h),
        forecasts={names[0]: block for names, block in zip(columns, values, strict=True)},
        levels=plan.levels,
    )
    return BacktestResult(
        table=like_input(pd.DataFrame(frame), table),
        notes=notes,
        _panel=panel,
        _plan=plan,
        _trials=trials,
    )


def _make_schedule(origins: int, step: int, refit: bool | int, window: int | None) -> Schedule:
    origins = _checks.whole("origins", origins)
    every = _checks.whole("refit", int(refit) if isinstance(refit, bool) else refit, 0) or origins
    window = None if window is None else _checks.whole("window", window)
    return Schedule(origins, _checks.whole("step", step), every, window)


def _replay(
    model: Model, history: History, cutoffs: list[int], schedule: Schedule, plan: Plan
) -> Iterator[Outcome]:
    """Estimates at the first cutoff, and carries that fit on to the others."""
    ahead: Floats = carry_forward(history.X) if history.names else history.X
    fit, seen = None, 0
    for cutoff in cutoffs:
        future, outcome = ahead[cutoff : cutoff + plan.h], None
        if fit is not None:
            fresh = history[seen:cutoff]
            try:
                fit = fit.update(fresh.y, fresh.covariates_for(fit.model))
                outcome = Outcome(fit, forecast_values(fit, future, plan), ())
            except SERIES_FAILURES as error:
                cause = f"refitted where an update failed: {error}"
        if outcome is None:
            outcome = fit_and_forecast(model, history[schedule.training(cutoff)], future, plan)
            if fit is not None:
                outcome = Outcome(outcome.fit, outcome.values, (cause, *outcome.notes))
        fit, seen = outcome.fit, cutoff
        yield outcome
