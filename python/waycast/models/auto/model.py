"""The default model."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, Self

from waycast import _checks
from waycast._core import auto
from waycast.errors import WaycastError
from waycast.models.auto import shocks
from waycast.models.auto.candidates import calendar_kind, kind_of, steps_in_day, suits_calendar
from waycast.models.auto.fit import AutoFit
from waycast.models.auto.last_season import last_season
from waycast.models.auto.pooling import earned_share, stands_a_chance
from waycast.models.auto.selection import Selection
from waycast.models.auto.trial import NORMAL_BOUNDS
from waycast.models.calendar.model import CalendarRegression, require_dates
from waycast.models.compose.ensemble import require_sane
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample, learn, recast
from waycast.models.core.sample import Sample, TableSample
from waycast.models.neural.pooled import PooledMLP
from waycast.notes import Coded
from waycast.saving import saved


@saved("AutoLesson")
@dataclass(frozen=True)
class AutoLesson:
    """What Auto took from a whole table."""

    # With the holidays that the table keeps.
    calendar: CalendarRegression
    network: PooledMLP | None = None
    # The network's weight, beside a series' own models.
    share: float = 0.0


@saved("Auto")
@dataclass(frozen=True)
class Auto(Model):
    """Picks candidates by the kind of series, tests them on its past, and combines them.

    Daily and finer data get a model of the calendar, and the series of a large table a network
    that they share. The intervals are calibrated on the errors of the test. A fit's `summary()`
    says what was chosen, and why.

    Parameters
    ----------
    season_length : int or sequence of int
        The steps in a season, or in several, such as `(24, 168)`. By default, the table's.
    holidays, events
        As in `CalendarRegression`.
    pool : bool
        Whether the series of a table may inform each other. If not, each finds its own holidays.
    robust : bool
        Whether outliers lose their pull, and a lasting shift moves the level at once.
    seed : int
        For the shared network.

    Examples
    --------
    >>> from waycast import Auto
    >>> Auto().fit([2.0 * step for step in range(20)]).forecast(2).mean.round()
    array([40., 42.])
    """

    season_length: int | Sequence[int] = 1
    _: KW_ONLY
    holidays: str | Sequence[str] | None = "auto"
    events: Any = None
    pool: bool = True
    robust: bool = True
    seed: int = 0
    _lesson: AutoLesson | None = field(default=None, repr=False, compare=False)

    _learns: ClassVar[bool] = True
    _several_seasons: ClassVar[bool] = True

    @property
    def _takes_covariates(self) -> bool:
        return True

    @property
    def _seasons(self) -> tuple[int, ...]:
        given = self.season_length
        return (given,) if isinstance(given, int) else tuple(given)

    @property
    def _calendar(self) -> CalendarRegression:
        return CalendarRegression(self.season_length, holidays=self.holidays, events=self.events)

    def _validate(self) -> None:
        checked = self._calendar
        self._set(
            season_length=checked.season_length,
            holidays=checked.holidays,
            events=checked.events,
            pool=_checks.flag("pool", self.pool),
            robust=_checks.flag("robust", self.robust),
            seed=_checks.seed(self.seed),
        )

    def _learn(self, table: TableSample) -> tuple[Self, list[str]]:
        calendar: Any = self._calendar
        notes: list[str] = []
        if self.pool or self.holidays != "auto" or self.events:
            calendar, notes = learn(calendar, table)
        alone = replace(self, _lesson=AutoLesson(calendar))
        if not (self.pool and stands_a_chance(table, self._seasons)):
            return alone, notes
        network: Any = learn(PooledMLP(self._seasons[0], seed=self.seed), table)[0]
        if not (share := earned_share(network, alone, table)):
            return alone, notes
        text = (
            "the series informed each other, through a network that earned its weight on held-out "
            "time; Auto(pool=False) keeps them apart"
        )
        lesson = AutoLesson(calendar, network, share)
        return replace(self, _lesson=lesson), [*notes, Coded(text, "pooled")]

    def _fit(self, sample: Sample) -> AutoFit:
        lesson, seasons = self._lesson or AutoLesson(self._calendar), self._seasons
        require_dates(lesson.calendar, sample.time, seasons)
        # The calendar tells a holiday from an outlier, so it goes first.
        anchor, found, day = None, None, steps_in_day(sample, seasons)
        if suits_calendar(sample, seasons):
            with contextlib.suppress(WaycastError):
                anchor = require_sane(fit_sample(lesson.calendar, sample), sample)
        if self.robust:
            found = shocks.beside(anchor) if anchor else shocks.find(sample, seasons[0], day)
        steady = sample.with_values(found.steady) if found else sample
        kind = (
            calendar_kind(anchor, sample, seasons)
            if anchor
            else kind_of(steady, seasons, lesson.calendar)
        )
        settled = [] if anchor or kind.counts else last_season(steady, day, seasons[0], kind.reach)
        if lesson.network:
            settled.append((lesson.network, lesson.share))
        fields = Selection(kind, steady, seasons[0], settled).fields(anchor)
        if found:
            fields |= shocks.guarded(found, sample, fields, anchor)
        return AutoFit(model=self, _kind=kind.description, **fields)

    def _fit_constant(self, plain: Fit) -> Fit:
        floor = 0.0 if plain.y[0] >= 0 else -math.inf
        state = auto.with_tails(plain.state, NORMAL_BOUNDS, NORMAL_BOUNDS, floor, False)
        untried = {"trial_errors": {}, "_kind": "is constant", "_held": 0, "_widening": 1.0}
        return recast(plain, AutoFit, state=state, members=(), **untried)
