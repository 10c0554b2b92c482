"""How a run reconciles, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from waycast import _checks
from waycast.errors import WaycastError
from waycast.hierarchy.structure import Depths, Structure, level_depths, level_name
from waycast.notes import Note

LEAST_SQUARES = ("ols", "wls_structural", "wls_variance", "mint_shrink")
METHODS = ("bottom_up", "top_down", "middle_out", *LEAST_SQUARES)
NEED_RESIDUALS = ("wls_variance", "mint_shrink")
PROPORTIONS = ("forecast", "average_proportions", "proportion_averages")
UNRECONCILED = "base"
# Covariances and historical proportions come from at most this many latest time steps.
WINDOW = 1000


@dataclass(frozen=True, eq=False)
class Reconciliation:
    structure: Structure
    methods: tuple[str, ...]
    nonnegative: bool = False
    # The level that middle_out starts from.
    middle: Depths | None = None
    proportions: str = "forecast"
    # Whether intervals allow for drift that the series share. The first release's files do not.
    drift: bool = True

    def column(self, model: str, method: str) -> str:
        return model if len(self.methods) == 1 or method == UNRECONCILED else f"{model}/{method}"


def make_reconciliation(
    structure: Structure, reconcile: Any, nonnegative: Any, middle: Any, proportions: Any
) -> tuple[Reconciliation, list[Note]]:
    notes = []
    if reconcile is None:
        reconcile = "mint_shrink"
        notes.append(Note("the forecasts are reconciled by mint_shrink; reconcile sets the method"))
    methods = _methods(reconcile)
    if _checks.flag("nonnegative", nonnegative) and methods == (UNRECONCILED,):
        raise WaycastError("nonnegative applies to reconciled forecasts; name a method")
    if proportions is not None:
        _checks.choice("proportions", proportions, PROPORTIONS)
        if not {"top_down", "middle_out"} & set(methods):
            raise WaycastError("proportions applies to top_down and middle_out only; leave it out")
    depths = None
    if "middle_out" in methods:
        depths = _middle_level(structure, middle)
        if middle is None:
            name = level_name(structure.chains, depths)
            notes.append(Note(f"middle_out starts from the level {name}; middle sets it"))
    elif middle is not None:
        raise WaycastError("middle applies to middle_out only; leave it out")
    proportions = proportions or PROPORTIONS[0]
    return Reconciliation(structure, methods, bool(nonnegative), depths, proportions), notes


def _methods(reconcile: Any) -> tuple[str, ...]:
    several = isinstance(reconcile, Iterable) and not isinstance(reconcile, str)
    names = [
        _checks.choice("a method of reconciliation", name, (*METHODS, UNRECONCILED))
        for name in (reconcile if several else [reconcile])
    ]
    if not names:
        raise WaycastError("no method of reconciliation is named; name at least one")
    return tuple(dict.fromkeys([UNRECONCILED, *names] if len(set(names)) > 1 else names))


def _middle_level(structure: Structure, middle: Any) -> Depths:
    if middle is not None:
        return level_depths(structure.chains, middle, "middle")
    if len(structure.depths) < 3:
        raise WaycastError(
            "middle_out needs a level between the total and the series, and one key gives none; "
            "use top_down or bottom_up"
        )
    return structure.depths[1]
