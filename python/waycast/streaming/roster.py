"""Many running models at one moment. A fleet holds the latest roster, and a Traffic its own."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import State, live
from waycast.data.time.axis import TimeAxis
from waycast.data.time.grid import Ticks, TimeGrid
from waycast.data.time.live_grid import LiveGrid
from waycast.data.time.placing import AGGREGATES, GAPS
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.members import StreamState
from waycast.models.core.specification import Specification
from waycast.saving import expect, saved
from waycast.streaming.rows import Names

_MOST_LATENESS = 10_000
_NOTHING = np.empty(0)
NO_STATES = live.States([])


@saved("IntakeRules")
@dataclass(frozen=True)
class Rules:
    """How stamped rows are taken. `Fleet` describes the first three."""

    lateness: int = 3
    aggregate: str | None = None
    gaps: str = "missing"
    # Whether a reading of 0 or less is invalid, as a travel time is.
    positive: bool = False

    def __post_init__(self) -> None:
        _checks.whole("lateness", self.lateness, 0, _MOST_LATENESS)
        _checks.choice("gaps", self.gaps, GAPS)
        if self.aggregate is not None:
            _checks.choice("aggregate", self.aggregate, AGGREGATES)

    @property
    def merge(self) -> live.Merge:
        if self.aggregate == "count":
            raise WaycastError(
                "a live feed cannot count events; fit the counts with aggregate='sum' and "
                "gaps='zero', and give each event's row a y of 1"
            )
        return live.Merge[self.aggregate or "mean"]

    @property
    def zero_gaps(self) -> bool:
        return self.gaps == "zero"


@saved("FleetState")
@dataclass(frozen=True)
class FleetState:
    """A roster as a file holds it."""

    ids: tuple[Hashable, ...]
    members: tuple[StreamState, ...]
    rules: Rules = field(default=Rules())
    step: int = 0
    has_feeds: bool = False
    habits: Floats | None = None
    unknown: int = 0

    def __post_init__(self) -> None:
        if len(set(self.ids)) != len(self.members) or len(self.ids) != len(self.members):
            raise WaycastError("a fleet's ids and members do not agree")


@dataclass(frozen=True, eq=False)
class Roster:
    """It never changes, and those made from it share the states that stay the same.

    The states are bare models, which are quickest to push, until stamped rows first come. From
    then on they are native feeds, all at the same step.
    """

    names: Names
    states: live.States
    models: list[Specification]
    forms: list[str]
    layout: CovariateLayout
    # A row of the latest covariates for each series.
    latest: Floats
    rules: Rules
    # None unless all series know their time, on one grid.
    grid: TimeGrid | None
    # Each series' latest tick is its origin plus `step` steps.
    origins: Ticks
    step: int = 0
    has_feeds: bool = False
    # What the histories say of the sensors, a row each, until feeds take it over.
    habits: Floats | None = None
    # The rows so far that named no series.
    unknown: int = 0

    def __len__(self) -> int:
        return len(self.models)

    @property
    def placing(self) -> LiveGrid:
        if self.grid is None:
            raise WaycastError(
                "this fleet has no clock: every model must be fitted to timestamps, as in a table "
                "or a pandas Series, and all with the same time step and zone"
            )
        return LiveGrid(self.grid, self.rules.aggregate)

    @property
    def season(self) -> int:
        return self.placing.grid.season_lengths[0]

    @property
    def ends(self) -> Ticks:
        return self.origins + self.step * (self.grid.step if self.grid else 1)

    @property
    def time(self) -> Any:
        return self.grid and self.grid.stamps(self.ends.max(keepdims=True))[0]

    def end_of(self, place: int) -> TimeAxis | None:
        if self.grid is None:
            return None
        return TimeAxis(self.grid, int(self.origins[place])).shifted(self.step)

    def step_of(self, place: int, end: TimeAxis | None) -> int:
        """The step at which a model ends. One that does not know is taken to be up to date."""
        if end is None or self.grid is None:
            return self.step
        if _kind_of(end.grid) != _kind_of(self.grid):
            raise WaycastError(f"the fit's steps of {end.grid} are not on the fleet's grid")
        origin = self.origins[place] if place >= 0 else self.origins.max()
        return -((int(origin) - end.start) // self.grid.step)

    def origin_for(self, place: int, member: StreamState) -> int:
        """For a member that takes that place, or joins at -1. A bare model keeps its own end."""
        self.step_of(place, member.time)  # It refuses another grid.
        if member.time and self.grid and not self.has_feeds:
            return member.time.shifted(-self.step).start
        return int(self.origins[place] if place >= 0 else self.origins.max())

    def member(self, place: int) -> StreamState:
        """One series' model, without its feed."""
        return self.described(
            place, self.states.model(place), self.latest[place], self.end_of(place)
        )

    def described(
        self, place: int, state: State, latest: Floats, end: TimeAxis | None
    ) -> StreamState:
        layout = members.layout_of(state, self.layout, latest.tolist())
        return StreamState(self.models[place], state, layout, end, self.forms[place])

    def frozen(self) -> FleetState:
        # Series that end together share one record of it.
        axis = cache(lambda end: TimeAxis(self.grid, end) if self.grid else None)
        saved_members = tuple(
            self.described(place, self.states.state(place), self.latest[place], axis(end))
            for place, end in enumerate(self.ends.tolist())
        )
        known = self.step, self.has_feeds, self.habits, self.unknown
        return FleetState(self.names.ids, saved_members, self.rules, *known)

    def selected(self, places: Sequence[int], more: "Roster | None" = None) -> "Roster":
        """The series at `places`, which count through this roster and then through `more`."""
        parts = [self] if more is None else [self, more]

        def chosen(columns: list[Sequence[Any]]) -> list[Any]:
            joined = list(chain(*columns))
            return [joined[place] for place in places]

        ids = tuple(chosen([part.names.ids for part in parts]))
        habits = [part.habits for part in parts if part.habits is not None]
        return replace(
            self,
            names=self.names if ids == self.names.ids else Names(ids, self.names.key),
            states=self.states.selected(places, None if more is None else more.states),
            models=chosen([part.models for part in parts]),
            forms=chosen([part.forms for part in parts]),
            latest=np.concatenate([part.latest for part in parts])[places],
            origins=np.concatenate([part.origins for part in parts])[places],
            habits=np.concatenate(habits)[places] if len(habits) == len(parts) else None,
        )

    def with_members(
        self, changes: Mapping[Hashable, StreamState], habits: Floats | None = None
    ) -> "Roster":
        """In which these series are replaced, or added at the end. Each must be up to date."""
        places, found = list(range(len(self))), [self.names.find(name) for name in changes]
        for number, place in enumerate(found, len(self)):
            if place < 0:
                places.append(number)
            else:
                places[place] = number
        given = list(changes.values())
        latest = [members.latest_covariates(member, self.layout) for member in given]
        origins = [
            self.origin_for(place, member) for place, member in zip(found, given, strict=True)
        ]
        more = replace(
            self,
            names=Names(changes),
            states=live.States([member.state for member in given]),
            models=[member.model for member in given],
            forms=[member.form for member in given],
            latest=np.array(latest, np.float64).reshape(len(given), len(self.layout.names)),
            origins=np.array(origins, np.int64),
            habits=habits,
        )
        return self.selected(places, more)


