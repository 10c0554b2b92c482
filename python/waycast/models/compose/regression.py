"""A model that takes no covariates, on what their linear effect leaves."""

from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast._core import wrappers
from waycast.models.arima.fixed import ARIMA
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.sample import Sample
from waycast.saving import saved

_LONGEST_DIFFERENCED_SEASON = 24


@saved("Regression")
@dataclass(frozen=True)
class Regression(Model):
    """`model` must take any value, since what the covariates leave may be negative."""

    model: Model

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _fit(self, sample: Sample) -> Fit:
        if not sample.names:
            return fit_sample(self.model, sample)
        slopes = covariate_slopes(sample, getattr(self.model, "season_length", 1))
        # About the covariates' means, so that the rest keeps the series' level.
        intercept = -float(sample.X.mean(axis=0) @ slopes)
        effect = sample.X @ slopes + intercept
        inner = fit_sample(self.model, sample.with_values(sample.y - effect))
        return Fit(
            model=self,
            y=sample.y,
            fitted=inner.fitted + effect,
            params=inner.params | dict(zip(sample.names, slopes.tolist(), strict=True)),
            notes=inner.notes,
            state=wrappers.with_regression(inner.state, slopes.tolist(), intercept),
        )


def covariate_slopes(sample: Sample, season: int) -> Floats:
    """From a regression whose errors may wander, and have a season."""
    seasonal = 1 < season <= min(_LONGEST_DIFFERENCED_SEASON, len(sample.observed) // 3)
    errors = ARIMA((0, 1, 1), (0, 1, 1), season) if seasonal else ARIMA((0, 1, 1))
    estimates = fit_sample(errors, sample).params
    return np.array(
        [estimates.get(f"X[{name}]", estimates.get(name, 0.0)) for name in sample.names]
    )
