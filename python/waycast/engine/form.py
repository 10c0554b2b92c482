"""How the user's table stands to the long layout: on the way in, and on the way back."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from waycast.data.indicators import Categories
from waycast.data.kinds import as_pandas, is_table, like_input, notes_of, with_notes
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.saving import saved

LAYOUT = ("unique_id", "ds", "y")
KEYWORDS = ("id_col", "time_col", "target_col")
_ROWS_A_PARTITION = 1_000_000


@saved("TableForm", sound=lambda form: [type(name) for name in form.columns] == [str] * 3)
@dataclass(frozen=True)
class TableForm:
    aggregate: str | None = None
    gaps: str = "missing"
    # The user's names for `LAYOUT`.
    columns: tuple[str, ...] = LAYOUT
    categories: tuple[Categories, ...] = ()

    def renamed(self, table: Any) -> Any:
        """The same kind of table with the names of `LAYOUT`, which displace others so called."""
        if isinstance(table, pd.Series):
            return _long_table(table)
        present = column_names(table)
        names = {old: new for new, old in self._user_names.items() if old in present}
        if not names:
            return table
        displaced = [name for name in names.values() if name in present and name not in names]
        notes = [*notes_of(table)]
        notes += [f"the column {name} was not used, as another has its role" for name in displaced]
        return with_notes(_renamed(table, names, displaced), notes)

    def encoded(self, table: Any, notes: list[str]) -> Any:
        """With indicators in place of the columns of `categories`."""
        present = [one for one in self.categories if one.column in column_names(table)]
        if not present:
            return table
        if is_dask(table):
            return table.map_partitions(partial(_with_indicators, present, []))
        return with_notes(_with_indicators(present, notes, as_pandas(table)), notes_of(table))

    def sources(self, covariates: Sequence[str]) -> tuple[str, ...]:
        """The user's columns behind these covariates."""
        source = {name: one.column for one in self.categories for name in one.names}
        return tuple(dict.fromkeys(source.get(name, name) for name in covariates))

    def presented(self, frame: pd.DataFrame, example: Any, keep_ids: bool = True) -> Any:
        """A result with the user's names, as the kind of table that `example_of` came from."""
        if is_dask(example):
            import dask.dataframe as dd

            table = dd.from_pandas(
                frame, npartitions=math.ceil(len(frame) / _ROWS_A_PARTITION) or 1
            )
        else:
            table = frame if example is None else like_input(frame, example)
            if keep_ids and example is not None and "unique_id" in frame:
                table = _with_ids_like(table, example)
        names = {ours: theirs for ours, theirs in self._user_names.items() if ours in frame}
        return _renamed(table, names, []) if names else table

    @property
    def _user_names(self) -> dict[str, str]:
        return {ours: own for ours, own in zip(LAYOUT, self.columns, strict=True) if ours != own}


def check_columns(table: Any, columns: Sequence[str]) -> None:
    for keyword, name in zip(KEYWORDS, columns, strict=True):
        if not isinstance(name, str) or columns.count(name) > 1:
            raise WaycastError(f"{keyword} must name a column of its own, not {name!r}")
    present = column_names(table)
    for keyword, name, usual in zip(KEYWORDS, columns, LAYOUT, strict=True):
        if present and name != usual and name not in present:
            raise WaycastError(
                f"{keyword} is {quoted(name)}, but the table has only {listed(present, 12)}"
            )


def is_dask(table: Any) -> bool:
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(table, module.DataFrame)


def column_names(table: Any) -> list[Any]:
    if isinstance(table, pd.DataFrame) or is_dask(table):
        return list(table.columns)
    if isinstance(table, pa.Table | pa.RecordBatch):
        return list(table.schema.names)
    return table.collect_schema().names() if is_table(table) else []


def example_of(table: Any) -> Any:
    """Enough of a table to tell its kind and types by."""
    if isinstance(table, pd.DataFrame):
        return table.iloc[:1].copy()
    return table if is_dask(table) else table.slice(0, 0)


def _long_table(series: pd.Series) -> pd.DataFrame:
    index = series.index
    if index.nlevels > 2:
        raise WaycastError("a Series needs an index of times, or of ids and then times")
    name = "series" if series.name is None else series.name
    ids = (
        index.get_level_values(0)
        if index.nlevels == 2
        else pd.Index([name], tupleize_cols=False).repeat(len(index))
    )
    return pd.DataFrame({"unique_id": ids, "ds": index.get_level_values(-1), "y": series.array})


def _renamed(table: Any, names: dict[str, str], dropped: list[str]) -> Any:
    if isinstance(table, pd.DataFrame) or is_dask(table):
        return table.drop(columns=dropped).rename(columns=names)
    if isinstance(table, pa.Table | pa.RecordBatch):
        kept = pa.table(table).drop_columns(dropped)
        return kept.rename_columns([names.get(name, name) for name in kept.column_names])
    return table.drop(dropped).rename(names)


def _with_ids_like(table: Any, example: Any) -> Any:
    if isinstance(table, pd.DataFrame):
        kind = example["unique_id"].dtype
        return table if table["unique_id"].dtype == kind else table.astype({"unique_id": kind})
    if not isinstance(table, pa.Table):
        return table.cast({"unique_id": example.collect_schema()["unique_id"]})
    ids, kind = table["unique_id"], example.schema.field("unique_id").type
    ids = (ids.dictionary_encode() if pa.types.is_dictionary(kind) else ids).cast(kind)
    return table.set_column(table.column_names.index("unique_id"), "unique_id", ids)


def _with_indicators(
    categories: Sequence[Categories], notes: list[str], frame: pd.DataFrame
) -> pd.DataFrame:
    for one in categories:
        columns, new = one.indicators(frame[one.column])
        frame = frame.drop(columns=one.column).assign(**columns)
        if new:
            notes.append(
                f"the covariate {quoted(one.column)} was never {listed(new)} in the past, so that "
                f"counts as {one.ordinary}"
            )
    return frame
