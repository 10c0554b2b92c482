"""Auto's defence against wild values and sudden shifts."""

from typing import Any

import numpy as np

from waycast._core import auto
from waycast.data.wording import counted
from waycast.models.auto.candidates import holds_low_counts
from waycast.models.core.fit import Fit, Outliers
from waycast.models.core.sample import Sample
from waycast.notes import Coded

# In robust standard deviations of a series' jumps.
_THRESHOLD = 5.0
_NOTHING = np.empty(0)


def find(sample: Sample, season: int, day: int) -> auto.Shocks:
    """`day` is the steps in a day, or 0. A rush hour or a weekend is no shift."""
    explained = _NOTHING
    if sample.names:
        # From the changes, so that a trend is not put down to a covariate.
        seen = ~np.isnan(sample.y)
        changes = np.diff(sample.X[seen], axis=0)
        sizes = np.abs(changes).max(axis=0, initial=1e-300)
        slopes = np.linalg.lstsq(changes / sizes, np.diff(sample.y[seen]), rcond=None)[0]
        explained = (sample.X - sample.X[0]) @ (slopes / sizes)
    counts = holds_low_counts(sample.observed)
    if day and len(sample) < 2 * season:
        season = 1
    return auto.find_shocks(sample.y, explained, season, _THRESHOLD, counts, day > 0)


def beside(anchor: Fit) -> auto.Shocks:
    """What is gross by the forecasts of a model that resists lesser outliers by itself."""
    return auto.gross_shocks(anchor.y, anchor.fitted)


def guarded(
    found: auto.Shocks, sample: Sample, fields: dict[str, Any], anchor: Fit | None
) -> dict[str, Any]:
    """The fields that turn a fit to the steadied series into one to the series itself."""
    expected, notes = dict(zip(found.outliers, found.expected, strict=True)), list(fields["notes"])
    if anchor and (own := anchor.outliers):
        expected |= zip(own.positions.tolist(), own.expected.tolist(), strict=True)
    positions = sorted(expected)
    if positions:
        text = f"{counted(len(positions), 'outlier')} lost their pull on the forecast"
        if len(positions) == 1:
            text = "1 outlier lost its pull on the forecast"
        notes.append(Coded(f"{text}; --no-robust (robust=False) turns that off", "outliers"))
    if found.undecided:
        text = (
            "the last value may be an outlier or the start of a shift; the intervals allow for both"
        )
        notes.append(Coded(text, "undecided"))
    if shifts := found.shifted_at:
        latest = f"value {shifts[-1] + 1}" if sample.time is None else _date(sample, shifts[-1])
        text = f"the level shifted {counted(len(shifts), 'time')}, last at {latest}"
        notes.append(Coded(f"{text}; the forecast carries on from the new level", "shift"))
    return {
        "y": sample.y,
        "fitted": found.at_own_levels(fields["fitted"]) if shifts else fields["fitted"],
        "notes": tuple(notes),
        "outliers": Outliers(
            np.array(positions, np.int64), np.array([expected[at] for at in positions], np.float64)
        ),
        "state": found.guard(fields["state"], fields["fitted"]),
    }


def _date(sample: Sample, position: int) -> str:
    return str(sample.time and sample.time.timestamp(position)).removesuffix(" 00:00:00")
