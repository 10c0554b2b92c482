from collections.abc import Sequence
from enum import Enum
from types import SimpleNamespace
from typing import Any, TypeAlias

from waycast._checks import Floats
from waycast._core.estimates import Fitted

_Settings: TypeAlias = dict[str, Any]

Trainer = Enum("Trainer", "backprop minibatch quickprop levenberg_marquardt")
Outcome = Enum("Outcome", "converged validated oscillating unfinished diverged")
Selection = Enum("Selection", "roulette rank tournament")
Crossover = Enum("Crossover", "one_point two_point uniform")

class TrainedNetwork:
    hidden: int
    weights: Floats
    outcome: Outcome
    kept_epoch: int
    training_errors: Floats
    validation_errors: Floats

class Result(Fitted):
    inputs: list[tuple[int, int]]
    restarts: list[TrainedNetwork]
    baseline: SimpleNamespace

class StructureSearch:
    def __init__(
        self, y: Floats, x: Floats, settings: _Settings, genetics: _Settings, /
    ) -> None: ...
    def advance(self, threads: int, seconds: float, /) -> tuple[float, float, int]: ...
    def winner(self) -> list[int]: ...

def remainder(y: Floats, settings: _Settings, /) -> Floats: ...
def fit(
    y: Floats,
    x: Floats,
    settings: _Settings,
    structure: object,
    starts: Sequence[tuple[int, Sequence[float]]],
    /,
) -> Result: ...
def gradient(
    y: Floats, x: Floats, settings: _Settings, structure: object, weights: Sequence[float], /
) -> tuple[float, Floats]: ...
def score_structures(
    y: Floats, x: Floats, settings: _Settings, population: Sequence[Sequence[int]], threads: int, /
) -> Floats: ...
