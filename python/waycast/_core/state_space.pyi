from collections.abc import Sequence

from waycast._checks import Floats
from waycast._core.estimates import Fitted

class Estimates:
    loglik: float
    mean: Floats
    covariance: Floats
    predicted: Floats
    predicted_covariance: Floats

class KalmanResult(Fitted):
    loglik: float
    converged: bool

def loglik(parts: Sequence[Floats], y: Floats, /) -> float: ...
def estimate(parts: Sequence[Floats], y: Floats, smooth: bool, /) -> Estimates: ...
def fit_kalman(y: Floats, model: object, /) -> KalmanResult: ...
