"""Which covariates a fit takes, and how later ones are matched to them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from waycast._checks import Floats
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
