"""A fitted table as the plain data that a file holds."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data.panel import Panel, check_horizon
from waycast.data.time.grid import Ticks, TimeGrid
from waycast.engine.fitting import Fits
from waycast.engine.form import TableForm
from waycast.engine.plan import Plan
from waycast.engine.planning import checked_levels, checked_models
from waycast.hierarchy.settings import METHODS, PROPORTIONS, UNRECONCILED, Reconciliation
from waycast.hierarchy.structure import Chains, Depths, Structure
from waycast.models.compose.bounds import UNBOUNDED, Bounds, checked_bounds
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.notes import Note
from waycast.saving import expect, saved


@saved("Labels")
@dataclass(frozen=True)
class Labels:
    """A column of ids or keys: plain values, and the name of their pandas type."""

    name: Any
    values: tuple[Any, ...]
    dtype: str

    def column(self) -> pd.Series:
        values = pd.Series(self.values, dtype=object, name=self.name)
        try:
            return values.astype(object if self.dtype == "str" and _BEFORE_STR else self.dtype)
        except (TypeError, ValueError):  # A type that only another pandas can name.
            return values


# Until pandas 3, "str" would turn a missing key into the text "None".
_BEFORE_STR = pd.__version__.startswith("2.")


@saved("HierarchyState")
@dataclass(frozen=True)
class HierarchyState:
    """The fields of a Reconciliation and its Structure."""

    chains: Chains
    ancestors: Ticks
    methods: tuple[str, ...]
    nonnegative: bool
    middle: Depths | None
    proportions: str
    drift: bool = False

    def reconciliation(self, nodes: int) -> Reconciliation:
        structure, ancestors = Structure(self.chains, self.ancestors), self.ancestors
        levels = math.prod(len(chain) + 1 for chain in self.chains)
        expect(
            self.methods
            and set(self.methods) <= {*METHODS, UNRECONCILED}
            and self.proportions in PROPORTIONS
            and all(isinstance(key, str) for chain in self.chains for key in chain)
            and ancestors.dtype == np.int64
            and ancestors.shape == (levels, structure.leaves)
            # Level by level the nodes count up from 0, and the leaves come last.
            and (ancestors.min(axis=1) == structure.bounds[:-1]).all()
            and len(np.unique(ancestors)) == len(structure) == nodes
            and (ancestors[-1] == np.arange(nodes - structure.leaves, nodes)).all()
            and ("middle_out" not in self.methods or self.middle in structure.depths),
            "the hierarchy",
        )
        return Reconciliation(
            structure,
            self.methods,
            bool(self.nonnegative),
            self.middle,
            self.proportions,
            bool(self.drift),
        )


@saved("TableState")
@dataclass(frozen=True)
class TableState:
    """The fields of a Panel and a Plan, and for each series each model's fit."""

    ids: Labels
    keys: tuple[Labels, ...]
    offsets: Ticks
    starts: Ticks
    values: Floats
    grid: TimeGrid
    covariates: Floats
    covariate_names: tuple[str, ...]
    h: int
    models: tuple[Model, ...]
    levels: tuple[float, ...]
    season_length: int
    fits: tuple[tuple[Fit | None, ...], ...]
    hierarchy: HierarchyState | None
    notes: tuple[Note, ...]
    median: bool = False
    bounds: Bounds = UNBOUNDED
    closures: bool = False
    form: TableForm = field(default=TableForm())

    def parts(self) -> tuple[Panel, Plan, Fits, Reconciliation | None]:
        count = len(self.ids.values)
        expect(self._has_sound_series(count) and self._has_sound_fits(count), "the table")
        settings = None if self.hierarchy is None else self.hierarchy.reconciliation(count)
        keys = pd.DataFrame({key.name: key.column() for key in self.keys}, range(count))
        panel = Panel(
            pd.Index(self.ids.column()), self.offsets, self.starts, self.values, self.grid, keys,
            self.covariates, self.covariate_names,
        )  # fmt: skip
        check_horizon(panel, 1)
        panel.stamps(np.arange(count), panel.lengths)
        plan = Plan(
            h=_checks.horizon(self.h),
            models=checked_models(self.models),
            levels=checked_levels(self.levels),
            season_lengths=(_checks.season(self.season_length),),
            seed=0,
            notes=(),
            median=bool(self.median),
            bounds=checked_bounds(self.bounds),
            closures=bool(self.closures),
        )
        return panel, plan, list(map(list, self.fits)), settings

    def _has_sound_series(self, count: int) -> bool:
        return bool(
            len(set(self.ids.values)) == count > 0
            and all(len(key.values) == count for key in self.keys)
            and self.offsets.dtype == self.starts.dtype == np.int64
            and (self.offsets.shape, self.starts.shape) == ((count + 1,), (count,))
            and self.offsets[0] == 0
            and (self.offsets[1:] > self.offsets[:-1]).all()
            and self.values.dtype == self.covariates.dtype == np.float64
            and self.values.shape == (self.offsets[-1],)
            and self.covariates.shape == (len(self.values), len(self.covariate_names))
            and all(isinstance(value, int | str) for value in vars(self.grid).values())
            and self.grid.step > 0
            and all(isinstance(note.series, Hashable) for note in self.notes)
        )

    def _has_sound_fits(self, count: int) -> bool:
        return len(self.fits) == count and all(
            len(fits) == len(self.models)
            and all(fit is None or (isinstance(fit, Fit) and len(fit.y) == length) for fit in fits)
            for fits, length in zip(self.fits, np.diff(self.offsets).tolist(), strict=True)
        )


def table_state(
    panel: Panel,
    plan: Plan,
    fits: Fits,
    settings: Reconciliation | None,
    notes: Sequence[Note],
    form: TableForm,
) -> TableState:
    return TableState(
        ids=_labels(None, panel.ids),
        keys=tuple(_labels(_plain(name), panel.keys[name]) for name in panel.keys),
        offsets=panel.offsets,
        starts=panel.starts,
        values=panel.values,
        grid=panel.grid,
        covariates=panel.covariates,
        covariate_names=panel.covariate_names,
        h=plan.h,
        models=plan.models,
        levels=plan.levels,
        season_length=plan.season_length,
        fits=tuple(map(tuple, fits)),
        hierarchy=_hierarchy_state(settings) if settings else None,
        notes=tuple(replace(note, series=_plain(note.series)) for note in notes),
        median=plan.median,
        bounds=plan.bounds,
        closures=plan.closures,
        form=form,
    )


def _hierarchy_state(settings: Reconciliation) -> HierarchyState:
    return HierarchyState(
        chains=settings.structure.chains,
        ancestors=settings.structure.ancestors,
        methods=settings.methods,
        nonnegative=settings.nonnegative,
        middle=settings.middle,
        proportions=settings.proportions,
        drift=settings.drift,
    )


def _labels(name: Any, column: pd.Index | pd.Series) -> Labels:
    return Labels(name, tuple(map(_plain, column.tolist())), str(column.dtype))


def _plain(label: Any) -> Any:
    """A label that is no number, text or tuple of them is kept as its text."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    if label is None or label is pd.NA or label is pd.NaT:
        return None
    if isinstance(label, np.generic) and label.dtype.kind in "biuf":
        return label.item()
    return label if type(label) in (bool, int, float, str) else str(label)
