"""Arranges a table's series as the nodes of a hierarchy, on one calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.data.wording import counted
from waycast.errors import WaycastError
from waycast.hierarchy.calendar import Calendar, calendar_of, cells_of, outline_of, recent_means
from waycast.hierarchy.labels import Totals
from waycast.hierarchy.structure import (
    Indices,
    Mask,
    Structure,
    build_structure,
    group_codes,
    key_names,
    parse_hierarchy,
    selection,
)
from waycast.hierarchy.totals import Evidence, find_totals
from waycast.notes import Note

_BLANK = "(blank)"


@dataclass(frozen=True)
class Arrangement:
    """The nodes, and how their values follow from those of the table's series."""

    # The nodes as a panel that holds no values yet.
    outline: Panel
    # A row a node and a column a series: its parts; and the table's own total of them, if any.
    parts: sparse.csr_array
    given: sparse.csr_array

    def __getitem__(self, nodes: slice) -> "Arrangement":
        outline = self.outline
        some = replace(outline, ids=outline.ids[nodes], keys=outline.keys.iloc[nodes], notes=())
        some = outline_of(some, outline.starts[nodes], outline.lengths[nodes])
        return Arrangement(some, self.parts[nodes], self.given[nodes])

    @property
    def weights(self) -> sparse.csr_array:
        """The matrix whose product with the series' cells `filled` takes."""
        return sparse.vstack([self.parts, self.given[np.diff(self.given.indptr) > 0]], format="csr")

    def filled(self, sums: Floats) -> Panel:
        """A sum with an unknown part is unknown, unless the table gives it. Covariates average."""
        outline = self.outline
        sums = sums.reshape(len(sums), 1 + len(outline.covariate_names), -1)
        cells, given = sums[: len(outline)], np.flatnonzero(np.diff(self.given.indptr))
        own = cells[given, 0]
        cells[given, 0] = np.where(np.isnan(own), sums[len(outline) :, 0], own)
        cells[:, 1:] /= np.diff(self.parts.indptr)[:, None, None]
        inside = np.arange(cells.shape[2], 0, -1) <= outline.lengths[:, None]
        covariates = cells[:, 1:].transpose(0, 2, 1)[inside]
        return replace(outline, values=cells[:, 0][inside], covariates=covariates)


def with_aggregates(
    panel: Panel, hierarchy: Any, held_out: int = 0, gaps: str = "missing"
) -> tuple[Panel, Structure]:
    """Every node as a series. The last `held_out` times have no say in what is a total."""
    calendar = calendar_of(panel, gaps)
    cells = cells_of(panel, calendar)
    known = cells[:, : calendar.known_length(held_out)]
    evidence = Evidence(lambda weights: weights @ known, recent_means(known))
    layout, structure = arrange(panel, hierarchy, calendar, evidence)
    return layout.filled(layout.weights @ cells), structure


def arrange(
    panel: Panel, hierarchy: Any, calendar: Calendar, evidence: Evidence
) -> tuple[Arrangement, Structure]:
    """Reads no values but through `evidence`."""
    keys = panel.keys.reset_index(drop=True).assign(unique_id=panel.ids)
    chains = parse_hierarchy(hierarchy, list(keys))
    names = key_names(chains)
    hidden = _hidden_keys(keys, names)
    keys = keys[names + hidden]
    wider = (*chains, *((name,) for name in hidden))
    totals, agreed, notes = find_totals(panel.ids, keys, wider, evidence)
    sources = np.setdiff1d(np.arange(len(panel)), totals.rows)
    leaf_of = group_codes(keys.iloc[sources], names)
    firsts = sources[np.unique(leaf_of, return_index=True)[1]]
    leaf_keys = keys[names].iloc[firsts].astype(object)
    leaf_keys = leaf_keys.where(leaf_keys.notna(), _BLANK)
    structure = build_structure(chains, leaf_keys)
    calendar.check_size(len(structure))
    parts = structure.summing @ selection(leaf_of, sources, (len(firsts), len(panel)))
    parts.sort_indices()
    leaf_of_series = np.zeros(len(panel), np.int64)
    leaf_of_series[sources] = leaf_of
    given = _given_totals(structure, totals, agreed, leaf_of_series, np.diff(parts.indptr))

    merged = len(firsts) < len(sources)
    if merged:
        notes.append(Note(_merging_note(panel, hidden)))
    elif panel.covariate_names:
        notes.append(Note("an aggregate's covariates are the means of its parts' covariates"))
    notes += _calendar_notes(panel, sources, calendar)
    node_keys = structure.node_keys(leaf_keys)
    ids = _node_ids(node_keys, None if merged else panel.ids[firsts])
    node_keys = node_keys.drop(columns="unique_id", errors="ignore")
    nodes = replace(panel, ids=ids, keys=node_keys, notes=(*panel.notes, *notes))
    starts = np.maximum.reduceat(panel.starts[parts.indices], parts.indptr[:-1])
    supplied = np.diff(given.indptr) > 0
    starts[supplied] = np.minimum(starts[supplied], panel.starts[given.indices])
    if calendar.from_zero:
        starts[:] = calendar.start
    lengths = calendar.length - calendar.positions(starts)
    return Arrangement(outline_of(nodes, starts, lengths), parts, given), structure


