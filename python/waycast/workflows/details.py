"""What a forecast's fits know beside the forecast: fitted values, outliers and components."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data.panel import Panel
from waycast.data.time.grid import Ticks
from waycast.errors import WaycastError
from waycast.models.compose.bounds import unbounded
from waycast.models.core.fit import Fit
from waycast.workflows.records import ForecastRecord


def fitted_rows(run: ForecastRecord) -> pd.DataFrame:
    panel = run.panel
    series = np.repeat(np.arange(len(panel)), panel.lengths)
    columns = _past_rows(panel, series, np.arange(len(series)) - panel.offsets[series])
    for index, model in enumerate(run.plan.models):
        columns[model.name] = fitted = np.full(len(series), np.nan)
        for one, fit in _fits_of(run, index):
            fitted[panel.rows(one)] = fit.fitted
    return pd.DataFrame(columns)


def outlier_rows(run: ForecastRecord) -> pd.DataFrame:
    found = sorted(
        (series, position, index, expected)
        for index in range(len(run.plan.models))
        for series, fit in _fits_of(run, index)
        if (wild := fit.outliers) is not None
        for position, expected in zip(wild.positions.tolist(), wild.expected.tolist(), strict=True)
    )
    series, positions, models = np.array([row[:3] for row in found], np.int64).reshape(-1, 3).T
    return pd.DataFrame(
        _past_rows(run.panel, series, positions)
        | {
            "expected": np.array([row[3] for row in found], float),
            "model": pd.Index([model.name for model in run.plan.models])[models],
        }
    )


def component_rows(run: ForecastRecord, column: str | None) -> pd.DataFrame:
    columns = run.names if column is None else [_checks.choice("model", column, run.names)]
    split = {name: _parts(run, run.model_of(name)) for name in columns}
    able = [name for name, parts in split.items() if parts is not None]
    if not able:
        raise WaycastError(
            f"the forecasts of {', '.join(columns)} have no components; those come from "
            "CalendarRegression, and from Auto on daily or finer data"
        )
    if len(able) > 1:
        raise WaycastError(f"several forecasts have components; name one of {', '.join(able)}")
    parts, means = split[able[0]], run.frame[able[0]]
    assert parts is not None
    parts = parts.reindex(means.index).where(means.notna())
    rest = means - parts.sum(axis=1, min_count=1)
    if (rest.abs() > 1e-9 * parts.abs().sum(axis=1)).any():
        parts["adjustment"] = rest
    return pd.concat([run.frame[["unique_id", "ds"]], parts], axis=1)


def components_of(run: ForecastRecord, series: int, fit: Fit) -> pd.DataFrame | None:
    if split := getattr(unbounded(fit), "components", None):
        # Auto has them only where it uses the calendar.
        with contextlib.suppress(WaycastError):
            return split(run.plan.h, run.ahead[series] if fit.covariates.names else None)
    return None


def _parts(run: ForecastRecord, index: int) -> pd.DataFrame | None:
    """Indexed by the forecast's rows; None if no series has any."""
    blocks = [
        block.set_axis(range(series * run.plan.h, (series + 1) * run.plan.h))
        for series, fit in _fits_of(run, index)
        if (block := components_of(run, series, fit)) is not None
    ]
    return pd.concat(blocks) if blocks else None


def _fits_of(run: ForecastRecord, index: int) -> Iterator[tuple[int, Fit]]:
    return ((series, fit) for series, fits in enumerate(run.fits) if (fit := fits[index]))


def _past_rows(panel: Panel, series: Ticks, positions: Ticks) -> dict[str, Any]:
    return {
        "unique_id": panel.ids[series],
        "ds": panel.stamps(series, positions),
        "y": panel.values[panel.offsets[series] + positions],
    }
