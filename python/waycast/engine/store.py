"""Where a run's series are held. The workflows are the same here and on a cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from waycast.data.panel import Panel, as_panel
from waycast.engine.options import RunOptions
from waycast.hierarchy.layout import with_aggregates
from waycast.hierarchy.structure import Structure

T = TypeVar("T")


@dataclass(frozen=True)
class Task:
    """Some series to work on, with what the job before left for them."""

    panel: Panel
    # The rows of these series in the array that was passed to `run`.
    inputs: np.ndarray
    carried: Any
    threads: int | None
    advance: Callable[[], None]


class Store(Protocol):
    # All series, aggregates included. On a cluster it holds no values.
    panel: Panel
    structure: Structure | None
    threads: int | None
    progress: bool | None

    def run(
        self,
        job: Callable[[Task], tuple[Any, Any]],
        finish: Callable[[Sequence[Any]], T],
        inputs: np.ndarray,
        advance: Callable[[], None],
        ticks: int,
        carried: Any = None,
    ) -> tuple[T, Any]:
        """Calls `job` on consecutive groups of series, for a result and something to carry on.

        Returns `finish` of the results, and what to pass as `carried` to the next job.
        Over all series, `advance` is called `ticks` times.
        """


@dataclass
class LocalStore:
    panel: Panel
    threads: int | None
    progress: bool | None
    structure: Structure | None = None

    @classmethod
    def of(cls, table: Any, options: RunOptions, held_out: int) -> "LocalStore":
        panel, structure = as_panel(table, **options.reading), None
        if options.hierarchy is not None:
            panel, structure = with_aggregates(panel, options.hierarchy, held_out, options.gaps)
        return cls(panel, options.threads, options.progress, structure)

    def run(
        self,
        job: Callable[[Task], tuple[Any, Any]],
        finish: Callable[[Sequence[Any]], T],
        inputs: np.ndarray,
        advance: Callable[[], None],
        ticks: int,
        carried: Any = None,
    ) -> tuple[T, Any]:
        result, kept = job(Task(self.panel, inputs, carried, self.threads, advance))
        return finish([result]), kept
