"""Takes stamped rows into a roster. The rules for each row are in cpp/src/live."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast._core import live
from waycast.data.time.axis import TimeAxis
from waycast.data.wording import counted, listed
from waycast.engine.fallback import SERIES_FAILURES
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.members import StreamState
from waycast.models.core.sample import Sample
from waycast.models.core.specification import Specification
from waycast.notes import Coded
from waycast.streaming.health import Finding, findings_of
from waycast.streaming.roster import Roster, habits_of
from waycast.streaming.rows import Batch

_NO_ROWS = np.empty((0, 0))
_SIMPLE_FORM = "the median of its latest readings"
_LEAST_READINGS = 12


def observed(
    roster: Roster,
    batch: Batch,
    now: int | None,
    *,
    record: bool = False,
    threads: int = 1,
    recent: Callable[[int], Floats] | None = None,
) -> tuple[Roster, list[Finding]]:
    """The roster after these rows, at the time `now`; the same one if nothing happened.

    While `record` holds, feeds keep their readings for a refit. `recent` is as in `with_feeds`.
    """
    start, placing = with_feeds(roster, recent), roster.placing
    places = start.names.places(batch.ids)
    findings = []
    if strangers := np.count_nonzero(places < 0):
        named = listed(dict.fromkeys(map(str, batch.ids[places < 0][:1000])))
        text = f"set aside {counted(strangers, 'row')} of unknown series: {named}"
        findings.append(Finding(Coded(text, "unknown-series")))
        batch, places = batch[places >= 0], places[places >= 0]
    steps = placing.steps(batch.times, start.origins[places])
    if now is not None:
        steps[batch.times > now + placing.slack] = np.inf
    step = None if now is None else placing.step_by(now, int(start.origins.max()))
    rows = np.column_stack([places, steps, batch.times, batch.cells])
    states = start.states.observed(rows, step, record, threads)
    later = start if states is None else replace(start, states=states)
    health = later.states.health()
    while not np.isnan(health.due).all():
        later, promotions = _promoted(later, health.due)
        health, findings = later.states.health(), findings + promotions
    if states is not None or strangers:
        step, unknown = int(health.step[0]), later.unknown + int(strangers)
        later = replace(later, latest=_latest_covariates(later), step=step, unknown=unknown)
    return later, findings + findings_of(start.states.health(), health)


def recording(roster: Roster, record: bool) -> Roster:
    """With feeds that keep all their readings from now on, or no longer do."""
    states = roster.states.observed(_NO_ROWS, roster.step, record, 1) if roster.has_feeds else None
    return roster if states is None else replace(roster, states=states)


def advanced(roster: Roster, step: int) -> Roster:
    """Feeds that have had no rows up to that step."""
    states = roster.states.observed(_NO_ROWS, step, False, 1)
    return roster if states is None else replace(roster, states=states, step=step)


def with_feeds(roster: Roster, recent: Callable[[int], Floats] | None = None) -> Roster:
    """A series that ends before the others stays behind until the next tick, which may fill it.

    `recent` gives a series' latest rows of a reading and the fleet's covariates.
    """
    if roster.has_feeds:
        return roster
    step, ends = roster.placing.grid.step, roster.ends
    assert roster.habits is not None
    behind = (ends.max() - ends) // step
    feeds = []
    for place, (lag, habits) in enumerate(zip(behind.tolist(), roster.habits, strict=True)):
        state = roster.states.state(place)
        latest = roster.latest[place, : state.covariates]
        rows = _NO_ROWS if recent is None else recent(place)[:, : 1 + state.covariates]
        feeds.append(live.feed(state, -lag, habits, latest, roster.rules, rows))
    states, origins = live.States(feeds), ends + behind * step
    return replace(roster, states=states, origins=origins, step=0, has_feeds=True, habits=None)


def newcomer(roster: Roster, model: Specification, guess: float = np.nan) -> StreamState:
    """A feed with no history, which takes the rows that may still come late."""
    start = roster.step - roster.rules.lateness - 1
    states = live.States([live.newcomer(start, roster.season, roster.rules, guess)])
    present = states.observed(_NO_ROWS, roster.step, False, 1) or states
    return StreamState(model, present.state(0), CovariateLayout(), form=_SIMPLE_FORM)


def carried_on(roster: Roster, name: Hashable, member: StreamState, habits: Floats) -> StreamState:
    """A feed for a fit, at the roster's time. The old feed gives it the later readings."""
    place = roster.names.find(name)
    step = roster.step_of(place, member.time)
    if step > roster.step:
        raise WaycastError(f"the fit ends after the fleet's time, {roster.time}; observe up to it")
    start = member.state, step, habits, np.array(member.covariates.latest)
    if place >= 0 and len(roster.states.memory(place).covariates) == member.state.covariates:
        return replace(member, state=live.with_model(roster.states, place, *start))
    states = live.States([live.feed(*start, roster.rules, _NO_ROWS)])
    present = states.observed(_NO_ROWS, roster.step, False, 1) or states
    return replace(member, state=present.state(0))


