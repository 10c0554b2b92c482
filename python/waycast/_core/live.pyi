from collections.abc import Sequence
from enum import Enum
from typing import Any, Protocol

from waycast._checks import Floats
from waycast._core import State

# The place of the latest reading among a sensor's habits.
LAST_READING: int

class Merge(Enum):
    mean = 0
    sum = 1
    last = 2

class Rules(Protocol):
    @property
    def lateness(self) -> int: ...
    @property
    def merge(self) -> Merge: ...
    @property
    def zero_gaps(self) -> bool: ...
    @property
    def positive(self) -> bool: ...

class Health(Protocol):
    status: Floats
    step: Floats
    due: Floats
    last: Floats
    lowest: Floats
    silence: Floats
    total: Floats
    count: Floats
    readings: Floats
    late: Floats
    future: Floats
    invalid: Floats
    wild: Floats
    error: Floats
    bias: Floats
    coverage: Floats

class Memory(Protocol):
    first: int
    readings: Floats
    wild_steps: Floats
    covariates: Floats

class States:
    def __init__(self, states: Sequence[State]) -> None: ...
    def __len__(self) -> int: ...
    def state(self, place: int) -> State: ...
    def model(self, place: int) -> State: ...
    def selected(self, places: Sequence[int], more: States | None = None) -> States: ...
    def observed(
        self, rows: Floats, now: int | None, record: bool, threads: int
    ) -> States | None: ...
    def health(self) -> Health: ...
    def memory(self, place: int) -> Memory: ...
    def forecasts(
        self, h: int, x: Floats, means: bool, probabilities: Sequence[float], threads: int
    ) -> Floats: ...

def habits(y: Floats, season: int, pooling: Any = ...) -> Floats: ...
def feed(
    model: State, step: int, habits: Floats, x: Floats, rules: Rules, recent: Floats
) -> State: ...
def newcomer(step: int, season: int, rules: Rules, guess: float) -> State: ...
def with_model(
    feeds: States, place: int, model: State, step: int, habits: Floats, x: Floats
) -> State: ...
