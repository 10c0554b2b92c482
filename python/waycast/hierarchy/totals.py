"""Finds the series of a table that are totals of others, so that nothing counts twice."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.hierarchy.structure import (
    Chains,
    Indices,
    Mask,
    all_depths,
    group_codes,
    key_names,
    selection,
)
from waycast.notes import Note

_TOTAL = re.compile(
    r"(?i)\W*((grand|sub)?[ _-]?totals?|all|sum|overall|aggregated|gesamt|summe"
    r"|[합소총]?\s*계|전\s*체|전\s*국|合計|小計|合计|小计)\W*|\s*\*\s*"
)
# As in "Victoria total"; but a firm may be called so too, so its values must bear it out.
_MAYBE_TOTAL = re.compile(r"(?i)(^|[\W_])(sub)?totals?($|[\W_])|[합소총]계")
_SMALLEST_TOTAL = 0.8
_ROUNDING = 0.01
_LEAST_EVIDENCE = 6


@dataclass(frozen=True)
class Evidence:
    """The values of a table's series, wherever they are held."""

    # Given a matrix with a column a series, its product with their values, a column a time.
    sums: Callable[[sparse.csr_array], Floats]
    # The mean of each series' latest values.
    recent: Floats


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
    leaves = ~marks.any(axis=1)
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
        Totals(rows, marks[rows], _members(codes, leaves)[codes[rows]]) for rows, codes in groups
    ]
    return _joined(found, keys.shape)


def find_totals(
    ids: pd.Index, keys: pd.DataFrame, chains: Chains, evidence: Evidence
) -> tuple[Totals, Mask, list[Note]]:
    """The totals, whether each agrees with its parts to within rounding, and a note on each."""
    certain = total_marks(keys)
    marks = certain | total_marks(keys, _MAYBE_TOTAL)
    totals = labelled_totals(keys, marks)
    own, parts = _beside_parts(totals, evidence)
    small = np.abs(own).sum(axis=1) < _SMALLEST_TOTAL * np.abs(parts).sum(axis=1)
    notes = []
    if len(unsure := totals.rows[small & (totals.marks != certain[totals.rows]).any(axis=1)]):
        text = "its name suggests a total, but it is too small for one, and counts as a series"
        notes = [Note(text, name) for name in ids[unsure]]
        marks[unsure] = certain[unsure]
        totals = labelled_totals(keys, marks)
    leaves = ~np.isin(np.arange(len(keys)), totals.rows)
    totals = _joined([totals, *_unlabelled_totals(keys, chains, leaves, evidence)], keys.shape)
    totals = Totals(totals.rows, totals.marks, totals.parts @ sparse.diags_array(leaves * 1.0))
    totals.parts.eliminate_zeros()
    totals.parts.sort_indices()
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
    return totals, gaps.sum(axis=1) <= _ROUNDING * sizes, notes


def _verdict(count: int, gaps: Floats, parts: Floats) -> str:
    start = f"it is a total of {count} other series, and is not counted again"
    wrong = int((gaps > 1e-9 * np.abs(parts)).sum())
    if not wrong:
        return f"{start}; it equals their sum wherever all are known"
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
        members = _members(codes, leaves)
        half = np.abs(2 * recent - (members @ recent)[codes]) < 0.02 * np.abs(recent)
        rows = np.flatnonzero(leaves & half & (np.diff(members.indptr)[codes] > 2))
        if not len(rows):
            continue
        parts = members[codes[rows]] - selection(np.arange(len(rows)), rows, (len(rows), len(keys)))
        marks = np.tile(~keys.columns.isin(names), (len(rows), 1))
        own, sums = _beside_parts(Totals(rows, marks, parts), evidence)
        largest = (parts @ sparse.diags_array(np.abs(recent))).argmax(axis=1)
        one_part = evidence.sums(selection(np.arange(len(rows)), largest, parts.shape))
        proven = np.array([_proves_sum(*three) for three in zip(own, sums, one_part, strict=True)])
        leaves[rows[proven]] = False
        yield Totals(rows[proven], marks[proven], parts[proven])


def _proves_sum(own: Floats, sums: Floats, one_part: Floats) -> bool:
    """Whether the match is beyond chance: 1, 2 and 3 times one pattern match too, as lines do."""
    used = (own != 0) | (sums != 0)
    own, sums, one_part = own[used], sums[used], one_part[used]
    if len(own) < _LEAST_EVIDENCE:
        return False
    simple = np.column_stack([np.ones(len(own)), np.arange(len(own)), one_part - one_part.mean()])
    simple /= np.maximum(np.linalg.norm(simple, axis=0), np.finfo(float).tiny)
    unexplained = np.abs(own - simple @ np.linalg.lstsq(simple, own)[0]).sum()
    return bool(np.abs(own - sums).sum() + 1e-10 * np.abs(own).sum() < 0.01 * unexplained)


def _members(codes: Indices, leaves: Mask) -> sparse.csr_array:
    return selection(codes[leaves], np.flatnonzero(leaves), (int(codes.max()) + 1, len(codes)))


def _joined(found: list[Totals], shape: tuple[int, int]) -> Totals:
    none = Totals(
        np.empty(0, np.int64), np.empty((0, shape[1]), bool), sparse.csr_array((0, shape[0]))
    )
    found = [none, *found]
    return Totals(
        np.concatenate([some.rows for some in found]),
        np.concatenate([some.marks for some in found]),
        sparse.vstack([some.parts for some in found], format="csr"),
    )
