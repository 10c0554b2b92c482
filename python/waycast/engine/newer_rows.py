"""Carries a fitted table's series and fits on over rows that came later."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data import limits
from waycast.data.panel import Panel, as_panel
from waycast.data.time.grid import Ticks
from waycast.data.wording import counted, listed, quoted
from waycast.engine.fallback import SERIES_FAILURES
from waycast.errors import WaycastError
from waycast.hierarchy.layout import with_aggregates
from waycast.hierarchy.structure import Structure, key_names
from waycast.models.core.fit import Fit
from waycast.notes import Note


def extend_panel(
    old: Panel, structure: Structure | None, table: Any, aggregate: str | None, gaps: str
) -> tuple[Panel, list[Note]]:
    """`old` with the rows of `table` that lie past each series' end."""
    new = _read(old, structure, table, aggregate, gaps)
    notes = list(new.notes)
    own = _matches(old, new, len(old) - structure.leaves if structure else 0, notes)
    # For each row of `new`: its series in `old`, and how many steps past that one's end it lies.
    series = np.repeat(own, new.lengths)
    steps = np.arange(len(series)) + np.repeat(
        _shifts(old, new, own) - new.offsets[:-1], new.lengths
    )
    notes += _revisions(old, series, steps, new.values)
    fresh = (series >= 0) & (steps >= 0)
    series, steps = series[fresh], steps[fresh]

    added = np.zeros(len(old), np.int64)
    np.maximum.at(added, series, steps + 1)
    if structure or gaps == "zero":
        ends = old.starts + old.lengths * old.grid.step
        added = ((ends + added * old.grid.step).max() - ends) // old.grid.step
    _check_gap(old, added - np.bincount(series, minlength=len(old)))
    firsts = np.append(0, np.cumsum(added))
    cells = np.full((firsts[-1], 1 + len(old.covariate_names)), np.nan)
    if gaps == "zero":
        cells[:, 0] = 0
    cells[firsts[series] + steps] = np.column_stack([new.values, new.covariates])[fresh]
    if infinite := int(np.isinf(cells).sum()):
        notes.append(
            Note(f"the newer rows' {counted(infinite, 'infinite value')} count as missing")
        )
        cells[np.isinf(cells)] = np.nan
    if structure and len(cells):
        cells = _summed(structure, cells)

    places = np.repeat(old.offsets[1:], added)
    values = np.insert(old.values, places, cells[:, 0])
    covariates = np.insert(old.covariates, places, cells[:, 1:], axis=0)
    moved = f"{np.count_nonzero(added):,} of {len(old):,} series"
    notes.append(
        Note(f"{moved} moved on, by up to {counted(added.max(), 'step')}; none was refitted")
    )
    return replace(old, offsets=old.offsets + firsts, values=values, covariates=covariates), notes


def advance_fit(fit: Fit | None, y: Floats, X: Floats) -> tuple[Fit | None, list[str]]:
    """`fit.update`, where a value that the model refuses counts as missing."""
    if fit is None or not len(y):
        return fit, []
    X = X[:, : len(fit.covariates.names)]
    try:
        return fit.update(y, X), []
    except SERIES_FAILURES as error:
        cause = error
    y, X = y.copy(), X.copy()
    refused = [step for step in range(len(y)) if _refuses(fit, y[step], X[step : step + 1])]
    y[refused] = X[refused] = np.nan
    return fit.update(y, X), [f"it took {counted(len(refused), 'newer value')} as missing: {cause}"]


def _refuses(fit: Fit, y: float, X: Floats) -> bool:
    try:
        fit.stream().push(y, X)
    except SERIES_FAILURES:
        return True
    return False


def _read(
    old: Panel, structure: Structure | None, table: Any, aggregate: str | None, gaps: str
) -> Panel:
    """The newer rows on the old grid, merged into leaves if the old ones were."""
    ds = table.get("ds") if isinstance(table, pd.DataFrame) else None
    if old.grid.zone and isinstance(getattr(ds, "dtype", None), pd.DatetimeTZDtype):
        table = table.assign(ds=table["ds"].dt.tz_convert(old.grid.zone))
    new = as_panel(table, old.grid, old.covariate_names, aggregate=aggregate, gaps=gaps)
    names = key_names(structure.chains) if structure else []
    if not (structure and set(names) <= set(new.keys) and new.keys.duplicated(names).any()):
        return new
    formula = " * ".join("/".join(chain) for chain in structure.chains)
    return with_aggregates(new, formula)[0]


def _matches(old: Panel, new: Panel, first_leaf: int, notes: list[Note]) -> Ticks:
    """The place in `old` of each new series, by the text of its id; -1 for one to leave out."""
    places = {str(name): place for place, name in enumerate(old.ids)}
    own = np.array([places.get(str(name), -1) for name in new.ids], np.int64)
    if (own < first_leaf).all():
        raise WaycastError(
            f"none of the table's series ({listed(new.ids[:100].tolist(), 3)}) was fitted; those "
            f"were {listed(old.ids[first_leaf:][:100].tolist(), 3)}. Read it as the first table "
            "was read, or forecast it anew"
        )
    text = "it is not among the fitted series, and its rows were left out"
    notes += [Note(text, name) for name in new.ids[own < 0]]
    return np.where(own < first_leaf, -1, own)


def _shifts(old: Panel, new: Panel, own: Ticks) -> Ticks:
    """The steps from just after each old series' end to the new one's start."""
    shifts, off_grid = np.divmod(new.starts - old.starts[own], old.grid.step)
    if (stray := (off_grid != 0) & (own >= 0)).any():
        raise WaycastError(
            f"the rows of {quoted(new.ids[stray.argmax()])} fall between the time stamps that it "
            "was fitted on; align them"
        )
    return shifts - old.lengths[own]


def _revisions(old: Panel, series: Ticks, steps: Ticks, values: Floats) -> list[Note]:
    seen = (series >= 0) & (steps < 0) & (-steps <= old.lengths[series]) & np.isfinite(values)
    before = old.values[old.offsets[series[seen] + 1] + steps[seen]]
    changed = series[seen][~np.isclose(before, values[seen], rtol=1e-9, atol=0)]
    places, counts = np.unique(changed, return_counts=True)
    return [
        Note(f"the table revises {counted(count, 'past value')}; only a refit takes that in", name)
        for name, count in zip(old.ids[places], counts, strict=True)
    ]


def _check_gap(old: Panel, absent: Ticks) -> None:
    allowed = (old.lengths * limits.MAX_GAP_PER_ROW).clip(limits.FREE_GAP, limits.MAX_GAP)
    if (absent > allowed).any() or absent.sum() > limits.MAX_GRID_CELLS:
        raise WaycastError(
            f"the newer rows would leave {quoted(old.ids[absent.argmax()])} a gap of "
            f"{absent.max():,} steps of {old.grid}; correct the stray stamp, or forecast anew"
        )


def _summed(structure: Structure, cells: Floats) -> Floats:
    """Every node's rows from the leaves'. As in fitting, values add up and covariates average."""
    by_node = cells.reshape(len(structure), -1)
    sums = (structure.summing @ by_node[-structure.leaves :]).reshape(
        len(structure), -1, cells.shape[1]
    )
    sums[:, :, 1:] /= np.diff(structure.summing.indptr)[:, None, None]
    return sums.reshape(cells.shape)
