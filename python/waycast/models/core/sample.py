"""Turns what the user passes as `y` and `X` into checked arrays."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast.data.time.axis import TimeAxis
from waycast.errors import WaycastError
from waycast.models.core.copying import altered

# Squares of larger values, summed over a long series, would overflow.
_LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class Sample:
    """Observations with a row of covariates each, finite or NaN; `X` may have no column.

    By the time that a model's `_fit` sees it, every covariate is finite.
    """

    y: Floats
    X: Floats
    names: tuple[str, ...] = ()
    # Whether later covariates are matched to these by name, or else by place.
    by_name: bool = True
    # Its `unique_id`, if it is from a table.
    series: Hashable = None
    # When `y[0]` was observed; None for plain arrays.
    time: TimeAxis | None = None
    # The steps that will be asked for, if that is known.
    horizon: int | None = None
    # Whether times that never have a row may be closed, and so zero. A travel time never is.
    may_close: bool = True

    @classmethod
    def of(cls, y: Floats) -> "Sample":
        return cls(y, np.empty((len(y), 0)))

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: slice) -> "Sample":
        first = rows.indices(len(self.y))[0]
        time = self.time.shifted(first) if self.time and first else self.time
        return altered(self, y=self.y[rows], X=self.X[rows], time=time)

    @property
    def observed(self) -> Floats:
        return self.y[~np.isnan(self.y)]

    def with_values(self, y: Floats) -> "Sample":
        return altered(self, y=y)

    def with_covariates(self, columns: Sequence[int]) -> "Sample":
        names = tuple(self.names[column] for column in columns)
        return altered(self, X=np.ascontiguousarray(self.X[:, columns]), names=names)

    def without_covariates(self) -> "Sample":
        return altered(self, X=self.X[:, :0], names=())

    def bridged(self) -> tuple["Sample", list[str]]:
        """With each missing covariate as its latest value, and notes of that."""
        if not self.names or not np.isnan(self.X).any():
            return self, []
        seen = ~np.isnan(self.y)
        notes = [
            f"covariate {name!r} is missing at {count} observations, where its latest value "
            "stands in"
            for name, count in zip(self.names, np.isnan(self.X[seen]).sum(axis=0), strict=True)
            if count
        ]
        filled = carry_forward(self.X)
        unknown = np.isnan(filled).any(axis=1)
        if unknown.all():
            name = self.names[np.isnan(filled[-1]).argmax()]
            raise WaycastError(f"covariate {name!r} has no value")
        if lost := int((unknown & seen).sum()):
            notes.append(f"the first {lost} observations precede a covariate, and were left out")
        return altered(self, y=np.where(unknown, np.nan, self.y), X=np.nan_to_num(filled)), notes


@dataclass(frozen=True)
class TableSample:
    """What a model may see of a whole table at one origin: a bounded sample of its series' pasts.

    Samples come in a seeded random order, with finite covariates, and may have no observed value.
    """

    samples: tuple[Sample, ...]
    # How many series the table has by then.
    series: int
    horizon: int
    season_lengths: tuple[int, ...]
    threads: int = 1
    progress: bool | None = None


def as_observations(y: Any) -> Floats:
    values = _checks.floats("y", y)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise WaycastError(f"y must be one-dimensional, but its shape is {values.shape}")
    extreme = np.abs(values) > _LARGEST_VALUE
    if extreme.any():
        at = int(extreme.argmax())
        fault = "infinite" if np.isinf(values[at]) else f"larger in size than {_LARGEST_VALUE:g}"
        raise WaycastError(f"y[{at}] is {fault}; use NaN for a missing value")
    return values


def as_covariates(X: Any, rows: int) -> tuple[Floats, tuple[str, ...] | None]:
    """The matrix, which may hold NaN, and its column names if it has any."""
    if X is None:
        return np.empty((rows, 0)), None
    names: tuple[str, ...] | None = None
    labels = column_labels(X)
    if labels is not None:
        names = tuple(map(str, labels))
        if len(set(names)) < len(names):
            raise WaycastError(f"the covariates' names repeat: {', '.join(names)}")
        columns = [_checks.floats(f"covariate {label!r}", X[label]) for label in labels]
        if any(column.shape != (rows,) for column in columns):
            raise WaycastError(f"each covariate needs {rows} values, one for each step")
        matrix = np.column_stack(columns) if columns else np.empty((rows, 0))
    else:
        matrix = _checks.floats("X", X)
        if matrix.ndim < 2:
            matrix = matrix.reshape((1, -1) if rows == 1 else (-1, 1))
    if matrix.ndim != 2 or len(matrix) != rows:
        raise WaycastError(f"X needs {rows} rows, one for each step; its shape is {matrix.shape}")
    if (np.abs(matrix) > _LARGEST_VALUE).any():
        raise WaycastError("a covariate is infinite or too large; use NaN for a missing value")
    return matrix, names


def column_labels(X: Any) -> list[Any] | None:
    if isinstance(X, Mapping):
        return list(X)
    labels = getattr(X, "column_names", None)
    labels = getattr(X, "columns", None) if labels is None else labels
    return None if labels is None else list(labels)


def carry_forward(matrix: Floats) -> Floats:
    """Fills each NaN with the latest earlier value of its column, if there is one."""
    latest = np.where(np.isnan(matrix), 0, np.arange(len(matrix))[:, None])
    return np.take_along_axis(matrix, np.maximum.accumulate(latest, axis=0), axis=0)