def with_fit(roster: Roster, name: Hashable, fit: Any) -> Roster:
    """In which a series, old or new, goes on from a fit or a stream's state."""
    member = members.state_of(fit)
    if roster.grid is None:
        return roster.with_members({name: member})
    habits = habits_of(fit, roster.season)
    if not roster.has_feeds:
        return roster.with_members({name: member}, habits[None])
    return with_feeds_of(roster, {name: carried_on(roster, name, member, habits)})


def with_feeds_of(roster: Roster, feeds: Mapping[Hashable, StreamState]) -> Roster:
    later = roster.with_members(feeds) if feeds else roster
    return replace(later, latest=_latest_covariates(later))


def _latest_covariates(roster: Roster) -> Floats:
    latest = roster.latest.copy()
    for place in range(len(roster) if roster.layout.names else 0):
        own = roster.states.memory(place).covariates
        latest[place, : len(own)] = own
    return latest


def _promoted(roster: Roster, due: Floats) -> tuple[Roster, list[Finding]]:
    """Fits newcomers to their readings up to fixed ages, so that batches leave no trace."""
    roster = replace(roster, step=int(roster.states.health().step[0]))
    changes, findings = {}, []
    for place in np.flatnonzero(~np.isnan(due)).tolist():
        name, model, sample = (
            roster.names.ids[place],
            roster.models[place],
            _youth(roster, place, int(due[place])),
        )
        end = sample.time and sample.time.shifted(len(sample) - 1)
        try:
            if len(sample.observed) < _LEAST_READINGS:
                raise WaycastError(f"it has under {_LEAST_READINGS} readings")
            fit = members.fit_prepared(model, sample)
            fit.forecast(1)
            state, form = fit.state, members.form_of(fit)
            text = Coded(f"was fitted by {model.name} to the readings since it joined", "fitted")
        except SERIES_FAILURES as error:
            blank = live.States([live.newcomer(0, 1, roster.rules, np.nan)]).model(0)
            state, form = blank.advanced(sample.y, sample.X)[0], _SIMPLE_FORM
            text = Coded(f"keeps its simple model: {error}", "fallback")
        member = StreamState(model, state, CovariateLayout(), end, form)
        changes[name] = carried_on(roster, name, member, habits_of(sample, roster.season))
        findings.append(Finding(text, [place]))
    return roster.with_members(changes), findings


def _youth(roster: Roster, place: int, last: int) -> Sample:
    memory = roster.states.memory(place)
    y = memory.readings[: last + 1 - memory.first]
    unseen = int(np.isnan(y).argmin())
    y[np.isin(memory.first + np.arange(len(y)), memory.wild_steps)] = np.nan
    time = TimeAxis(roster.placing.grid, int(roster.origins[place])).shifted(memory.first)
    name, may_close = roster.names.ids[place], not roster.rules.positive
    return replace(Sample.of(y), series=name, time=time, may_close=may_close)[unseen:]
