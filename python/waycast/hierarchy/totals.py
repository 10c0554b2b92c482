"""Finds the series of a table that are totals of others, so that nothing counts twice."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.hierarchy.labels import (
    MAYBE_TOTAL,
    Totals,
    joined,
    labelled_totals,
    members_of,
    total_marks,
)
from waycast.hierarchy.structure import (
    Chains,
    Indices,
    Mask,
    all_depths,
    group_codes,
    key_names,
    selection,
)
from waycast.hierarchy.subtotals import ROUNDING, proves_sum, summands
from waycast.notes import Note

_SMALLEST_TOTAL = 0.8
_NEAREST = 500
_SMALL_FAMILY = 50


@dataclass(frozen=True)
class Evidence:
    """The values of a table's series, wherever they are held."""

    # Given a matrix with a column a series, its product with their values, a column a time.
    sums: Callable[[sparse.csr_array], Floats]
    # The mean of each series' latest values.
    recent: Floats


def find_totals(
    ids: pd.Index, keys: pd.DataFrame, chains: Chains, evidence: Evidence
) -> tuple[Totals, Mask, list[Note]]:
    """The totals, whether each agrees with its parts to within rounding, and a note on each."""
    certain = total_marks(keys)
    marks = certain | total_marks(keys, MAYBE_TOTAL)
    totals = labelled_totals(keys, marks)
    own, parts = _beside_parts(totals, evidence)
    small = np.abs(own).sum(axis=1) < _SMALLEST_TOTAL * np.abs(parts).sum(axis=1)
    unsure = small & (totals.marks != certain[totals.rows]).any(axis=1)
    doubted = Totals(totals.rows[unsure], totals.marks[unsure], totals.parts[unsure])
    if unsure.any():
        marks[doubted.rows] = certain[doubted.rows]
        totals = labelled_totals(keys, marks)
    leaves = ~np.isin(np.arange(len(keys)), totals.rows)
    found = [totals, *_unlabelled_totals(keys, chains, leaves, evidence)]
    found += _partial_totals(keys, doubted, totals, leaves, evidence)
    totals = _among(joined(found, keys.shape), leaves)
    text = "its name suggests a total, but no other series add up to it, so it counts as a series"
    notes = [Note(text, name) for name in ids[doubted.rows[leaves[doubted.rows]]]]
    own, parts = _beside_parts(totals, evidence)
    gaps, sizes = np.abs(own - parts), np.abs(parts).sum(axis=1)
    small = np.abs(own).sum(axis=1) < sizes / 2
    blank = keys.isna().to_numpy()[totals.rows] & small[:, None]
    for row, column in np.argwhere(blank)[:1]:
        raise WaycastError(
            f"series {ids[totals.rows[row]]} has no {keys.columns[column]}, yet is too small to be "
            "the total over that key; fill the key in, or drop the series"
        )
    counts = np.diff(totals.parts.indptr)
    notes += [
        Note(_verdict(*facts), name)
        for name, *facts in zip(ids[totals.rows], counts, gaps, parts, strict=True)
    ]
    return totals, gaps.sum(axis=1) <= ROUNDING * sizes, notes


def _verdict(count: int, gaps: Floats, parts: Floats) -> str:
    start = f"it is a total of {count} other series, and is not counted again"
    wrong = int((gaps > 1e-9 * np.abs(parts)).sum())
    if not wrong:
        return f"{start}; it equals their sum at each time checked"
    return (
        f"{start}; it differs from their sum at {wrong} times, by up to {gaps.max():.6g}, "
        "and their sum is what is forecast"
    )


def _beside_parts(totals: Totals, evidence: Evidence) -> tuple[Floats, Floats]:
    """The totals and the sums of their parts, both zero wherever either is unknown."""
    count, series = totals.parts.shape
    if not count:
        return np.empty((0, 0)), np.empty((0, 0))
    own = selection(np.arange(count), totals.rows, (count, series))
    both = evidence.sums(sparse.vstack([own, totals.parts], format="csr")).reshape(2, count, -1)
    both[:, ~np.isfinite(both).all(axis=0)] = 0
    return both[0], both[1]


