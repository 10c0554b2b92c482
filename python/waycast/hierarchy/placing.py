"""Places the rows of a table of base forecasts, or of its history, by node and time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.hierarchy.labels import labelled_totals, total_marks
from waycast.hierarchy.structure import (
    Indices,
    build_structure,
    group_codes,
    key_names,
    parse_hierarchy,
)


@dataclass(frozen=True)
class RowPlaces:
    """Each row's node and time, and the distinct stamps in order."""

    nodes: Indices
    times: Indices
    stamps: pd.Index
    node_count: int

    def matrix(self, frame: pd.DataFrame, column: str) -> Floats:
        if column not in frame:
            raise WaycastError(f"history lacks the column {column}")
        values = _checks.floats(f"the column {column}", frame[column])
        matrix = np.full((self.node_count, len(self.stamps)), np.nan)
        matrix[self.nodes, self.times] = np.where(np.isinf(values), np.nan, values)
        return matrix

    def require_before(self, later: "RowPlaces") -> None:
        try:
            overlap = self.stamps[-1] >= later.stamps[0]
        except TypeError:
            raise WaycastError("ds must be of one kind in base and history") from None
        if overlap:
            raise WaycastError(
                f"history runs to {self.stamps[-1]}, into the times that base forecasts; "
                f"keep its rows before {later.stamps[0]}"
            )


class Nodes:
    """The hierarchy that the keys of a table of base forecasts describe."""

    def __init__(self, frame: pd.DataFrame, hierarchy: Any) -> None:
        chains = parse_hierarchy(hierarchy, [name for name in frame if name != "ds"])
        self.names = key_names(chains)
        if frame.empty:
            raise WaycastError("base has no rows")
        self._keys = keys = frame[self.names].astype(object).drop_duplicates(ignore_index=True)
        totals = labelled_totals(keys, total_marks(keys))
        self._leaves = leaves = np.setdiff1d(np.arange(len(keys)), totals.rows)
        self.structure = structure = build_structure(chains, keys.iloc[leaves])
        self._nodes = np.full(len(keys), -1)
        self._nodes[leaves] = structure.ancestors[-1]
        leaf = np.searchsorted(leaves, totals.parts.indices[totals.parts.indptr[:-1]])
        for level, depths in enumerate(structure.depths):
            here = (totals.marks != np.isin(self.names, key_names(chains, depths))).all(axis=1)
            self._nodes[totals.rows[here]] = structure.ancestors[level, leaf[here]]
        if (self._nodes < 0).any():
            raise WaycastError(
                f"{self._describe(self._nodes.argmin())} is at no level of the hierarchy: it sums "
                "over a key but keeps one nested in it; fill that key in, or cross the two with *"
            )
        self._ids = frame.loc[:, frame.columns.isin(["unique_id", *self.names])]

    def cells(self, name: str, frame: pd.DataFrame) -> RowPlaces:
        if "ds" not in frame or frame["ds"].isna().any() or frame.empty:
            raise WaycastError(f"{name} needs rows, each with a time in the column ds")
        times, stamps = pd.factorize(_as_times(name, frame["ds"]), sort=True)
        nodes = self._find(name, frame)
        if (twice := pd.Index(nodes * len(stamps) + times).duplicated()).any():
            row = int(twice.argmax())
            raise WaycastError(
                f"{name} has two rows for {self._describe((self._nodes == nodes[row]).argmax())} "
                f"at {stamps[times[row]]}; name every key, and pass one origin at a time"
            )
        return RowPlaces(nodes, times, stamps, len(self.structure))

    def require_leaves(self, model: str, values: Floats) -> None:
        lacking = np.isnan(values[-len(self._leaves) :]).any(axis=1)
        if lacking.any():
            leaf = self._describe(self._leaves[lacking.argmax()])
            raise WaycastError(f"{model} lacks a forecast for {leaf}; every leaf needs every step")

    def _find(self, name: str, frame: pd.DataFrame) -> Indices:
        known, nodes, names = self._keys, self._nodes, self.names
        if not set(names) <= set(frame):
            if "unique_id" not in frame or "unique_id" not in self._ids:
                raise WaycastError(f"{name} needs the keys {', '.join(names)}, or base's unique_id")
            known = self._ids.drop_duplicates("unique_id")
            nodes, names = self._find("base", known), ["unique_id"]
        both = pd.DataFrame(
            {
                key: np.append(known[key].to_numpy(object), frame[key].to_numpy(object))
                for key in names
            }
        )
        codes = group_codes(both, names)[len(known) :]
        if codes.max() >= len(known):
            stranger = frame[names].iloc[codes.argmax()].to_dict()
            raise WaycastError(f"{name} holds the series {stranger}, which base does not; drop it")
        return nodes[codes]

    def _describe(self, row: Any) -> str:
        return f"the series {self._keys.iloc[row].to_dict()}"


def _as_times(name: str, ds: pd.Series) -> pd.Series:
    if not pd.api.types.is_string_dtype(ds):
        return ds
    try:
        return pd.to_datetime(ds, format="ISO8601")
    except ValueError:
        raise WaycastError(f"ds in {name} must hold dates such as 2024-03-01, or numbers") from None
