"""Recognises by their values the series that are sums of others."""

from collections.abc import Iterator

import numpy as np

from waycast._checks import Floats
from waycast.hierarchy.structure import Indices

# A total may differ from the sum of its parts by this share.
ROUNDING = 0.01
_LEAST_EVIDENCE = 6


def proves_sum(own: Floats, sums: Floats, one_part: Floats) -> bool:
    """Whether the match is beyond chance: 1, 2 and 3 times one pattern match too, as lines do."""
    used = np.isfinite(own + sums) & ((own != 0) | (sums != 0))
    own, sums, one_part = own[used], sums[used], one_part[used]
    if len(own) < _LEAST_EVIDENCE:
        return False
    simple = np.column_stack([np.ones(len(own)), np.arange(len(own)), one_part - one_part.mean()])
    simple /= np.maximum(np.linalg.norm(simple, axis=0), np.finfo(float).tiny)
    unexplained = np.abs(own - simple @ np.linalg.lstsq(simple, own)[0]).sum()
    return bool(np.abs(own - sums).sum() + 1e-10 * np.abs(own).sum() < ROUNDING * unexplained)


def summands(own: Floats, others: Floats, place: int, labelled: bool) -> Indices | None:
    """The rows of `others` that add up to `own`, which comes before row `place` in the table."""
    best, least = None, ROUNDING
    for rows in _guesses(own, others, place):
        sums = others[rows].sum(axis=0)
        seen = np.isfinite(own + sums)
        gap, size = np.abs(own - sums)[seen].sum(), np.abs(own[seen]).sum()
        if gap < least * size and (labelled or proves_sum(own, sums, others[rows[0]])):
            best, least = rows, gap / size
    return best


def _guesses(own: Floats, others: Floats, place: int) -> Iterator[Indices]:
    """The best run of rows just before, the best just after, and the choice of a regression."""
    complete = np.isfinite(own) & np.isfinite(others).all(axis=0)
    times = complete if complete.any() else np.isfinite(own)
    target, known = own[times], np.nan_to_num(others[:, times], posinf=0, neginf=0)
    for run in (np.arange(place)[::-1], np.arange(place, len(others))):
        if len(run):
            yield np.sort(
                run[: np.abs(known[run].cumsum(axis=0) - target).sum(axis=1).argmin() + 1]
            )
    if 0 < len(others) < len(target):
        chosen = np.flatnonzero(np.linalg.lstsq(known.T, target)[0] > 0.5)
        if len(chosen):
            yield chosen
