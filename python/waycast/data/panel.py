"""Many series on one time grid, as one buffer plus offsets."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data import limits
from waycast.data.columns import find_column, parse_numbers
from waycast.data.io.sources import pandas_cells, plain_cells
from waycast.data.kinds import as_pandas, carried_notes, like_input
from waycast.data.options import Options, names
from waycast.data.reading import read_future
from waycast.data.time.grid import Moments, Ticks, TimeGrid
from waycast.data.time.placing import Rows, place
from waycast.data.time.stamps import PACKED_DATE, PACKED_WEEK, are_packed_weeks, read_stamps
from waycast.data.wording import listed, option, quoted
from waycast.errors import WaycastError
from waycast.notes import Note

__all__ = ["Panel", "as_panel", "future_covariates", "like_input"]

_LAYOUT = ("unique_id", "ds", "y")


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

    @cached_property
    def id_list(self) -> list[Any]:
        return self.ids.tolist()

    def rows(self, series: int) -> slice:
        return slice(self.offsets[series], self.offsets[series + 1])

    def stamps(self, series: Ticks, positions: Ticks) -> pd.Index:
        """The time of each position, counted from its series' start; it may lie past the end."""
        return self.grid.stamps(self.starts[series] + positions * self.grid.step)


def as_panel(
    table: Any,
    freq: str | int | TimeGrid | None = None,
    covariates: Sequence[str] | None = (),
    *,
    aggregate: str | None = None,
    gaps: str = "missing",
) -> Panel:
    """Checks a long table and puts it on its grid. Series keep their order of first appearance."""
    frame, notes = as_pandas(table), carried_notes(table)
    covariates = names("covariates", () if covariates is None else covariates)
    if aggregate == "count" and "y" not in frame:
        frame = frame.assign(y=1.0)
    _check_columns(frame, covariates)
    try:
        series, ids = pd.factorize(frame["unique_id"])
    except TypeError:
        raise WaycastError("unique_id must hold text or numbers") from None
    if series.min() < 0:
        raise WaycastError(
            f"unique_id is empty in row {series.argmin() + 1}; fill it, or drop the row"
        )
    ids = pd.Index(ids.astype(ids.categories.dtype) if hasattr(ids, "categories") else ids)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(series), prepend=-1))
    cells = [_numbers(frame[name], notes) for name in ("y", *covariates)]
    rows = Rows(ids, series, _moments(frame["ds"], notes), cells)
    placed = place(rows, freq, aggregate, gaps, notes)

    others = [name for name in frame if name not in (*_LAYOUT, *covariates)]
    steady = [name for name in others if _is_steady(frame[name], first, series)]
    keys = pd.DataFrame({name: frame[name].array[first] for name in steady}, range(len(ids)))
    y, *columns = placed.cells
    matrix = np.array(columns).reshape(len(columns), len(y)).T
    messages = tuple(Note(text) for text in dict.fromkeys(notes))
    return Panel(
        ids, placed.offsets, placed.starts, y, placed.grid, keys, matrix, covariates, messages
    )


def future_covariates(panel: Panel, future: Any, h: int) -> Floats:
    """The covariates of each series' next `h` steps, of shape `(series, h, covariates)`.

    `future` finds its series by `unique_id` or by their keys; with neither, all share its rows.
    """
    check_horizon(panel, h)
    wanted = list(panel.covariate_names)
    if not wanted:
        if future is not None:
            raise WaycastError(
                f"future values are of covariates; name them with {option('covariates')}"
            )
        return np.empty((len(panel), h, 0))
    if future is None:
        raise WaycastError(
            f"the future values of {listed(wanted)} are needed; give {option('future')}"
        )
    is_file = isinstance(future, str | os.PathLike)
    frame = read_future(future, covariates=wanted) if is_file else as_pandas(future)
    if absent := [name for name in ("ds", *wanted) if name not in frame]:
        raise WaycastError(f"the future values lack the columns {listed(absent)}")
    if frame.empty:
        raise WaycastError("the future values have no rows")
    owners, owner_of_row = _owners(panel, frame)
    moments = _moments(frame["ds"], [])
    if panel.grid.zone and moments.zone:
        instants = pd.Series(moments.elapsed.view("datetime64[us]")).dt.tz_localize("UTC")
        moments = Moments.of(instants.dt.tz_convert(panel.grid.zone))
    _check_one_row_a_time(frame[wanted], owner_of_row, moments)
    present, series = np.unique(owner_of_row, return_inverse=True)
    labels = pd.Index([f"{owner} of the future values" for owner in present])
    rows = Rows(labels, series, moments, [_numbers(frame[name], []) for name in wanted])
    placed = place(rows, panel.grid, "mean", "missing", [])

    found = np.searchsorted(present, owners).clip(max=len(present) - 1)
    ends = panel.starts + panel.lengths * panel.grid.step
    shift, off_grid = np.divmod(ends - placed.starts[found], panel.grid.step)
    positions = shift[:, None] + np.arange(h)
    covered = (positions >= 0) & (positions < np.diff(placed.offsets)[found, None])
    covered &= ((present[found] == owners) & (off_grid == 0))[:, None]
    slots = np.where(covered, placed.offsets[found, None] + positions, 0)
    ahead = np.stack([column[slots] for column in placed.cells], axis=-1)
    if (unknown := ~covered[..., None] | ~np.isfinite(ahead)).any():
        one, step, name = np.unravel_index(unknown.argmax(), unknown.shape)
        when = panel.stamps(np.array([one]), panel.lengths[[one]] + step)[0]
        raise WaycastError(
            f"the future values lack {quoted(wanted[name])} for {quoted(panel.ids[one])} at "
            f"{when}; give all {h} steps after the end of each series"
        )
    return ahead


