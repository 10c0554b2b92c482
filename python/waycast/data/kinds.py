"""pandas, Polars and Arrow tables in, and the same kind out."""

import json
import weakref
from typing import Any

import pandas as pd
import pyarrow as pa

from waycast.data.wording import TIME_STEP
from waycast.errors import WaycastError

_TIME_COLUMNS = ("ds", "cutoff")
_NOTES_KEY = b"waycast.notes"
# A Polars table has no place for metadata, so its notes wait here for as long as it lives.
_notes_by_id: dict[int, list[str]] = {}


def is_table(table: Any) -> bool:
    return isinstance(table, pd.DataFrame | pa.Table | pa.RecordBatch) or _is_polars(table)


def as_arrow(table: Any) -> pa.Table:
    """An Arrow or Polars table as an Arrow table."""
    if _is_polars(table):
        import narwhals as nw

        return nw.from_native(table).lazy().collect().to_arrow()
    return pa.table(table)


def as_pandas(table: Any) -> pd.DataFrame:
    """The result may be the user's own table, and must not be changed."""
    if isinstance(table, pd.DataFrame):
        return table
    if not is_table(table):
        hint = "; read a file with waycast.read first" if hasattr(table, "rsplit") else ""
        raise WaycastError(
            f"expected a pandas, Polars or Arrow table, not {type(table).__name__}{hint}"
        )
    return as_arrow(table).to_pandas(date_as_object=False, ignore_metadata=True)


def like_input(result: pd.DataFrame, table: Any) -> Any:
    """`result` as the kind of table that the user passed, with dates where that had dates."""
    present = [name for name in _TIME_COLUMNS if name in result]
    times = [name for name in present if _has_dates(table) and _holds_days(result[name])]
    if isinstance(table, pd.DataFrame) or not is_table(table):
        dates = {name: result[name].dt.date.astype(table["ds"].dtype) for name in times}
        return result.assign(**dates) if dates else result
    arrays = {str(name): arrow_column(result[name]) for name in result}
    arrow = pa.table(arrays | {name: arrays[name].cast(pa.date32()) for name in times})
    if not _is_polars(table):
        return arrow
    import narwhals as nw

    return nw.from_arrow(arrow, backend="polars").to_native()


def arrow_column(column: pd.Series) -> pa.Array:
    """A column of mixed types becomes text."""
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = pa.array(column.astype(object).map(str, na_action="ignore"), from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def notes_of(table: Any) -> list[str]:
    """The guesses and repairs that `read` made to produce this table.

    Parameters
    ----------
    table : table
        As `waycast.read` returned it.

    Returns
    -------
    list of str
        Empty for a table from elsewhere.

    Examples
    --------
    >>> import pandas as pd, waycast as wc
    >>> from waycast.data import notes_of
    >>> notes_of(wc.read(pd.DataFrame({"ds": ["2024-01", "2024-02"], "y": [3, 4]})))
    ['the time step is 1 month']
    """
    if isinstance(table, pa.Table):
        return json.loads((table.schema.metadata or {}).get(_NOTES_KEY, "[]"))
    if isinstance(table, pd.DataFrame):
        notes = table.attrs.get("notes", ())
        return [str(note) for note in notes] if isinstance(notes, list | tuple) else []
    return list(_notes_by_id.get(id(table), ()))


def carried_notes(table: Any) -> list[str]:
    """Those that still hold when the table is put on a grid again."""
    return [note for note in notes_of(table) if not note.startswith(TIME_STEP)]


def with_notes(table: Any, notes: list[str]) -> Any:
    """Attaches notes to a table of our own making."""
    notes = list(dict.fromkeys(notes))
    if isinstance(table, pa.Table):
        return table.replace_schema_metadata({_NOTES_KEY: json.dumps(notes)})
    if isinstance(table, pd.DataFrame | pd.Series):
        table.attrs["notes"] = notes
    else:
        _notes_by_id[id(table)] = notes
        weakref.finalize(table, _notes_by_id.pop, id(table), None)
    return table


def _is_polars(table: Any) -> bool:
    return any(
        kind.__module__.startswith("polars.") and kind.__name__ in ("DataFrame", "LazyFrame")
        for kind in type(table).__mro__
    )


def _holds_days(column: pd.Series) -> bool:
    if not pd.api.types.is_datetime64_dtype(column):
        return False
    stamps = column.to_numpy()
    return bool((stamps == stamps.astype("datetime64[D]")).all())


def _has_dates(table: Any) -> bool:
    if isinstance(table, pd.DataFrame):
        return "ds" in table and pd.api.types.infer_dtype(table["ds"].iloc[:1]) == "date"
    if not is_table(table):
        return False
    schema = as_arrow(table.slice(0, 0)).schema
    return "ds" in schema.names and pa.types.is_date(schema.field("ds").type)
