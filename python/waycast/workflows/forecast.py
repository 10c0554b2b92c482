"""Forecasts every series of a table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast._progress import announce, progress_bar
from waycast.data.panel import Panel
from waycast.engine.fitting import Fits, covariates_ahead, fit_series, past_needed, round_of_fits
from waycast.engine.form import TableForm, is_dask
from waycast.engine.learning import learnt_from_all
from waycast.engine.options import RunOptions
from waycast.engine.outliers import with_outliers_counted
from waycast.engine.plan import Plan
from waycast.engine.request import future_rows, start
from waycast.engine.rounds import finish_round
from waycast.hierarchy.settings import Reconciliation
from waycast.models.core.model import Model
from waycast.notes import Note
from waycast.workflows.results import ForecastResult, result_frame


def forecast(
    table: Any,
    h: int,
    models: Sequence[Model | str] | None = None,
    level: Sequence[float] | None = (80, 95),
    *,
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
    future: Any = None,
    hierarchy: str | None = None,
    reconcile: str | Sequence[str] | None = None,
    nonnegative: bool = False,
    middle: str | None = None,
    proportions: str | None = None,
    progress: bool | None = None,
) -> ForecastResult:
    """Forecast each series of a long table.

    Parameters
    ----------
    table : table
        With the columns `unique_id`, `ds` and `y`: pandas, Polars, Arrow or Dask. Or a pandas
        Series with an index of times.
    h : int
        The steps to forecast past each series' last row; in a hierarchy, past the last of all.
    models : sequence of Model or str, optional
        Specifications or command-line names; by default `Auto`.
    level : sequence of float
        The intervals' coverages, in percent.
    id_col, time_col, target_col : str
        The table's own names for those three columns, which results then use too.
    threads : int, optional
        By default all cores; with Dask, one a task. Results do not depend on it.
    seed : int
        For models given by name; a specification carries its own.
    freq : str or int, optional
        The time step; by default inferred from the time stamps.
    season_length : int or sequence of int, optional
        The steps in a season, for each model that states none; by default those of the time step.
        Of several, a model that takes one gets the shortest.
    holidays : str, sequence of str or None
        Codes of countries or regions, such as "KR" or "ES-MD". With "auto" they are found from the
        data's odd days, and named in a note.
    events : table or path, optional
        Your own special days: the columns `name` and `start`, and optionally `end` and `unique_id`.
    robust : bool
        Whether `Auto` sets isolated wild values aside.
    median : bool
        Whether to add the column `<Model>-median`; `<Model>` is the mean.
    bounds : (lower, upper), optional
        Limits for every mean, quantile and path; either may be None. In a hierarchy they are those
        of each bottom series.
    aggregate : {"sum", "mean", "last", "count"}, optional
        How to merge the rows of a series that share a time step.
    gaps : {"missing", "zero"}
        What a time step without a value is. In a hierarchy, "zero" also fills the steps before a
        series starts.
    covariates : sequence of str
        Columns to use as covariates; by default those that the table shares with `future`. Text
        and categories become indicators.
    future : table or path, optional
        The covariates' next `h` values, by `unique_id` and `ds`.
    hierarchy : str, optional
        The keys to add the series up by. `/` nests and `*` crosses: "state/region * purpose".
    reconcile : str or sequence of str, optional
        `bottom_up`, `top_down`, `middle_out`, `ols`, `wls_structural`, `wls_variance`,
        `mint_shrink` (the default), or `base` for none. With several, `<Model>` holds the base
        forecast and `<Model>/<method>` each reconciled one.
    nonnegative : bool
        Whether reconciled forecasts, intervals and paths stay at or above zero.
    middle : str, optional
        The level that `middle_out` starts from; by default the first key.
    proportions : str, optional
        How `top_down` and `middle_out` split: `forecast` (the default), `average_proportions` or
        `proportion_averages`.
    progress : bool, optional
        Whether to show a progress bar; by default only on a terminal.

    Returns
    -------
    ForecastResult

    Examples
    --------
    >>> import pandas as pd
    >>> from waycast import forecast
    >>> ports = pd.DataFrame({"unique_id": list("AABB"), "ds": [1, 2] * 2, "y": [1, 2, 5, 7]})
    >>> forecast(ports, 1, ["naive"], level=None, hierarchy="unique_id").table
      unique_id  ds  Naive
    0     total   3    9.0
    1         A   3    2.0
    2         B   3    7.0
    """
    run = start(table, RunOptions.among(locals()), future)
    panel, plan, settings = run.store.panel, run.plan, run.reconciliation
    future, remarks = future_rows(future, run.form, panel.covariate_names, list(panel.keys))
    ahead = covariates_ahead(panel, settings, future, plan.h)
    announce([*run.notes, *remarks])
    learnt, lessons = learnt_from_all(run.store, plan)
    announce(lessons)
    job = partial(fit_series, learnt, past_needed(panel, settings))
    with progress_bar("Forecasting", len(panel), progress) as advance:
        finish = partial(finish_round, plan, settings)
        (values, notes), fits = run.store.run(job, finish, ahead, advance, len(panel))
    fits = [] if is_dask(table) else fits
    notes = [*run.notes, *remarks, *lessons, *with_outliers_counted(notes, listed=bool(fits))]
    return _result(panel, plan, fits, settings, ahead, values, notes, run.form, run.example)


def forecast_from_fits(
    panel: Panel,
    plan: Plan,
    fits: Fits,
    reconciliation: Reconciliation | None,
    form: TableForm,
    *,
    future: Any = None,
    notes: Sequence[Note] = (),
    threads: int | None = None,
) -> ForecastResult:
    """What `forecast` returns, from the fits of an earlier result; the table is pandas."""
    future, remarks = future_rows(future, form, panel.covariate_names, list(panel.keys))
    ahead = covariates_ahead(panel, reconciliation, future, plan.h)
    base = round_of_fits(panel, plan, fits, ahead, past_needed(panel, reconciliation), threads)
    values, fresh = finish_round(plan, reconciliation, [base])
    every = list(dict.fromkeys([*notes, *remarks, *fresh]))
    return _result(panel, plan, fits, reconciliation, ahead, values, every, form, None)


def _result(
    panel: Panel,
    plan: Plan,
    fits: Fits,
    settings: Reconciliation | None,
    ahead: Floats,
    values: Floats,
    notes: list[Note],
    form: TableForm,
    example: Any,
) -> ForecastResult:
    series = np.repeat(np.arange(len(panel)), plan.h)
    positions = panel.lengths[series] + np.tile(np.arange(plan.h), len(panel))
    frame = result_frame(
        panel, plan, settings, series, {"ds": panel.stamps(series, positions)}, values
    )
    return ForecastResult(
        table=form.presented(frame, example, settings is None),
        notes=notes,
        _frame=frame,
        _panel=panel,
        _plan=plan,
        _reconciliation=settings,
        _form=form,
        _example=example,
        _fits=fits,
        _ahead=ahead,
    )
