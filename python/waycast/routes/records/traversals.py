"""From single traversals of sections to regular series, without look-ahead."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data import limits
from waycast.data.kinds import as_pandas, like_input
from waycast.data.time.grid import DAY, SECOND, Moments, TimeGrid
from waycast.data.wording import counted, option, quoted
from waycast.errors import WaycastError
from waycast.notes import Note
from waycast.routes.clock import as_seconds

BLANK, REPEAT = "a blank identifier or time", "a repeat"
NEGATIVE, OUTLIER = "a negative or zero time", "an outlying time"

# An outlier is judged by this many earlier traversals, and by no fewer than `_LEAST_PEERS`.
_PEERS, _LEAST_PEERS = 15, 5
# One red light can multiply the time of a short section.
_ORDINARY_SECONDS = 120
# Up to this long, an outlier is a hold-up that any vehicle may meet, not a fault of the record.
_LONGEST_HOLD_UP = 600


@dataclass(frozen=True, eq=False, repr=False)
class TravelTimes:
    """Travel-time series made from vehicle records.

    Attributes
    ----------
    table : table
        `unique_id`, `ds` and `y`: the seconds of the traversals that ended in the step up to
        `ds`, so a row is known at its stamp. `y` is missing where none ended.
    links : table or None
        The sections between stops as `link`, `from_node` and `to_node`, for `Network`.
    traversals : table
        Each traversal used: `unique_id`, `vehicle`, `entry`, `exit`, `seconds`, and `run`, which
        numbers the trips. Where the records tell them, also the `route`, and the `delay` in
        seconds at the exit.
    set_aside : table
        The same for those not used, with the `reason` and the records' `row`.
    notes : list of Note
    timetable : table or None
        The traversals as they were scheduled, if the records say.

    Examples
    --------
    >>> from waycast import datasets, routes
    >>> routes.from_stop_events(datasets.town_stop_events()).set_aside["reason"].tolist()
    ['a skipped stop']
    """

    table: Any
    links: Any
    traversals: Any
    set_aside: Any
    notes: list[Note]
    timetable: Any = None

    def __repr__(self) -> str:
        return (
            f"<TravelTimes from {counted(len(self.traversals), 'traversal')}, "
            f"{len(self.set_aside):,} set aside>"
        )


@dataclass(frozen=True)
class Binning:
    """How traversals become series."""

    step: int
    statistic: str
    outlier_ratio: float | None

    @classmethod
    def checked(cls, freq: Any, statistic: Any, outlier_ratio: Any) -> "Binning":
        step = round(as_seconds("freq", freq) * SECOND)
        if step < SECOND or DAY % step:
            raise WaycastError(
                f"freq must divide a day and be a second or more, not {quoted(freq)}"
            )
        ratio = None if outlier_ratio is None else _checks.real("outlier_ratio", outlier_ratio, 1.1)
        return cls(step, _checks.choice("statistic", statistic, ("median", "mean")), ratio)


def travel_times(
    traversals: pd.DataFrame,
    binning: Binning,
    links: pd.DataFrame | None,
    notes: list[str],
    source: Any,
    timetable: pd.DataFrame | None = None,
) -> TravelTimes:
    """`traversals` has the columns of `set_aside`, with "" as the reason of a sound one."""
    rows = traversals.sort_values("exit", kind="stable", ignore_index=True)
    if (rows["route"] == "").all():
        rows = rows.drop(columns="route")
    if binning.outlier_ratio is not None:
        rows.loc[_outliers(rows[rows["reason"] == ""], binning.outlier_ratio), "reason"] = OUTLIER
    sound = rows["reason"] == ""
    kept, set_aside = rows[sound].drop(columns=["reason", "row"]), rows[~sound]
    counts = [
        f"set aside {counted(len(own), 'traversal')} of {len(rows):,} for {reason}{rows_named(own)}"
        for reason, own in set_aside.groupby("reason")["row"]
    ]
    if kept.empty:
        raise WaycastError("; ".join(["the records hold no usable traversal", *counts]))
    table, grid = _series(kept, binning)
    meaning = (
        f"each value is the {binning.statistic} of those that ended in the {grid} up to its ds"
    )
    notes = [*notes, *counts, f"used {counted(len(kept), 'traversal')}; {meaning}"]
    used = set(kept["unique_id"].unique())
    if timetable is not None and len(timetable):
        used.update(timetable["unique_id"].unique())
        timetable = timetable[kept.columns.drop("delay")].reset_index(drop=True)
        notes.append(
            f"the records hold a timetable of {counted(timetable['run'].nunique(), 'trip')}"
        )
    timetable = like_input(timetable, source) if timetable is not None and len(timetable) else None
    if links is not None:
        links = like_input(links[links["link"].isin(used)].reset_index(drop=True), source)
    table, kept, set_aside = (
        like_input(part.astype({"unique_id": str}).reset_index(drop=True), source)
        for part in (table, kept, set_aside)
    )
    remarks = [Note(text) for text in dict.fromkeys(notes)]
    return TravelTimes(table, links, kept, set_aside, remarks, timetable)


def driven_traversals(series: TravelTimes) -> pd.DataFrame:
    """Those that say how vehicles differ. A hold-up says nothing of its step, but counts here."""
    rows, unused = as_pandas(series.traversals), as_pandas(series.set_aside)
    if "run" not in rows:
        return rows.assign(run=pd.factorize(rows["vehicle"])[0])
    brief = unused[(unused["reason"] == OUTLIER) & (unused["seconds"] <= _LONGEST_HOLD_UP)]
    if brief.empty:
        return rows
    both = pd.concat([rows, brief[rows.columns]], ignore_index=True)
    both = both.sort_values("exit", kind="stable")
    kept = both.index < len(rows)
    before = both["seconds"].where(kept).groupby(both["unique_id"]).ffill()
    return both[kept | (both["seconds"] > before)].reset_index(drop=True)


def rows_named(rows: pd.Series) -> str:
    """The end of a note. Rows count from 1, below the headings."""
    first = ", ".join(map(str, rows.nsmallest(3)))
    return (
        f" (row {first})"
        if len(rows) == 1
        else f" (rows {first}{', ...' if len(rows) > 3 else ''})"
    )


def _outliers(rows: pd.DataFrame, ratio: float) -> pd.Index:
    """Outliers count among the peers of later traversals, so a lasting jam is soon believed."""
    sections = rows["unique_id"]
    earlier = rows["seconds"].groupby(sections, observed=True).shift()
    windows = earlier.groupby(sections, observed=True).rolling(_PEERS, _LEAST_PEERS)
    usual = windows.median().droplevel(0).reindex(rows.index)
    low, high = np.minimum(usual, rows["seconds"]), np.maximum(usual, rows["seconds"])
    return rows.index[(high > ratio * low) & (high - low > _ORDINARY_SECONDS)]


def _series(kept: pd.DataFrame, binning: Binning) -> tuple[pd.DataFrame, TimeGrid]:
    step, exits = binning.step, Moments.of(kept["exit"])
    first = int(exits.elapsed[0] + -exits.wall[0] % step)
    slots = -((first - exits.elapsed) // step)
    sections = kept["unique_id"].cat.remove_unused_categories().cat
    grid = TimeGrid("microsecond", step, dtype=exits.dtype, zone=exits.zone)
    count, length = len(sections.categories), int(slots[-1]) + 1
    allowed = max(limits.FREE_GRID_CELLS, limits.MAX_CELLS_PER_ROW * len(kept))
    gap = max(limits.FREE_GAP, limits.MAX_GAP_PER_ROW * len(kept))
    if count * length > min(allowed, limits.MAX_GRID_CELLS) or np.diff(slots).max(initial=0) > gap:
        raise WaycastError(
            f"the records run from {exits.text(0)} to {exits.text(-1)}, which leaves steps of "
            f"{grid} nearly all empty; correct a stray stamp, or lengthen {option('freq')}"
        )
    cells = sections.codes.to_numpy(np.int64) * length + slots
    values = kept["seconds"].groupby(cells).agg(binning.statistic)
    y = np.full(count * length, np.nan)
    y[values.index] = values
    ids = sections.categories.repeat(length)
    stamps = grid.stamps(np.tile(first + step * np.arange(length), count))
    return pd.DataFrame({"unique_id": ids, "ds": stamps, "y": y}), grid
