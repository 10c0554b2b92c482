"""Finds the country and region whose holidays explain a table's odd days."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from waycast._checks import Floats
from waycast.data.time.holidays import countries, holidays_of, regions_of

Days = NDArray[np.int64]

# Listing every country takes a second or two, so these are tried first.
_LIKELIEST = (
    *("US", "GB", "DE", "FR", "ES", "IT", "NL", "BE", "CH", "AT", "PL", "CZ", "SE", "NO", "DK"),
    *("FI", "IE", "PT", "CA", "MX", "BR", "AU", "NZ", "KR", "JP", "CN", "TW", "SG"),
)
# All evidence is in nats: the logarithm of the odds on a calendar, against none.
_LEAST_EVIDENCE = 9.0
_LIKELIEST_BONUS = 3.0
_REGION_EVIDENCE = 3.0
_CLOSE = 1.0
_LEAST_DAYS = 60
# An odd day lies this many robust standard deviations out.
_ODD = 4.5


def find_holidays(series: Sequence[tuple[Days, Floats]]) -> str | None:
    """A code such as "ES-MD", or None where the evidence is weak.

    Each series gives its days, and how unlike its neighbours each was; NaN where it is missing.
    """
    first = min(int(days[0]) for days, _ in series)
    oddness = _pooled(series, first)
    absent = _lone_absences(oddness, first)
    if np.isfinite(oddness).sum() < _LEAST_DAYS or (oddness > _ODD).sum() + absent.sum() < 3:
        return None
    search = _Search(first, _evidence(oddness, absent, first))
    best = search.best_of(_LIKELIEST)
    if not search.is_convincing(best):
        best = search.best_of(tuple(countries()))
    return best if search.score(best) >= _LEAST_EVIDENCE else None


def _weekdays(first: int, count: int) -> Days:
    return (first + 3 + np.arange(count)) % 7


def _pooled(series: Sequence[tuple[Days, Floats]], first: int) -> Floats:
    length = max(int(days[-1]) for days, _ in series) - first + 1
    weekend = _weekdays(first, length) >= 5
    total, count = np.zeros(length), np.zeros(length)
    for days, sizes in series:
        for off in (False, True):
            chosen = np.isfinite(sizes) & (weekend[days - first] == off)
            if chosen.sum() >= 8:
                total[days[chosen] - first] += np.minimum(_standardised(sizes[chosen]), 30)
                count[days[chosen] - first] += 1
    seen = count > 0
    pooled = np.full(length, np.nan)
    if seen.any():
        pooled[seen] = _standardised(total[seen] / np.sqrt(count[seen]))
    return pooled


def _standardised(values: Floats) -> Floats:
    centred = values - np.partition(values, len(values) // 2)[len(values) // 2]
    sizes = np.abs(centred)
    spread = max(1.48 * np.partition(sizes, len(sizes) // 2)[len(sizes) // 2], 0.1 * sizes.mean())
    return centred / (spread + 1e-9)


def _lone_absences(oddness: Floats, first: int) -> NDArray[np.bool_]:
    """Working days with no row, between weeks that have one. A depot's holidays look so."""
    missing = np.isnan(oddness)
    lone = missing & ~np.roll(missing, 7) & ~np.roll(missing, -7)
    return lone & (_weekdays(first, len(oddness)) < 5)


def _evidence(oddness: Floats, absent: NDArray[np.bool_], first: int) -> Floats:
    """For each day, the log of how much likelier its rank is on a holiday than on any day."""
    seen = np.flatnonzero(np.isfinite(oddness))
    ordered = np.sort(oddness[seen])
    below, up_to = ordered.searchsorted(oddness[seen]), ordered.searchsorted(oddness[seen], "right")
    rank = (below + up_to) / (2 * len(seen))
    evidence = np.zeros(len(oddness))
    # Most holidays are among the oddest days, some fairly odd, and some pass unnoticed.
    evidence[seen] = np.log(0.25 + 0.4 * 8 * rank**7 + 0.35 * 35 * rank**34)
    if absent.any():
        evidence[absent] = np.log(0.8 + 0.2 / max(absent.mean(), 0.02))
    evidence[_weekdays(first, len(oddness)) >= 5] *= 0.3
    # Most of the world is odd from Christmas to New Year, which tells no country from another.
    evidence[_at_turn_of_year(first + np.arange(len(oddness)))] *= 0.5
    return evidence


