from collections.abc import Sequence

from waycast._checks import Floats
from waycast._core import State

class Reached:
    both: list[float]
    lower: list[float]
    upper: list[float]
    outcomes: int

class Shocks:
    steady: Floats
    outliers: list[int]
    expected: list[float]
    shifted_at: list[int]
    undecided: bool
    def at_own_levels(self, steady: Floats, /) -> Floats: ...
    def guard(self, inner: State, fitted: Floats, /) -> State: ...

def held_out_errors(
    states: Sequence[State], y: Floats, x: Floats, h: int, step: int, medians: bool, /
) -> Floats: ...
def held_out_reach(state: State, y: Floats, x: Floats, h: int, step: int, /) -> Reached: ...
def with_tails(
    inner: State, lower: Sequence[float], upper: Sequence[float], floor: float, whole: bool, /
) -> State: ...
def find_shocks(
    y: Floats, explained: Floats, season: int, threshold: float, counts: bool, patterned: bool, /
) -> Shocks: ...
def gross_shocks(y: Floats, fitted: Floats, /) -> Shocks: ...
