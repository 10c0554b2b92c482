"""The weighted mean of several models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import estimates, wrappers
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample, recast
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import SURELY_PLAUSIBLE, require_plausible
from waycast.models.core.specification import Specification, require_model
from waycast.notes import attributed
from waycast.saving import saved


@saved("Ensemble")
@dataclass(frozen=True)
class Ensemble(Model):
    """Averages the means, quantiles and sample paths of several models.

    A member that cannot be fitted, or whose forecast is absurd, is left out with a note. Covariates
    go to those that take them.

    Parameters
    ----------
    models : sequence of Model
        The members.
    weights : sequence of float, optional
        One a model, scaled to add up to 1; equal by default.

    Examples
    --------
    >>> from waycast import Ensemble, Naive, SeasonalNaive
    >>> Ensemble([Naive(), SeasonalNaive(2)]).fit([1.0, 9.0, 2.0, 8.0]).forecast(2).mean
    array([5., 8.])
    """

    models: Sequence[Model]
    weights: Sequence[float] | None = None

    def _validate(self) -> None:
        self._set(models=tuple(self.models) if isinstance(self.models, Iterable) else ())
        if not self.models:
            raise WaycastError("models must be a sequence of at least one model")
        for model in self.models:
            require_model("each of models", model)
        if self.weights is not None:
            weights = _checks.floats("weights", self.weights)
            if weights.shape != (len(self.models),) or not 0 < weights.sum() < np.inf:
                raise WaycastError("weights needs one finite number a model, not all of them zero")
            self._set(weights=tuple(_checks.real("each weight", w, 0) for w in weights))

    def _fit(self, sample: Sample) -> "EnsembleFit":
        members, weights, notes = [], [], []
        for model, weight in zip(
            self.models, self.weights or [1.0] * len(self.models), strict=True
        ):
            try:
                if weight > 0:
                    members.append(require_sane(fit_sample(model, sample), sample))
                    weights.append(weight)
            except WaycastError as error:
                notes.append(f"{model.name} was left out: {error}")
        if not members:
            raise WaycastError(f"no member could be fitted: {'; '.join(dict.fromkeys(notes))}")
        fields = combination(members, weights, notes)
        shares = list(fields["params"].values())
        state = wrappers.combine([member.state for member in members], shares, 0.0)
        return EnsembleFit(model=self, state=state, **fields)

    def _fit_constant(self, plain: Fit) -> Fit:
        return recast(plain, EnsembleFit, members=())


@saved("EnsembleFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EnsembleFit(Fit):
    """Several fits, and their weights.

    Attributes
    ----------
    members : tuple of Fit
        The fits that are averaged.
    params : dict
        Their weights, by name.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> wc.Ensemble([wc.Naive(), wc.Theta(12)], weights=[1, 3]).fit(y).params
    {'Naive': 0.25, 'Theta': 0.75}
    """

    members: tuple[Fit, ...]

    def _details(self) -> list[str]:
        if not self.members:
            return super()._details()
        return [
            f"  {weight:.3f} x {member.title}"
            for member, weight in zip(self.members, self.params.values(), strict=True)
        ]

    def figures(self) -> dict[str, Any]:
        return {
            f"{member.model.name}: {caption}": figure
            for member in self.members
            for caption, figure in member.figures().items()
        }

    def _advanced(self, y: Floats, X: Floats) -> Self:
        later = super()._advanced(y, X)
        return replace(later, members=tuple(self._advance(one, y, X) for one in self.members))

    def _advance(self, member: Fit, y: Floats, X: Floats) -> Fit:
        return advance_part(member, self, y, X)


def require_sane(fit: Fit, sample: Sample) -> Fit:
    """A member's fit, if its forecast is not absurd while the covariates stay as they are."""
    h, latest = sample.horizon or 1, fit.covariates.latest
    if not estimates.stays_near(fit.state, h, latest, sample.y, SURELY_PLAUSIBLE):
        future = np.tile(latest, (h, 1))
        moments = fit.state.moments(h, future)
        moments[1] = moments[0] + abs(moments[1]) ** 0.5
        require_plausible(moments, sample, future[:0])
    return fit


def advance_part(part: Fit, whole: Fit, y: Floats, X: Floats) -> Fit:
    """Updates a fit that `whole` holds, with those of the whole's covariates that it takes."""
    columns = [whole.covariates.names.index(name) for name in part.covariates.names]
    return part.update(y, X[:, columns])


class Combinable(Protocol):
    """What `combination` reads of a fit."""

    @property
    def model(self) -> Specification: ...
    @property
    def y(self) -> Floats: ...
    @property
    def fitted(self) -> Floats: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


def combination(
    members: Sequence[Combinable], weights: Sequence[float], notes: Sequence[str]
) -> dict[str, Any]:
    """The fields of an EnsembleFit, all but its model and its state."""
    total = sum(weights)
    shares = [weight / total for weight in weights]
    names = [member.model.name for member in members]
    labels = [
        name if names.count(name) == 1 else f"{name} {place + 1}"
        for place, name in enumerate(names)
    ]
    own_notes = [note for one in members for note in attributed(one.model.name, one.notes)]
    return {
        "y": max((member.y for member in members), key=len),
        "fitted": _mean_fitted(members, shares),
        "params": dict(zip(labels, shares, strict=True)),
        "notes": (*notes, *own_notes),
        "members": tuple(members),
    }


def _mean_fitted(members: Sequence[Combinable], shares: Sequence[float]) -> Floats:
    """A member that saw only the latest values counts only there."""
    length = max(len(member.y) for member in members)
    if all(len(member.y) == length for member in members):
        return np.dot(shares, [member.fitted for member in members])
    total, weight = np.zeros(length), np.zeros(length)
    for member, share in zip(members, shares, strict=True):
        total[-len(member.y) :] += share * member.fitted
        weight[-len(member.y) :] += share
    return total / weight
