from collections.abc import Sequence
from typing import TypeAlias

from waycast._checks import Floats
from waycast._core import State

LONGEST_LAG: int

# Observation lags, mean lags, and whether the link is the logarithm.
Terms: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], bool]
# State, fitted, coefficients, standard errors, overdispersion, loglik, observations, stable.
Result: TypeAlias = tuple[State, Floats, list[float], list[float], float, float, int, bool]

def first_non_count(y: Floats, /) -> int | None: ...
def starting_level(terms: Terms, coefficients: Sequence[float], /) -> float: ...
def fit(y: Floats, x: Floats, warm_up: int, terms: Terms, negative_binomial: bool, /) -> Result: ...
def evaluate(
    y: Floats,
    x: Floats,
    warm_up: int,
    terms: Terms,
    coefficients: Sequence[float],
    overdispersion: float | None,
    /,
) -> Result: ...
def search(
    y: Floats, x: Floats, candidates: Sequence[Terms], poisson: bool, negative_binomial: bool, /
) -> tuple[Floats, int, Result]: ...
def simulate(
    terms: Terms,
    coefficients: Sequence[float],
    overdispersion: float,
    x: Floats,
    burn_in: int,
    seed: int,
    /,
) -> Floats: ...
def exceedance(state: State, x: Floats, thresholds: Floats, /) -> Floats: ...
