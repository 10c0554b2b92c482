"""One model's base forecasts made coherent: means, intervals and sample paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from waycast._checks import Floats
from waycast.hierarchy.covariance import (
    drift_variances,
    error_scenarios,
    shared_part,
    summarise_errors,
)
from waycast.hierarchy.least_squares import Projection, make_projection
from waycast.hierarchy.paths import CommonScores, Draws, leaf_paths
from waycast.hierarchy.settings import (
    LEAST_SQUARES,
    NEED_RESIDUALS,
    UNRECONCILED,
    Reconciliation,
)
from waycast.hierarchy.splitting import Descent
from waycast.hierarchy.structure import Mask
from waycast.models.compose.bounds import UNBOUNDED, Bounds


@dataclass(frozen=True)
class Base:
    """One model's forecasts of every node, with NaN where there is none."""

    # The mean, then each quantile; each a row a node and a column a step.
    values: Floats
    # Standard deviations, a row a node and a column a step.
    spreads: Floats
    # One-step errors of the nodes, and past values of the leaves; a column a time.
    residuals: Floats
    history: Floats


class Reconciler:
    """An aggregate without a base forecast gets one from its parts. A leaf without one leaves
    itself and all that holds it unknown. Leaves stay within `bounds`, and are zero where `closed`.
    """

    def __init__(
        self,
        settings: Reconciliation,
        base: Base,
        bounds: Bounds = UNBOUNDED,
        closed: Mask | None = None,
    ) -> None:
        self._summing = settings.structure.summing
        self._leaves = slice(-settings.structure.leaves, None)
        self._unreconciled = base.values
        closed = np.zeros(base.values.shape[1:], bool) if closed is None else closed
        if closed.any():
            self._unreconciled = np.where(closed, np.nan, base.values)
            base = _closed_as_zero(base, closed, self._summing)
        self._settings = replace(settings, nonnegative=True) if bounds[0] == 0 else settings
        self._base = base
        forecast = np.isfinite(base.values[0]).all(axis=1)
        self._unknown = self._summing @ ~forecast[self._leaves] > 0
        self._known = forecast & ~self._unknown
        self._inferred = int((~forecast & ~self._unknown).sum())
        self._mean = np.where(self._known[:, None], base.values[0], 0.0)
        residuals = base.residuals
        if not self._known.all():
            residuals = np.where(self._known[:, None], residuals, np.nan)
        self._errors = summarise_errors(residuals, self._summing)
        spreads = np.where(
            np.isfinite(base.spreads), base.spreads, np.sqrt(self._errors.variances)[:, None]
        )
        self._spreads = np.where(self._known[:, None], spreads, 0.0)
        # A leaf whose model errs at other times, but is sure of a zero, is closed too.
        varies = self._errors.variances[:, None] > 0
        shut = closed | ((base.values[0] == 0) & (base.spreads == 0) & varies)
        self._lowest, self._highest = (np.where(shut[self._leaves], 0.0, end) for end in bounds)
        self._drift = drift_variances(residuals[self._leaves], self._mean.shape[1])

    @property
    def repairs(self) -> list[str]:
        notes = []
        if self._inferred:
            notes.append(
                f"{self._inferred} aggregates have no base forecast, and follow their parts"
            )
        if absent := int(self._unknown[self._leaves].sum()):
            notes.append(f"{absent} series have no forecast, so the sums that hold them have none")
        return notes

    def values(self, method: str, probabilities: Sequence[float]) -> Floats:
        """The reconciled counterpart of `Base.values`."""
        if method == UNRECONCILED:
            return self._unreconciled
        leaves, move_errors = self._apply(method)
        values = np.empty_like(self._base.values)
        values[0] = mean = self._summing @ leaves.clip(self._lowest, self._highest)
        if len(probabilities):
            spreads = np.empty(mean.shape)
            for step, errors in enumerate(self._leaf_errors(move_errors)):
                spreads[:, step] = own = _lengths(self._summing @ errors)
                if shared := self._shared(step, mean[0, step], own[0], own[self._leaves]):
                    in_unison = self._summing @ own[self._leaves]
                    spreads[:, step] = np.sqrt((1 - shared) * own**2 + shared * in_unison**2)
            # Each node keeps the shape of its own base distribution, moved and stretched.
            stretch = self._stretch(spreads, slice(None))
            shaped = self._base.values[1:] * stretch + (mean - self._mean * stretch)
            normal = mean + ndtri(probabilities)[:, None, None] * spreads
            values[1:] = np.where(np.isfinite(shaped), shaped, normal)
        if self._settings.nonnegative:
            np.maximum(values, 0, out=values)
        values.clip(self._summing @ self._lowest, self._summing @ self._highest, out=values)
        values[:, self._unknown] = np.nan
        return values

    def sample(
        self, method: str, n: int, seed: int, draws: Draws | None, threads: int | None = None
    ) -> Floats:
        """Coherent paths, of shape `(n, nodes, steps)`. Without `draws` the leaves are normal."""
        mean, move_errors = self._apply(method)
        mean = mean.clip(self._lowest, self._highest)
        random = np.random.default_rng(seed)
        shocks, spreads = np.empty((*mean.shape, n)), np.empty(mean.shape)
        shared = np.empty(mean.shape[1])
        for step, errors in enumerate(self._leaf_errors(move_errors)):
            spreads[:, step] = sizes = _lengths(errors)
            total = float(np.linalg.norm(errors.sum(axis=0)))
            shared[step] = self._shared(step, mean[:, step].sum(), total, sizes)
            shocks[:, step] = errors @ random.standard_normal((errors.shape[1], n))
            shocks[:, step] /= np.where(sizes > 0, sizes, 1)[:, None]
        stretch = self._stretch(spreads, self._leaves)
        shift = mean - self._mean[self._leaves] * stretch
        walk = random.standard_normal((len(shared), n)).cumsum(axis=0)
        common = CommonScores(shared, walk / np.sqrt(np.arange(1, len(shared) + 1))[:, None])
        paths = leaf_paths(shocks, common, mean, spreads, stretch, shift, draws, threads)
        sums = np.empty((n, *self._mean.shape))
        for step in range(mean.shape[1]):
            sums[:, :, step] = self._summed(paths[:, step], step).T
        sums[:, self._unknown] = np.nan
        return sums

    def _summed(self, leaves: Floats, step: int) -> Floats:
        if self._settings.nonnegative:
            # Clipping the leaves alone would inflate every sum; their siblings pay instead.
            bad = (leaves < 0).any(axis=0)
            clipped = np.maximum(self._summing @ leaves[:, bad], 0)
            leaves[:, bad] = np.maximum(self._from_top.leaves(clipped, clipped), 0)
        return self._summing @ leaves.clip(self._lowest[:, [step]], self._highest[:, [step]])

    @cached_property
    def _from_top(self) -> Descent:
        structure = self._settings.structure
        return Descent(structure, structure.depths[0], ~self._unknown)

    def _apply(self, method: str) -> tuple[Floats, Callable[[Floats, int], Floats]]:
        """The reconciled leaves, and what becomes of base errors at a step."""
        nonnegative = self._settings.nonnegative
        if method in LEAST_SQUARES and self._known[: self._leaves.start].any():
            projection = self._projection(method)
            solve = projection.nonnegative_leaves if nonnegative else projection.leaves
            return solve(self._mean), lambda errors, _: projection.leaf_errors(errors)
        mean = np.maximum(self._mean, 0) if nonnegative else self._mean
        if method not in ("top_down", "middle_out"):
            return mean[self._leaves], lambda errors, _: errors[self._leaves]
        structure, middle = self._settings.structure, self._settings.middle
        start = middle if middle and method == "middle_out" else structure.depths[0]
        descent = Descent(structure, start, self._known)
        leaves = descent.leaves(mean, mean)
        if self._settings.proportions != "forecast":
            history = np.maximum(self._base.history, 0) if nonnegative else self._base.history
            leaves = descent.by_history(leaves, history, self._settings.proportions)
        if nonnegative:
            leaves = np.maximum(leaves, 0)
        return leaves, lambda errors, step: descent.leaves(errors, mean[:, [step]])

    def _projection(self, method: str) -> Projection:
        errors = self._errors if method in NEED_RESIDUALS else None
        return make_projection(method, self._summing, self._known, errors)

    @cached_property
    def _scenarios(self) -> Floats:
        return error_scenarios(self._errors.directions, self._spreads[:, 0], self._summing)

    def _leaf_errors(self, move: Callable[[Floats, int], Floats]) -> Iterator[Floats]:
        """For each step, a square root of the covariance of the reconciled leaves' errors."""
        for step, spreads in enumerate(self._spreads.T):
            yield move(spreads[:, None] * self._scenarios, step)

    def _shared(self, step: int, mean: float, spread: float, leaf_spreads: Floats) -> float:
        """How much more alike the leaves must err, for a total of this `mean` and `spread`.

        Reconciling shows nothing new about the total. So it stays as uncertain as its own model
        says, and more so by how far it was moved, and by the drift that the leaves' models miss.
        """
        if not self._settings.drift:
            return 0.0
        moved = mean - self._mean[0, step] if self._known[0] else 0.0
        wanted = max(spread, self._spreads[0, step]) ** 2 + moved**2 + self._drift[step]
        return shared_part(spread**2, wanted, leaf_spreads.sum() ** 2)

    def _stretch(self, spreads: Floats, nodes: slice) -> Floats:
        """Reconciled spreads over base ones; NaN where the base has no spread to stretch."""
        base = self._spreads[nodes]
        usable = base > 1e-6 * spreads
        ratio = np.divide(spreads, base, out=np.full(base.shape, np.nan), where=usable)
        # Exactly 1 where nothing changed, so that whole counts stay whole.
        return np.where(np.abs(ratio - 1) < 1e-12, 1.0, ratio)


def _closed_as_zero(base: Base, closed: Mask, summing: sparse.csr_array) -> Base:
    """A sum is unobserved while any of its parts is closed, so then it follows from them."""
    leaves = slice(-summing.shape[1], None)
    means, spreads = (
        np.where(closed[leaves], 0, np.nan_to_num(own[leaves]))
        for own in (base.values[0], base.spreads)
    )
    values = np.where(closed, np.nan, base.values)
    values[0][closed] = (summing @ means)[closed]
    spreads = np.where(closed, np.sqrt(summing @ spreads**2), base.spreads)
    return replace(base, values=values, spreads=spreads)


def _lengths(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
