"""Reads a tick's rows, whatever is wrong with some of them."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.kinds import as_pandas, is_table
from waycast.data.time.grid import Mask, Ticks
from waycast.data.time.live_grid import LiveGrid
from waycast.data.wording import listed
from waycast.errors import WaycastError


class Names:
    """Finds series by their ids, or by any name that has the same `key`."""

    def __init__(self, ids: Iterable[Hashable], key: Callable[[Any], Hashable] | None = None):
        self.ids, self.key = tuple(ids), key
        self._places = {name: place for place, name in enumerate(self.ids)}

    def find(self, name: Any) -> int:
        """Its place, or -1."""
        try:
            place = self._places.get(name, -1)
            if place < 0 and self.key and (place := self._places.get(self.key(name), -1)) >= 0:
                self._places[name] = place
        except TypeError:
            return -1
        return place

    def place(self, name: Any) -> int:
        if (place := self.find(name)) < 0:
            raise WaycastError(f"the fleet has no series {name!r}")
        return place

    def places(self, names: Any) -> Ticks:
        """Of each cell of a pandas array."""
        try:
            if len(names) > 2 * len(self.ids):
                codes, distinct = pd.factorize(pd.Series(names), use_na_sentinel=False)
                return np.array([self.find(name) for name in distinct.tolist()], np.int64)[codes]
            return np.array([self._places[name] for name in np.asarray(names).tolist()], np.int64)
        except (KeyError, TypeError):
            return np.array([self.find(name) for name in names.tolist()], np.int64)


@dataclass(frozen=True)
class Batch:
    """Each row's id, its time on the grid's clock, and its reading and covariates."""

    ids: Any
    times: Ticks
    cells: Floats

    def __getitem__(self, rows: Mask | Ticks) -> "Batch":
        return Batch(self.ids[rows], self.times[rows], self.cells[rows])


def batch_of(rows: Any, placing: LiveGrid, covariates: Sequence[str] = ()) -> Batch:
    """A cell that is no time or no number is marked as such. Only a wrong layout is an error."""
    wanted = ["unique_id", "ds", "y", *covariates]
    table = _table_of(rows, wanted)
    if not len(table):
        cells = np.empty((0, 1 + len(covariates)))
        return Batch(pd.array([], dtype=object), np.empty(0, np.int64), cells)
    if absent := [name for name in wanted if name not in table.columns]:
        raise WaycastError(
            f"the rows lack the columns {', '.join(absent)}; they have {listed(table.columns, 12)}"
        )
    columns = [table[name] for name in wanted]
    if any(column.ndim > 1 for column in columns):
        raise WaycastError("each column of the rows needs one name of its own")
    ids, ds, *values = columns
    return Batch(ids.array, placing.times(ds), np.column_stack([*map(numbers_of, values)]))


def numbers_of(column: pd.Series) -> Floats:
    """NaN for whatever is no number."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return column.to_numpy(np.float64)
    return np.array([_number(cell) for cell in column.tolist()], np.float64)


def _number(cell: Any) -> float:
    try:
        return np.nan if np.ndim(cell) or np.iscomplexobj(cell) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _table_of(rows: Any, wanted: list[str]) -> pd.DataFrame:
    if is_table(rows):
        return as_pandas(rows)
    try:
        if isinstance(rows, Mapping):
            return pd.DataFrame(rows if np.ndim(rows.get("ds", 0)) else [rows])
        if rows is None or isinstance(rows, list | tuple):
            named = not rows or isinstance(rows[0], Mapping)
            return pd.DataFrame(list(rows or ()), columns=None if named else wanted)
    except (TypeError, ValueError, AttributeError) as error:
        raise WaycastError(
            f"the rows do not make a table of {', '.join(wanted)}: {error}"
        ) from None
    raise WaycastError(
        f"the rows must be a table or a list with {', '.join(wanted)}, not {type(rows).__name__}"
    )
