from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from waycast._checks import Floats
from waycast._core import State

class Almanac:
    def __init__(
        self,
        holidays: NDArray[np.int64],
        names: NDArray[np.int64],
        weekend: int,
        changes: NDArray[np.int64],
        offsets: NDArray[np.int64],
        /,
    ) -> None: ...

class Timeline:
    @staticmethod
    def of_microseconds(start: int, step: int, /) -> Timeline: ...
    @staticmethod
    def of_weekdays(start: int, /) -> Timeline: ...
    @staticmethod
    def of_steps(day: int, week: int, year: float, /) -> Timeline: ...

class _Found(TypedDict):
    state: State
    fitted: Floats
    outliers: list[int]
    slopes: list[float]
    multiplicative: bool
    relative_slopes: bool
    unseen_in_week: bool
    unseen_in_year: bool

def fit(
    y: Floats,
    x: Floats,
    timeline: Timeline,
    almanac: Almanac,
    events: NDArray[np.int64],
    may_close: bool,
    /,
) -> _Found: ...
def parts(state: State, x: Floats, /) -> Floats: ...
def shares(state: State, days: NDArray[np.int64], /) -> tuple[Floats, Floats]: ...
def odd_days(
    y: Floats, timeline: Timeline, almanac: Almanac, /
) -> tuple[NDArray[np.int64], Floats]: ...
