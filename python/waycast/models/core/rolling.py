"""Forecasts from origin after origin, as Auto's trial, grid searches and backtests make them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from waycast._checks import Floats
from waycast._core import State
from waycast.errors import WaycastError


@dataclass(frozen=True)
class Rolled:
    """A row an origin and a column a step ahead; NaN past the end of the observations."""

    means: Floats
    # Of no row unless asked for.
    variances: Floats
    # For each origin, a row for each probability.
    quantiles: Floats
    # Why the rows end early, if they do.
    failure: str

    def whole(self) -> "Rolled":
        if self.failure:
            raise WaycastError(self.failure)
        return self


def roll(
    state: State,
    y: Floats,
    X: Floats,
    h: int,
    *,
    step: int = 1,
    origins: int | None = None,
    variances: bool = False,
    probabilities: Sequence[float] = (),
) -> Rolled:
    """The first origin lies before `y[0]`. The state is updated from one to the next."""
    done = state.roll(y, X, h, step, origins or len(y), variances, probabilities)
    count, rows = done.origins, len(probabilities)
    return Rolled(
        done.means.reshape(-1, h)[:count],
        done.variances.reshape(-1, h)[:count],
        done.quantiles[: count * rows * h].reshape(count, rows, h),
        done.failure,
    )


def outcomes(y: Floats, h: int, step: int = 1) -> Floats:
    """What each of `roll`'s forecasts is for."""
    return sliding_window_view(np.append(y, np.full(h - 1, np.nan)), h)[::step]
