"""The default model."""

import math
from dataclasses import dataclass

from waycast import _checks
from waycast._core import wrappers
from waycast.errors import WaycastError
from waycast.models.auto.candidates import kind_of
from waycast.models.auto.trial import TRIM, Trial
from waycast.models.compose.ensemble import EnsembleFit, combination
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.sample import Sample
from waycast.saving import saved


@saved("Auto")
@dataclass(frozen=True)
class Auto(Model):
    """Picks candidates by the kind of series, tests them on its past, and combines them.

    The intervals are calibrated on the errors of that test. `summary()` says what was chosen, and
    why.

    >>> Auto().fit([2.0 * step for step in range(20)]).forecast(2).mean.round(3)
    array([40., 42.])
    """

    season_length: int = 1

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))

    def _fit(self, sample: Sample) -> Fit:
        kind = kind_of(sample, self.season_length)
        trial = Trial(kind.candidates, sample, self.season_length)
        weights = trial.weights()
        members, causes = [], []
        for index, candidate in enumerate(kind.candidates):
            try:
                if weights[index] > 0:
                    members.append(fit_sample(candidate, sample))
            except WaycastError as error:
                weights[index] = 0
                causes.append(f"{candidate.name}: {error}")
        if not members:
            raise WaycastError(f"no candidate could be fitted; {'; '.join(causes)}")
        fields = combination(members, weights[weights > 0].tolist(), (), TRIM)
        scale, tail = (1.0, 0.0) if kind.counts else trial.calibration(weights)
        floor = 0.0 if sample.observed.min() >= 0 else -math.inf
        fields["state"] = wrappers.calibrated(fields["state"], scale, tail, floor, kind.counts)
        names = [candidate.name for candidate in kind.candidates]
        return AutoFit(
            model=self,
            trial_errors=dict(zip(names, trial.errors.tolist(), strict=True)),
            _kind=kind.description,
            _held=trial.held,
            _widening=scale * (math.sinh(1.96 * tail) / (1.96 * tail) if tail else 1),
            **fields,
        )


@saved("AutoFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AutoFit(EnsembleFit):
    """`trial_errors` holds each candidate's mean absolute error in the test; NaN if untried.

    The fitted values are the members' weighted mean; forecasts trim the outlying members too.
    """

    trial_errors: dict[str, float]
    _kind: str
    _held: int
    _widening: float

    def _details(self) -> list[str]:
        basis = "have equal weight, as there is too little data to test them"
        if self._held:
            basis = f"are weighted by how well they forecast its last {self._held} values"
        titles = {member.model.name: member.title for member in self.members}
        rows = [
            f"  {self.params.get(name, 0):6.3f}  {error:10.4g}  {name}"
            + (f": {titles[name]}" if titles.get(name, name) != name else "")
            for name, error in self.trial_errors.items()
        ]
        return [
            f"The series {self._kind}. The candidates for that kind {basis}.",
            "  weight    test MAE  candidate",
            *rows,
            f"The 95% intervals are {self._widening:.2f} times as wide as the members' own.",
        ]
