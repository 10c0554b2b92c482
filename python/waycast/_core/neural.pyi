from collections.abc import Sequence
from typing import Any, TypeAlias

from waycast._checks import Floats
from waycast._core import State

_Settings: TypeAlias = dict[str, Any]
_Structure: TypeAlias = tuple[Sequence[tuple[int, int]], int, int, int, int]
_Restart: TypeAlias = tuple[int, Floats, int, int, Floats, Floats]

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
    structure: _Structure,
    starts: Sequence[tuple[int, Sequence[float]]],
    /,
) -> tuple[State, Floats, list[tuple[int, int]], list[_Restart], dict[str, Any]]: ...
def gradient(
    y: Floats, x: Floats, settings: _Settings, structure: _Structure, weights: Sequence[float], /
) -> tuple[float, Floats]: ...
def score_structures(
    y: Floats, x: Floats, settings: _Settings, population: Sequence[Sequence[int]], threads: int, /
) -> Floats: ...
