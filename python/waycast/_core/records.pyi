# The results that bindings return are namespaces; these classes exist only for type checkers.
from waycast._checks import Floats
from waycast._core import State

class Fitted:
    state: State
    fitted: Floats

class Regression(Fitted):
    coefficients: list[float]
    standard_errors: list[float]
    loglik: float
    observations: int
    converged: bool
