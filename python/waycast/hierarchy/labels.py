"""Recognises by their keys the series that are totals of others."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from waycast.hierarchy.structure import Indices, Mask, group_codes, selection

_TOTAL = re.compile(
    r"(?i)\W*((grand|sub)?[ _-]?totals?|all|sum|overall|aggregated|gesamt|summe"
    r"|[합소총]?\s*계|전\s*체|전\s*국|合計|小計|合计|小计)\W*|\s*\*\s*"
)
# As in "Victoria total"; but a firm may be called so too, so its values must bear it out.
MAYBE_TOTAL = re.compile(r"(?i)(^|[\W_])(sub)?totals?($|[\W_])|[합소총]계")


@dataclass(frozen=True)
class Totals:
    """The series `rows` are sums over their marked keys, of the series in their row of `parts`."""

    rows: Indices
    marks: Mask
    parts: sparse.csr_array


def total_marks(keys: pd.DataFrame, pattern: re.Pattern[str] = _TOTAL) -> Mask:
    """Where a key is null, blank or a word for a total."""
    marks = np.zeros(keys.shape, bool)
    match = pattern.fullmatch if pattern is _TOTAL else pattern.search
    for place, name in enumerate(keys):
        codes, labels = pd.factorize(keys[name])
        texts = [str(label) for label in labels]
        marks[:, place] = np.array([not t.strip() or bool(match(t)) for t in texts] + [True])[codes]
    return marks


def labelled_totals(keys: pd.DataFrame, marks: Mask) -> Totals:
    """The marked series that have parts. One without any is a leaf, whatever it is called."""
    leaves = marks.sum(axis=1) == 0
    marked = np.flatnonzero(~leaves)
    nulls = keys.isna().to_numpy()[marked].sum(axis=1)
    kinds, kind_of = np.unique(
        np.column_stack([marks[marked].sum(axis=1), nulls, marks[marked]]),
        axis=0,
        return_inverse=True,
    )
    groups = []
    for index, kind in enumerate(kinds):
        rows = marked[kind_of == index]
        codes = group_codes(keys, list(keys.columns[kind[2:] == 0]))
        has_parts = np.isin(codes[rows], codes[leaves])
        leaves[rows[~has_parts]] = True
        groups.append((rows[has_parts], codes))
    found = [
        Totals(rows, marks[rows], members_of(codes, leaves)[codes[rows]]) for rows, codes in groups
    ]
    return joined(found, keys.shape)


def members_of(codes: Indices, leaves: Mask) -> sparse.csr_array:
    return selection(codes[leaves], np.flatnonzero(leaves), (int(codes.max()) + 1, len(codes)))


def joined(found: list[Totals], shape: tuple[int, int]) -> Totals:
    none = Totals(
        np.empty(0, np.int64), np.empty((0, shape[1]), bool), sparse.csr_array((0, shape[0]))
    )
    found = [none, *found]
    return Totals(
        np.concatenate([some.rows for some in found]),
        np.concatenate([some.marks for some in found]),
        sparse.vstack([some.parts for some in found], format="csr"),
    )
