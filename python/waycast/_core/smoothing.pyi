from collections.abc import Sequence
from enum import Enum

from waycast._checks import Floats
from waycast._core.records import Fitted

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

def fit_naive(y: Floats, season_length: int, /) -> NaiveResult: ...
def fit_theta(y: Floats, season_length: int, /) -> ThetaResult: ...
def fit_ets(y: Floats, form: object, season_length: int, /) -> EtsResult: ...
def fit_auto_ets(y: Floats, season_length: int, /) -> EtsResult: ...
def apply_ets(
    y: Floats, form: object, parameters: dict[str, float], seasonal: Sequence[float], /
) -> EtsResult: ...
def seasonal_strength(y: Floats, season_length: int, /) -> float: ...
def kpss_statistic(y: Floats, /) -> float: ...
def differenced_kpss(y: Floats, season_length: int, differences: int, /) -> float: ...
