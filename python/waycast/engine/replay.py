"""Forecasts series from past origins, each from earlier data alone."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast.data.time.grid import Mask, Ticks
from waycast.engine.closures import CLOSED, apart_from_closure, closed_ahead
from waycast.engine.fallback import Outcome, refitted, update_or_refit
from waycast.engine.fitting import Fits
from waycast.engine.learning import Lessons, last_ticks
from waycast.engine.plan import Plan
from waycast.engine.rounds import BELOW_ZERO, Past, Round, finish_round, sample_of
from waycast.engine.store import Task
from waycast.evaluation.scores import naive_error_scales
from waycast.hierarchy.settings import Reconciliation
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample, carry_forward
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
        own = range(length - h, 0, -min(self.step, length))[: self.origins][::-1]
        return np.arange(own.start, own.stop, own.step, dtype=np.int64)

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


class _Replay:
    """One series, and what each of its origins may see."""

    def __init__(self, plan: Plan, schedule: Schedule, task: Task, series: int) -> None:
        self._plan, self._schedule = plan, schedule
        self.sample, self.repairs = sample_of(task.panel, series, plan.h)
        self._ahead = carry_forward(self.sample.X) if self.sample.names else self.sample.X

    def known(self, cutoff: int) -> Sample:
        return self.sample[self._schedule.training(cutoff)]

    def future(self, cutoff: int) -> Floats:
        return self._ahead[cutoff : cutoff + self._plan.h]

    def fit(self, model: Model, cutoff: int) -> Outcome:
        return self._plan.fit(model, self.known(cutoff), self.future(cutoff))

    def update(self, model: Model, fit: Fit | None, cutoff: int) -> Outcome:
        fresh = self.sample[max(0, cutoff - self._schedule.step) : cutoff]
        evaluate = partial(self._plan.values, future=self.future(cutoff))
        return update_or_refit(fit, fresh, evaluate, partial(self.fit, model, cutoff))

    def roll(self, model: Model, cutoffs: Ticks, out: Floats) -> list[str]:
        """Fills a block of `out` for each cutoff from one fit, or more if it fails on the way."""
        plan, notes, done, cause = self._plan, list[str](), 0, ""
        while done < len(cutoffs):
            outcome = self.fit(model, int(cutoffs[done]))
            notes += (refitted(outcome, cause) if cause else outcome).notes
            block, cause = outcome.values, ""
            if outcome.fit is None or block is None:
                block = np.full(out[0].shape, np.nan)
            elif done + 1 < len(cutoffs):
                rows = slice(cutoffs[done], cutoffs[-1] + plan.h)
                later = self.sample.y[rows], self._ahead[rows]
                block, cause = plan.rolled(outcome.fit, *later, self._schedule.step)
            block = block.reshape(-1, *out.shape[1:])
            out[done : done + len(block)] = block
            done += len(block)
        return notes

    def closed(self, cutoffs: Ticks) -> Mask:
        first = self._schedule.training(int(cutoffs[0])).start
        return closed_ahead(
            self.sample[first:], cutoffs - first, self._plan.h, self._plan.season_lengths
        )

    def truth(self, cutoffs: Ticks) -> tuple[Floats, Floats]:
        """What followed each cutoff, and the divisor of MASE there."""
        y, plan = self.sample.y, self._plan
        if self._schedule.window is None:
            scales = naive_error_scales(y, plan.season_length, cutoffs)
        else:
            windows = [y[self._schedule.training(cutoff)] for cutoff in cutoffs.tolist()]
            scales = np.concatenate(
                [naive_error_scales(one, plan.season_length, [len(one)]) for one in windows]
            )
        return y[cutoffs[:, None] + np.arange(plan.h)], scales[:, None]


def replay_series(lessons: Lessons, schedule: Schedule, task: Task) -> tuple[Replayed, None]:
    """Every origin of series that stand alone."""
    plan = lessons.plans[0]
    cutoffs = [schedule.cutoffs(length, plan.h) for length in task.panel.lengths.tolist()]
    firsts = np.cumsum([0, *map(len, cutoffs)]).tolist()
    values = Round.empty(plan, firsts[-1], Past()).values
    actual, scales = np.empty((firsts[-1], plan.h)), np.empty((firsts[-1], 1))
    # The origins that share one estimate make a unit of work, so one series uses every core too.
    runs = [
        (series, start)
        for series, own in enumerate(cutoffs)
        for start in range(0, len(own), schedule.refit_every)
    ]

    def replay_run(run: int) -> list[Note]:
        series, start = runs[run]
        replay = _Replay(plan, schedule, task, series)
        own = cutoffs[series][start : start + schedule.refit_every]
        trials = slice(firsts[series] + start, firsts[series] + start + len(own))
        actual[trials], scales[trials] = replay.truth(own)
        notes = list(replay.repairs)
        learnt = lessons.known_at(last_ticks(task.panel, series, own[0]))
        if (closed := replay.closed(own)).any():
            notes.append(Note(CLOSED, replay.sample.series))
        for model, block in zip(learnt.models, values[:, :, trials], strict=True):
            texts = replay.roll(model, own, block.swapaxes(0, 1))
            if closed.any():
                block[:, closed], texts = np.nan, apart_from_closure(texts)
            if (block[0] < 0).any() and not (replay.sample.y[: own[-1]] < 0).any():
                texts.append(BELOW_ZERO)
            notes += [Note(text, replay.sample.series, model.name) for text in texts]
        for _ in own:
            task.advance()
        return notes

    notes = [note for some in run_batch(replay_run, len(runs), task.threads) for note in some]
    return Replayed(values, actual, scales, list(dict.fromkeys(notes))), None


def replay_origin(
    plan: Plan, schedule: Schedule, past: Past, task: Task
) -> tuple[tuple[Round, Floats, Floats], Fits]:
    """One origin of a hierarchy's nodes. The inputs are the points that each node knows by then."""
    nodes = len(task.panel)
    result = Round.empty(plan, nodes, past)
    actual, scales = np.full((nodes, plan.h), np.nan), np.full((nodes, 1), np.nan)

    def replay_node(node: int) -> list[Fit | None]:
        fits = task.carried[node] if task.carried else [None] * len(plan.models)
        if (cutoff := int(task.inputs[node])) <= 0:
            return fits
        replay = _Replay(plan, schedule, task, node)
        actual[[node]], scales[[node]] = replay.truth(np.array([cutoff]))
        pairs = zip(plan.models, fits, strict=True)
        outcomes = [replay.update(model, fit, cutoff) for model, fit in pairs]
        result.notes[node] += replay.repairs
        return result.record(node, outcomes, replay.known(cutoff), replay.future(cutoff), plan)

    fits = run_batch(replay_node, nodes, task.threads, task.advance)
    return (result, actual, scales), fits


def finish_origin(
    plan: Plan, settings: Reconciliation, parts: Sequence[tuple[Round, Floats, Floats]]
) -> Replayed:
    rounds, actual, scales = zip(*parts, strict=True)
    values, notes = finish_round(plan, settings, rounds)
    return Replayed(values, np.concatenate(actual), np.concatenate(scales), notes)
