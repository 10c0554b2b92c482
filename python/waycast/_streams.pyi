from collections.abc import Sequence
from typing import Any, SupportsFloat

from waycast._checks import Floats
from waycast._core import State
from waycast._core.live import States

class Streams:
    @property
    def size(self) -> int: ...
    @property
    def width(self) -> int: ...
    @property
    def refitting(self) -> bool:
        """Whether a refit is running."""
    def _replace(self, index: int, state: State, latest: Floats) -> None: ...
    def _catch_up(self, index: int, state: State) -> None: ...

# The manual is built without the extension, so it reads these docstrings here.
class Stream(Streams):
    def push(self, y: SupportsFloat | None, X: Any = None) -> None:
        """Take the next reading. One that the model cannot take raises, and changes nothing.

        Parameters
        ----------
        y : float or None
            NaN or None is a missed reading.
        X : mapping or 1-D array-like, optional
            Its covariates.

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> stream.push(6.0)
        """

    def predict(self, h: int = 1, X: Any = None) -> Floats:
        """The means of the next values.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import waycast as wc
        >>> wc.Naive().fit([3.0, 5.0, 4.0]).stream().predict(2)
        array([4., 4.])
        """

class Fleet(Streams):
    def _push(self, y: Floats, X: Floats | None) -> list[tuple[int, str]]: ...
    def _predict(self, h: int, X: Floats | None, out: Floats) -> None: ...

def start(streams: Streams, states: States, width: int, latest: Floats) -> None: ...
def pushed(streams: Streams) -> int: ...
def share(streams: Streams, first: int, last: int) -> tuple[States, Floats, int]: ...
def adopt(streams: Streams, states: States, latest: Floats, steps: int) -> bool: ...
def require_idle(streams: Streams, index: int) -> None: ...
def start_recording(streams: Streams, indices: Sequence[int]) -> None: ...
def stop_recording(streams: Streams, indices: Sequence[int]) -> None: ...
def recorded(streams: Streams, index: int) -> Floats: ...
