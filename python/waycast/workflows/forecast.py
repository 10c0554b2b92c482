"""Forecasts every series of a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from waycast._parallel import run_batch
from waycast._progress import progress_bar
from waycast.data.panel import as_panel, future_covariates, like_input
from waycast.models.base import Model
from waycast.models.fit import Fit
from waycast.notes import Note
from waycast.workflows.fallback import fit_and_forecast, history_of
from waycast.workflows.plan import make_plan
from waycast.workflows.results import ForecastResult


def forecast(
    table: Any,
    h: int,
    models: Sequence[Model | str] | None = None,
    level: Sequence[float] | None = (80, 95),
    *,
    threads: int | None = None,
    seed: int = 0,
    freq: str | int | None = None,
    season_length: int | None = None,
    covariates: Sequence[str] = (),
    future: Any = None,
    progress: bool | None = None,
) -> ForecastResult:
    """Forecast each series of a long table.

    Parameters
    ----------
    table : table
        With the columns `unique_id`, `ds` and `y`.
    h : int
        The steps to forecast past each series' last row.
    models : sequence of Model or str, optional
        Specifications or command-line names; by default `Auto`.
    level : sequence of float
        The intervals' coverages, in percent.
    threads : int, optional
        By default all cores. Results do not depend on it.
    seed : int
        For models given by name; a specification carries its own.
    freq, season_length : optional
        By default inferred from the time stamps.
    covariates : sequence of str
        Columns to use as covariates.
    future : table, optional
        The covariates' next `h` values, by `unique_id` and `ds`.
    progress : bool, optional
        Whether to show a progress bar; by default only on a terminal.
    """
    panel = as_panel(table, freq, covariates)
    plan = make_plan(panel, h, models, level, season_length, seed)
    ahead = future_covariates(panel, future, plan.h)
    columns = [plan.columns(model.name) for model in plan.models]
    values = np.empty((len(columns), len(columns[0]), len(panel), plan.h))
    ids = panel.ids.tolist()

    def forecast_series(series: int) -> tuple[list[Fit | None], list[Note]]:
        history, repairs = history_of(panel, series)
        fits, notes = [], [Note(text, ids[series]) for text in repairs]
        for index, model in enumerate(plan.models):
            outcome = fit_and_forecast(model, history, ahead[series], plan)
            values[index, :, series] = outcome.values
            fits.append(outcome.fit)
            notes += [Note(text, ids[series], model.name) for text in outcome.notes]
        return fits, notes

    with progress_bar("Forecasting", len(panel), progress) as advance:
        done = run_batch(forecast_series, len(panel), threads, advance)

    series = np.repeat(np.arange(len(panel)), plan.h)
    positions = panel.lengths[series] + np.tile(np.arange(plan.h), len(panel))
    frame = {"unique_id": panel.ids[series], "ds": panel.stamps(series, positions)}
    frame |= zip(sum(columns, []), values.reshape(-1, len(series)), strict=True)  # noqa: RUF017
    return ForecastResult(
        table=like_input(pd.DataFrame(frame), table),
        notes=[*panel.notes, *plan.notes, *(note for _, notes in done for note in notes)],
        _panel=panel,
        _plan=plan,
        _fits=[fits for fits, _ in done],
    )
