"""What a stream and a fleet both do with the models that they run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from waycast._checks import Floats
from waycast._core import State
from waycast.data.time.axis import TimeAxis
from waycast.data.wording import counted
from waycast.errors import WaycastError
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.sample import Sample, as_observations
from waycast.models.core.specification import Specification
from waycast.notes import Coded
from waycast.saving import saved

# A history's rows from further back than this many steps are taken for strays.
_LONGEST_HISTORY = 1_000_000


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
    # It starts at the latest step.
    time: TimeAxis | None = None
    # The fit's `form_of`, by which a refit tells that the model's form has changed.
    form: str = ""

    def __post_init__(self) -> None:
        layout = self.covariates
        if not self.state.covariates == len(layout.names) == len(layout.latest):
            raise WaycastError("a stream's state and covariates do not agree")


@dataclass(frozen=True)
class TrainingData:
    """A checked copy of what a refit is to learn from. It ends `lag` steps before the stream."""

    sample: Sample
    lag: int = 0
    notes: tuple[str, ...] = ()


def state_of(fit: Any) -> StreamState:
    if isinstance(fit, StreamState):
        return fit
    if not isinstance(fit, Fitted):
        raise WaycastError(f"expected a fit such as Theta().fit(y), not {type(fit).__name__}")
    return StreamState(fit.model, fit.state, fit.covariates, _end_of(fit), form_of(fit))


def form_of(fit: Any) -> str:
    """Its title; with those of its members, which Auto's own does not tell."""
    title, parts = getattr(fit, "title", ""), map(form_of, getattr(fit, "members", ()))
    return f"{title} of {named}" if (named := ", ".join(parts)) else title


def _end_of(fit: Any) -> TimeAxis | None:
    time: TimeAxis | None = getattr(fit, "time", None)
    return time and time.shifted(len(fit.y) - 1)


def latest_covariates(member: StreamState, layout: CovariateLayout) -> tuple[float, ...]:
    """The member's row of `layout`, whose covariates it must take all or none of."""
    names = member.covariates.names
    if names and names != layout.names:
        raise WaycastError(
            f"a model takes the covariates ({', '.join(names)}), but the stream has "
            f"({', '.join(layout.names)}); fit it with the same ones, in the same order"
        )
    return member.covariates.latest or (0.0,) * len(layout.names)


def layout_of(state: State, layout: CovariateLayout, latest: Sequence[float]) -> CovariateLayout:
    return replace(layout, latest=tuple(map(float, latest))) if state.covariates else _NO_COVARIATES


_NO_COVARIATES = CovariateLayout()


def history_of(
    y: Any, X: Any, layout: CovariateLayout, end: TimeAxis | None, aggregate: str | None = None
) -> TrainingData:
    """Values with a time index go by their timestamps. Others are taken to end at `end`."""
    values = as_observations(y)
    cells = np.column_stack([values, layout.match(X, len(values))])
    index = getattr(y, "index", None)
    if end is None or not end.is_dated or not hasattr(index, "year"):
        time = end and end.shifted(1 - len(values))
        return TrainingData(_sample_of(cells, layout, time))
    from waycast.data.time.live_grid import LiveGrid

    return aligned(LiveGrid(end.grid).times(index), cells, layout, end, aggregate)


def aligned(
    times: Any, cells: Floats, layout: CovariateLayout, end: TimeAxis, aggregate: str | None
) -> TrainingData:
    """From rows of a value and its covariates, in any order, at `times` on the grid's clock."""
    from waycast.data.time.live_grid import LiveGrid

    placing = LiveGrid(end.grid, aggregate)
    steps = placing.steps(times, end.start)
    known = (steps <= 0) & (steps > -_LONGEST_HISTORY)
    if not known.any():
        raise WaycastError(f"the history has no row by the present time, {end.timestamp(0)}")
    first, filled = placing.merged(steps[known], times[known], cells[known])
    notes = []
    if left_out := np.count_nonzero(~known):
        notes.append(
            f"{counted(left_out, 'row')} of the history had no time up to {end.timestamp(0)}, and "
            "went unused"
        )
    sample = _sample_of(filled, layout, end.shifted(first))
    return TrainingData(sample, 1 - first - len(filled), tuple(notes))


def _sample_of(cells: Floats, layout: CovariateLayout, time: TimeAxis | None) -> Sample:
    return Sample(cells[:, 0].copy(), cells[:, 1:].copy(), layout.names, time=time)


def fit_prepared(model: Any, sample: Sample) -> Any:
    """With the sample's time and id, unless a user's subclass has a `fit` of its own."""
    owner = next(kind for kind in type(model).__mro__ if "fit" in vars(kind))
    if "_fit_sample" in vars(owner) and (model.takes_covariates or not sample.names):
        return model._fit_sample(sample)
    fit = model.fit(sample.y, dict(zip(sample.names, sample.X.T, strict=True)) or None)
    return replace(fit, time=sample.time)


def brought_up(fit: Any, lag: int) -> Any:
    """A fit that has also missed `lag` readings, with a note of that."""
    if not lag:
        return fit
    width = len(fit.covariates.names)
    later = fit.update(np.full(lag, np.nan), np.full((lag, width), np.nan) if width else None)
    return replace(later, notes=(*later.notes, gap_note(lag)))


def gap_note(steps: int) -> str:
    return Coded(f"the history ends early, so {counted(steps, 'step')} count as missed", "gap")


def form_notes(before: str, fit: Any) -> tuple[str, ...]:
    if before in ("", after := form_of(fit)):
        return ()
    return (Coded(f"the refit changed the model from {before} to {after}", "form-changed"),)
