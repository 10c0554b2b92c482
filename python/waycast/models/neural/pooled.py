"""One network for all the series of a table."""

from dataclasses import dataclass, field, replace
from typing import Self

from waycast import _checks
from waycast.errors import WaycastError
from waycast.models.core.copying import altered
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample, TableSample
from waycast.models.core.specification import lacks_season
from waycast.models.neural.pooled_lesson import Lesson, last_tick, learn_lesson
from waycast.notes import Coded
from waycast.saving import saved


@saved("PooledMLP")
@dataclass(frozen=True)
class PooledMLP(Model):
    """A small network that learns from all the series of a table, and forecasts each of them.

    It learns in `waycast.forecast` or `waycast.backtest`. Each fit's `model` then carries the
    weights, and can fit a new series that has little history.

    Parameters
    ----------
    season_length : int
        The steps in a season: a day, for readings within the day. By default, the table's.
    hidden : int
        The units in each of the two hidden layers: a multiple of 16, up to 512.
    steps : int, optional
        The gradient steps, each on 64 examples. By default they grow with the table, to 32,000.
    seed : int
        Fixes the sample of examples and the starting weights.

    Examples
    --------
    >>> import numpy as np, pandas as pd, waycast as wc
    >>> week = np.array([10.0, 10, 10, 10, 12, 6, 4])
    >>> noise = np.random.default_rng(0).normal(1, 0.02, (12, 140))
    >>> simulated = pd.DataFrame({
    ...     "unique_id": np.repeat(np.arange(12), 140),
    ...     "ds": np.tile(pd.date_range("2024-01-01", periods=140), 12),
    ...     "y": (np.tile(week, 20) * noise).ravel(),
    ... })
    >>> ahead = wc.forecast(simulated, 7, [wc.PooledMLP()]).table
    >>> bool(np.allclose(ahead["PooledMLP"][:7], week, rtol=0.1))
    True
    """

    season_length: int = 1
    hidden: int = 32
    steps: int | None = None
    seed: int = 0
    _lesson: Lesson | None = field(default=None, kw_only=True, repr=False, compare=False)

    _learns = True

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        self._set(
            hidden=_checks.whole("hidden", self.hidden, 16, 512), seed=_checks.seed(self.seed)
        )
        if self.hidden % 16:
            raise WaycastError(f"hidden must be a multiple of 16, not {self.hidden}")
        self._set(season_length=_checks.season(self.season_length))
        if self.steps is not None:
            self._set(steps=_checks.whole("steps", self.steps, 1, 10**9))
        # A copy with other settings is another network, which has yet to learn.
        if self._lesson and self._lesson.asked != (self.season_length, self.hidden, self.steps):
            self._set(_lesson=None)

    def _learn(self, table: TableSample) -> tuple[Self, list[str]]:
        if self._lesson:
            self._lesson.seasons.require_step(table.samples[0].time if table.samples else None)
            return self, _notes_on_reuse(self._lesson, table)
        length = table.season_lengths[0] if lacks_season(self) else self.season_length
        lesson = learn_lesson(table, length, self.hidden, self.steps, self.seed)
        note = Coded("the series informed each other: one network learnt from them all", "pooled")
        return replace(self, season_length=length, _lesson=lesson), [note]

    def _fit(self, sample: Sample) -> Fit:
        lesson = self._learnt()
        result = lesson.follow(sample)
        params = {"series": lesson.series, "horizon": lesson.horizon, "steps": lesson.steps}
        return Fit(model=self, y=sample.y, fitted=result.fitted, params=params, state=result.state)

    def _learnt(self) -> Lesson:
        if self._lesson is None:
            raise WaycastError(
                f"{self.name} learns from a table of at least 2 series, and cannot fit one alone; "
                "pass it to waycast.forecast, and fit new series with the `model` of any fit"
            )
        return self._lesson


def on_trial(model: PooledMLP) -> PooledMLP:
    """The learnt model with the weights that it had before it saw the `held_out` steps.

    Its fits are for forecasts alone: to save time, their `fitted` values are NaN.
    """
    return altered(model, _lesson=altered(model._learnt(), on_trial=True))


def held_out(model: PooledMLP, length: int) -> int:
    """How many latest steps can judge `on_trial`, in a series `length` long at the origin."""
    return model._learnt().held_out(length)


def _notes_on_reuse(lesson: Lesson, table: TableSample) -> list[str]:
    notes: list[str] = [
        Coded(
            f"it keeps the weights that it learnt earlier from {lesson.series:,} series", "pooled"
        )
    ]
    end = last_tick(table)
    if end is not None and lesson.end is not None and end < lesson.end:
        text = "its weights were learnt from data later than an origin, which can flatter it"
        notes.append(Coded(text, "look-ahead"))
    return notes
