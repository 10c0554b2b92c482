from collections.abc import Sequence

from waycast._checks import Floats

class FilterBank:
    def __init__(
        self,
        analysis_low: Sequence[float],
        analysis_high: Sequence[float],
        synthesis_low: Sequence[float],
        synthesis_high: Sequence[float],
        /,
    ) -> None: ...
    def decompose(self, x: Floats, border: int, levels: int, /) -> list[Floats]: ...
    def reconstruct(self, approximation: Floats, detail: Floats, border: int, /) -> Floats: ...

class RunningTransform:
    def __init__(self, taps: Sequence[float], levels: int, /) -> None: ...
    def extend(self, y: Floats, /) -> Floats: ...
