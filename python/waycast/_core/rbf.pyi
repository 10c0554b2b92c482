from collections.abc import Sequence
from enum import Enum
from types import SimpleNamespace

from waycast._checks import Floats
from waycast._core.estimates import Fitted

Basis = Enum("Basis", "gaussian inverse_multiquadric cauchy")

class Result(Fitted):
    networks: list[SimpleNamespace | None]
    alpha: float
    sigma2: float

def fit(
    y: Floats,
    x: Floats,
    plans: Sequence[tuple[int, Sequence[tuple[int, int]]]],
    pilot_lags: Sequence[int],
    taps: Sequence[float],
    levels: int,
    prune: bool,
    alpha: float | None,
    basis: Basis,
    centers: int | None,
    width: float | None,
    penalty: float | None,
    seed: int,
) -> Result: ...
