"""The file form of `TravelTimes`: the series, with what routing needs beside each row."""

import json
from typing import Any

import numpy as np
import pandas as pd

from waycast.data import notes_of, read
from waycast.data.columns import parse_stamps
from waycast.data.kinds import as_pandas, with_notes
from waycast.data.wording import quoted
from waycast.errors import WaycastError
from waycast.notes import Note
from waycast.routes.records.record_times import split_options
from waycast.routes.records.traversals import TravelTimes, driven_traversals
from waycast.routes.tables import FILE_OPTIONS, as_keys

# More would add nothing to a spread, and would not fit a spreadsheet's cell.
_MOST_A_STEP = 200


def with_carried(series: TravelTimes) -> pd.DataFrame:
    """Adds `stamped`, and as JSON each step's `vehicles`: [run, seconds before ds, seconds, route].

    Each row holds only what was known at its stamp, so the file can be cut or appended to.
    """
    table, rows = as_pandas(series.table), driven_traversals(series)
    stamps = pd.DatetimeIndex(table["ds"].unique()).sort_values()
    rows = rows.assign(ds=stamps[stamps.searchsorted(rows["exit"]).clip(max=len(stamps) - 1)])
    rows = rows[rows["exit"] <= rows["ds"]]
    # The same runs are kept on every link, so that they can still be followed.
    lots = pd.util.hash_pandas_object(rows["run"], index=False)
    cells = [rows["unique_id"], rows["ds"]]
    rows = rows[lots.groupby(cells).rank(method="first") <= _MOST_A_STEP]
    ago = (rows["ds"] - rows["exit"]).dt.total_seconds()
    texts = "[" + rows["run"].astype(str)
    for seconds in (ago, rows["seconds"]):
        texts += "," + seconds.round(6).astype(str).str.removesuffix(".0")
    if "route" in rows:
        names = {name: json.dumps(name, ensure_ascii=False) for name in rows["route"].unique()}
        texts += "," + rows["route"].map(names)
    lists = (texts + "]").astype(object).groupby([rows["unique_id"], rows["ds"]]).agg(",".join)
    vehicles = ("[" + lists + "]").rename("vehicles")
    return table.assign(stamped="exit").join(vehicles, on=["unique_id", "ds"])


def from_carried(cells: pd.DataFrame, reading: dict[str, Any]) -> Any:
    """`TravelTimes`, or a plain table if the rows say that they are stamped at entry."""
    reading = {key: value for key, value in reading.items() if key not in FILE_OPTIONS}
    table = cells[["unique_id", "ds", "y"]]
    if reading or table["ds"].dtype.kind != "M" or table["y"].dtype.kind != "f":
        table = read(table, **reading)
    marks = set(as_keys(cells["stamped"].dropna()).str.lower())
    if marks == {"entry"}:
        return table
    if marks != {"exit"}:
        raise WaycastError("the column 'stamped' must say entry in every row, or exit in every row")
    filled = cells["vehicles"].dropna() if "vehicles" in cells else cells["stamped"].iloc[:0]
    positions = np.flatnonzero(cells["vehicles"].notna()) if len(filled) else np.empty(0, int)
    lists = [_vehicles_in(text, int(row)) for row, text in zip(positions, filled, strict=True)]
    at = positions.repeat([len(one) for one in lists])
    vehicles = [vehicle for one in lists for vehicle in one]
    runs, ago, seconds = np.array([one[:3] for one in vehicles], float).reshape(-1, 3).T
    stamps = parse_stamps(cells["ds"], **split_options(reading)[1]).iloc[at].reset_index(drop=True)
    left = stamps - pd.to_timedelta(ago, unit="s")
    traversals = pd.DataFrame({"unique_id": cells["unique_id"].to_numpy()[at], "vehicle": runs})
    traversals["entry"], traversals["exit"] = left - pd.to_timedelta(seconds, unit="s"), left
    traversals["seconds"], traversals["run"] = seconds, runs.astype(np.int64)
    if any(len(one) > 3 for one in vehicles):
        traversals["route"] = [str(one[3]) if len(one) > 3 else "" for one in vehicles]
    notes = [*notes_of(cells), *notes_of(table)]
    if not vehicles:
        notes.append("the times list no vehicles, so intervals are for a whole step's value")
    set_aside = traversals.iloc[:0].assign(reason="")
    table = with_notes(table.copy(deep=False), notes)
    return TravelTimes(table, None, traversals, set_aside, list(map(Note, notes)))


def _vehicles_in(text: Any, row: int) -> list[list[Any]]:
    try:
        vehicles = json.loads(text)
        if all(
            isinstance(run, int) and abs(run) < 2**53 and 0 <= ago < 1e9 and 0 <= seconds < 1e9
            for run, ago, seconds, *_ in vehicles
        ):
            return list(vehicles)
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise WaycastError(
        f"row {row + 1} has {quoted(text)} as its vehicles; write the file again with waycast "
        "travel-times, or remove that column"
    )
