"""The kind of a series, and the models that Auto tries on that kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np

from waycast._checks import Floats
from waycast._core import smoothing
from waycast._core.wrappers import suits_logarithms
from waycast.data.time.cycles import DAY
from waycast.models.arima.differencing import KPSS_AT_5_PERCENT
from waycast.models.arima.fixed import ARIMA
from waycast.models.arima.search import AutoARIMA
from waycast.models.calendar.timeline import LONGEST_WEEK, follows_dates
from waycast.models.compose.box_cox import BoxCox
from waycast.models.compose.profile import Profile
from waycast.models.compose.regression import Regression
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import extremes
from waycast.models.core.settings import LONGEST_MODELLED_SEASON
from waycast.models.counts.glm import CountGLM
from waycast.models.counts.search import AutoCountGLM
from waycast.models.smoothing.ets import ETS, AutoETS
from waycast.models.smoothing.naive import Naive, SeasonalNaive
from waycast.models.smoothing.theta import Theta

_SHORT = 10
_LOW_MEAN = 10
_YEARS = (260, 261, 364, 365, 366)
# The calendar's rivals are estimated on this many latest days, and at most so many steps.
_RIVALS_DAYS, _RIVALS_STEPS = 112, 1500
# The autocorrelation of the calendar's errors at which they are worth trying.
_PATTERN = 0.35
# No other model is estimated on more values than this.
_LONGEST_WINDOW = 10_000


@dataclass(frozen=True)
class Kind:
    description: str
    candidates: Sequence[Model]
    # The steps ahead that the trial tests, unless a horizon was asked for.
    reach: int
    counts: bool = False
    # Whether the first candidate is the calendar, which sees the whole series.
    calendar: bool = False
    # Whether the others must clearly beat it to earn weight.
    led: bool = False
    # How many latest steps the others see.
    window: int = _LONGEST_WINDOW


def steps_in_day(sample: Sample, seasons: tuple[int, ...]) -> int:
    """For daily or finer data, known by its dates or else by its seasons; 0 for any other."""
    time, season = sample.time, seasons[0]
    if time and follows_dates(time, seasons):
        return 1 if time.grid.tick == "weekday" else DAY // time.grid.step
    if seasons == (7, 365):
        return 1
    nested = len(seasons) > 1 and seasons[1] == 7 * season
    daylike = season in (24, 48) or (season > LONGEST_MODELLED_SEASON and season not in _YEARS)
    return season if nested or daylike else 0


def suits_calendar(sample: Sample, seasons: tuple[int, ...]) -> bool:
    """Whether it spans a few days; or with steps longer than a day, two dated years."""
    if day := steps_in_day(sample, seasons):
        return len(sample) >= max(3 * day, LONGEST_WEEK)
    time = sample.time
    return bool(time and follows_dates(time, seasons) and len(sample) * time.grid.step > 727 * DAY)


def kind_of(sample: Sample, seasons: tuple[int, ...], calendar: Model) -> Kind:
    values, season = sample.observed, seasons[0]
    covariates = bool(sample.names)
    if len(values) < _SHORT:
        return Kind("is short", [Theta(), AutoETS(), _drift(), _repeat(season, len(sample))], 6)
    if season > LONGEST_MODELLED_SEASON:
        return Kind("has a long season", _profiled(seasons, len(sample)), 6)
    reach = max(6, min(2 * season, 18))
    if holds_low_counts(values):
        return Kind("holds low counts", _counting(season, covariates), reach, counts=True)
    trending = smoothing.kpss_statistic(sample.y) > KPSS_AT_5_PERCENT
    modelled = season if len(values) >= 2 * season + 2 else 1
    repeated = season if season <= len(sample) else 1
    candidates = _usual(modelled, repeated, suits_logarithms(values), trending, covariates)
    if follows_dates(sample.time, seasons) and len(values) > season > 1:
        candidates = (calendar, *candidates)
    description = "trends" if trending else "has a steady level"
    if covariates:
        description += ", with covariates"
    return Kind(description, candidates, reach, calendar=candidates[0] is calendar)


def holds_low_counts(values: Floats) -> bool:
    """Whole numbers with a small mean, one wild value apart."""
    if not 0 <= extremes(values)[0] < _LOW_MEAN:
        return False
    mean = (values.sum() - values.max()) / max(len(values) - 1, 1)
    return bool(mean < _LOW_MEAN and (values == np.round(values)).all())


def calendar_kind(anchor: Fit, sample: Sample, seasons: tuple[int, ...]) -> Kind:
    """The calendar; and where there are signs of steady growth or other cycles, rivals too."""
    day, season = max(steps_in_day(sample, seasons), 1), seasons[0]
    window = min(_RIVALS_DAYS * day, _RIVALS_STEPS)
    candidates = [cast(Model, anchor.model)]
    recent = anchor.y[-window:]
    if _leaves_a_pattern(recent - anchor.fitted[-window:]) or _grows_steadily(recent, 7 * day):
        week = season if season <= LONGEST_WEEK else 1
        seasonal = _airline(week, suits_logarithms(anchor.y))
        if day > 1:
            seasonal = Profile(_drift(), day, name="ProfileDrift")
        candidates += [ARIMA((2, 0, 2), name="Cycle"), seasonal, _drift()]
    reach = 6 if day > 1 else 14
    return Kind("follows the calendar", candidates, reach, calendar=True, led=True, window=window)


def _grows_steadily(y: Floats, lag: int) -> bool:
    """The calendar lets a slope fade, which is wrong where it is the same week after week."""
    changes = y[lag:] - y[:-lag]
    changes = changes[~np.isnan(changes)]
    return bool(len(changes) and changes.sum() ** 2 > 0.5 * len(changes) * (changes @ changes))


def _leaves_a_pattern(errors: Floats) -> bool:
    """Whether errors resemble those before them, as a bias or an unknown cycle makes them do."""
    errors = errors[~np.isnan(errors)]
    limit = 2 * np.abs(errors).sum() / max(len(errors), 1)
    errors = errors.clip(-limit, limit)
    likeness = max(abs(errors[lag:] @ errors[:-lag]) for lag in (1, 2, 3))
    return bool(likeness > _PATTERN * (errors @ errors))


@lru_cache(maxsize=256)
def _usual(
    season: int, repeated: int, positive: bool, trending: bool, covariates: bool
) -> tuple[Model, ...]:
    candidates = [AutoARIMA(season), _airline(season, positive)]
    if trending:
        candidates.append(_drift())
    if covariates:
        damped = ETS("AAA" if season > 1 else "AAN", True, season)
        theta = Regression(Theta(season), name="Theta")
        return (*candidates, Regression(damped, name="DampedETS"), theta)
    letter = "M" if positive else "A"
    damped = ETS(f"{letter}A{letter if season > 1 else 'N'}", True, season, name="DampedETS")
    candidates += [AutoETS(season), damped, Theta(season)]
    if positive:
        candidates.append(_on_logs(Theta(season)))
    return (*candidates, _repeat(repeated, repeated))


def _drift() -> Model:
    return ARIMA((0, 1, 0), constant=True, name="Drift")


def _repeat(season: int, length: int) -> Model:
    return SeasonalNaive(season) if 1 < season <= length else Naive()


def _on_logs(model: Model) -> Model:
    return BoxCox(model, lam=0, name=f"Log{model.name}")


def _airline(season: int, positive: bool) -> Model:
    if season == 1:
        return ARIMA((0, 1, 1), constant=True, name="SmoothedDrift")
    model = ARIMA((0, 1, 1), (0, 1, 1), season, name="Airline")
    return _on_logs(model) if positive else model


@lru_cache(maxsize=64)
def _counting(season: int, covariates: bool) -> tuple[Model, ...]:
    """Smoothers sharpen the mean of low counts, and a count model the quantiles."""
    counter = CountGLM((1,), (1,), "log" if covariates else "identity", "nbinom")
    if covariates:
        return counter, AutoCountGLM(season)
    return counter, AutoETS(season), Theta(season)


def _profiled(seasons: tuple[int, ...], length: int) -> list[Model]:
    # Until a profile can take the season out, its slopes would compound on logarithms.
    logs = None if length >= 2 * seasons[0] else False
    inner = [ARIMA((2, 0, 1)), AutoARIMA(), AutoETS()]
    return [
        Profile(model, seasons, multiplicative=logs, name=f"Profile{model.name}") for model in inner
    ]
