"""What a stream and a fleet both do with the models that they run."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from waycast import _streams
from waycast._checks import Floats
from waycast._core import State
from waycast._parallel import run_batch
from waycast._streams import Streams
from waycast.errors import WaycastError
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.sample import as_observations
from waycast.models.core.specification import Specification
from waycast.saving import saved

T = TypeVar("T")


@runtime_checkable
class Fitted(Protocol):
    """What a stream needs of a fit."""

    @property
    def model(self) -> Specification: ...
    @property
    def state(self) -> State: ...
    @property
    def covariates(self) -> CovariateLayout: ...


@saved("StreamState")
@dataclass(frozen=True)
class StreamState:
    """A stream at one moment: a fit without its history."""

    model: Specification
    state: State
    covariates: CovariateLayout

    def __post_init__(self) -> None:
        layout = self.covariates
        if not self.state.covariates == len(layout.names) == len(layout.latest):
            raise WaycastError("a stream's state and covariates do not agree")


@dataclass(frozen=True)
class TrainingData:
    """A checked copy of what a refit is to learn from, which the caller can no longer change."""

    y: Floats
    X: dict[str, Floats] | None

    def fit(self, model: Specification) -> Any:
        return model.fit(self.y, self.X)


def history_of(y: Any, X: Any, layout: CovariateLayout) -> TrainingData:
    values = as_observations(y)
    columns = layout.match(X, len(values)).T
    return TrainingData(values, dict(zip(layout.names, columns, strict=True)) or None)


def state_of(fit: Fitted) -> StreamState:
    if not isinstance(fit, Fitted):
        raise WaycastError(f"expected a fit such as Theta().fit(y), not {type(fit).__name__}")
    return StreamState(fit.model, fit.state, fit.covariates)


def latest_covariates(member: StreamState, layout: CovariateLayout) -> tuple[float, ...]:
    """The member's row of `layout`, whose covariates it must take all or none of."""
    names = member.covariates.names
    if names and names != layout.names:
        raise WaycastError(
            f"a model takes the covariates ({', '.join(names)}), but the stream has "
            f"({', '.join(layout.names)}); fit it with the same ones, in the same order"
        )
    return member.covariates.latest or (0.0,) * len(layout.names)


def start(streams: Streams, members: Sequence[StreamState], layout: CovariateLayout) -> None:
    latest = np.array([latest_covariates(member, layout) for member in members], dtype=np.float64)
    _streams.start(streams, tuple(member.state for member in members), len(layout.names), latest)


def snapshot(
    streams: Streams, first: int, models: Sequence[Specification], layout: CovariateLayout
) -> list[StreamState]:
    """The members from `first` on, one for each of `models`."""
    states, latest = _streams.snapshot(streams, first, first + len(models))
    width, bare = streams.width, CovariateLayout()
    return [
        StreamState(
            model,
            state,
            replace(layout, latest=tuple(latest[place * width : (place + 1) * width]))
            if state.covariates
            else bare,
        )
        for place, (model, state) in enumerate(zip(models, states, strict=True))
    ]


def while_recording(streams: Streams, indices: Sequence[int], work: Callable[[], T]) -> Future[T]:
    """Runs `work` on a thread of its own, while those members keep the readings that they take."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def stop() -> None:
        for index in indices:
            _streams.stop_recording(streams, index)

    def run() -> None:
        try:
            try:
                # One thread, so that a refit leaves the other cores to the service.
                (result,) = run_batch(lambda _: work(), 1, threads=1)
            finally:
                stop()
        except BaseException as failure:
            future.set_exception(failure)
        else:
            future.set_result(result)

    _streams.start_recording(streams, indices)
    try:
        # Not a daemon: an interpreter that exits under native work would abort.
        threading.Thread(target=run, name="waycast-refit", daemon=False).start()
    except RuntimeError:
        stop()
        raise
    return future
