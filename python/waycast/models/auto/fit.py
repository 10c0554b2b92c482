"""What fitting Auto returns."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.models.auto.last_season import LAST_SEASON
from waycast.models.auto.together import WholeFits
from waycast.models.calendar.fit import CalendarFit
from waycast.models.compose.box_cox import BoxCoxFit
from waycast.models.compose.ensemble import EnsembleFit
from waycast.models.core.fit import Fit
from waycast.saving import saved

if TYPE_CHECKING:
    import pandas as pd


@saved("AutoFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AutoFit(EnsembleFit):
    """The models that `Auto` chose, and how they did in its test.

    The fitted values are the members' weighted mean; forecasts trim the outlying members too.

    Attributes
    ----------
    trial_errors : dict
        Each candidate's mean absolute error in the test; NaN if untried.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> fit = wc.Auto(12).fit(y)
    >>> "AutoARIMA" in fit.trial_errors
    True
    """

    trial_errors: dict[str, float]
    _kind: str
    _held: int
    _widening: float

    def components(self, h: int, X: Any = None) -> "pd.DataFrame":
        """The parts of the next `h` means, as in `CalendarFit.components`.

        What the other members add to the calendar's forecast counts as `recent`.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps.

        Returns
        -------
        DataFrame
            A row a step, and a column a part.

        Examples
        --------
        >>> import waycast as wc
        >>> y = wc.datasets.town_passengers().set_index("ds")["y"]  # simulated
        >>> parts = wc.Auto(holidays="US").fit(y).components(14)
        >>> str(parts["holidays"].idxmin().date())
        '2024-11-28'
        """
        parts = self._calendar_fit().components(h, X)
        parts["recent"] += self.forecast(h, X).mean - parts.sum(axis=1)
        return parts

    def special_days(self, start: Any = None, end: Any = None) -> "pd.DataFrame":
        """The holidays and events and what each does, as in `CalendarFit.special_days`.

        Parameters
        ----------
        start, end : date-like, optional
            The first and the last day; by default those of the observations.

        Returns
        -------
        DataFrame
            `ds`, `name`, `kind` and `effect`.

        Examples
        --------
        >>> import waycast as wc
        >>> y = wc.datasets.town_passengers().set_index("ds")["y"]  # simulated
        >>> wc.Auto(holidays="US").fit(y).special_days("2024-12-25", "2024-12-25")["name"].tolist()
        ['Christmas Day']
        """
        return self._calendar_fit().special_days(start, end)

    def _advance(self, member: Fit, y: Floats, X: Floats) -> Fit:
        # The state has taken any zero for a shock, which a member on logarithms cannot do.
        seen = np.where(y == 0, np.nan, y) if isinstance(member, BoxCoxFit) else y
        return super()._advance(member, seen, X)

    def _calendar_fit(self) -> CalendarFit:
        if not self.members or not isinstance(member := self.members[0], CalendarFit):
            raise WaycastError(f"the series {self._kind}, and Auto used no calendar for it")
        return replace(member, covariates=self.covariates)

    def _details(self) -> list[str]:
        if not self.members:
            return super()._details()
        basis = "There is too little data to test the candidates for that kind"
        if self._held:
            basis = f"Candidates are weighted by their forecasts of its last {self._held} values"
        elif isinstance(self.members[0], CalendarFit):
            basis = "The calendar's held-out errors leave no pattern for another model to explain"
        if LAST_SEASON in self.trial_errors:
            basis += f", but {LAST_SEASON} by how regular the series is"
        titles = {member.model.name: member.title for member in self.members}
        rows = [
            f"  {self.params.get(name, 0):6.3f}  {_shown(error):>10}  {name}"
            + (f": {titles[name]}" if titles.get(name, name) != name else "")
            for name, error in self.trial_errors.items()
        ]
        return [
            f"The series {self._kind}. {basis}.",
            "  weight    test MAE  candidate",
            *rows,
            f"The 95% intervals are {self._widening:.2f} times as wide as the members' own.",
        ]


AutoFit.members = WholeFits("members")  # type: ignore[assignment]


def _shown(error: float) -> str:
    return "untested" if math.isnan(error) else f"{error:.4g}"
