from waycast._checks import Floats
from waycast._core import State

def fit_naive(y: Floats, season_length: int, /) -> tuple[State, Floats, float]: ...
