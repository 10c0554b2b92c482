"""Many series' forecasts from one origin, gathered into arrays and reconciled."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.data.time.axis import TimeAxis
from waycast.data.time.grid import Mask
from waycast.data.wording import option
from waycast.engine.closures import CLOSED, apart_from_closure, closed_ahead
from waycast.engine.fallback import SERIES_FAILURES, Outcome
from waycast.engine.plan import Plan, forecast_names
from waycast.hierarchy.reconciler import Base, Reconciler
from waycast.hierarchy.settings import WINDOW, Reconciliation
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import extremes
from waycast.notes import Coded, Note

BELOW_ZERO = Coded(
    f"it is forecast below zero, which it has never been; {option('bounds')} sets a floor",
    "below-zero",
)


@dataclass(frozen=True)
class Past:
    """How many of each series' latest residuals and values a round keeps."""

    residuals: int = 0
    values: int = 0

    @classmethod
    def needed(cls, settings: Reconciliation | None, known: int) -> "Past":
        if settings is None:
            return cls()
        steps = min(known, WINDOW)
        return cls(steps, 0 if settings.proportions == "forecast" else steps)


@dataclass(frozen=True)
class Round:
    """Each array's last two axes are the series and the time. Times past end at the origin."""

    # For each model, the rows of `Plan.columns`.
    values: Floats
    # These three are for reconciling only, and otherwise empty.
    spreads: Floats
    residuals: Floats
    history: Floats
    # The steps ahead at which each series is closed.
    closed: Mask
    # Each series' id if it has never been negative, and otherwise None.
    unsigned: list[Hashable]
    notes: list[list[Note]]

    @classmethod
    def empty(cls, plan: Plan, series: int, past: Past) -> "Round":
        models = len(plan.models)
        shapes = [
            (models, 1 + len(plan.probabilities), series, plan.h),
            (models, series, plan.h if past.residuals else 0),
            (models, series, past.residuals),
            (series, past.values),
        ]
        values, spreads, residuals, history = (np.full(shape, np.nan) for shape in shapes)
        closed, notes = np.zeros((series, plan.h), bool), [list[Note]() for _ in range(series)]
        return cls(values, spreads, residuals, history, closed, [None] * series, notes)

    @classmethod
    def joined(cls, rounds: Sequence["Round"]) -> "Round":
        if len(rounds) == 1:
            return rounds[0]
        values, spreads, residuals, history, closed = (
            np.concatenate([getattr(one, name) for one in rounds], axis=-2)
            for name in ("values", "spreads", "residuals", "history", "closed")
        )
        unsigned = [name for one in rounds for name in one.unsigned]
        notes = [some for one in rounds for some in one.notes]
        return cls(values, spreads, residuals, history, closed, unsigned, notes)

    def record(
        self, series: int, outcomes: Sequence[Outcome], known: Sample, future: Floats, plan: Plan
    ) -> list[Fit | None]:
        """Enters each model's outcome for a series, and returns their fits."""
        lowest, is_closed = extremes(known.y)[0], False
        if math.isnan(lowest):
            lowest = known.observed.min(initial=0)
            self.closed[series] = closed = closed_after(known, plan)
            if is_closed := bool(closed.any()):
                self.notes[series].append(Note(CLOSED, known.series))
        if lowest >= 0:
            self.unsigned[series] = known.series
        for index, (model, outcome) in enumerate(zip(plan.models, outcomes, strict=True)):
            for text in apart_from_closure(outcome.notes) if is_closed else outcome.notes:
                self.notes[series].append(Note(text, known.series, model.name))
            if (fit := outcome.fit) is None:
                continue
            self.values[index, :, series] = outcome.values
            if self.residuals.shape[2]:
                _align_ends(self.residuals[index, series], fit.residuals)
                with suppress(*SERIES_FAILURES):
                    variances = plan.distribution(fit, future).variance
                    self.spreads[index, series] = np.sqrt(np.maximum(variances, 0))
        if self.history.shape[1]:
            _align_ends(self.history[series], known.y)
        return [outcome.fit for outcome in outcomes]

    def reconciler(self, model: int, plan: Plan, settings: Reconciliation) -> Reconciler:
        leaves = self.history[-settings.structure.leaves :]
        base = Base(self.values[model], self.spreads[model], self.residuals[model], leaves)
        return Reconciler(settings, base, plan.bounds, self.closed)


def sample_of(panel: Panel, series: int, h: int | None = None) -> tuple[Sample, list[Note]]:
    """One series, and notes of its repairs."""
    rows, name = panel.rows(series), panel.id_list[series]
    y, notes = panel.values[rows], []
    if not math.isfinite(sum(extremes(y))):
        if missing := int(np.isnan(y).sum()):
            notes.append(Note(f"{missing} of {len(y)} values are missing", name, code="missing"))
        if infinite := int(np.isinf(y).sum()):
            notes.append(Note(f"{infinite} infinite values were treated as missing", name))
            y = np.where(np.isinf(y), np.nan, y)
    time = TimeAxis(panel.grid, int(panel.starts[series]))
    return Sample(y, panel.covariates[rows], panel.covariate_names, True, name, time, h), notes


def closed_after(known: Sample, plan: Plan) -> Mask:
    if not plan.closures:
        return np.zeros(plan.h, bool)
    return closed_ahead(known, np.array([len(known)]), plan.h, plan.season_lengths)[0]


def finish_round(
    plan: Plan, settings: Reconciliation | None, rounds: Sequence[Round]
) -> tuple[Floats, list[Note]]:
    """The values of each of `forecast_names`, and the notes."""
    whole = Round.joined(rounds)
    notes = [note for some in whole.notes for note in some]
    if settings is None:
        values = whole.values
        values[:, :, whole.closed] = np.nan
    else:
        blocks = []
        for model in range(len(plan.models)):
            reconciler = whole.reconciler(model, plan, settings)
            blocks += [reconciler.values(method, plan.probabilities) for method in settings.methods]
            notes += [Note(text, model=plan.models[model].name) for text in reconciler.repairs]
        values = np.array(blocks)
    names = forecast_names(plan, settings)
    notes += [
        Note(BELOW_ZERO, whole.unsigned[series], names[column])
        for series, column in np.argwhere((values[:, 0] < 0).any(axis=2).T).tolist()
        if whole.unsigned[series] is not None
    ]
    return values, notes


def _align_ends(row: Floats, values: Floats) -> None:
    count = min(len(row), len(values))
    row[len(row) - count :] = values[len(values) - count :]
