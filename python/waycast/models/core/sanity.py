"""Tells a forecast that its series' own past makes absurd."""

import numpy as np

from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.models.core.forecast import require_finite
from waycast.models.core.sample import Sample

# How many of the past's ranges a mean may lie outside that range; intervals get ten times as many.
_RANGES = 10
_INTERVAL_FACTOR = 10
# A past that hardly varies is taken to range over this share of its size.
_LEAST_RANGE = 0.1
# A forecast within this many ranges needs no closer look.
SURELY_PLAUSIBLE = 4


def require_plausible(values: Floats, known: Sample, future: Floats) -> Floats:
    """`values` has a row of means, then any quantiles. Real growth and shrinkage pass."""
    (least, most), (low, high) = extremes(values), extremes(known.y)
    margin = SURELY_PLAUSIBLE * (high - low)
    if low - margin <= least and most <= high + margin:
        return values
    require_finite(values)
    low, high = np.fmin.reduce(known.y), np.fmax.reduce(known.y)
    excess = excesses(values, low, high)
    if excess > 1 and excess > _allowance(known, future, values.shape[-1]):
        wildest = values.flat[np.abs(values - (low + high) / 2).argmax()]
        raise WaycastError(
            f"its forecast reaches {wildest:.3g}, which is absurd for values from {low:.4g} to "
            f"{high:.4g}"
        )
    return values


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest, or NaN. `min` and `max` cost more on a short series."""
    return values.item(values.argmin()), values.item(values.argmax())


def excesses(values: Floats, low: Floats, high: Floats) -> Floats:
    """How far each block of rows reaches outside its past, where 1 is the limit without growth."""
    outside = np.maximum(values.max(axis=-1).T - high, low - values.min(axis=-1).T)
    outside[1:] /= _INTERVAL_FACTOR
    size = np.maximum(high - low, _LEAST_RANGE * np.maximum(high, -low))
    # Nothing is absurd beside a past of zeros.
    return outside.max(axis=0) / (_RANGES * np.where(size > 0, size, np.inf))


def _allowance(known: Sample, future: Floats, h: int) -> float:
    """The factor that a long horizon, compound growth or unseen covariates add to the limit."""
    seen = known.observed
    ahead = h / len(known)
    third = max(len(seen) // 3, 1)
    early, late = np.abs(seen[:third]).mean(), np.abs(seen[-third:]).mean()
    growth = min(late / early, 1e3) if late > early > 0 else 1.0
    factor = (1 + ahead) ** 2 * growth ** min(1.5 * ahead, 50)
    if known.names and future.size:
        low, high = np.fmin.reduce(known.X), np.fmax.reduce(known.X)
        outside = np.maximum(future - high, low - future) / np.where(high > low, high - low, np.inf)
        factor *= 1 + max(np.nanmax(outside), 0)
    return float(factor)
