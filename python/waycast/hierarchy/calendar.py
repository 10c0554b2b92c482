"""The time steps that all series of a hierarchy share."""

from dataclasses import dataclass, replace

import numpy as np

from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.data.time.grid import Ticks
from waycast.errors import WaycastError

_MOST_CELLS = 1_000_000_000
_RECENT = 12
_LEAST_KNOWN = 8


@dataclass(frozen=True)
class Calendar:
    start: int
    step: int
    length: int
    # Whether a series is zero before its first row; otherwise it is unknown.
    from_zero: bool

    def positions(self, ticks: Ticks) -> Ticks:
        return (ticks - self.start) // self.step

    def known_length(self, held_out: int) -> int:
        """The steps that may show a series to be a total; with too few, it would count twice."""
        return max(self.length - held_out, min(self.length, _LEAST_KNOWN))

    def check_size(self, series: int) -> None:
        if series * self.length > _MOST_CELLS:
            raise WaycastError(
                f"{series:,} series over {self.length:,} shared time steps are over "
                f"{_MOST_CELLS:,} values; drop early rows, or use a coarser freq"
            )


def calendar_of(panel: Panel, gaps: str) -> Calendar:
    start, step = int(panel.starts.min()), int(panel.grid.step)
    firsts, offbeat = np.divmod(panel.starts - start, step)
    if offbeat.any():
        raise WaycastError(
            f"series {panel.ids[offbeat.argmax()]} falls between the time stamps of "
            f"{panel.ids[panel.starts.argmin()]}, so they cannot be added; align them"
        )
    calendar = Calendar(start, step, int((firsts + panel.lengths).max()), gaps == "zero")
    calendar.check_size(len(panel))
    return calendar


def cells_of(panel: Panel, calendar: Calendar) -> Floats:
    """A row a series: its values over the calendar, then each covariate's."""
    firsts = calendar.positions(panel.starts)[:, None]
    times = np.arange(calendar.length)
    inside = (times >= firsts) & (times < firsts + panel.lengths[:, None])
    cells = np.full((len(panel), 1 + len(panel.covariate_names), calendar.length), np.nan)
    for place, column in enumerate([panel.values, *panel.covariates.T]):
        cells[:, place][inside] = column
    if calendar.from_zero:
        cells[:, 0][times < firsts] = 0
    return cells.reshape(len(panel), -1)


def recent_means(values: Floats) -> Floats:
    latest = values[:, -_RECENT:]
    seen = np.isfinite(latest)
    return latest.sum(axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)


def outline_of(panel: Panel, starts: Ticks, lengths: Ticks) -> Panel:
    """`panel` with these spans, and values that are all missing and take no memory."""
    offsets = np.append(0, np.cumsum(lengths))
    values = np.broadcast_to(np.nan, offsets[-1])
    covariates = np.broadcast_to(np.nan, (offsets[-1], len(panel.covariate_names)))
    return replace(panel, starts=starts, offsets=offsets, values=values, covariates=covariates)
