"""A regression on the calendar, about a level that moves."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from waycast import _checks
from waycast._core import calendar as native
from waycast.data.time.axis import TimeAxis
from waycast.data.time.cycles import DAY
from waycast.data.time.events import Event, read_events, series_key
from waycast.data.time.holidays import checked_holidays, describe
from waycast.data.time.holidays_search import find_holidays
from waycast.data.wording import listed, option
from waycast.errors import WaycastError
from waycast.models.calendar import timeline
from waycast.models.calendar.fit import CalendarFit
from waycast.models.core.fit import Fit, Outliers
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample, TableSample
from waycast.notes import Coded
from waycast.saving import saved

# The search for holidays looks at this much of a table.
_MOST_SERIES = 24
_MOST_DAYS = 730


@saved("CalendarRegression")
@dataclass(frozen=True)
class CalendarRegression(Model):
    """Forecasts daily and finer data from the weekday, the time of day and year, and holidays.

    It resists incidents, is multiplicative unless some values are negative, and takes covariates.
    Times that were always zero, or never had a row, are forecast as zero. Its intervals come from
    its own held-out errors.

    Parameters
    ----------
    season_length : int or sequence of int
        For data without dates: the steps in a day, such as 24, or in some of a day, a week and a
        year, such as `(7, 365)`. Dated data needs none.
    holidays : str, sequence of str or None
        Codes of countries or regions, such as "KR" or "ES-MD". With "auto" they are found from the
        data's odd days, and named in a note.
    events : table or path, optional
        Your own special days and hours: the columns `name` and `start`, and optionally `end` and
        `unique_id`. Events of one name share an effect.

    Examples
    --------
    >>> import pandas as pd
    >>> import waycast as wc
    >>> days = pd.date_range("2022-01-01", "2024-06-30")
    >>> off = (days.day_of_week >= 5) | ((days.month == 7) & (days.day == 4))
    >>> table = pd.DataFrame({"unique_id": "a", "ds": days, "y": 1000.0 - 500 * off})
    >>> result = wc.forecast(table, 7, [wc.CalendarRegression(holidays="US")])
    >>> quiet = result.table.query("CalendarRegression < 750")
    >>> quiet["ds"].dt.strftime("%a %d %b").tolist()
    ['Thu 04 Jul', 'Sat 06 Jul', 'Sun 07 Jul']
    """

    season_length: int | Sequence[int] = 1
    _: KW_ONLY
    holidays: str | Sequence[str] | None = "auto"
    events: Any = None

    _learns: ClassVar[bool] = True
    _several_seasons: ClassVar[bool] = True

    @property
    def _takes_covariates(self) -> bool:
        return True

    @property
    def _seasons(self) -> tuple[int, ...]:
        given = self.season_length
        lengths = given if isinstance(given, Iterable) else [given]
        return tuple(sorted(set(_checks.wholes("season_length", lengths, 1, _checks.MAX_SEASON))))

    def _validate(self) -> None:
        seasons = self._seasons or (1,)
        self._set(
            season_length=seasons if len(seasons) > 1 else seasons[0],
            holidays=checked_holidays(self.holidays),
            events=None if self.events is None else read_events(self.events),
        )

    def _learn(self, table: TableSample) -> tuple[Self, list[str]]:
        require_dates(self, table.samples[0].time, self._seasons)
        notes = []
        if self.events and len(table.samples) == table.series:
            present = {series_key(sample.series) for sample in table.samples}
            if strangers := sorted(self.events.series - present):
                notes.append(f"the events name series that the table lacks: {listed(strangers)}")
        if self.holidays != "auto":
            return self, notes
        codes, found = self._found_holidays(table.samples)
        return replace(self, holidays=codes or None), [*found, *notes]

    def _found_holidays(self, samples: Sequence[Sample]) -> tuple[tuple[str, ...], list[str]]:
        seasons = self._seasons
        usable = [
            (sample.y, sample.time)
            for sample in samples
            if sample.time
            and timeline.follows_dates(sample.time, seasons)
            and sample.time.grid.step <= DAY
            and len(sample)
        ][:_MOST_SERIES]
        ranges = [timeline.day_range(time, len(y)) for y, time in usable]
        earliest = max((last for _, last in ranges), default=0) - _MOST_DAYS
        odd = []
        for (y, time), (first, last) in zip(usable, ranges, strict=True):
            skipped = max(earliest - first, 0) * len(y) // (last - first + 1)
            if skipped < len(y):
                _, almanac = timeline.calendar_of((), time, len(y))
                steps = timeline.dated_timeline(time.shifted(skipped))
                odd.append(native.odd_days(y[skipped:], steps, almanac))
        if not odd or (code := find_holidays(odd)) is None:
            return (), []
        note = (
            f"the holidays of {code} ({describe(code)}) best explain the odd days, and were used; "
            f"{option('holidays')} names others, or none"
        )
        return (code,), [Coded(note, "holidays")]

    def _fit(self, sample: Sample) -> CalendarFit:
        time, notes = sample.time, list[str]()
        codes: tuple[str, ...] = ()
        spans: list[Event] = []
        if time and timeline.follows_dates(time, self._seasons):
            if self.holidays == "auto":
                codes, notes = self._found_holidays([sample])
            elif self.holidays:
                codes = tuple(self.holidays)
            steps = timeline.dated_timeline(time)
            table, almanac = timeline.calendar_of(codes, time, len(sample))
            if self.events:
                spans = self.events.of(sample.series, time.grid.zone)
                notes += self._event_notes(spans, sample, timeline.day_range(time, len(sample)))
        else:
            require_dates(self, time, self._seasons)
            steps = timeline.plain_timeline(self._seasons)
            table, almanac = timeline.no_calendar()
        numbers: dict[str, int] = {}
        rows = [(start, end, numbers.setdefault(name, len(numbers))) for name, start, end in spans]
        events = np.array(rows, np.int64).reshape(-1, 3)
        found = native.fit(sample.y, sample.X, steps, almanac, events, sample.may_close)
        unseen = {"week": found["unseen_in_week"], "year": found["unseen_in_year"]}
        notes += [
            Coded(
                f"some times of the {cycle} never have a value, so they are taken for closed and "
                "forecast as zero",
                "closed-as-zero",
            )
            for cycle, holds in unseen.items()
            if holds
        ]
        wild = np.array(found["outliers"], np.int64)
        unit = "share" if found["relative_slopes"] else "effect"
        slopes = zip(sample.names, found["slopes"], strict=True)
        return CalendarFit(
            model=self,
            y=sample.y,
            fitted=found["fitted"],
            params={
                "form": "multiplicative" if found["multiplicative"] else "additive",
                "holidays": ", ".join(codes) or "none",
                **{f"{unit} per {name}": slope for name, slope in slopes},
            },
            notes=tuple(notes),
            state=found["state"],
            _holidays=table,
            _events=tuple(map(tuple, spans)),
            _used=sample.names,
            outliers=Outliers(wild, found["fitted"][wild]),
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        return recast(plain, CalendarFit, _holidays=timeline.no_calendar()[0], _events=(), _used=())

    def _event_notes(self, spans: list[Event], sample: Sample, days: tuple[int, int]) -> list[str]:
        notes = list(self.events.notes)
        if sample.series is None and self.events.series:
            notes.append("the series has no unique_id, so events of single series were left out")
        start, end = days[0] * DAY, (days[1] + 1) * DAY
        seen = {span.name for span in spans if span.start < end and span.end > start}
        if new := dict.fromkeys(s.name for s in spans if s.start >= end and s.name not in seen):
            notes.append(f"the events {listed(new)} have not happened yet, so no effect is known")
        return notes


def require_dates(
    model: CalendarRegression, time: TimeAxis | None, seasons: tuple[int, ...]
) -> None:
    """Refuse a time axis on which the holidays or events that were named cannot be placed."""
    named = model.holidays not in ("auto", None)
    if (named or model.events is not None) and not timeline.follows_dates(time, seasons):
        raise WaycastError(
            f"{option('holidays' if named else 'events')} needs dated data with steps of four "
            "weeks or less, and no season_length but a day, a week or a year"
        )
