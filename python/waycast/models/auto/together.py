"""Fits several models to one series, in one native call as far as they allow.

The Python around a fit of a short series costs a third as much as the fit, and holds the GIL.
"""

from collections.abc import Sequence
from typing import Any

from waycast._checks import Floats
from waycast._core import estimates
from waycast.errors import WaycastError
from waycast.models.compose.ensemble import require_sane
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, described, estimator_of, fit_sample, is_plain
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import SURELY_PLAUSIBLE


class BareFit:
    """What an ensemble needs of a fit that calls for no note. `whole` builds the rest."""

    __slots__ = ("_estimate", "_sample", "model", "state")
    notes: tuple[str, ...] = ()

    def __init__(self, model: Model, sample: Sample, estimate: estimates.NativeFit) -> None:
        self.model, self.state = model, estimate.state
        self._sample, self._estimate = sample, estimate

    @property
    def y(self) -> Floats:
        return self._sample.y

    @property
    def fitted(self) -> Floats:
        return self._estimate.fitted

    def whole(self) -> Fit:
        return described(self.model, self._sample, self._estimate.described())

    def __reduce__(self) -> tuple[Any, ...]:
        return _itself, (self.whole(),)


class WholeFits:
    """A field of fits, of which any bare ones are made whole when it is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, holder: object, fits: tuple[Fit | BareFit, ...]) -> None:
        vars(holder)[self._name] = fits

    def __get__(self, holder: object, owner: type) -> Any:
        if holder is None:
            return self
        fits = vars(holder)[self._name]
        if any(isinstance(fit, BareFit) for fit in fits):
            fits = tuple(fit.whole() if isinstance(fit, BareFit) else fit for fit in fits)
            self.__set__(holder, fits)
        return fits


class Lineup:
    """Models, each known by its place, to fit to one sample or another."""

    def __init__(self, models: Sequence[Model]) -> None:
        self._models = models
        estimators = enumerate(map(estimator_of, models))
        self._estimators = {place: one for place, one in estimators if one}

    def fits(
        self, places: Sequence[int], sample: Sample, judged_by: Sample | None = None
    ) -> dict[int, Fit | BareFit | WaycastError]:
        """Each one's fit, or why it has none: such as a forecast that is absurd for `judged_by`."""
        models, usual = self._models, {}
        native = [place for place in places if place in self._estimators]
        if native and is_plain(sample):
            h = 0 if judged_by is None else judged_by.horizon or 1
            estimators = [self._estimators[place] for place in native]
            made = estimates.usual_fits(estimators, sample.y, h, SURELY_PLAUSIBLE)
            usual = dict(zip(native, made, strict=True))
        return {
            place: BareFit(models[place], sample, estimate)
            if (estimate := usual.get(place))
            else fit_alone(models[place], sample, judged_by)
            for place in places
        }


def fit_alone(model: Model, sample: Sample, judged_by: Sample | None = None) -> Fit | WaycastError:
    try:
        fit = fit_sample(model, sample)
        return fit if judged_by is None else require_sane(fit, judged_by)
    except WaycastError as error:
        return error.with_traceback(None)


def _itself(fit: Fit) -> Fit:
    return fit
