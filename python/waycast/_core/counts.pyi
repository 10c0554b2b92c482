from collections.abc import Sequence
from enum import Enum
from typing import TypeAlias

from waycast._checks import Floats
from waycast._core import State
from waycast._core.estimates import Regression

LONGEST_LAG: int

# Observation lags, mean lags, and whether the link is the logarithm.
Terms: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], bool]

Distributions = Enum("Distributions", "poisson nbinom auto")

class Result(Regression):
    overdispersion: float
    stable: bool

class Search:
    scores: Floats
    best: int
    fit: Result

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
    y: Floats, x: Floats, candidates: Sequence[Terms], distributions: Distributions, /
) -> Search: ...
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
