"""Puts a pandas Series on its time grid. Plain arrays pass, and pandas is not imported for them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from waycast.data.time.axis import TimeAxis
from waycast.errors import WaycastError
from waycast.models.core.sample import Sample

if TYPE_CHECKING:
    from waycast.data.time.grid import TimeGrid

_KINDS_OF_TIME = ("datetime64", "datetime", "date", "period")


def time_index(y: Any) -> Any:
    """None unless `y` has an index of times."""
    index = getattr(y, "index", None)
    return index if getattr(index, "inferred_type", "") in _KINDS_OF_TIME and len(y) else None


def on_grid(sample: Sample, index: Any) -> tuple[Sample, list[str]]:
    """In time order, with NaN in the gaps. An orderly index that has no grid is passed over."""
    try:
        return _placed(sample, index, None)
    except WaycastError as error:
        if index.is_monotonic_increasing and index.is_unique:
            return sample, [f"the index of y was not used, as {error}"]
        raise WaycastError(
            f"the index of y is not that of one series: {error}. Use waycast.forecast, or pass "
            "y.to_numpy() to take the values as they stand"
        ) from None


def following(sample: Sample, index: Any, time: TimeAxis) -> tuple[Sample, list[str]]:
    """The steps from the start of `time` to the last of `index`."""
    from waycast.data.limits import MAX_GAP

    if time.grid.zone and getattr(index, "tz", None):
        index = index.tz_convert(time.grid.zone)
    placed, _ = _placed(sample, index, time.grid)
    assert placed.time
    gap, offbeat = divmod(placed.time.start - time.start, time.grid.step)
    if offbeat or gap > MAX_GAP:
        raise WaycastError(f"y should go on from {time.timestamp(0)}, not from {index.min()}")
    if gap < 0:
        return placed[-gap:], ["an update passed over values at times that the fit had seen"]
    y, X = (np.insert(some, np.zeros(gap, int), np.nan, axis=0) for some in (placed.y, placed.X))
    return replace(placed, y=y, X=X, time=time), []


def _placed(sample: Sample, index: Any, grid: "TimeGrid | None") -> tuple[Sample, list[str]]:
    import pandas as pd

    from waycast.data.panel import as_panel

    columns = {f"x{place}": column for place, column in enumerate(sample.X.T)}
    frame = pd.DataFrame({"unique_id": "y", "ds": index, "y": sample.y, **columns})
    panel = as_panel(frame, grid, list(columns))
    notes = [note.message for note in panel.notes if note.code != "time-step"]
    if not index.is_monotonic_increasing:
        notes.insert(0, "the values were put in the order of their times")
    time = TimeAxis(panel.grid, int(panel.starts[0]))
    X = np.ascontiguousarray(panel.covariates)
    return replace(sample, y=panel.values, X=X, time=time), notes
