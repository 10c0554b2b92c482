from collections.abc import Sequence
from enum import Enum

from waycast._checks import Floats
from waycast._core.estimates import Estimator, Fitted

Trend = Enum("Trend", "N A Ad")
Season = Enum("Season", "N A M")

class NaiveResult(Fitted):
    sigma2: float

class ThetaResult(NaiveResult):
    alpha: float
    drift: float
    seasonal: bool
    converged: bool

class EtsResult(Fitted):
    multiplicative_error: bool
    trend: Trend
    season: Season
    alpha: float
    beta: float
    gamma: float
    phi: float
    level: float
    slope: float
    sigma2: float
    loglik: float
    seasonal: list[float]
    parameter_count: int
    observations: int
    converged: bool
    explosive: bool

def naive(season_length: int, /) -> Estimator[NaiveResult]: ...
def theta(season_length: int, /) -> Estimator[ThetaResult]: ...
def ets(form: object, season_length: int, /) -> Estimator[EtsResult]: ...
def auto_ets(season_length: int, /) -> Estimator[EtsResult]: ...
def given_ets(
    form: object, parameters: dict[str, float], seasonal: Sequence[float], /
) -> Estimator[EtsResult]: ...
def seasonal_strength(y: Floats, season_length: int, /) -> float: ...
def kpss_statistic(y: Floats, /) -> float: ...
def differenced_kpss(y: Floats, season_length: int, differences: int, /) -> float: ...
