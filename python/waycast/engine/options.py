"""The options of a run, as one record from the public functions down to the stores."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from waycast import _checks
from waycast._parallel import thread_count
from waycast.data.wording import option
from waycast.errors import WaycastError
from waycast.hierarchy.settings import Reconciliation, make_reconciliation
from waycast.hierarchy.structure import Structure
from waycast.models.compose.bounds import checked_bounds
from waycast.notes import Note

_READING = ("freq", "covariates", "aggregate", "gaps")
_RECONCILING = ("reconcile", "nonnegative", "middle", "proportions")


@dataclass(frozen=True)
class RunOptions:
    """What `forecast` and `backtest` share, as the user gave it. `forecast` describes each."""

    h: int
    models: Any
    level: Any
    threads: int | None
    seed: int
    progress: bool | None
    season_length: Any
    holidays: Any
    events: Any
    robust: bool
    median: bool
    bounds: Any
    freq: Any
    id_col: str
    time_col: str
    target_col: str
    covariates: Any
    aggregate: str | None
    gaps: str
    hierarchy: str | None
    reconcile: Any
    nonnegative: bool
    middle: str | None
    proportions: str | None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "RunOptions":
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        """Refuses whatever can be refused before the table is read."""
        _checks.horizon(self.h)
        thread_count(self.threads)
        checked_bounds(self.bounds)
        _checks.flag("robust", self.robust)
        _checks.flag("median", self.median)
        if self.progress is not None:
            _checks.flag("progress", self.progress)
        asked = self._some(_RECONCILING)
        asked["nonnegative"] = _checks.flag("nonnegative", self.nonnegative) or None
        for name, value in asked.items():
            if value is not None and self.hierarchy is None:
                raise WaycastError(f"{name} needs a hierarchy; give {option('hierarchy')}")

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords of `as_panel`."""
        return self._some(_READING)

    @property
    def for_models(self) -> dict[str, Any]:
        """The options that go to models' fields of the same names, where not the default."""
        given = calendar_options(self.holidays, self.events)
        if not self.robust:
            given["robust"] = False
        return given

    def reconciliation(self, structure: Structure) -> tuple[Reconciliation, list[Note]]:
        return make_reconciliation(structure, **self._some(_RECONCILING))

    def _some(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def calendar_options(holidays: Any, events: Any) -> dict[str, Any]:
    """The two as models take them, where not the default."""
    given: dict[str, Any] = {}
    word = holidays.strip().lower() if isinstance(holidays, str) else ""
    if word != "auto":
        given["holidays"] = None if word == "none" else holidays
    if events is not None:
        given["events"] = events
    return given
