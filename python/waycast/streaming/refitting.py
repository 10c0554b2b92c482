"""Prepares the histories for a refit of a roster's series, and fits them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast.data.kinds import is_table
from waycast.data.time.grid import Mask
from waycast.data.wording import counted, listed
from waycast.engine.fallback import SERIES_FAILURES
from waycast.errors import WaycastError
from waycast.models.core import members
from waycast.models.core.members import TrainingData
from waycast.notes import Coded, Note
from waycast.streaming.intake import carried_on, with_feeds_of
from waycast.streaming.roster import Roster, habits_of
from waycast.streaming.rows import Batch, batch_of

_LARGEST_VALUE = 1e100
# A lone value this many times the history's range beyond that range is no reading.
_ABSURD_RANGES = 5
_LEAST_TO_JUDGE = 20


def histories_of(roster: Roster, y: Any, X: Any) -> tuple[dict[int, TrainingData], list[Note]]:
    """By each series' place, from a long table or from mappings by id."""
    if is_table(y) and X is None:
        return table_histories(roster, batch_of(y, roster.placing, roster.layout.names))
    if not isinstance(y, Mapping) or not isinstance(X, Mapping | None):
        raise WaycastError(
            "y and X must map the ids of the series to their histories, unless y is a long table"
        )
    if unused := [series for series in X or () if series not in y]:
        raise WaycastError(f"X holds {unused[0]!r}, which y does not")
    histories = {}
    for series, values in y.items():
        place = roster.names.place(series)
        member, own = roster.member(place), (X or {}).get(series)
        history = members.history_of(
            values, own, member.covariates, member.time, roster.rules.aggregate
        )
        histories[place] = _screened(roster, place, history)
    return histories, []


def table_histories(roster: Roster, batch: Batch) -> tuple[dict[int, TrainingData], list[Note]]:
    places = roster.names.places(batch.ids)
    cells = np.where(np.abs(batch.cells) <= _LARGEST_VALUE, batch.cells, np.nan)
    if roster.rules.positive:
        cells[cells[:, 0] <= 0, 0] = np.nan
    order = np.argsort(places, kind="stable")
    found, firsts = np.unique(places[order], return_index=True)
    histories, notes = {}, []
    for place, rows in zip(found.tolist(), np.split(order, firsts[1:]), strict=False):
        if place < 0:
            named = listed(dict.fromkeys(map(str, batch.ids[rows[:1000]])))
            notes.append(Note(f"unknown series were left out: {named}", code="unknown-series"))
            continue
        member = roster.member(place)
        assert member.time is not None
        own = cells[rows, : 1 + member.state.covariates]
        try:
            history = members.aligned(
                batch.times[rows], own, member.covariates, member.time, roster.rules.aggregate
            )
            histories[place] = _screened(roster, place, history)
        except WaycastError as error:
            notes.append(kept_old(error, roster.names.ids[place]))
    if not histories:
        raise WaycastError(f"the history has no rows of these series by {roster.time}")
    return histories, notes


def fitted(
    roster: Roster, histories: Mapping[int, TrainingData], poll: Callable[[], None]
) -> tuple[dict[int, Any], list[Note]]:
    """The fits that could be made, and notes of the others."""
    fits, notes = {}, []
    for place, history in histories.items():
        poll()
        try:
            fits[place] = members.fit_prepared(roster.models[place], history.sample)
        except SERIES_FAILURES as error:
            notes.append(kept_old(error, roster.names.ids[place]))
    return fits, notes


def with_refits(
    roster: Roster, fits: Mapping[int, Any], habits: Mapping[int, Floats] | None = None
) -> tuple[Roster, list[Note]]:
    """The feeds go on from these fits, which take the readings since their histories' ends."""
    feeds, notes = {}, []
    for place, fit in fits.items():
        name = roster.names.ids[place]
        own = habits_of(fit, roster.season) if habits is None else habits[place]
        try:
            feeds[name] = carried_on(roster, name, members.state_of(fit), own)
            notes += [Note(text, name) for text in members.form_notes(roster.forms[place], fit)]
        except WaycastError as error:
            notes.append(kept_old(error, name))
    return with_feeds_of(roster, feeds), notes


def kept_old(cause: object, series: Any) -> Note:
    return Note(f"it keeps its old model: {cause}", series, code="refit-failed")


def _screened(roster: Roster, place: int, history: TrainingData) -> TrainingData:
    """Without the wild readings, nor the blanks at its end, for which a feed may know better."""
    sample = replace(history.sample, series=roster.names.ids[place])
    if roster.grid is None or not len(sample):
        return replace(history, sample=sample)
    y, notes, blanks = sample.y, [*history.notes], 0
    if roster.rules.zero_gaps:
        y = np.where(np.isnan(y), 0, y)
    wild = _absurd(y)
    if roster.has_feeds:
        memory = roster.states.memory(place)
        steps = roster.step - history.lag + np.arange(1 - len(y), 1)
        wild |= np.isin(steps, memory.wild_steps) & ~np.isnan(y)
        blanks = int((np.isnan(y) | wild)[::-1].argmin())
        if (forgotten := memory.first - 1 - steps[-1]) > 0:
            notes.append(members.gap_note(forgotten))
    if wild.any():
        notes.append(Coded(f"the refit left out {counted(wild.sum(), 'wild reading')}", "wild"))
    sample = sample.with_values(np.where(wild, np.nan, y))[: len(y) - blanks]
    return TrainingData(sample, history.lag + blanks, tuple(notes))


def _absurd(y: Floats) -> Mask:
    """Finds those that no feed remembers. A value that the next one bears out is left alone."""
    absurd, seen = np.zeros(len(y), bool), np.flatnonzero(~np.isnan(y))
    if len(seen) >= _LEAST_TO_JUDGE:
        spare = 1 + len(seen) // 100
        low, high = np.sort(y[seen])[[spare, -1 - spare]]
        beyond = np.maximum(y[seen] - high, low - y[seen])
        unusual = np.pad(beyond > high - low, 1)
        far = (beyond > _ABSURD_RANGES * (high - low)) & (high > low)
        absurd[seen] = far & ~unusual[:-2] & ~unusual[2:]
    return absurd
