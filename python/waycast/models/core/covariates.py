"""Which covariates a fit takes, and how later ones are matched to them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast.data.indicators import Categories, is_categorical
from waycast.data.wording import listed
from waycast.errors import WaycastError
from waycast.models.core.sample import as_covariates, carry_forward, column_labels
from waycast.saving import saved


def _is_sound(layout: "CovariateLayout") -> bool:
    return (
        isinstance(layout.names, tuple)
        and isinstance(layout.latest, tuple)
        and len(layout.names) == len(layout.latest)
        and all(isinstance(name, str) for name in layout.names)
        and all(isinstance(value, float) and math.isfinite(value) for value in layout.latest)
    )


@saved("CovariateLayout", sound=_is_sound)
@dataclass(frozen=True)
class CovariateLayout:
    """The columns given at fitting, and their latest values."""

    names: tuple[str, ...] = ()
    by_name: bool = False
    latest: tuple[float, ...] = ()
    # The columns that became indicators among `names`.
    categories: tuple[Categories, ...] = ()

    def future(self, X: Any, rows: int) -> Floats:
        matrix = self.match(X, rows)
        if self.names and np.isnan(matrix).any():
            step, column = np.argwhere(np.isnan(matrix))[0]
            raise WaycastError(f"covariate {self.names[column]!r} is missing at step {step + 1}")
        return matrix

    def observed(self, X: Any, rows: int) -> Floats:
        """Covariates of new observations; a missing one repeats its latest value."""
        matrix = self.match(X, rows)
        return carry_forward(np.vstack([self.latest, matrix]))[1:] if self.names else matrix

    def match(self, X: Any, rows: int) -> Floats:
        wanted = ", ".join(self.names)
        if X is None and self.names:
            raise WaycastError(f"the model was fitted with covariates ({wanted}); pass them as X")
        if self.categories:
            X = self._encoded(X)
        labels = column_labels(X) if self.by_name else None
        if labels is not None:
            label_of = {str(label): label for label in labels}
            if absent := [name for name in self.names if name not in label_of]:
                raise WaycastError(f"X lacks the covariates {', '.join(absent)}")
            X = {name: X[label_of[name]] for name in self.names}
        matrix, _ = as_covariates(X, rows)
        if matrix.shape[1] != len(self.names):
            raise WaycastError(
                f"X has {matrix.shape[1]} columns, but the model was fitted with "
                f"{len(self.names)} covariates" + (f" ({wanted})" if wanted else "")
            )
        return matrix

    def _encoded(self, X: Any) -> Any:
        """`X` may hold the indicators already."""
        if column_labels(X) is None and not _holds_text(X):
            return X
        columns = _by_name(X)
        return _with_indicators(columns, [one for one in self.categories if one.column in columns])


def with_indicators(X: Any) -> tuple[Any, tuple[Categories, ...]]:
    """Covariates in which each column of text or categories has become indicators."""
    if X is None or (column_labels(X) is None and not _holds_text(X)):
        return X, ()
    columns = _by_name(X)
    found = [Categories.of(name, cells) for name, cells in columns.items() if is_categorical(cells)]
    return (_with_indicators(columns, found), tuple(found)) if found else (X, ())


def _holds_text(X: Any) -> bool:
    if isinstance(X, np.ndarray) and X.dtype.kind in "fiub":
        return False
    return any(map(is_categorical, _by_name(X).values()))


def _by_name(X: Any) -> dict[str, Any]:
    if (labels := column_labels(X)) is not None:
        return {str(label): X[label] for label in labels}
    try:
        cells = np.asarray(X, object)
    except ValueError:
        return {}
    columns = list(cells.T) if cells.ndim == 2 else [X if cells.ndim else [X]]
    return {f"x{place + 1}": column for place, column in enumerate(columns)}


def _with_indicators(columns: dict[str, Any], categories: list[Categories]) -> dict[str, Any]:
    encoded, by_column = dict[str, Any](), {one.column: one for one in categories}
    for name, cells in columns.items():
        own, new = by_column[name].indicators(cells) if name in by_column else ({name: cells}, [])
        if new:
            raise WaycastError(
                f"covariate {name!r} holds {listed(new)}, which the fit never saw; it knows "
                f"{listed(by_column[name].labels)}"
            )
        encoded |= own
    return encoded


def independent_columns(matrix: Floats, scales: Floats | None = None) -> list[int]:
    """The columns, from the left, that those before them do not explain.

    What remains of a column counts as nothing when it is tiny beside its `scales` entry, which is
    by default its own norm.
    """
    scales = np.linalg.norm(matrix, axis=0) if scales is None else scales
    basis = np.empty((len(matrix), 0))
    kept = []
    for index, column in enumerate(matrix.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        size = np.linalg.norm(rest)
        if size > 1e-8 * scales[index]:
            basis = np.column_stack([basis, rest / size])
            kept.append(index)
    return kept


def informative_columns(matrix: Floats) -> list[int]:
    """The columns that are neither constant nor a combination of earlier ones."""
    shifted = matrix - matrix[0]
    scales = np.maximum(np.linalg.norm(shifted, axis=0), 1e-5 * np.linalg.norm(matrix, axis=0))
    return independent_columns(shifted, scales)