def _hidden_keys(keys: pd.DataFrame, names: list[str]) -> list[str]:
    """Further keys that tell apart the series which the formula's keys do not."""
    hidden: list[str] = []
    distinct = group_codes(keys, names).max() + 1
    if distinct < len(keys):
        for name in sorted(keys.columns.drop(names), key=lambda name: keys[name].nunique()):
            if (more := group_codes(keys, [*names, *hidden, name]).max() + 1) > distinct:
                hidden.append(name)
                distinct = more
    return hidden


def _merging_note(panel: Panel, hidden: list[str]) -> str:
    others = ", ".join(map(str, hidden))
    if panel.covariate_names:
        raise WaycastError(
            f"with covariates, the hierarchy must tell all series apart; add {others} to it"
        )
    return (
        f"series that differ only in {others} were added up; if their units differ, "
        "keep the rows of one unit"
    )


def _given_totals(
    structure: Structure, totals: Totals, agreed: Mask, leaf_of_series: Indices, sizes: Indices
) -> sparse.csr_array:
    """For each node, the table's own total of the same parts, if it has one that agrees."""
    chains = structure.chains
    names = key_names(chains)
    shown, hidden = totals.marks[:, : len(names)], totals.marks[:, len(names) :]
    usable = agreed & hidden.all(axis=1) & (np.diff(totals.parts.indptr) > 0)
    series_of = np.full(len(structure), -1)
    for level, depths in enumerate(structure.depths):
        at_level = usable & (shown != np.isin(names, key_names(chains, depths))).all(axis=1)
        one_part = totals.parts.indices[totals.parts.indptr[:-1][at_level]]
        nodes = structure.ancestors[level, leaf_of_series[one_part]]
        whole = sizes[nodes] == np.diff(totals.parts.indptr)[at_level]
        series_of[nodes[whole]] = totals.rows[at_level][whole]
    nodes = np.flatnonzero(series_of >= 0)
    return selection(nodes, series_of[nodes], (len(structure), len(leaf_of_series)))


def _calendar_notes(panel: Panel, sources: Indices, calendar: Calendar) -> list[Note]:
    firsts = calendar.positions(panel.starts[sources])
    late, early = firsts - firsts.min(), calendar.length - firsts - panel.lengths[sources]
    before = "it is taken as zero" if calendar.from_zero else "the sums that hold it are unknown"
    texts = (
        f"it starts {{}} after the first series; until then {before}",
        "it ends {} before the last series, and is forecast across that gap",
    )
    return [
        Note(text.format(counted(count, "step")), name)
        for text, steps in zip(texts, (late, early), strict=True)
        for name, count in zip(panel.ids[sources[steps > 0]], steps[steps > 0], strict=True)
    ]


def _node_ids(node_keys: pd.DataFrame, leaf_ids: pd.Index | None) -> pd.Index:
    """Leaves keep their names. Other nodes join their keys, with * for one summed over."""
    kept = [] if leaf_ids is None else [str(name) for name in leaf_ids]
    unnamed = node_keys.iloc[1 : len(node_keys) - len(kept)].astype(object)
    rows = unnamed.where(unnamed.notna(), "*").to_numpy().tolist()
    taken, ids = set(kept), []
    for name in ["total", *("/".join(map(str, row)) for row in rows)]:
        while name in taken:
            name += "*"
        taken.add(name)
        ids.append(name)
    return pd.Index(ids + kept)
