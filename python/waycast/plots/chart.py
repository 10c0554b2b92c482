"""What a chart of a series shows, and in which colours. It needs no Matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waycast._checks import Floats

INK = "#22303c"
MUTED = "#8593a0"
GRID = "#e6eaee"
PALETTE = ("#1f6fb2", "#d9730d", "#2e8b57", "#b5384d", "#7a5cb5", "#8a6d3b")
OUTLIER = PALETTE[3]
SPECIAL_DAY = "#e3b53b"


@dataclass(frozen=True)
class Fan:
    """One forecast, with the ends of its intervals by level."""

    label: str
    times: Any
    mean: Floats
    bands: dict[float, tuple[Floats, Floats]]


@dataclass(frozen=True)
class Stripe:
    """A named stretch of time, such as a holiday."""

    label: str
    start: Any
    end: Any


@dataclass(frozen=True)
class Chart:
    """One series. Fans that share a label share a colour; only the first label has intervals."""

    title: str
    times: Any
    values: Floats
    fans: Sequence[Fan]
    # Places in `values`.
    outliers: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    stripes: Sequence[Stripe] = ()


def indistinct_groups(ranks: Floats, critical: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of methods within the critical difference."""
    groups: list[tuple[int, int]] = []
    for first, last in enumerate(np.searchsorted(ranks, ranks + critical, side="right") - 1):
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, int(last)))
    return groups
