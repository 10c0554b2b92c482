"""Chooses a specification's arguments on validation data."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast._progress import progress_bar
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials, naive_error_scales, score_table
from waycast.models.core import rolling
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import as_covariates, as_observations
from waycast.models.core.specification import require_model

__all__ = ["GridSearchResult", "grid_search"]

_METRICS = ("mae", "rmse", "mape", "smape", "mase")
_MOST_CELLS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class GridSearchResult:
    """What `grid_search` returns.

    Attributes
    ----------
    best : Model
        The specification with the least score; of equals, the earliest in the grid.
    fit : Fit
        `best`, fitted again to the whole series.
    table : DataFrame
        A row a cell, best first: its arguments, the number `n` of points scored, each score, and
        the `error` of a cell that failed. The winner's score is optimistic, since it was chosen.

    Examples
    --------
    >>> import waycast as wc
    >>> result = wc.grid_search(wc.SeasonalNaive(1), [1.0, 5.0] * 9, {"season_length": [3, 2]})
    >>> result.table[["season_length", "mae"]]
       season_length  mae
    0              2  0.0
    1              3  4.0
    """

    best: Model
    fit: Fit
    table: pd.DataFrame

    def __repr__(self) -> str:
        shown = self.table if self.table["error"].any() else self.table.drop(columns="error")
        return f"Best of {len(self.table)}: {self.best!r}\n{shown.head(10).to_string(index=False)}"


def grid_search(
    model: Model,
    y: ArrayLike,
    grid: Mapping[str, Iterable[Any]],
    *,
    X: Any = None,
    validation: int | None = None,
    h: int = 1,
    metric: str = "mae",
    threads: int | None = None,
) -> GridSearchResult:
    """Try every combination of arguments, and score all on the same latest points.

    Each cell is fitted once to what precedes the validation points, and then updated through them.

    Parameters
    ----------
    model : Model
        Gives the arguments that the grid leaves alone.
    y : 1-D array-like
        Equally spaced observations; NaN is missing.
    grid : mapping
        The values to try for each argument. A dot reaches into a wrapper: `"model.lags"`.
    X : table, mapping or 2-D array-like, optional
        Covariates, as for `Model.fit`.
    validation : int, optional
        How many of the latest points are scored; by default a fifth.
    h : int
        Forecasts of 1 to `h` steps from each origin are scored together.
    metric : {"mae", "rmse", "mape", "smape", "mase"}
        The score to minimise. MASE is scaled by the one-step changes.
    threads : int, optional
        By default all cores. The result does not depend on it.

    Returns
    -------
    GridSearchResult

    Examples
    --------
    >>> from waycast import SeasonalNaive, grid_search
    >>> grid_search(SeasonalNaive(1), [1.0, 5.0, 3.0] * 8, {"season_length": [2, 3, 4]}).best
    SeasonalNaive(season_length=3)
    """
    require_model("model", model)
    _checks.choice("metric", metric, _METRICS)
    cells, values = _cells(model, grid), as_observations(y)
    matrix, names = as_covariates(X, len(values))
    held = (
        max(len(values) // 5, 1) if validation is None else _checks.whole("validation", validation)
    )
    split, h = len(values) - held, _checks.horizon(h)
    if split < 1 or h > held or np.isnan(values[split:]).all():
        raise WaycastError(
            f"validation takes {held} of the {len(values)} points; it must leave some for fitting, "
            f"hold an observed value, and be at least h ({h})"
        )
    earlier = dict(zip(names, matrix[:split].T, strict=True)) if names else matrix[:split]

    def attempt(index: int) -> Floats | str:
        try:
            fit = _with(model, cells[index]).fit(values[:split], earlier)
            return _forecasts(fit, values[split:], matrix[split:], h)
        except WaycastError as error:
            return str(error)

    with progress_bar("Searching the grid", len(cells)) as advance:
        outcomes = run_batch(attempt, len(cells), threads, advance)
    scores = _scores(outcomes, values, split, h)
    if scores[metric].isna().all():
        raise WaycastError(f"{metric} cannot be used: {scores['reason'].iloc[0]}")
    table = pd.DataFrame({key: _column([cell[key] for cell in cells]) for key in grid})
    table = table.join(scores[["n", *_METRICS]].astype({"n": "Int64"}))
    table["error"] = [outcome if isinstance(outcome, str) else "" for outcome in outcomes]
    table = table.sort_values(metric, kind="stable")
    best = _with(model, cells[table.index[0]])
    return GridSearchResult(best, best.fit(values, X), table.reset_index(drop=True))


def _cells(model: Model, grid: Any) -> list[dict[str, Any]]:
    if not isinstance(grid, Mapping) or not grid:
        raise WaycastError('grid must map arguments to their values, such as {"hidden": [3, 7]}')
    options = []
    for key, given in grid.items():
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        options.append(list(given) if listed else [])
        if not options[-1]:
            raise WaycastError(f"grid[{key!r}] must list at least one value, not {given!r}")
        # Where the grid swaps the inner model too, each cell is checked by itself.
        if not any(str(key).startswith(f"{other}.") for other in grid):
            holder: Any = model
            for name in str(key).split("."):
                holder = _argument(holder, name)
    if (count := math.prod(map(len, options))) > _MOST_CELLS:
        raise WaycastError(f"the grid has {count:,} cells; keep it to {_MOST_CELLS:,}")
    return [dict(zip(grid, cell, strict=True)) for cell in itertools.product(*options)]


def _argument(model: Any, name: str) -> Any:
    if not isinstance(model, Model):
        raise WaycastError(f"the grid reaches for {name!r} in {model!r}, which is no model")
    known = [field.name for field in fields(model) if field.name != "name"]
    return getattr(model, _checks.choice(f"an argument of {type(model).__name__}", name, known))


def _with(model: Any, settings: dict[str, Any]) -> Model:
    own: dict[str, Any] = {}
    nested: dict[str, dict[str, Any]] = {}
    for key, value in settings.items():
        name, _, rest = key.partition(".")
        _argument(model, name)
        if rest:
            nested.setdefault(name, {})[rest] = value
        else:
            own[name] = value
    for name, inner in nested.items():
        own[name] = _with(own.get(name, getattr(model, name)), inner)
    return replace(model, **own)


def _forecasts(fit: Fit, y: Floats, X: Floats, h: int) -> Floats:
    means = rolling.roll(fit.state, y, fit.covariates.observed(X, len(y)), h).whole().means
    if not np.isfinite(means[~np.isnan(rolling.outcomes(y, h))]).all():
        raise WaycastError("it does not forecast every validation point; it needs more data")
    return means.ravel()


def _scores(outcomes: list[Floats | str], y: Floats, split: int, h: int) -> pd.DataFrame:
    forecasts = {str(i): one[None] for i, one in enumerate(outcomes) if not isinstance(one, str)}
    if not forecasts:
        raise WaycastError(f"every cell of the grid failed; the first because {outcomes[0]}")
    actual = rolling.outcomes(y[split:], h).ravel()
    scale = np.full(len(actual), naive_error_scales(y, 1, [split]))
    groups = pd.DataFrame(index=range(len(actual)))
    scores = score_table(Trials(groups, actual, scale, forecasts, ()))
    return scores.set_index(scores["model"].astype(int))


def _column(values: list[Any]) -> pd.Series:
    """Keeps None, tuples and models as they were given."""
    column = pd.Series(values, dtype=object)
    return column if any(value is None for value in values) else column.infer_objects()
