"""The default model."""

from dataclasses import dataclass, replace

from waycast import _checks
from waycast.models.auto_arima import AutoARIMA
from waycast.models.base import Model
from waycast.models.ensemble import Ensemble
from waycast.models.ets import AutoETS
from waycast.models.fit import Fit
from waycast.models.sample import Sample
from waycast.models.theta import Theta


@dataclass(frozen=True)
class Auto(Model):
    """The mean of AutoARIMA, AutoETS and Theta."""

    season_length: int = 1

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))

    def _fit(self, sample: Sample) -> Fit:
        members = [kind(self.season_length) for kind in (AutoARIMA, AutoETS, Theta)]
        return replace(Ensemble(members)._fit(sample), model=self)