def _unlabelled_totals(
    keys: pd.DataFrame, chains: Chains, leaves: Mask, evidence: Evidence
) -> Iterator[Totals]:
    """Series that equal the sum of their siblings, such as a city among its districts.

    Each one found is cleared in `leaves`.
    """
    recent = np.nan_to_num(evidence.recent)
    for depths in sorted(all_depths(chains), key=sum, reverse=True)[1:]:
        names = key_names(chains, depths)
        codes = group_codes(keys, names)
        members = members_of(codes, leaves)
        half = np.abs(2 * recent - (members @ recent)[codes]) < 0.02 * np.abs(recent)
        rows = np.flatnonzero(leaves & half & (np.diff(members.indptr)[codes] > 2))
        if not len(rows):
            continue
        parts = members[codes[rows]] - selection(np.arange(len(rows)), rows, (len(rows), len(keys)))
        marks = np.tile(~keys.columns.isin(names), (len(rows), 1))
        own, sums = _beside_parts(Totals(rows, marks, parts), evidence)
        largest = (parts @ sparse.diags_array(np.abs(recent))).argmax(axis=1)
        one_part = evidence.sums(selection(np.arange(len(rows)), largest, parts.shape))
        proven = np.array([proves_sum(*three) for three in zip(own, sums, one_part, strict=True)])
        leaves[rows[proven]] = False
        yield Totals(rows[proven], marks[proven], parts[proven])


def _subtotals(
    suspects: Indices, named: Mask, families: sparse.csr_array, leaves: Mask, evidence: Evidence
) -> Iterator[tuple[int, Indices]]:
    """Suspects that are the sum of some of their family, as "Total loaded" is, with those parts.

    Each one found is cleared in `leaves`. The smallest go first, so parts are never subtotals.
    """
    sizes = np.abs(evidence.recent)
    for index in np.argsort(sizes[suspects], kind="stable"):
        row = suspects[index]
        family = np.sort(families.indices[families.indptr[index] : families.indptr[index + 1]])
        family = family[leaves[family] & (family != row) & (sizes[family] <= 1.1 * sizes[row])]
        if not leaves[row] or not len(family):
            continue
        family = np.sort(family[np.argsort(np.abs(family - row))[:_NEAREST]])
        rows = np.append(row, family)
        values = evidence.sums(selection(np.arange(len(rows)), rows, (len(rows), len(leaves))))
        parts = summands(values[0], values[1:], int(np.searchsorted(family, row)), named[row])
        if parts is not None:
            leaves[row] = False
            yield row, family[parts]


def _partial_totals(
    keys: pd.DataFrame, doubted: Totals, totals: Totals, leaves: Mask, evidence: Evidence
) -> Iterator[Totals]:
    """Subtotals among the `doubted`, and among parts that add up to more than their total."""
    named = np.isin(np.arange(len(keys)), doubted.rows)
    found = list(_subtotals(doubted.rows, named, doubted.parts, leaves, evidence))
    own, sums = _beside_parts(_among(totals, leaves), evidence)
    exceeded = np.abs(sums).sum(axis=1) > (1 + ROUNDING) * np.abs(own).sum(axis=1)
    families = totals.parts[exceeded & (np.diff(totals.parts.indptr) <= _SMALL_FAMILY)]
    owners = np.repeat(np.arange(families.shape[0]), np.diff(families.indptr))
    found += _subtotals(families.indices, named, families[owners], leaves, evidence)
    for row, parts in found:
        sum_of = selection(np.zeros_like(parts), parts, (1, len(keys)))
        yield Totals(np.array([row]), np.ones((1, keys.shape[1]), bool), sum_of)


def _among(totals: Totals, leaves: Mask) -> Totals:
    parts = totals.parts @ sparse.diags_array(leaves * 1.0)
    parts.eliminate_zeros()
    parts.sort_indices()
    return Totals(totals.rows, totals.marks, parts)