def check_horizon(panel: Panel, h: int) -> None:
    """Refuses a forecast that would not fit in memory, or in the calendar."""
    if len(panel) * h > limits.MAX_FORECAST_ROWS:
        raise WaycastError(
            f"{h:,} steps of {len(panel):,} series are past the limit of "
            f"{limits.MAX_FORECAST_ROWS:,} forecasts; use a shorter horizon, or split the table"
        )
    last = (panel.starts + (panel.lengths - 1) * panel.grid.step).max()
    panel.grid.check_reaches(int(last) + h * panel.grid.step)


def _check_columns(frame: pd.DataFrame, covariates: tuple[str, ...]) -> None:
    if absent := [name for name in (*_LAYOUT, *covariates) if name not in frame.columns]:
        raise WaycastError(
            f"the table lacks the columns {', '.join(absent)}; it has {listed(frame.columns, 12)}. "
            "waycast.read(table) recognises other names and layouts"
        )
    if frame.columns.has_duplicates or frame.columns.nlevels > 1:
        raise WaycastError("each column of the table needs one name of its own")
    if reserved := [name for name in covariates if name in _LAYOUT]:
        raise WaycastError(f"{reserved[0]} cannot be a covariate; leave it out")
    if frame.empty:
        raise WaycastError("the table has no rows")


def _numbers(column: pd.Series, notes: list[str]) -> Floats:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return column.to_numpy(np.float64)
    if column.dtype.kind == "c":
        return _checks.floats(str(column.name), column)
    parsed = parse_numbers(column)
    notes += parsed.attrs["notes"]
    return parsed.to_numpy()


def _moments(ds: pd.Series, notes: list[str]) -> Moments:
    if ds.hasnans:
        raise WaycastError(f"ds is empty in row {ds.isna().argmax() + 1}; fill it, or drop the row")
    if isinstance(ds.dtype, pd.PeriodDtype | pd.DatetimeTZDtype) or (
        isinstance(ds.dtype, np.dtype) and ds.dtype.kind == "M"
    ):
        return Moments.of(ds)
    if pd.api.types.is_integer_dtype(ds):
        # Counted as they stand, 200512 and 200601 would lie 89 steps apart.
        ends = pd.Series([str(ds.min()), str(ds.max())])
        if not ends.str.fullmatch(f"{PACKED_DATE}|{PACKED_WEEK}").all() or not _are_packed_dates(
            ds
        ):
            return Moments.of(ds)
        notes.append(f"ds such as {ends[0]} were read as dates")
    cells = plain_cells(pandas_cells(ds))
    stamps = read_stamps(cells, "ds", Options(), notes)
    if not stamps.valid.all():
        row = int(stamps.valid.argmin())
        raise WaycastError(
            f"cannot read ds {quoted(cells[row])} in row {row + 1} as a time like the others; "
            "correct it, or use waycast.read(table), which has options for it"
        )
    return Moments.of_parsed(stamps.values)


def _are_packed_dates(ds: pd.Series) -> bool:
    distinct = pd.Series(ds.unique()).astype(str)
    if are_packed_weeks(distinct.tolist()):
        return True
    return bool(distinct.str.fullmatch(PACKED_DATE).all() and distinct.str.len().nunique() == 1)


def _is_steady(column: pd.Series, first: Ticks, series: Ticks) -> bool:
    try:
        codes = pd.factorize(column.iloc[:1000])[0]
        if (codes != codes[first[series[:1000]]]).any():
            return False
        codes = pd.factorize(column)[0]
    except (TypeError, NotImplementedError):  # Lists and the like cannot be keys.
        return False
    return bool((codes == codes[first][series]).all())


def _owners(panel: Panel, frame: pd.DataFrame) -> tuple[Ticks, Ticks]:
    """Numbers each set of future rows. Returns that of each series, and that of each row."""
    columns = [str(name) for name in frame.columns]
    if "unique_id" in frame:
        pairs = [(panel.ids, frame["unique_id"])]
    else:
        labels = [name for name, dtype in panel.keys.dtypes.items() if dtype.kind != "f"]
        matches = {name: find_column(columns, str(name)) for name in labels}
        pairs = [(panel.keys[name], frame[match]) for name, match in matches.items() if match]
    codes = np.zeros(len(panel) + len(frame), np.int64)
    for ours, theirs in pairs:
        own, distinct = pd.factorize(
            np.concatenate([np.asarray(ours, str), np.asarray(theirs, str)])
        )
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes[: len(panel)], codes[len(panel) :]


def _check_one_row_a_time(values: pd.DataFrame, owners: Ticks, moments: Moments) -> None:
    when = pd.DataFrame({"owner": owners, "time": moments.elapsed})
    copies = pd.concat([when, values.reset_index(drop=True)], axis=1).duplicated()
    if (clashes := when.duplicated() & ~copies).any():
        raise WaycastError(
            f"the future values have differing rows for {moments.text(clashes.argmax())}; give "
            "them unique_id, or the history's key columns"
        )