def roster_of(names: Names, given: Sequence[StreamState], rules: Rules) -> Roster:
    layouts = (member.covariates for member in given if member.covariates.names)
    layout = next(layouts, CovariateLayout())
    latest = np.array([members.latest_covariates(member, layout) for member in given], np.float64)
    ends = [member.time for member in given if member.time]
    on_one_grid = len(ends) == len(given) and len({_kind_of(end.grid) for end in ends}) == 1
    return Roster(
        names,
        live.States([member.state for member in given]),
        [member.model for member in given],
        [member.form for member in given],
        layout,
        latest,
        rules,
        ends[0].grid if on_one_grid else None,
        np.array([end.start for end in ends] if on_one_grid else [0] * len(given), np.int64),
    )


def thawed(state: FleetState, names: Names | None = None) -> Roster:
    expect(state.members and type(state.step) is type(state.unknown) is int, "the fleet")
    roster = roster_of(names or Names(state.ids), state.members, state.rules)
    if roster.grid is None:
        return roster
    habits = None if state.has_feeds else np.array(state.habits, np.float64)
    if habits is None:
        expect((roster.states.health().step == state.step).all(), "the fleet's time")
    else:
        expect(habits.shape == (len(roster), len(habits_of(None, 1))), "the fleet's habits")
    origins = roster.origins - state.step * roster.grid.step
    timed = replace(roster, origins=origins, step=state.step, unknown=state.unknown)
    return replace(timed, habits=habits, has_feeds=habits is None)


def habits_of(fit: Any, season: int) -> Floats:
    """A stream has no history, so nothing is known of its sensor."""
    return live.habits(getattr(fit, "y", _NOTHING), season)


def _kind_of(grid: TimeGrid) -> tuple[Any, ...]:
    """Grids of one kind differ at most in their phases, and in how they were come by."""
    calendar = grid.day_of_month, grid.time_of_day
    return grid.tick, grid.step, grid.zone, grid.zone and grid.wall_clock, calendar
