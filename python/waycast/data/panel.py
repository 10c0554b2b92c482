"""Many series on one time grid, as one buffer plus offsets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.grid import Ticks, TimeGrid, infer_grid
from waycast.errors import WaycastError
from waycast.notes import Note


@dataclass(frozen=True)
class Panel:
    """Series i is `values[offsets[i]:offsets[i + 1]]`, from tick `starts[i]`, with NaN in gaps."""

    ids: pd.Index
    offsets: Ticks
    starts: Ticks
    values: Floats
    grid: TimeGrid
    # A row a series: the columns that do not change within any series.
    keys: pd.DataFrame
    # Rows aligned with `values`.
    covariates: Floats
    covariate_names: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def lengths(self) -> Ticks:
        return np.diff(self.offsets)

    def rows(self, series: int) -> slice:
        return slice(self.offsets[series], self.offsets[series + 1])

    def stamps(self, series: Ticks, positions: Ticks) -> pd.Index:
        """The time of each position, counted from its series' start; it may lie past the end."""
        return self.grid.stamps(self.starts[series] + positions * self.grid.step)


def as_panel(table: Any, freq: str | int | None = None, covariates: Sequence[str] = ()) -> Panel:
    """Checks a long table and puts it on its grid. Series keep their order of first appearance."""
    if not isinstance(table, pd.DataFrame):
        raise WaycastError(f"expected a table with unique_id, ds and y, not {type(table).__name__}")
    if absent := [name for name in ("unique_id", "ds", "y", *covariates) if name not in table]:
        raise WaycastError(f"the table lacks the columns {', '.join(absent)}")
    if table.empty:
        raise WaycastError("the table has no rows")
    if freq is not None:
        raise WaycastError("freq is inferred from the time stamps; leave it out")
    ds = table["ds"]
    ds = ds if pd.api.types.is_integer_dtype(ds) else pd.to_datetime(ds, format="ISO8601")
    codes, ids = pd.factorize(table["unique_id"])
    order = np.lexsort((ds.to_numpy(), codes))
    codes, table = codes[order], table.iloc[order]
    same_series = np.diff(codes) == 0
    grid, ticks = infer_grid(ds.iloc[order], same_series)
    first = np.flatnonzero(np.append(True, ~same_series))
    starts = ticks[first]
    positions = (ticks - starts[codes]) // grid.step
    offsets = np.append(0, np.cumsum(np.maximum.reduceat(positions, first) + 1))
    cells = np.full((1 + len(covariates), offsets[-1]), np.nan)
    cells[:, offsets[codes] + positions] = table[["y", *covariates]].to_numpy(np.float64).T
    others = table.drop(columns=["unique_id", "ds", "y", *covariates])
    steady = [
        name for name in others if not np.diff(pd.factorize(others[name])[0])[same_series].any()
    ]
    notes = (Note(f"the time step is {grid}"), *table.attrs.get("notes", ()))
    keys = others[steady].iloc[first].reset_index(drop=True)
    return Panel(ids, offsets, starts, cells[0], grid, keys, cells[1:].T, tuple(covariates), notes)


def future_covariates(panel: Panel, future: Any, h: int) -> Floats:
    """The covariates of each series' next `h` steps, of shape `(series, h, covariates)`."""
    names = list(panel.covariate_names)
    if not names:
        return np.empty((len(panel), h, 0))
    if future is None:
        raise WaycastError(f"the future values of {', '.join(names)} are needed; pass future")
    series = np.repeat(np.arange(len(panel)), h)
    stamps = panel.stamps(series, panel.lengths[series] + np.tile(np.arange(h), len(panel)))
    wanted = pd.DataFrame({"unique_id": panel.ids[series], "ds": stamps})
    rows = wanted.merge(future.astype({"ds": stamps.dtype}), how="left", on=["unique_id", "ds"])
    return rows[names].to_numpy(np.float64).reshape(len(panel), h, len(names))


def like_input(result: pd.DataFrame, table: Any) -> Any:
    """`result` as the kind of table that the user passed."""
    return result
