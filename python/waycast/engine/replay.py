"""Forecasts series from past origins, each from earlier data alone."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast.data.time.grid import Ticks
from waycast.engine.fallback import (
    SERIES_FAILURES,
    History,
    Outcome,
    fit_and_forecast,
    forecast_values,
    history_of,
    outcome_notes,
)
from waycast.engine.fitting import Fits
from waycast.engine.plan import Plan
from waycast.engine.rounds import Past, Round, finish_round
from waycast.engine.store import Task
from waycast.evaluation.scores import naive_error_scale
from waycast.hierarchy.settings import Reconciliation
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import carry_forward
from waycast.notes import Note


@dataclass(frozen=True)
class Schedule:
    """Where the origins lie, and what is fitted at each."""

    origins: int
    step: int
    refit_every: int
    window: int | None

    @classmethod
    def checked(cls, origins: int, step: int, refit: bool | int, window: int | None) -> "Schedule":
        origins = _checks.whole("origins", origins)
        every = _checks.whole(
            "refit", int(refit) if isinstance(refit, bool | np.bool_) else refit, 0
        )
        window = None if window is None else _checks.whole("window", window)
        return cls(origins, _checks.whole("step", step), every or origins, window)

    def cutoffs(self, length: int, h: int) -> Ticks:
        """The number of points known at each origin; the last forecast ends with the series."""
        return np.array(range(length - h, 0, -self.step)[: self.origins][::-1], np.int64)

    def training(self, cutoff: int) -> slice:
        return slice(max(0, cutoff - (self.window or cutoff)), cutoff)


@dataclass(frozen=True)
class Replayed:
    """Trials: forecasts of one series from one origin. They lie along each array's axis -2."""

    values: Floats
    actual: Floats
    # One column: the divisor of MASE.
    scales: Floats
    notes: list[Note]

    @classmethod
    def joined(cls, some: Sequence["Replayed"]) -> "Replayed":
        values, actual, scales = (
            np.concatenate([getattr(one, field.name) for one in some], axis=-2)
            for field in fields(cls)[:3]
        )
        return cls(values, actual, scales, [note for one in some for note in one.notes])

    def __getitem__(self, trials: Ticks) -> "Replayed":
        values = self.values[..., trials, :]
        return Replayed(values, self.actual[trials], self.scales[trials], self.notes)


class _Recorder:
    """Runs trials, and keeps what they give."""

    def __init__(self, plan: Plan, schedule: Schedule, task: Task, trials: int, past: Past) -> None:
        self._plan, self._schedule, self._panel = plan, schedule, task.panel
        self._ids = task.panel.ids.tolist()
        self.round = Round.empty(plan, trials, past)
        self.actual, self.scales = np.full((trials, plan.h), np.nan), np.full((trials, 1), np.nan)

    def run(
        self, series: int, cutoffs: Sequence[int], trial: int, fits: Sequence[Fit | None]
    ) -> list[Fit | None]:
        """Consecutive trials of a series. `fits` are those of the origin before, to be updated."""
        plan, name = self._plan, self._ids[series]
        history, repairs = history_of(self._panel, series)
        ahead = carry_forward(history.X) if history.names else history.X
        self.round.notes[trial] += [Note(text, name) for text in repairs]
        for row, cutoff in enumerate(cutoffs, trial):
            future, known = (
                ahead[cutoff : cutoff + plan.h],
                history.y[self._schedule.training(cutoff)],
            )
            outcomes = [
                self._outcome(model, fit, history[:cutoff], future)
                for model, fit in zip(plan.models, fits, strict=True)
            ]
            fits = [outcome.fit for outcome in outcomes]
            self.round.record(row, outcomes, known, future, plan)
            self.round.notes[row] += outcome_notes(outcomes, name, plan)
            self.actual[row] = history.y[cutoff : cutoff + plan.h]
            self.scales[row] = naive_error_scale(known, plan.season_length)
        return list(fits)

    def _outcome(self, model: Model, fit: Fit | None, known: History, future: Floats) -> Outcome:
        causes: tuple[str, ...] = ()
        if fit is not None:
            fresh = known[-self._schedule.step :]
            try:
                fit = fit.update(fresh.y, fresh.covariates_for(fit.model))
                return Outcome(fit, forecast_values(fit, future, self._plan), ())
            except SERIES_FAILURES as error:
                causes = (f"refitted where an update failed: {error}",)
        training = known[self._schedule.training(len(known.y))]
        outcome = fit_and_forecast(model, training, future, self._plan)
        return replace(outcome, notes=causes + outcome.notes)


def replay_series(plan: Plan, schedule: Schedule, task: Task) -> tuple[Replayed, None]:
    """Every origin of series that stand alone."""
    cutoffs = [schedule.cutoffs(length, plan.h).tolist() for length in task.panel.lengths.tolist()]
    first_trial = np.cumsum([0, *map(len, cutoffs)]).tolist()
    recorder = _Recorder(plan, schedule, task, first_trial[-1], Past())
    # The origins that share one estimate make a unit of work, so one series uses every core too.
    runs = [
        (series, start)
        for series, own in enumerate(cutoffs)
        for start in range(0, len(own), schedule.refit_every)
    ]

    def replay_run(run: int) -> None:
        series, start = runs[run]
        own = cutoffs[series][start : start + schedule.refit_every]
        recorder.run(series, own, first_trial[series] + start, [None] * len(plan.models))
        for _ in own:
            task.advance()

    run_batch(replay_run, len(runs), task.threads)
    values, notes = finish_round(plan, None, [recorder.round])
    return Replayed(values, recorder.actual, recorder.scales, list(dict.fromkeys(notes))), None


def replay_origin(
    plan: Plan, schedule: Schedule, past: Past, task: Task
) -> tuple[tuple[Round, Floats, Floats], Fits]:
    """One origin of a hierarchy's nodes. The inputs are the points that each node knows by then."""
    recorder = _Recorder(plan, schedule, task, len(task.panel), past)
    cutoffs = task.inputs.tolist()

    def replay_node(node: int) -> list[Fit | None]:
        fits = task.carried[node] if task.carried else [None] * len(plan.models)
        return recorder.run(node, [cutoffs[node]], node, fits) if cutoffs[node] > 0 else fits

    fits = run_batch(replay_node, len(cutoffs), task.threads, task.advance)
    return (recorder.round, recorder.actual, recorder.scales), fits


def finish_origin(
    plan: Plan, settings: Reconciliation, parts: Sequence[tuple[Round, Floats, Floats]]
) -> Replayed:
    rounds, actual, scales = zip(*parts, strict=True)
    values, notes = finish_round(plan, settings, rounds)
    return Replayed(values, np.concatenate(actual), np.concatenate(scales), notes)
