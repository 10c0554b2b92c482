"""Any model on what a daily and weekly pattern leaves."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from waycast import _checks
from waycast._core import profile as native
from waycast._core import wrappers
from waycast.models.base import Model, require_model
from waycast.models.fit import Fit
from waycast.models.sample import Sample


@dataclass(frozen=True)
class Profile(Model):
    """Removes a robust seasonal pattern, and fits `model` to the rest."""

    model: Model
    season_lengths: int | Sequence[int]

    @property
    def _takes_covariates(self) -> bool:
        return self.model._takes_covariates

    def _validate(self) -> None:
        require_model("model", self.model)
        given = self.season_lengths
        lengths = _checks.wholes(
            "season_lengths", given if isinstance(given, Iterable) else [given]
        )
        self._set(season_lengths=tuple(sorted(set(lengths))))

    def _fit(self, sample: Sample) -> Fit:
        logged, n = bool((sample.observed > 0).all()), len(sample)
        scale = float(np.median(sample.observed))
        z = np.log(sample.y / scale) if logged else sample.y
        lengths = [length for length in self.season_lengths if 2 * length <= n] or [1]
        day = lengths[0]
        days = lengths[-1] // day
        rows = np.append(z, np.full(-n % (day * days), np.nan)).reshape(-1, days, day)
        with warnings.catch_warnings(action="ignore"):
            quiet = np.isin(np.arange(days), np.argsort(np.nanmean(rows, axis=(0, 2)))[:2])
            pattern = [np.nanmedian(rows[:, quiet == kind], axis=(0, 1)) for kind in quiet]
        pattern = np.nan_to_num(np.ravel(pattern), nan=np.nanmedian(z))
        if day > 60:
            pattern = (np.roll(pattern, 1) + pattern + np.roll(pattern, -1)) / 3
        inner = self.model._fit_sample(sample.with_values(z - np.resize(pattern, n)))
        state = native.with_profile(inner._state, np.roll(pattern, -n).tolist())
        fitted = inner.fitted + np.resize(pattern, n)
        return Fit(
            model=self,
            y=sample.y,
            fitted=scale * np.exp(fitted) if logged else fitted,
            params=inner.params,
            notes=inner.notes,
            _state=wrappers.with_box_cox(state, 0, scale, False) if logged else state,
        )
