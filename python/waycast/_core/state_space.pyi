from collections.abc import Sequence

from waycast._checks import Floats
from waycast._core import State

def loglik(parts: Sequence[Floats], y: Floats, /) -> float: ...
def estimate(
    parts: Sequence[Floats], y: Floats, smooth: bool, /
) -> tuple[float, Floats, Floats, Floats, Floats]: ...
def fit_kalman(
    y: Floats, given: Sequence[float], /
) -> tuple[State, Floats, list[float], float]: ...
