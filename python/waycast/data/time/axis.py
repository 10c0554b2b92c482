"""When a series' observations were made."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from waycast.saving import saved

if TYPE_CHECKING:
    import pandas as pd

    from waycast.data.time.grid import Ticks, TimeGrid


def _is_sound(axis: "TimeAxis") -> bool:
    return type(axis.start) is int and axis.grid.step > 0 and len(axis.timestamps(1)) == 1


@saved("TimeAxis", sound=_is_sound)
@dataclass(frozen=True)
class TimeAxis:
    """A grid, which has the step and the zone, and the tick of the first observation on it."""

    grid: "TimeGrid"
    start: int

    @property
    def is_dated(self) -> bool:
        """Whether it has dates, and not plain step numbers."""
        return self.grid.tick != "number"

    def shifted(self, steps: int) -> "TimeAxis":
        return TimeAxis(self.grid, self.start + steps * self.grid.step)

    def ticks(self, count: int) -> "Ticks":
        return self.start + self.grid.step * np.arange(count)

    def timestamps(self, count: int) -> "pd.Index":
        return self.grid.stamps(self.ticks(count))

    def timestamp(self, step: int) -> Any:
        return self.shifted(step).timestamps(1)[0]

    def local_clock(self, count: int) -> "Ticks":
        """What the local clock shows at each step, in microseconds since 1970."""
        if not self.grid.zone or self.grid.wall_clock:
            return self.grid.clock_at(self.ticks(count))
        return self.timestamps(count).tz_localize(None).as_unit("us").to_numpy().view(np.int64)
