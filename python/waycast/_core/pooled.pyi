from collections.abc import Callable, Sequence

from waycast._checks import Floats
from waycast._core import State
from waycast._core.records import Fitted

class Series:
    def __init__(
        self, y: Floats, x: Floats, places: Sequence[int], start: int | None, held_out: int
    ) -> None: ...

class Networks:
    finished: State
    trial: State

def learn(
    table: Sequence[Series],
    season_length: int,
    weekly: bool,
    covariates: int,
    horizon: int,
    hidden: int,
    steps: int,
    seed: int,
    threads: int,
    advance: Callable[[], None],
) -> Networks: ...
def fit(learnt: State, series: Series) -> Fitted: ...
