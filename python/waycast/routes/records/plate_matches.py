"""Travel times from vehicles seen at both ends of a section."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from waycast.routes.records.record_times import HALF_DAY, ONE_DAY, record_times, split_options
from waycast.routes.records.traversals import (
    BLANK,
    NEGATIVE,
    REPEAT,
    Binning,
    TravelTimes,
    travel_times,
)
from waycast.routes.tables import as_keys, record_table

ROLES = {
    "vehicle": ("vehicle_id", "plate", "number_plate", "license_plate", "licence_plate", "tag"),
    "entry": ("entry_time", "entered", "time_in"),
    "exit": ("exit_time", "exited", "time_out"),
    "section": ("section_id", "link", "link_id", "segment", "segment_id", "unique_id"),
    "date": ("service_date", "day"),
}


def from_plate_matches(
    matches: Any,
    freq: Any = "10min",
    *,
    statistic: str = "median",
    outlier_ratio: float | None = 5,
    columns: Mapping[str, str] | None = None,
    date: Any = None,
    **format_options: Any,
) -> TravelTimes:
    """Turn matched sightings of vehicles into a travel-time series for each section.

    Parameters
    ----------
    matches : table or path
        With the columns `vehicle`, `entry` and `exit`; `section` if there are several; and
        `date`, that of the entry, if the times are clock times.
    freq, statistic, outlier_ratio, columns, date, **format_options
        As in `from_stop_events`.

    Examples
    --------
    >>> import pandas as pd
    >>> matches = pd.DataFrame({"vehicle": ["a"], "entry": ["23:58"], "exit": ["00:03"]})
    >>> from_plate_matches(matches, date="2024-03-04").table
      unique_id                  ds      y
    0   section 2024-03-05 00:10:00  300.0
    """
    binning = Binning.checked(freq, statistic, outlier_ratio)
    file_options, stamp_options = split_options(format_options)
    records, notes = record_table(
        matches, ROLES, ("vehicle", "entry", "exit"), columns, file_options
    )
    times = record_times(records, ("entry", "exit"), date, stamp_options)
    entry, left = times.stamps["entry"], times.stamps["exit"]
    if times.days is not None:
        left = left.mask(entry - left > HALF_DAY, left + ONE_DAY)
    sections = records["section"] if "section" in records else pd.Series("section", records.index)
    keys = as_keys(sections).where(sections.notna(), "")
    rows = pd.DataFrame(
        {
            "unique_id": pd.Categorical(keys, keys.unique()),
            "vehicle": records["vehicle"],
            "entry": entry,
            "exit": left,
            "seconds": (left - entry).dt.total_seconds(),
        }
    )
    blank = rows["seconds"].isna() | sections.isna()
    rows["reason"] = np.select([blank, rows["seconds"] <= 0], [BLANK, NEGATIVE], "")
    rows.loc[_repeats(rows[rows["reason"] == ""]), "reason"] = REPEAT
    return travel_times(rows, binning, None, notes + times.notes, matches)


def _repeats(rows: pd.DataFrame) -> pd.Index:
    """A vehicle cannot enter a section that it has not left. The match that ended first stands."""
    ordered = rows.sort_values(["exit", "seconds"], kind="stable")
    previous = ordered.groupby(["unique_id", "vehicle"], observed=True, sort=False)["exit"].shift()
    return ordered.index[ordered["entry"] < previous]
