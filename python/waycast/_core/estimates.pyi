from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from waycast._checks import Floats
from waycast._core import State

_Record = TypeVar("_Record", covariant=True)

# The results that bindings return are namespaces; such classes exist only for type checkers.
class Fitted:
    state: State
    fitted: Floats

class Regression(Fitted):
    coefficients: list[float]
    standard_errors: list[float]
    loglik: float
    observations: int
    converged: bool

class NativeFit:
    @property
    def state(self) -> State: ...
    @property
    def fitted(self) -> Floats: ...
    def described(self) -> Any: ...

class Estimator(Generic[_Record]):
    def fit(self, y: Floats, /) -> _Record: ...

def usual_fits(
    estimators: Sequence[Estimator[Any]], y: Floats, h: int, ranges: float, /
) -> list[NativeFit | None]: ...
def is_perfect(y: Floats, fitted: Floats, /) -> bool: ...
def stays_near(
    state: State, h: int, latest: Sequence[float], y: Floats, ranges: float, /
) -> bool: ...
