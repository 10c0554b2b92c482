"""Many series' forecasts from one origin, gathered into arrays and reconciled."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast.engine.fallback import SERIES_FAILURES, Outcome, distribution
from waycast.engine.plan import Plan
from waycast.hierarchy.reconciler import Base, Reconciler
from waycast.hierarchy.settings import WINDOW, Reconciliation
from waycast.notes import Note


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
        return cls(values, spreads, residuals, history, [[] for _ in range(series)])

    @classmethod
    def joined(cls, rounds: Sequence["Round"]) -> "Round":
        if len(rounds) == 1:
            return rounds[0]
        values, spreads, residuals, history = (
            np.concatenate([getattr(one, name) for one in rounds], axis=-2)
            for name in ("values", "spreads", "residuals", "history")
        )
        return cls(values, spreads, residuals, history, [n for one in rounds for n in one.notes])

    def record(
        self, series: int, outcomes: Sequence[Outcome], y: Floats, future: Floats, plan: Plan
    ) -> None:
        """Enters each model's outcome for a series whose training values were `y`."""
        for index, outcome in enumerate(outcomes):
            self.values[index, :, series] = outcome.values
            if self.residuals.shape[2] and (fit := outcome.fit) is not None:
                _align_ends(self.residuals[index, series], fit.residuals)
                with suppress(*SERIES_FAILURES):
                    variances = distribution(fit, future, plan).variance
                    self.spreads[index, series] = np.sqrt(np.maximum(variances, 0))
        if self.history.shape[1]:
            _align_ends(self.history[series], y)

    def reconciler(self, model: int, settings: Reconciliation) -> Reconciler:
        leaves = self.history[-settings.structure.leaves :]
        base = Base(self.values[model], self.spreads[model], self.residuals[model], leaves)
        return Reconciler(settings, base)


def finish_round(
    plan: Plan, settings: Reconciliation | None, rounds: Sequence[Round]
) -> tuple[Floats, list[Note]]:
    """The values of each of `forecast_names`, and the notes."""
    whole = Round.joined(rounds)
    notes = [note for some in whole.notes for note in some]
    if settings is None:
        return whole.values, notes
    blocks = []
    for model in range(len(plan.models)):
        reconciler = whole.reconciler(model, settings)
        blocks += [reconciler.values(method, plan.probabilities) for method in settings.methods]
        notes += [Note(text, model=plan.models[model].name) for text in reconciler.repairs]
    return np.array(blocks), notes


def _align_ends(row: Floats, values: Floats) -> None:
    count = min(len(row), len(values))
    row[len(row) - count :] = values[len(values) - count :]
