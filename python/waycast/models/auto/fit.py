"""What fitting Auto returns."""

from dataclasses import dataclass

from waycast.models.compose.ensemble import EnsembleFit
from waycast.saving import saved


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
        if not self.members:
            return super()._details()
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
