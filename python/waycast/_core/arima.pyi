from collections.abc import Sequence

from waycast._checks import Floats
from waycast._core.records import Regression

class Result(Regression):
    sigma2: float
    approximate: bool

class Estimate:
    @property
    def loglik(self) -> float: ...

class Problem:
    def __init__(
        self, y: Floats, x: Floats, d: int, seasonal_d: int, season: int, conditional: bool, /
    ) -> None: ...
    def screen(
        self, orders: Sequence[Sequence[int]], neighbour: Estimate | None, enough: float, /
    ) -> tuple[list[float], Estimate]: ...
    def fit(self, order: Sequence[int], start: Estimate | None, /) -> Result: ...
