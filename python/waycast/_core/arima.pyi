from collections.abc import Sequence

from waycast._checks import Floats
from waycast._core.estimates import Estimator, Regression

class Result(Regression):
    sigma2: float
    approximate: bool

class Estimate:
    @property
    def loglik(self) -> float: ...

def estimator(order: Sequence[int], settings: object, /) -> Estimator[Result]: ...

class Problem:
    def __init__(self, y: Floats, x: Floats, settings: object, /) -> None: ...
    def screen(
        self, orders: Sequence[Sequence[int]], neighbour: Estimate | None, enough: float, /
    ) -> tuple[list[float], Estimate]: ...
    def fit(self, order: Sequence[int], start: Estimate | None, /) -> Result: ...
