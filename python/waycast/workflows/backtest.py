"""Replays the past, to score models on what then happened."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from waycast._progress import announce, progress_bar
from waycast.data.limits import MAX_FORECAST_ROWS
from waycast.data.time.grid import Ticks
from waycast.engine.learning import Lessons, last_ticks, learning_times, lessons_at
from waycast.engine.options import RunOptions
from waycast.engine.outliers import with_outliers_counted
from waycast.engine.plan import forecast_names
from waycast.engine.replay import Replayed, Schedule, finish_origin, replay_origin, replay_series
from waycast.engine.request import Run, start
from waycast.engine.rounds import Past
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials
from waycast.hierarchy.settings import Reconciliation
from waycast.models.core.model import Model
from waycast.notes import Note
from waycast.workflows.results import BacktestResult, result_frame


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
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    threads: int | None = None,
    seed: int = 0,
    freq: str | int | None = None,
    aggregate: str | None = None,
    gaps: str = "missing",
    season_length: int | Sequence[int] | None = None,
    holidays: str | Sequence[str] | None = "auto",
    events: Any = None,
    robust: bool = True,
    median: bool = False,
    bounds: tuple[float | None, float | None] | None = None,
    covariates: Sequence[str] = (),
    hierarchy: str | None = None,
    reconcile: str | Sequence[str] | None = None,
    nonnegative: bool = False,
    middle: str | None = None,
    proportions: str | None = None,
    progress: bool | None = None,
) -> BacktestResult:
    """Forecast each series from past origins, to score models on what then happened.

    Parameters
    ----------
    origins : int
        The number of origins. The last lies `h` steps before the end of each series; in a
        hierarchy, before the end of the last, so that all share their cutoffs.
    step : int
        The distance between origins.
    refit : bool or int
        Estimate the parameters at every origin (True), at every so many, or only at the first
        (False). In between, fits are updated with the new observations.
    window : int, optional
        Estimate on this many latest points; by default on all so far.
    covariates : sequence of str
        Columns whose values are known in advance: forecasts are given their true future values.
    table, h, models, level, id_col, time_col, target_col, threads, seed, progress
        As in `forecast`.
    freq, aggregate, gaps, season_length, holidays, events, robust, median, bounds
        As in `forecast`.
    hierarchy, reconcile, nonnegative, middle, proportions
        As in `forecast`.

    Returns
    -------
    BacktestResult

    Examples
    --------
    >>> import waycast as wc
    >>> from waycast import backtest
    >>> trial = backtest(wc.datasets.air_passengers(), 12, ["seasonal-naive"], origins=1)
    >>> trial.scores()[["model", "mae"]].round(1)
               model   mae
    0  SeasonalNaive  47.8
    """
    schedule = Schedule.checked(origins, step, refit, window)
    options = RunOptions.among(locals())
    run = start(table, options, None, options.h + (schedule.origins - 1) * schedule.step)
    panel = run.store.panel
    cutoffs = [schedule.cutoffs(length, run.plan.h) for length in panel.lengths.tolist()]
    counts = np.array([len(some) for some in cutoffs])
    if not counts.any():
        raise WaycastError(f"no series is longer than the horizon of {h}; use a shorter one")
    if int(counts.sum()) * run.plan.h > MAX_FORECAST_ROWS:
        raise WaycastError(
            f"the backtest would make over {MAX_FORECAST_ROWS:,} forecasts; use fewer origins"
        )
    # The origins at which models are estimated, and so learn from the table.
    estimated = [some[:: schedule.refit_every] for some in cutoffs]
    owners = np.repeat(np.arange(len(panel)), list(map(len, estimated)))
    times = last_ticks(panel, owners, np.concatenate(estimated))
    if not run.reconciliation:
        times = learning_times(times, max(map(len, estimated)))
    else:
        times = times[owners == panel.lengths.argmax()]
    announce(run.notes)
    lessons = lessons_at(run.store, run.plan, times, schedule.window)
    announce(lessons.notes)
    total = int(counts.max() * len(panel) if run.reconciliation else counts.sum())
    with progress_bar("Backtesting", total, progress) as advance:
        if run.reconciliation:
            replayed = _replay_hierarchy(run, run.reconciliation, lessons, schedule, advance)
        else:
            job = partial(replay_series, lessons, schedule)
            replayed, _ = run.store.run(job, Replayed.joined, counts, advance, total)
    notes = [
        Note(f"it is long enough for {count} of the {schedule.origins} origins", name)
        for name, count in zip(panel.ids.tolist(), counts.tolist(), strict=True)
        if count < schedule.origins
    ]
    notes += with_outliers_counted(dict.fromkeys(replayed.notes), listed=False)
    notes = [*run.notes, *lessons.notes, *notes]
    run = replace(run, plan=lessons.plans[-1])
    return _result(run, replayed, np.repeat(np.arange(len(panel)), counts), cutoffs, notes)


def _replay_hierarchy(
    run: Run,
    settings: Reconciliation,
    lessons: Lessons,
    schedule: Schedule,
    advance: Callable[[], None],
) -> Replayed:
    """Origin by origin, since each is reconciled on the residuals known by then."""
    lengths = run.store.panel.lengths
    longest = int(lengths.max())
    shared = schedule.cutoffs(longest, run.plan.h)
    cutoffs = shared[:, None] - (longest - lengths)
    finish = partial(finish_origin, run.plan, settings)
    origins, fits = [], None
    for index, known in enumerate(shared.tolist()):
        past = Past.needed(settings, min(known, schedule.window or known))
        learnt = lessons.known_at(last_ticks(run.store.panel, lengths.argmax(), known))
        job = partial(replay_origin, learnt, schedule, past)
        fits = fits if index % schedule.refit_every else None
        replayed, fits = run.store.run(job, finish, cutoffs[index], advance, len(lengths), fits)
        origins.append(replayed)
    by_node = np.arange(cutoffs.size).reshape(cutoffs.shape).T
    return Replayed.joined(origins)[by_node[cutoffs.T > 0]]


def _result(
    run: Run,
    replayed: Replayed,
    trial_series: Ticks,
    cutoffs: list[Ticks],
    notes: list[Note],
) -> BacktestResult:
    panel, plan, settings = run.store.panel, run.plan, run.reconciliation
    series = np.repeat(trial_series, plan.h)
    known = np.concatenate(cutoffs)
    last_known = np.repeat(known - 1, plan.h)
    horizons = np.tile(np.arange(1, plan.h + 1), len(trial_series))
    leading = {
        "ds": panel.stamps(series, last_known + horizons),
        "cutoff": panel.stamps(series, last_known),
        "y": replayed.actual.ravel(),
    }
    frame = result_frame(panel, plan, settings, series, leading, replayed.values)
    groups = {"unique_id": frame["unique_id"], "horizon": horizons, "cutoff": frame["cutoff"]}
    if settings is not None:
        groups["level"] = settings.structure.node_levels[series]
    values = replayed.values.reshape(len(replayed.values), -1, len(series))
    trials = Trials(
        groups=pd.DataFrame(groups, copy=False),
        actual=replayed.actual.ravel(),
        scale=np.repeat(replayed.scales, plan.h),
        forecasts=dict(zip(forecast_names(plan, settings), values, strict=True)),
        levels=plan.levels,
    )
    return BacktestResult(
        table=run.form.presented(frame, run.example, settings is None),
        notes=notes,
        _frame=frame,
        _panel=panel,
        _plan=plan,
        _reconciliation=settings,
        _form=run.form,
        _example=run.example,
        _trials=trials,
        _known=known,
    )
