from collections.abc import Sequence
from typing import Any

from waycast._checks import Floats
from waycast._core import State

def fit(
    y: Floats,
    x: Floats,
    plans: Sequence[tuple[int, Sequence[tuple[int, int]]]],
    pilot_lags: Sequence[int],
    taps: Sequence[float],
    levels: int,
    prune: bool,
    alpha: float | None,
    basis: int,
    centers: int | None,
    width: float | None,
    penalty: float | None,
    seed: int,
) -> tuple[State, Floats, list[dict[str, Any] | None], float, float]: ...
