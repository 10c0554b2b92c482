"""A fitted calendar regression, and what it can show."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from waycast import _checks
from waycast._core import calendar as native
from waycast.data.time.cycles import DAY
from waycast.data.time.holidays import HolidayTable
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.saving import saved

if TYPE_CHECKING:
    import pandas as pd

COMPONENTS = ("level", "week", "year", "holidays", "events", "time_of_day", "covariates", "recent")


@saved("CalendarFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CalendarFit(Fit):
    """A `Fit` that can also split its forecast into parts, and list special days.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.town_passengers().set_index("ds")["y"]  # simulated
    >>> str(wc.CalendarRegression(holidays="US").fit(y).end.date())
    '2024-11-17'
    """

    _holidays: HolidayTable
    # Each is a name, a start and an end on the local clock.
    _events: tuple[tuple[Any, ...], ...]
    # The covariates that were not left out.
    _used: tuple[str, ...]

    def components(self, h: int, X: Any = None) -> "pd.DataFrame":
        """The parts of the next `h` means, in the series' units.

        Parameters
        ----------
        h : int
            The number of steps.
        X : table, mapping or 2-D array-like, optional
            Their covariates, as for `forecast`.

        Returns
        -------
        DataFrame
            A row a step, by timestamp if the fit has them. The columns add up to the forecast:
            level, week, year, holidays, events, time_of_day, covariates, and recent, which is what
            the latest errors foretell. Each is what it changes, given those before it.

        Examples
        --------
        >>> from waycast import CalendarRegression
        >>> fit = CalendarRegression(7).fit([100.0, 100, 100, 100, 100, 50, 50] * 8)
        >>> fit.components(7).sum(axis=1).round().tolist()
        [100.0, 100.0, 100.0, 100.0, 100.0, 50.0, 50.0]
        """
        import pandas as pd

        future = self.covariates.future(X, _checks.horizon(h))
        if "form" in self.params:
            used = [self.covariates.names.index(name) for name in self._used]
            parts = native.parts(self.state, future[:, used])
        else:  # A constant series is all level.
            parts = np.outer(np.eye(len(COMPONENTS))[0], self.forecast(h, X).mean)
        index = self.time and self.time.shifted(len(self.y)).timestamps(len(future)).rename("ds")
        return pd.DataFrame(parts.T, index, COMPONENTS)

    def special_days(self, start: Any = None, end: Any = None) -> "pd.DataFrame":
        """The holidays and events from one date to another, and what each does.

        Parameters
        ----------
        start, end : date-like, optional
            The first and the last day; by default those of the observations.

        Returns
        -------
        DataFrame
            A row for each day of each: `ds`, the local date; `name`; `kind`, which is "holiday" or
            "event"; and `effect`, as a share of a usual such weekday, so that -0.4 is 40% less.
            Events on one day share their effect. That of an event with times of day is the one
            while it lasts.

        Examples
        --------
        >>> import waycast as wc
        >>> y = wc.datasets.town_passengers().set_index("ds")["y"]  # simulated
        >>> fit = wc.CalendarRegression(holidays="US").fit(y)
        >>> fit.special_days("2024-12-25", "2024-12-25").round({"effect": 1})
                  ds           name     kind  effect
        0 2024-12-25  Christmas Day  holiday    -0.7
        """
        import pandas as pd

        if self.time is None or not self.time.is_dated:
            raise WaycastError("the series has no dates, and so no holidays or events")
        first = _day_of("start", self.time.timestamp(0) if start is None else start)
        last = _day_of("end", self.end if end is None else end)
        table = self._holidays
        inside = (table.days >= first) & (table.days <= last)
        days = table.days[inside].tolist()
        names = [table.names[label] for label in table.labels[inside]]
        effects = native.shares(self.state, table.days[inside] * DAY)[0].tolist() if days else []
        kinds = ["holiday"] * len(days)
        for name, begins, ends in self._events:
            own = np.arange(max(begins // DAY, first), min((ends - 1) // DAY, last) + 1)
            days += own.tolist()
            names += [name] * len(own)
            effects += native.shares(self.state, np.maximum(own * DAY, begins))[1].tolist()
        kinds += ["event"] * (len(days) - len(kinds))
        dates = np.array(days, "datetime64[D]").astype("datetime64[s]")
        found = {"ds": dates, "name": names, "kind": kinds, "effect": np.array(effects, float)}
        return pd.DataFrame(found).sort_values("ds", kind="stable", ignore_index=True)


def _day_of(name: str, value: Any) -> int:
    import pandas as pd

    try:
        stamp = pd.Timestamp(value.start_time if isinstance(value, pd.Period) else value)
        return int(np.datetime64(stamp.date(), "D").astype(np.int64))
    except (ValueError, TypeError):
        raise WaycastError(f"{name} must be a date, not {value!r}") from None
