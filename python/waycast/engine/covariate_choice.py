"""Which of a table's further columns are covariates, and which of those hold categories."""

import os
from collections.abc import Collection, Sequence
from typing import Any

import narwhals as nw
import pandas as pd

from waycast.data.indicators import MOST_CATEGORIES, Categories, are_words
from waycast.data.kinds import as_pandas
from waycast.data.reading import read_future
from waycast.data.wording import listed, option
from waycast.engine.form import LAYOUT, column_names, is_dask
from waycast.errors import WaycastError

# What the row numbers of a pandas table are called in Arrow, and after a trip through CSV.
_STORED_INDEX = ("__index_level_", "Unnamed: ")


class FurtherColumns:
    """Those beside `LAYOUT` and a hierarchy's keys."""

    def __init__(self, table: Any, hierarchy: Any) -> None:
        self._table = table
        keys = [key.strip(" ()") for key in str(hierarchy or "").replace("*", "/").split("/")]
        self._kinds = {
            name: kind
            for name, kind in _schema(table).items()
            if isinstance(name, str) and name not in LAYOUT and not name.startswith(_STORED_INDEX)
        }
        free = {name: kind for name, kind in self._kinds.items() if name not in keys}
        self._numbers = [n for n, kind in free.items() if kind.is_numeric() or kind == nw.Boolean]
        self._labels = [name for name, kind in free.items() if _holds_labels(kind)]

    def shared_with(self, future: Any) -> tuple[str, ...]:
        """Numbers, and labels that change within a series; steady ones tell series apart."""
        usable = self._numbers + [
            name
            for name in self._labels
            if self._varies(name) and len(self._counts(name)) <= MOST_CATEGORIES
        ]
        is_file = isinstance(future, str | os.PathLike)
        offered = _readable(future, usable) if is_file else column_names(future)
        if shared := tuple(name for name in usable if name in offered):
            return shared
        raise WaycastError(
            "future must be a table that shares numeric columns, or categories, with the series' "
            "table, beside unique_id, ds and y; add the covariates to both, or leave future out"
        )

    def categories(self, covariates: Sequence[str]) -> tuple[Categories, ...]:
        found = []
        for name in covariates:
            if name in self._kinds and _holds_labels(kind := self._kinds[name]):
                counts = self._counts(name)
                if kind in (nw.Categorical, nw.Enum) or are_words(counts.index):
                    found.append(Categories.counted(name, counts.items()))
        return tuple(found)

    def unused_notes(self, covariates: Collection[str], steady: Collection[Any]) -> list[str]:
        numbers = [name for name in self._numbers if name not in covariates]
        labels = [name for name in self._labels if name not in covariates and name not in steady]
        unused = {"numeric": numbers, "text": list(filter(self._varies, labels))}
        return [
            f"{kind} columns that were not used: {listed(names)}; {option('covariates')} makes "
            "them covariates"
            for kind, names in unused.items()
            if names
        ]

    def _columns(self, *names: str) -> Any:
        table, present = self._table, [n for n in names if n in column_names(self._table)]
        if isinstance(table, pd.DataFrame) or is_dask(table):
            return table[present]
        return as_pandas(table.select(present))

    def _varies(self, name: str) -> bool:
        try:
            pairs = _computed(self._columns("unique_id", name).drop_duplicates())
        except TypeError:  # Lists and the like.
            return False
        return "unique_id" in pairs and bool(pairs["unique_id"].duplicated().any())

    def _counts(self, name: str) -> pd.Series:
        """Over the rows that have a value, as a blank in the others says nothing."""
        rows = self._columns(name, "y")
        cells = rows.dropna(subset=["y"])[name] if "y" in rows.columns else rows[name]
        return _computed(cells.value_counts(dropna=False))


def _computed(table: Any) -> Any:
    return table.compute() if hasattr(type(table), "compute") else table


def _schema(table: Any) -> dict[Any, Any]:
    if set(column_names(table)) <= set(LAYOUT):
        return {}
    try:
        frame = table._meta if is_dask(table) else table
        return dict(nw.from_native(frame).collect_schema())
    except (TypeError, ValueError):
        return {}


def _holds_labels(kind: Any) -> bool:
    return kind in (nw.String, nw.Categorical, nw.Enum, nw.Object)


def _readable(path: str | os.PathLike[str], columns: list[str]) -> list[str]:
    found, failure = [], None
    for name in columns:
        try:
            read_future(path, covariates=[name])
        except WaycastError as error:
            failure = error
        else:
            found.append(name)
    if failure and not found:
        raise failure
    return found
