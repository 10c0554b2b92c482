"""Fits a model to each link's history, at first and again later."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._core import live
from waycast._parallel import run_batch
from waycast._progress import progress_bar
from waycast.data.limits import MAX_GRID_CELLS
from waycast.data.panel import Panel
from waycast.data.time.axis import TimeAxis
from waycast.data.time.grid import SECOND, TimeGrid
from waycast.data.wording import listed, option
from waycast.engine.fallback import Outcome, fit_or_fall_back
from waycast.engine.learning import learnt_from_all
from waycast.engine.options import calendar_options
from waycast.engine.plan import Plan
from waycast.engine.planning import handed_on
from waycast.engine.rounds import sample_of
from waycast.engine.store import LocalStore
from waycast.errors import WaycastError
from waycast.models.arima.fixed import ARIMA
from waycast.models.calendar.model import CalendarRegression
from waycast.models.catalog import named_model
from waycast.models.compose.ensemble import Ensemble
from waycast.models.compose.profile import Profile
from waycast.models.core import members
from waycast.models.core.fit import Fit
from waycast.models.core.members import TrainingData
from waycast.models.core.model import Model
from waycast.models.core.specification import require_model
from waycast.models.smoothing.naive import Naive
from waycast.notes import Coded, Note, kind_of_note
from waycast.routes.clock import as_seconds
from waycast.routes.common_shift import CommonShift, learn_shift
from waycast.routes.link_fits import MEAN_PROBABILITIES, LinkFits, LinkSettings, link_names
from waycast.routes.link_series import History
from waycast.streaming import intake, refitting
from waycast.streaming.roster import Rules, habits_of, roster_of

_LEAST_DEFAULT_STEPS = 24
# It stands for the fits' own notes, whose counts would make a line for each link.
_OUTLIERS = Coded("outliers lost their pull on the forecasts", "outliers")
# A series with values at under this share of its steps.
_SPARSE = 0.5
# Models are chosen for the next hour, in which most trips lie.
_USUAL_LEAD = 3600 * SECOND
# A feed knows this many last readings of the history, so that it takes them again as repeats.
_OVERLAP = 32


@dataclass(frozen=True)
class Estimates:
    """By link, for those with data. A fit ends at its last value, so later rows can still come."""

    fits: dict[int, Fit]
    habits: dict[int, Floats]
    # For every link: its fit, brought up to the history's end.
    whole: list[Fit | None]
    shift: CommonShift
    learnt: Model
    notes: list[str]


def link_settings(
    history: History, model: Model | str | None, horizon: Any, seed: int, holidays: Any, events: Any
) -> LinkSettings:
    grid, given = history.grid, calendar_options(holidays, events)
    named = any(value is not None for value in given.values())
    chosen = _default_model(history, named, "holidays" not in given) if model is None else model
    if isinstance(chosen, str):
        chosen = named_model(chosen, grid.season_lengths, seed)
    require_model("model", chosen)
    for name, value in given.items():
        (chosen,) = handed_on([chosen], name, value, grid, [])
    steps = _steps(horizon, grid, len(history.links))
    return LinkSettings(chosen, chosen, steps, history.by_exit, seed, history.end)


def fit_links(
    history: History,
    settings: LinkSettings,
    lateness: int,
    threads: int | None,
    progress: bool | None,
) -> tuple[LinkFits, Estimates]:
    count, rules = len(history.links), Rules(lateness, positive=True)
    found = _estimates(history, settings, threads, progress)
    if not found.fits:  # A timetable may be all there is. A roster needs one member to start from.
        start = replace(Naive().fit([1.0]), time=TimeAxis(history.grid, history.end))
        ids, given, habits = [""], [start], [habits_of(start, history.grid.season_lengths[0])]
    else:
        ids, given = history.links[list(found.fits)].tolist(), list(found.fits.values())
        habits = list(found.habits.values())
    roster = roster_of(link_names(ids), [members.state_of(fit) for fit in given], rules)
    roster = intake.with_feeds(
        replace(roster, habits=np.array(habits)), lambda link: given[link].y[-_OVERLAP:, None]
    )
    roster = intake.advanced(roster, (history.end - int(roster.ends[0])) // history.grid.step)
    shift = found.shift.selected(np.array(list(found.fits) or [-1]))
    fits = LinkFits(roster, shift, replace(settings, learnt=found.learnt))
    return fits if len(found.fits) == count else fits.on_links(history.links), found


def estimates_again(
    fits: LinkFits, histories: Mapping[int, TrainingData], poll: Callable[[], None]
) -> Estimates:
    roster, values = fits.roster, [np.empty(0)] * len(fits.roster)
    for link, history in histories.items():
        values[link] = np.append(history.sample.y, np.full(history.lag, np.nan))
    links, grid = pd.Index(roster.names.ids, dtype=object), roster.placing.grid
    past = History(links, values, grid, int(roster.ends[0]), fits.settings.by_exit, [])
    found = _estimates(past, fits.settings, 1, False, poll)
    own = [Note(text, links[link]) for link, one in histories.items() for text in one.notes]
    return replace(found, notes=[*by_message(own), *found.notes])


def refitted(fits: LinkFits, found: Estimates) -> tuple[LinkFits, list[str]]:
    """A link that had no history keeps its model."""
    roster, notes = refitting.with_refits(fits.roster, found.fits, found.habits)
    scales = np.where([fit is None for fit in found.whole], fits.shift.scales, found.shift.scales)
    settings = replace(fits.settings, learnt=found.learnt)
    later = replace(
        fits, roster=roster, shift=replace(found.shift, scales=scales), settings=settings
    )
    return later, [
        Coded("the refitted models took over", "refit"),
        *found.notes,
        *by_message(notes),
    ]


def by_message(notes: Iterable[Note]) -> list[str]:
    """One line for each kind, which names the first of its links and keeps its code."""
    kinds = defaultdict[object, list[Note]](list)
    for note in notes:
        kinds[note.message if note.series is None else kind_of_note(note)].append(note)
    return [Coded(_merged(alike), alike[0].code) for alike in kinds.values()]


def _merged(notes: list[Note]) -> str:
    """Of one kind, though their figures may differ."""
    links, message = list(dict.fromkeys(note.series for note in notes)), notes[0].message
    if links[0] is None:
        return message
    texts = dict.fromkeys(note.message for note in notes)
    if len(links) == 1 or len(texts) == 1:
        return f"{listed(links, 3)}: {'; '.join(texts)}"
    return f"{listed(links[:1])}: {message} (likewise {listed(links[1:], 3)})"


def default_horizon(step: timedelta) -> timedelta:
    return max(timedelta(days=1), _LEAST_DEFAULT_STEPS * step)


def _default_model(history: History, calendar_named: bool, find_holidays: bool) -> Model | str:
    """Auto learns from each day's readings, and a few vehicles say too little of a day.

    A profile pools the days and does better there, unless there is a calendar to follow.
    """
    seasons = history.grid.season_lengths
    filled = [float(np.mean(~np.isnan(y))) for y in history.values if len(y)]
    if calendar_named or not (history.by_exit or np.median(filled or [0]) < _SPARSE):
        return "auto"
    if find_holidays and not history.empty.all():
        plan = Plan(1, (CalendarRegression(seasons),), (), seasons, 0, ())
        _, lessons = learnt_from_all(LocalStore(_panel_of(history), 1, False), plan)
        if any(note.code == "holidays" for note in lessons):
            return "auto"
    # Today's departure from the profile fades, but a part of it lasts for weeks.
    return Profile(Ensemble([ARIMA((1, 0, 1)), ARIMA((1, 1, 1))]), seasons)


def _estimates(
    history: History,
    settings: LinkSettings,
    threads: int | None,
    progress: bool | None,
    poll: Callable[[], None] = lambda: None,
) -> Estimates:
    panel, empty, seasons = _panel_of(history), history.empty, history.grid.season_lengths
    model: Any = settings.model
    usual_lead = min(math.ceil(_USUAL_LEAD / history.grid.step), settings.steps)
    plan = Plan(usual_lead, (model,), (), seasons, settings.seed, ())
    learnt, lessons = learnt_from_all(LocalStore(panel, threads, progress), plan)

    def evaluate(fit: Fit) -> Floats:
        return fit.forecast(settings.steps).quantile(MEAN_PROBABILITIES)[:, :0].copy()

    def fit_link(link: int) -> Outcome:
        poll()
        if empty[link]:
            return Outcome()
        sample = replace(sample_of(panel, link)[0], horizon=plan.h, may_close=False)
        blanks = int(np.isnan(sample.y[::-1]).argmin())
        return fit_or_fall_back(
            [learnt.models[0], Naive()], sample[: len(sample) - blanks], evaluate
        )

    with progress_bar("Fitting links", len(panel), progress) as advance:
        outcomes = run_batch(fit_link, len(panel), threads, advance)
    fits, whole, notes = {}, list[Fit | None](), [Note(note.message) for note in lessons]
    for link, (outcome, y) in enumerate(zip(outcomes, history.values, strict=True)):
        if (fit := outcome.fit) is not None:
            fits[link] = fit = (
                fit if fit.time else replace(fit, time=sample_of(panel, link)[0].time)
            )
            fit = fit.update(y[len(fit.y) :]) if len(fit.y) < len(y) else fit
        whole.append(fit)
        for text in outcome.notes:
            of_outliers = getattr(text, "code", "") == _OUTLIERS.code
            notes.append(Note(_OUTLIERS if of_outliers else text, history.links[link]))
    shift, pooling = learn_shift(whole, history.grid.step / SECOND)
    habits = {
        link: live.habits(fit.y, seasons[0], pooling[link].tolist()) for link, fit in fits.items()
    }
    return Estimates(fits, habits, whole, shift, learnt.models[0], by_message(notes))


def _steps(horizon: Any, grid: TimeGrid, links: int) -> int:
    length = default_horizon(timedelta(microseconds=grid.step)) if horizon is None else horizon
    steps = math.ceil(as_seconds("horizon", length) * SECOND / grid.step)
    if steps * links > MAX_GRID_CELLS:
        raise WaycastError(
            f"{steps:,} steps of {links:,} links are past the limit of {MAX_GRID_CELLS:,} "
            f"forecasts; shorten {option('horizon')}"
        )
    return _checks.horizon(steps)


def _panel_of(history: History) -> Panel:
    lengths = np.array([len(y) for y in history.values])
    offsets, values = np.append(0, np.cumsum(lengths)), np.concatenate(history.values)
    starts = history.end - (lengths - 1) * history.grid.step
    keys, covariates = pd.DataFrame(index=range(len(lengths))), np.empty((len(values), 0))
    return Panel(history.links, offsets, starts, values, history.grid, keys, covariates)
