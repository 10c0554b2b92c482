"""A fitted model for each link, and the forecasts that routing needs from it."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast._progress import progress_bar
from waycast.data.limits import MAX_GRID_CELLS
from waycast.data.time.grid import SECOND, TimeGrid
from waycast.data.wording import listed, option
from waycast.errors import WaycastError
from waycast.models.arima.fixed import ARIMA
from waycast.models.catalog import named_model
from waycast.models.compose.profile import Profile
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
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
        expected = np.zeros_like(self.expected)

        def advance(link: int) -> tuple[Fit | None, list[str]]:
            if (fit := self.fits[link]) is None:
                return None, []
            y = news.values[link]
            try:
                return _forecast_into(expected[link], fit.update(y)), []
            except WaycastError as error:
                return _fall_back(expected[link], np.append(fit.y, y), error)

        fits, notes = _gathered(run_batch(advance, len(self.fits), threads), self.links)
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
    expected = np.zeros((count, _steps(horizon, history.grid, count)))

    def fit_link(link: int) -> tuple[Fit | None, list[str]]:
        if empty[link]:
            return None, []
        try:
            fit = _forecast_into(expected[link], chosen.fit(history.values[link]))
        except (ValueError, ArithmeticError) as error:
            return _fall_back(expected[link], history.values[link], error)
        return fit, list(fit.notes)

    with progress_bar("Fitting links", count, progress) as advance:
        fits, notes = _gathered(run_batch(fit_link, count, threads, advance), history.links)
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


def _forecast_into(row: Floats, fit: Fit) -> Fit:
    quantiles = link_quantiles(fit, len(row), _MEAN_PROBABILITIES)
    row[:] = quantiles[1] + _MEAN_WEIGHTS @ (quantiles - quantiles[1])  # Exact for a constant.
    return fit


def _fall_back(row: Floats, y: Floats, cause: Exception) -> tuple[Fit, list[str]]:
    fit = Naive().fit(y)
    row[:] = fit.forecast(len(row)).mean
    return fit, [f"fell back to the last value: {cause}"]


def _gathered(
    done: list[tuple[Fit | None, list[str]]], links: pd.Index
) -> tuple[list[Fit | None], list[str]]:
    """The fits, and one note for all the links that share a message."""
    subjects = defaultdict(list)
    for link, (_, notes) in zip(links, done, strict=True):
        for note in notes:
            subjects[note].append(link)
    return [fit for fit, _ in done], [f"{listed(of, 3)}: {note}" for note, of in subjects.items()]
