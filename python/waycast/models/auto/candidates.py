"""The kind of a series, and the models that Auto tries on that kind."""

from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast._core import smoothing
from waycast.models.arima.differencing import KPSS_AT_5_PERCENT
from waycast.models.arima.fixed import ARIMA
from waycast.models.arima.search import AutoARIMA
from waycast.models.catalog import LONGEST_MODELLED_SEASON
from waycast.models.compose.box_cox import BoxCox
from waycast.models.compose.profile import Profile
from waycast.models.compose.regression import Regression
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.models.counts.glm import CountGLM
from waycast.models.counts.search import AutoCountGLM
from waycast.models.smoothing.ets import ETS, AutoETS
from waycast.models.smoothing.naive import Naive, SeasonalNaive
from waycast.models.smoothing.theta import Theta

_SHORT = 10
_LOW_MEAN = 10
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Kind:
    description: str
    candidates: list[Model]
    # The steps ahead that the trial tests, unless a horizon was asked for.
    reach: int
    counts: bool = False


def kind_of(sample: Sample, season: int) -> Kind:
    values = sample.observed
    positive = bool(values.min() > 0)
    if len(values) < _SHORT:
        return Kind("is short", [Theta(), AutoETS(), _drift(), _repeat(season, len(sample))], 6)
    if season > LONGEST_MODELLED_SEASON:
        return Kind("has a long season", _profiled(season), 6)
    reach = max(6, min(2 * season, 18))
    if holds_low_counts(values):
        return Kind("holds low counts", _counting(season, bool(sample.names)), reach, counts=True)
    modelled = season if len(values) >= 2 * season + 2 else 1
    trending = smoothing.kpss_statistic(sample.y) > KPSS_AT_5_PERCENT
    candidates = [AutoARIMA(modelled), _airline(modelled, positive)]
    if trending:
        candidates.append(_drift())
    if not sample.names:
        candidates += [*_smoothers(modelled, positive), _repeat(season, len(sample))]
    else:
        damped = ETS("AAA" if modelled > 1 else "AAN", True, modelled)
        candidates += [
            Regression(damped, name="DampedETS"),
            Regression(Theta(modelled), name="Theta"),
        ]
    if season in (24, 48) and len(sample) >= 14 * season:
        candidates += _profiled(season)
    description = "trends" if trending else "has a steady level"
    return Kind(description + ", with covariates" * bool(sample.names), candidates, reach)


def holds_low_counts(values: Floats) -> bool:
    """Whole numbers with a small mean, one wild value apart."""
    mean = (values.sum() - values.max()) / max(len(values) - 1, 1)
    return bool(mean < _LOW_MEAN and values.min() >= 0 and (values == np.round(values)).all())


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


def _smoothers(season: int, positive: bool) -> list[Model]:
    letter = "M" if positive else "A"
    damped = ETS(f"{letter}A{letter if season > 1 else 'N'}", True, season, name="DampedETS")
    return [AutoETS(season), damped, Theta(season), *[_on_logs(Theta(season))] * positive]


def _counting(season: int, covariates: bool) -> list[Model]:
    """Smoothers sharpen the mean of low counts, and a count model the quantiles."""
    counter = CountGLM((1,), (1,), "log" if covariates else "identity", "nbinom")
    if covariates:
        return [counter, AutoCountGLM(season)]
    return [counter, AutoETS(season), Theta(season)]


def _profiled(season: int) -> list[Model]:
    """A season that divides a day is taken for one, and a week's worth for a week."""
    seasons: tuple[int, ...] = (season,)
    if _SECONDS_A_DAY % season == 0:
        seasons = (season, 7 * season)
    elif season % 7 == 0 and _SECONDS_A_DAY % (season // 7) == 0:
        seasons = (season // 7, season)
    inner = [ARIMA((2, 0, 1)), AutoARIMA(), AutoETS()]
    return [Profile(model, seasons, name=f"Profile{model.name}") for model in inner]