def _at_turn_of_year(days: Days) -> NDArray[np.bool_]:
    return (days + 9.5) % 365.2425 < 12


class _Search:
    def __init__(self, first: int, evidence: Floats) -> None:
        self._first, self._evidence = first, evidence
        ends = np.array([first, first + len(evidence) - 1], "datetime64[D]")
        years = ends.astype("datetime64[Y]").astype(int) + 1970
        self._years = range(years[0], years[1] + 1)

    def best_of(self, codes: tuple[str, ...]) -> str:
        """The best of these countries, or a region of one."""
        bonus = _LIKELIEST_BONUS * np.isin(codes, _LIKELIEST)
        scores = self._marks(codes) @ self._evidence
        order = np.argsort(-scores - bonus, kind="stable")[:3]
        near = [i for i in order if scores[i] > max(0.7 * scores.max() - 3, _LEAST_EVIDENCE / 2)]
        refined = {self._region_of(codes[i]): bonus[i] for i in near}
        return max(refined, key=lambda c: self.score(c) + refined[c], default=codes[order[0]])

    def score(self, code: str) -> float:
        return float(self._marks((code,))[0] @ self._evidence)

    def is_convincing(self, code: str) -> bool:
        """Whether no other calendar is likely to do better: this one explains most odd days."""
        marked = self._marks((code,))[0]
        near = np.convolve(marked, np.ones(3), "same") > 0
        oddest = self._evidence > 2
        return self.score(code) >= 2 * _LEAST_EVIDENCE and near[oddest].mean() >= 0.6

    def _region_of(self, country: str) -> str:
        """A region is judged by the holidays that it adds, and the odd days that it drops."""
        regions = _regions(country)
        if not regions:
            return country
        national, marks = self._marks((country,))[0], self._marks(regions)
        days = self._first + np.arange(len(national))
        telling = np.where(_at_turn_of_year(days), 0, self._evidence)
        added = marks & ~national
        scores = added @ telling - (national & ~marks) @ np.maximum(telling, 0)
        best = int(scores.argmax())
        # The day beside a national holiday is odd everywhere, so alone it must single a region out.
        beside = np.convolve(national, np.ones(3), "same") > 0
        apart = added[best] @ np.where(beside, 0, telling)
        rivals = (scores > scores[best] - _CLOSE).sum() - 1
        found = apart if rivals else scores[best]
        return regions[best] if min(found, scores[best]) >= _REGION_EVIDENCE else country

    def _marks(self, codes: tuple[str, ...]) -> NDArray[np.bool_]:
        """A row for each code, which is true on its holidays."""
        marks = np.zeros((len(codes), len(self._evidence)), bool)
        for year in self._years:
            rows, days = _listed(codes, year)
            inside = (days >= self._first) & (days < self._first + len(self._evidence))
            marks[rows[inside], days[inside] - self._first] = True
        return marks


@lru_cache(maxsize=256)
def _regions(country: str) -> tuple[str, ...]:
    return tuple(regions_of(country))


@lru_cache(maxsize=1024)
def _listed(codes: tuple[str, ...], year: int) -> tuple[Days, Days]:
    found = [_days(code, year) for code in codes]
    return np.repeat(np.arange(len(codes)), list(map(len, found))), np.concatenate(found)


@lru_cache(maxsize=8192)
def _days(code: str, year: int) -> Days:
    return np.fromiter(holidays_of(code, year, translated=False), np.int64)
