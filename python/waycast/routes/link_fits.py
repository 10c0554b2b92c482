"""The links' running models at one moment, and the forecasts that routing needs from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast._core import live
from waycast._parallel import thread_count
from waycast.data.limits import MAX_GRID_CELLS
from waycast.data.time.grid import SECOND, Mask, Ticks
from waycast.data.time.live_grid import NO_TIME
from waycast.errors import WaycastError
from waycast.models.core.specification import Specification
from waycast.routes.clock import Clock, as_moment
from waycast.routes.common_shift import CommonShift
from waycast.routes.link_series import clock_after
from waycast.routes.tables import as_key
from waycast.saving import expect, saved
from waycast.streaming import intake
from waycast.streaming.roster import FleetState, Roster, thawed
from waycast.streaming.rows import Batch, Names

# Three-point Gauss-Hermite quadrature. Many models' point forecasts are medians, and medians do
# not add up along a route: on skewed links their sum falls short of nearly every trip.
MEAN_PROBABILITIES = [NormalDist().cdf(score) for score in (-math.sqrt(3), 0, math.sqrt(3))]
_NO_COVARIATES = np.empty((0, 0))
# Forecasts are made in pieces of about this many, which bounds the memory for their quantiles.
_CELLS_AT_ONCE = 1 << 19


@saved("LinkSettings")
@dataclass(frozen=True)
class LinkSettings:
    """`model` is as the user gave it, and `learnt` as it was after seeing the table."""

    model: Specification
    learnt: Specification
    steps: int
    by_exit: bool
    seed: int
    # The tick at which the history of the first fit ended.
    fitted_to: int


@saved("LinkFitsState")
@dataclass(frozen=True)
class LinkFitsState:
    fleet: FleetState
    shift: CommonShift
    settings: LinkSettings
    timed_by_rows: bool = False


@dataclass(frozen=True, eq=False)
class LinkFits:
    """A feed for each link. Forecasts are made when they are asked for, so a tick makes none."""

    roster: Roster
    shift: CommonShift
    settings: LinkSettings
    # Whether the rows moved the clock to where it is, for want of a `now`.
    timed_by_rows: bool = False
    _rows: dict[int, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def clock(self) -> Clock:
        return clock_after(self.roster.placing.grid, int(self.roster.ends[0]), self.settings.steps)

    @cached_property
    def has_data(self) -> Mask:
        return ~np.isnan(self._health.lowest)

    @property
    def earliest(self) -> float:
        """In seconds on the clock. A few sensors whose clocks run fast must not stop all trips."""
        silences = self._health.silence[self.has_data]
        if not self.timed_by_rows or not len(silences):
            return 0.0
        return -min(float(np.median(silences)), self.roster.rules.lateness + 1) * self.clock.step

    def forecasts(self, links: Ticks, steps: int, probabilities: list[float]) -> Floats:
        """By link, a row of means and then one for each probability; NaN without data."""
        values = self.quantiles(links, steps, [*MEAN_PROBABILITIES, *probabilities])
        values[:, 2] = _mean_of(values[:, :3])
        values[~self.has_data[links]] = np.nan
        return values[:, 2:]

    def quantiles(
        self, links: Ticks, steps: int, probabilities: list[float], point: bool = False
    ) -> Floats:
        """By link, probability and step; 0 for a link without data. The `point` forecast leads.

        No link takes under half its least known time, whatever a trend or a normal tail says, and
        one whose model has become unstable takes its last.
        """
        health, states = self._health, self.roster.states.selected(links.tolist())
        values = states.forecasts(steps, _NO_COVARIATES, point, probabilities, thread_count())
        if (unstable := np.isnan(values)).any():
            values = np.where(unstable, np.nan_to_num(health.last[links, None, None]), values)
        np.fmax(values, health.lowest[links, None, None] / 2, out=values)
        factors = self.shift.factors(*self._pooled, links, steps)
        values[:, :, : factors.shape[1]] *= factors[:, None]
        return values

    def by_entry(
        self, links: Ticks | None = None, steps: int | None = None, point: bool = False
    ) -> Floats:
        """The mean seconds of a link that is entered at each of the next stamps.

        Or its model's `point` forecasts, which records relate to a vehicle's mean.
        """
        links = np.arange(len(self.roster)) if links is None else links
        expected = np.empty((len(links), steps := steps or self.settings.steps))
        stride = max(_CELLS_AT_ONCE // steps, 1)
        for first in range(0, len(links), stride):
            own = links[first : first + stride]
            expected[first : first + stride] = (
                self.quantiles(own, steps, [], point)[:, 0] if point else self._means(own, steps)
            )
        if self.settings.by_exit:
            for row in expected:
                row[:] = np.interp(self._entry_steps(row), np.arange(steps), row)
        return expected

    def entry_steps(self, link: int) -> Floats:
        """For a vehicle that enters at each stamp, the forecast step that describes it, from 0."""
        if not self.settings.by_exit:
            return np.arange(self.settings.steps, dtype=float)
        if link not in self._rows:
            means = self._means(np.array([link]), self.settings.steps)[0]
            self._rows[link] = self._entry_steps(means)
        return self._rows[link]

    def updated(
        self, batch: Batch, until: Any, now: Any, record: bool, threads: int | None
    ) -> tuple["LinkFits", list[str]]:
        """These same fits if the rows changed nothing."""
        roster, placing = self.roster, self.roster.placing
        if until is not None and now is not None:
            raise WaycastError("give until to replay the past, or now for a live feed; not both")
        time = None if now is None else placing.time("now", now)
        if until is not None:
            if (limit := as_moment("until", until, self.clock.start.tz)) < self.clock.start:
                raise WaycastError(
                    f"the data is already known up to {self.clock.start}; fit again to go back"
                )
            time = placing.time("until", limit)
        batch = self._news(batch, time if until is not None else None)
        later, findings = intake.observed(
            roster, batch, time, record=record, threads=thread_count(threads)
        )
        notes = [finding.summary(roster.names.ids) for finding in findings]
        if later is roster:
            return self, notes
        by_rows = time is None and (self.timed_by_rows or later.step > roster.step)
        return replace(self, roster=later, timed_by_rows=by_rows), notes

    def on_links(self, keys: pd.Index) -> "LinkFits":
        """Links that it lacks join with no data."""
        roster = self.roster
        places = np.array([roster.names.find(key) for key in keys], np.int64)
        joined = roster.with_members({object(): intake.newcomer(roster, self.settings.learnt)})
        chosen = joined.selected(np.where(places < 0, len(roster), places).tolist())
        return replace(
            self, roster=replace(chosen, names=link_names(keys)), shift=self.shift.selected(places)
        )

    def frozen(self) -> LinkFitsState:
        return LinkFitsState(self.roster.frozen(), self.shift, self.settings, self.timed_by_rows)

    @cached_property
    def _health(self) -> "live.Health":
        return self.roster.states.health()

    @cached_property
    def _pooled(self) -> tuple[float, float]:
        return self._health.total.sum(), self._health.count.sum()

    def _means(self, links: Ticks, steps: int) -> Floats:
        return _mean_of(self.quantiles(links, steps, MEAN_PROBABILITIES))

    def _entry_steps(self, expected: Floats) -> Floats:
        """Those that left in the step before a stamp entered one travel time before its middle."""
        steps = np.arange(len(expected), dtype=float)
        entered = steps - 0.5 - expected * SECOND / self.roster.placing.grid.step
        return np.interp(steps, np.maximum.accumulate(entered), steps)

    def _news(self, batch: Batch, until: int | None) -> Batch:
        """A table that repeats the history is no flood of late rows, nor are its blanks faults."""
        roster, step = self.roster, self.roster.placing.grid.step
        open_steps = roster.rules.lateness + 1
        settled = int(roster.ends[0]) - open_steps * step
        known = self.settings.fitted_to if until is None else settled
        repeats = np.count_nonzero((batch.times <= known) & (batch.times != NO_TIME))
        if repeats > open_steps * len(roster):
            wanted = (batch.times > settled) & ~np.isnan(batch.cells[:, 0])
            batch = batch[wanted if until is None else wanted & (batch.times <= until)]
            steps = roster.placing.steps(batch.times, int(roster.origins[0]))
            return batch[steps > roster.step - open_steps]
        return batch if until is None else batch[batch.times <= until]


def _mean_of(quantiles: Floats) -> Floats:
    low, median, high = quantiles.transpose(1, 0, 2)
    return median + ((low - median) + (high - median)) / 6  # Exact for a constant.


def link_names(keys: Sequence[str]) -> Names:
    return Names(keys, as_key)


def thawed_fits(state: LinkFitsState, keys: pd.Index) -> LinkFits:
    settings, links = state.settings, len(keys)
    expect(
        list(state.fleet.ids) == keys.tolist()
        and state.fleet.has_feeds
        and len(state.shift.scales) == links
        and all(type(one) is int for one in (settings.steps, settings.seed, settings.fitted_to))
        and 0 < settings.steps * links <= MAX_GRID_CELLS,
        "the links' state",
    )
    roster = thawed(state.fleet, link_names(keys))
    return LinkFits(roster, state.shift, settings, bool(state.timed_by_rows))
