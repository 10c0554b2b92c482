from numpy.typing import ArrayLike

from waycast._checks import Floats

class LinkTimes:
    def __init__(self, seconds: Floats, step: float, /) -> None: ...
    def drive(self, links: ArrayLike, delays: Floats, depart: float, /) -> Floats: ...

class RoadGraph:
    def __init__(
        self,
        nodes: int,
        tails: ArrayLike,
        heads: ArrayLike,
        turns_from: ArrayLike,
        turns_to: ArrayLike,
        delays: ArrayLike,
        /,
    ) -> None: ...
    def fastest_path(
        self, times: LinkTimes, origin: int, destination: int, depart: float, /
    ) -> list[int] | None: ...
    def travel_times(
        self,
        times: LinkTimes,
        origins: ArrayLike,
        destinations: ArrayLike,
        depart: float,
        threads: int,
        /,
    ) -> Floats: ...
