"""A fleet's arrays of readings and covariates, and its table of forecasts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import thread_count
from waycast.data.time.grid import Ticks, TimeGrid
from waycast.errors import WaycastError
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.forecast import interval_probabilities
from waycast.notes import Note
from waycast.streaming.roster import Roster
from waycast.streaming.rows import Names


def readings(y: Any, names: Names) -> tuple[Floats, list[Note]]:
    """One for each series, and notes of those that could not be used."""
    size = len(names.ids)
    if not hasattr(y, "items") or hasattr(y, "columns"):
        values, notes = _numbers(y, names.ids)
        if values.shape != (size,):
            raise WaycastError(
                f"y needs {size} readings, one a series; its shape is {values.shape}"
            )
        return values, notes
    keys = list(y.keys())
    given, notes = _numbers(list(y.values()) if isinstance(y, Mapping) else y, keys)
    if given.shape != (len(set(keys)),):
        raise WaycastError("y must hold one reading for a series, and no more")
    places = np.array([names.find(series) for series in keys], np.int64)
    values = np.full(size, np.nan)
    values[places[places >= 0]] = given[places >= 0]
    unknown = "the fleet has no such series, so its reading was set aside"
    strangers = np.flatnonzero(places < 0).tolist()
    return values, notes + [Note(unknown, keys[at], code="unknown-series") for at in strangers]


def missed(cause: object, series: Any) -> Note:
    return Note(f"the reading was taken as missed: {cause}", series, code="invalid")


def _numbers(given: Any, ids: Any) -> tuple[Floats, list[Note]]:
    try:
        return _checks.floats("y", given), []
    except WaycastError:
        if not isinstance(given, list | tuple | pd.Series) or len(given) != len(ids):
            raise
    values, notes = np.full(len(ids), np.nan), []
    for at, (series, cell) in enumerate(zip(ids, given, strict=True)):
        try:
            values[at] = _checks.floats("it", cell).reshape(())
        except ValueError:
            notes.append(missed(f"{cell!r:.40} is not a number", series))
    return values, notes


def future(X: Any, layout: CovariateLayout, shape: tuple[int, int]) -> Floats:
    """A row of covariates for each step of each series."""
    if isinstance(X, Mapping):
        X = {name: _rows(f"covariate {name!r}", column, shape) for name, column in X.items()}
    elif X is not None and (shape[1] > 1 or _checks.floats("X", X).ndim == 3):
        X = _rows("X", X, (*shape, len(layout.names)))
    return layout.match(X, shape[0] * shape[1])


def _rows(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    array = _checks.floats(name, values)
    if array.shape != shape and (*array.shape, 1) != shape:
        raise WaycastError(f"{name} must have the shape {shape}, not {array.shape}")
    return array.reshape(shape[0] * shape[1], *shape[2:])


def forecast_table(roster: Roster, h: int, level: Any, X: Any) -> pd.DataFrame:
    ends, ahead = interval_ends(level), future(X, roster.layout, (len(roster), h))
    values = roster.states.forecasts(h, ahead, True, list(ends.values()), thread_count())
    return stamped(values, ["mean", *ends], roster.names.ids, roster.grid, roster.ends)


def interval_ends(level: Any) -> dict[str, float]:
    """The probability of each, by the name of its column."""
    given = () if level is None else level if isinstance(level, Iterable) else [level]
    ends: dict[str, float] = {}
    for percent in sorted(set(map(_checks.level, given))):
        names = (f"lo-{percent:g}", f"hi-{percent:g}")
        ends.update(zip(names, interval_probabilities(percent), strict=True))
    return ends


def stamped(
    values: Floats, columns: list[str], ids: Iterable[Any], grid: TimeGrid | None, ends: Ticks
) -> pd.DataFrame:
    """A long table of `values`, which are by series, column and step after the series' end."""
    series, _, h = values.shape
    steps = np.arange(1, h + 1)
    if grid is None:
        ds: Any = np.tile(steps, series)
    else:
        ds = grid.stamps((ends[:, None] + steps * grid.step).ravel())
    numbers = {name: values[:, row].ravel() for row, name in enumerate(columns)}
    return pd.DataFrame({"unique_id": pd.Series(list(ids)).array.repeat(h), "ds": ds, **numbers})
