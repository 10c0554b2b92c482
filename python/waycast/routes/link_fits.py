"""A fitted model for each link, and the forecasts that routing needs from it."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast._progress import progress_bar
from waycast.data.limits import MAX_GRID_CELLS
from waycast.data.panel import Panel
from waycast.data.time.grid import SECOND, TimeGrid
from waycast.data.wording import listed, option
from waycast.engine.fallback import Outcome, fit_or_fall_back, update_or_refit
from waycast.engine.learning import learnt_from_all
from waycast.engine.plan import Plan
from waycast.engine.rounds import sample_of
from waycast.engine.store import LocalStore
from waycast.errors import WaycastError
from waycast.models.arima.fixed import ARIMA
from waycast.models.catalog import named_model
from waycast.models.compose.profile import Profile
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.models.core.specification import require_model
from waycast.models.smoothing.naive import Naive
from waycast.routes.clock import Clock, as_seconds
from waycast.routes.common_shift import CommonShift
from waycast.routes.link_series import History, clock_after, news_of

# Three-point Gauss-Hermite quadrature. Many models' point forecasts are medians, and medians do
# not add up along a route: on skewed links their sum falls short of nearly every trip.
_MEAN_PROBABILITIES = [NormalDist().cdf(score) for score in (-math.sqrt(3), 0, math.sqrt(3))]
_MEAN_WEIGHTS = np.array([1, 4, 1]) / 6
_LEAST_DEFAULT_STEPS = 24


@dataclass(frozen=True)
class LinkFits:
    """Fits that all end at the tick `end`; None for a link without data."""

    links: pd.Index
    fits: list[Fit | None]
    # Each link's expected seconds at the stamps that follow `end`.
    expected: Floats
    shift: CommonShift
    grid: TimeGrid
    end: int
    by_exit: bool
    seed: int
    notes: list[str]

    @property
    def clock(self) -> Clock:
        return clock_after(self.grid, self.end, self.expected.shape[1])

    def updated(self, times: Any, until: Any, threads: int | None) -> "LinkFits":
        news = news_of(times, self.links, until, self.grid, self.end)
        if news is None:
            return self
        steps = self.expected.shape[1]

        def advance(link: int) -> Outcome:
            if (fit := self.fits[link]) is None:
                return Outcome()
            y, evaluate = news.values[link], partial(_expected, steps)
            return update_or_refit(
                fit,
                Sample.of(y),
                evaluate,
                lambda: fit_or_fall_back([Naive()], Sample.of(np.append(fit.y, y)), evaluate),
            )

        outcomes = run_batch(advance, len(self.fits), threads)
        fits, expected, notes = _gathered(outcomes, self.links, steps)
        shift = self.shift.advanced(fits, (news.end - self.end) // self.grid.step)
        later = replace(self, fits=fits, expected=shift.apply(expected), shift=shift)
        return replace(later, end=news.end, notes=news.notes + notes)

    def entry_steps(self, link: int) -> Floats:
        """For a vehicle that enters at each stamp, the forecast step that describes it, from 0."""
        steps = np.arange(self.expected.shape[1], dtype=float)
        if not self.by_exit:
            return steps
        # Those that left in the step before a stamp entered one travel time before its middle.
        entered = steps - 0.5 - self.expected[link] * SECOND / self.grid.step
        return np.interp(steps, np.maximum.accumulate(entered), steps)

    def by_entry(self) -> Floats:
        """`expected`, by the moment when each link is entered."""
        if not self.by_exit:
            return self.expected
        steps = np.arange(self.expected.shape[1])
        rows = enumerate(self.expected)
        return np.array([np.interp(self.entry_steps(link), steps, row) for link, row in rows])


def fit_links(
    history: History,
    model: Model | str | None,
    horizon: Any,
    seed: int,
    threads: int | None,
    progress: bool | None,
) -> LinkFits:
    seasons = history.grid.season_lengths
    if model is None:
        model = Profile(ARIMA((1, 0, 1)), seasons)
    chosen = named_model(model, seasons, seed) if isinstance(model, str) else model
    require_model("model", chosen)
    count, empty = len(history.links), history.empty
    steps = _steps(horizon, history.grid, count)

    panel = _panel_of(history)
    plan = Plan(steps, (chosen,), (), seasons, seed, ())
    learnt, lessons = learnt_from_all(LocalStore(panel, threads, progress), plan)

    def fit_link(link: int) -> Outcome:
        if empty[link]:
            return Outcome()
        return fit_or_fall_back(
            [learnt.models[0], Naive()], sample_of(panel, link)[0], partial(_expected, steps)
        )

    with progress_bar("Fitting links", count, progress) as advance:
        outcomes = run_batch(fit_link, count, threads, advance)
    fits, expected, notes = _gathered(outcomes, history.links, steps)
    notes = [*(note.message for note in lessons), *notes]
    links, grid, end = history.links, history.grid, history.end
    shift = CommonShift.learn(fits, grid.step / SECOND)
    return LinkFits(
        links, fits, shift.apply(expected), shift, grid, end, history.by_exit, seed, notes
    )


def link_quantiles(fit: Fit, steps: int, probabilities: list[float]) -> Floats:
    """No link takes under half its least known time, whatever a trend or a normal tail says."""
    return fit.forecast(steps).quantile(probabilities).clip(min=np.nanmin(fit.y) / 2)


def default_horizon(step: timedelta) -> timedelta:
    return max(timedelta(days=1), _LEAST_DEFAULT_STEPS * step)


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


def _expected(steps: int, fit: Fit) -> Floats:
    quantiles = link_quantiles(fit, steps, _MEAN_PROBABILITIES)
    return quantiles[1] + _MEAN_WEIGHTS @ (quantiles - quantiles[1])  # Exact for a constant.


def _gathered(
    outcomes: list[Outcome], links: pd.Index, steps: int
) -> tuple[list[Fit | None], Floats, list[str]]:
    """The fits, their expected seconds, and one note for all the links that share a message."""
    subjects = defaultdict(list)
    for link, outcome in zip(links, outcomes, strict=True):
        for note in outcome.notes:
            subjects[note].append(link)
    expected = np.array([np.zeros(steps) if one.values is None else one.values for one in outcomes])
    notes = [f"{listed(of, 3)}: {note}" for note, of in subjects.items()]
    return [outcome.fit for outcome in outcomes], expected, notes
