"""The holidays and events that a fit knows, as runs of days."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast.errors import WaycastError
from waycast.models.compose.bounds import unbounded
from waycast.models.core.fit import Fit
from waycast.plots.chart import Stripe

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Occasion:
    """Consecutive days of one name. Each `effect` is a share of a usual such weekday."""

    name: str
    first: pd.Timestamp
    effects: tuple[float, ...]

    @property
    def last(self) -> pd.Timestamp:
        return self.first + (len(self.effects) - 1) * _DAY


def occasions(fit: Fit | None, start: Any, end: Any) -> list[Occasion]:
    """Those from one date to another, in order; none if the fit has no calendar."""
    listing = fit and getattr(unbounded(fit), "special_days", None)
    try:
        days = listing(start, end) if listing else pd.DataFrame()
    except WaycastError:  # Auto has them only where it uses the calendar.
        return []
    found: list[Occasion] = []
    latest: dict[str, int] = {}
    for row in days.itertuples():
        before = found[latest[row.name]] if row.name in latest else None
        if before is None or row.ds > before.last + _DAY:
            latest[row.name] = len(found)
            found.append(Occasion(row.name, row.ds, (row.effect,)))
        elif row.ds > before.last:
            found[latest[row.name]] = Occasion(
                row.name, before.first, (*before.effects, row.effect)
            )
    return found


def stripes(some: list[Occasion], whole_days: bool) -> list[Stripe]:
    """Neighbours whose names hold each other, as "Chuseok" and its eve do, make one stripe.

    Where a point stands for a whole day, the stripe is centred on it.
    """
    merged: list[Stripe] = []
    early = pd.Timedelta(hours=12 if whole_days else 0)
    for one in some:
        start, end = (day - early for day in (one.first, one.last + _DAY))
        name = one.name
        if merged and start <= merged[-1].end:
            shorter, longer = sorted((name, merged[-1].label), key=len)
            if shorter in longer:
                before = merged.pop()
                name, start, end = shorter, before.start, max(end, before.end)
        merged.append(Stripe(name, start, end))
    return merged


def outlier_places(fit: Fit | None, first: int) -> np.ndarray:
    """Counted from the fit's value `first`, and none before it."""
    if fit is None or fit.outliers is None:
        return np.empty(0, np.int64)
    return fit.outliers.positions[fit.outliers.positions >= first] - first
