from collections.abc import Callable, Sequence

from waycast._checks import Floats
from waycast._core import State
from waycast._core.estimates import Fitted

class Series:
    def __init__(
        self,
        y: Floats,
        x: Floats,
        places: Sequence[int],
        start: int | None,
        changes: Sequence[tuple[int, int]],
        held_out: int,
    ) -> None: ...

class Networks:
    finished: State
    trial: State

class Examples:
    rows: Floats
    targets: Floats

class Loss:
    value: float
    gradient: Floats

def learn(
    table: Sequence[Series], settings: dict[str, int], advance: Callable[[], None]
) -> Networks: ...
def fit(learnt: State, series: Series, with_fitted: bool) -> Fitted: ...
def examples(table: Sequence[Series], settings: dict[str, int]) -> Examples: ...
def loss(hidden: int, weights: Floats, rows: Floats, targets: Floats) -> Loss: ...
