"""When a time zone's clock changes."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from waycast.data.time.cycles import DAY


@lru_cache(maxsize=16)
def zone_offsets(
    zone: str, first_year: int, last_year: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """When the clock changes, and its offset before and after each time, in microseconds."""
    if not zone:
        return np.zeros(0, np.int64), np.zeros(1, np.int64)
    import pandas as pd

    def offsets_at(times: NDArray[np.int64]) -> NDArray[np.int64]:
        local = pd.DatetimeIndex(times.view("datetime64[us]"), tz="UTC").tz_convert(zone)
        return local.tz_localize(None).to_numpy().view(np.int64) - times

    years = np.clip([first_year, last_year + 1], 1900, 2200)
    first, last = ((years - 1970) * 365.2425).astype(np.int64)
    midnights = np.arange(first, last + 1) * DAY
    daily = offsets_at(midnights)
    changed = np.flatnonzero(np.diff(daily))
    quarters = midnights[changed, None] + np.arange(1, 97) * (DAY // 96)
    moved = offsets_at(quarters.ravel()).reshape(quarters.shape) != daily[changed, None]
    return quarters[np.arange(len(changed)), moved.argmax(axis=1)], daily[np.r_[0, changed + 1]]
