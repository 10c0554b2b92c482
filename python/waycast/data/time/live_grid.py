"""Places timestamps that arrive later on the grid of a table that was fitted before."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.io.sources import pandas_cells, plain_cells
from waycast.data.options import Options
from waycast.data.time.grid import DAY, SECOND, Ticks, TimeGrid
from waycast.data.time.stamps import read_stamps
from waycast.data.wording import quoted
from waycast.errors import WaycastError

# The clock reading of a timestamp that cannot be read, as pandas holds NaT.
NO_TIME = np.iinfo(np.int64).min
_MOST_SLACK = 30 * SECOND


@dataclass(frozen=True)
class LiveGrid:
    """A time is a reading of the grid's clock. Step 0 of a series is at its `origin` tick."""

    grid: TimeGrid
    aggregate: str | None = None

    @property
    def slack(self) -> int:
        """How far a sensor's clock may run ahead or behind."""
        if self.grid.tick != "microsecond" or self.grid.step >= DAY:
            return 0
        return max(min(self.grid.step // 10 - 1, _MOST_SLACK), 0)

    def times(self, ds: Any) -> Ticks:
        """Of a column or an index; NO_TIME for a cell that is no timestamp."""
        if self.grid.tick == "number":
            if ds.dtype.kind == "M":
                raise WaycastError("the models were fitted to step numbers, but ds holds dates")
            numbers = np.asarray(pd.to_numeric(pd.Series(ds), errors="coerce").astype(float))
            return np.where(np.abs(numbers) < 2**53, numbers // 1, NO_TIME).astype(np.int64)
        stamps = ds.array
        if isinstance(stamps.dtype, pd.PeriodDtype):
            stamps = stamps.to_timestamp()
        elif not isinstance(stamps, pd.arrays.DatetimeArray):
            return self._parsed(pd.Series(ds))
        return self._on_clock(stamps)

    def time(self, name: str, moment: Any) -> int:
        """Of one moment, which may be text. One with no zone is local."""
        if self.grid.tick == "number":
            (time,) = self.times(pd.Series([moment], dtype=object)).tolist()
        else:
            stamp = _timestamp(moment)
            if stamp.tz is not None and not self.grid.zone:
                raise WaycastError(f"{name} has a time zone but the data has none; leave it out")
            time = self._one(stamp)
        if time == NO_TIME:
            raise WaycastError(
                f"{name} must be one moment like the data's timestamps, not {quoted(moment)}"
            )
        return int(time)

    def steps(self, times: Ticks, origins: Ticks | int) -> Floats:
        """The step that collects each time; NaN where there is none."""
        grid, known = self.grid, times != NO_TIME
        # A table that lay on its grid says nothing of stamps that come an instant early.
        reach = grid.reach or (0 if self.aggregate else self.slack)
        ticks = grid.ticks_at(np.where(known, times, 0)) + (reach if grid.step > 1 else 0)
        return np.where(known, (ticks - origins) // grid.step, np.nan)

    def step_by(self, time: int, origin: int) -> int:
        """The last step that is known by then. A sum is not, while it is still collecting."""
        grid = self.grid
        step = (int(grid.ticks_at(np.array([time]))[0]) - origin) // grid.step
        stamp = int(grid.clock_at(np.array([origin + step * grid.step]))[0])
        collecting = self.aggregate == "sum" and not grid.reach and stamp < time
        return step - 1 if stamp > time or collecting else step

    def merged(self, steps: Floats, times: Ticks, cells: Floats) -> tuple[int, Floats]:
        """One series' first step, and a row of `cells` for each step from there to its last."""
        first = int(steps.min())
        filled = np.full((int(steps.max()) - first + 1, cells.shape[1]), np.nan)
        slots = steps.astype(np.int64) - first
        if (np.diff(slots) <= 0).any():
            rows = pd.DataFrame(cells).assign(slot=slots, time=times)
            rows = rows if self.aggregate == "sum" else rows.drop_duplicates()
            groups = rows.sort_values("time", kind="stable").drop(columns="time").groupby("slot")
            rows = groups.last() if self.aggregate == "last" else groups.mean()
            if self.aggregate == "sum":
                rows[0] = groups[0].sum(min_count=1)
            slots, cells = rows.index.to_numpy(), rows.to_numpy()
        filled[slots] = cells
        return first, filled

    def _on_clock(self, stamps: Any) -> Ticks:
        if len(stamps) and (stamps.tz is None) == bool(self.grid.zone) and not stamps.isna().all():
            raise WaycastError(
                "the new stamps must have a time zone if, and only if, the old ones did"
            )
        if stamps.tz is not None and self.grid.zone and self.grid.wall_clock:
            stamps = stamps.tz_convert(self.grid.zone).tz_localize(None)
        return np.asarray(stamps, "datetime64[us]").view(np.int64)

    def _one(self, stamp: Any) -> int:
        zone = self.grid.zone
        if zone and stamp.tz is None and not self.grid.wall_clock:
            stamp = stamp.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        if stamp is pd.NaT or (stamp.tz is not None and not zone):
            return NO_TIME
        if stamp.tz is not None and self.grid.wall_clock:
            stamp = stamp.tz_convert(zone).tz_localize(None)
        return int(stamp.asm8.astype("datetime64[us]").view(np.int64))

    def _parsed(self, cells: pd.Series) -> Ticks:
        """ISO text and date objects are read one by one; failing all, they are read as a file's."""
        try:
            codes, distinct = pd.factorize(cells)
        except TypeError:
            codes, distinct = pd.factorize(cells.map(str))
        stamps = [_timestamp(cell) for cell in distinct]
        if stamps and all(stamp is pd.NaT for stamp in stamps):
            try:
                read = read_stamps(
                    plain_cells(pandas_cells(pd.Series(distinct))), "ds", Options(), []
                )
                stamps = [_timestamp(cell) for cell in read.values.where(read.valid)]
            except WaycastError:
                pass
        return np.array([*map(self._one, stamps), NO_TIME], np.int64)[codes]


def _timestamp(value: Any) -> Any:
    try:
        if isinstance(value, str) and value.strip()[:4].isdigit():
            return pd.to_datetime(value.strip(), format="ISO8601")
        if isinstance(value, pd.Period):
            return value.start_time
        return pd.Timestamp(value) if isinstance(value, date | np.datetime64) else pd.NaT
    except (ValueError, OverflowError):
        return pd.NaT
