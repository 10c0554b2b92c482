"""Any model on what a daily and weekly pattern leaves."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from waycast import _checks
from waycast._checks import Floats
from waycast._core.profile import Pattern
from waycast._core.wrappers import suits_logarithms
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample, recast
from waycast.models.core.sample import Sample
from waycast.models.core.specification import require_model
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DAYS = 31
_HOURS_IN_A_WEEK = 168


@saved("Profile")
@dataclass(frozen=True)
class Profile(Model):
    """Removes a robust time-of-day and day-of-week pattern, and fits `model` to the rest.

    It needs no calendar: it finds from the data which days are alike, and pools them.

    Parameters
    ----------
    model : Model
        Gets any covariates, and the series less the pattern; if multiplicative, the logarithm of
        their ratio.
    season_lengths : int or sequence of int
        Such as `(144, 1008)` for the day and week of ten-minute data. A season that the series is
        too short for is left out with a note.
    multiplicative : bool, optional
        By default true when every value is positive, unless the series leaps from near zero.
    adapt : bool
        Whether the pattern goes on learning in `update` and in streams, at constant cost.

    Examples
    --------
    >>> from waycast import Naive, Profile
    >>> Profile(Naive(), 3).fit([10.0, 30.0, 20.0] * 4).forecast(4).mean
    array([10., 30., 20., 10.])
    """

    model: Model
    season_lengths: int | Sequence[int]
    _: KW_ONLY
    multiplicative: bool | None = None
    adapt: bool = True

    @property
    def _lengths(self) -> list[int]:
        given = self.season_lengths
        listed = given if isinstance(given, Iterable) else [given]
        return sorted(set(_checks.wholes("season_lengths", listed, 1, _checks.MAX_SEASON)))

    def _validate(self) -> None:
        require_model("model", self.model)
        self._set(season_lengths=tuple(self._lengths), adapt=_checks.flag("adapt", self.adapt))
        if not self.season_lengths:
            raise WaycastError("season_lengths needs at least one length, such as 144")
        if self.multiplicative is not None:
            self._set(multiplicative=_checks.flag("multiplicative", self.multiplicative))

    def _fit(self, sample: Sample) -> "ProfileFit":
        day, days, further, notes = _layout(self._lengths, len(sample))
        scale = self._log_scale(sample.observed)
        z = np.log(sample.y / scale) if scale else sample.y
        pattern = Pattern(z, day, days)
        rest = z - pattern.held_out
        model = replace(self, season_lengths=further, multiplicative=False) if further else None
        inner = self._fit_rest(model or self.model, sample.with_values(rest), bool(scale))
        wrapped = pattern.wrap(inner.state, rest, inner.fitted, scale, self.adapt)
        upcoming = np.roll(pattern.next, -len(z))
        types = np.roll(np.array(pattern.types, np.int64), -len(z))
        own = {
            "profile": "multiplicative" if scale else "additive",
            "day_types": int(types.max()) + 1,
            "half_life": pattern.half_life,
        }
        return ProfileFit(
            model=self,
            y=sample.y,
            fitted=scale * np.exp(wrapped.fitted) if scale else wrapped.fitted,
            params={**inner.params, **own},
            notes=(*notes, *inner.notes),
            pattern=np.exp(upcoming) if scale else upcoming,
            day_types=types,
            inner=inner,
            _day=day,
            state=wrapped.state,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        return recast(
            plain,
            ProfileFit,
            params={"profile": "additive", "day_types": 1, "half_life": math.inf},
            pattern=np.zeros(1),
            day_types=np.zeros(1, np.int64),
            inner=fit_sample(self.model, Sample.of(plain.y)),
            _day=1,
        )

    def _log_scale(self, observed: Floats) -> float:
        """What the series is divided by before its logarithm is taken; 0 for an additive one."""
        if self.multiplicative and observed.min() <= 0:
            raise WaycastError(
                f"a multiplicative profile needs positive values, but y holds {observed.min():g}; "
                "mark missed readings as NaN, or set multiplicative=False"
            )
        logged = suits_logarithms(observed) if self.multiplicative is None else self.multiplicative
        return float(np.median(observed)) if logged else 0.0

    @staticmethod
    def _fit_rest(model: Model, rest: Sample, logged: bool) -> Fit:
        try:
            return fit_sample(model, rest)
        except WaycastError as error:
            what = "log ratio to the profile" if logged else "series less its profile"
            raise WaycastError(f"{model.name} cannot fit the {what}: {error}") from None


@saved("ProfileFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProfileFit(Fit):
    """A profile with the model of its rest. These attributes stay as they were at fitting.

    Attributes
    ----------
    pattern : ndarray
        The factors, or the terms to add, for the whole cycle that follows the training data.
    day_types : ndarray
        For the same steps, a number that days which were pooled share.
    inner : Fit
        The fit to what the pattern left.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.Profile(wc.Naive(), 3, multiplicative=False).fit([10.0, 30.0, 20.0] * 4).pattern.round()
    array([-10.,  10.,   0.])
    """

    pattern: Floats
    day_types: NDArray[np.int64]
    inner: Fit
    _day: int

    @property
    def title(self) -> str:
        return f"Profile with {self.inner.title}"

    def figures(self) -> dict[str, "Figure"]:
        from waycast.plots.profile import plot_profile

        figures = self.inner.figures()
        if len(self.pattern) == 1:
            return figures
        factors = self.params["profile"] == "multiplicative"
        own = plot_profile(self.pattern, self.day_types, self._day, factors)
        return {f"Profile over {len(self.pattern)} steps": own, **figures}


def _layout(lengths: list[int], size: int) -> tuple[int, int, list[int], list[str]]:
    """The steps in a day, the days in a cycle, the seasons that need a profile of their own, and
    notes on those that the series is too short for."""
    day, *longer = [length for length in lengths if length > 1] or [1]
    if not longer and day >= _HOURS_IN_A_WEEK and day % 7 == 0:
        day, longer = day // 7, [day]
    nested = [length for length in longer if length % day == 0 and length <= _MOST_DAYS * day]
    # Days can be told apart once some have come round again; any other season must repeat in full.
    needs = {length: 2 * length for length in (day, *longer) if length > 1}
    needs.update({length: length + 2 * day for length in nested[:1]})
    notes = [
        f"the season of {length} was left out of the profile: it needs {need} points, and the "
        f"series has {size}"
        for length, need in needs.items()
        if size < need
    ]
    usable = [length for length, need in needs.items() if size >= need]
    if not usable:
        return 1, 1, [], notes
    cycle = nested[0] if nested and nested[0] in usable else day
    return day, cycle // day, [length for length in usable if length not in (day, cycle)], notes
