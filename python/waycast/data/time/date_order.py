"""Reads a column's distinct dates together, since one alone may be open to several readings."""

import re
from collections import Counter
from datetime import date

import numpy as np

from waycast.data.time.grid import DAY, Mask, Ticks, month_of
from waycast.data.time.spellings import Day, parse_day, period
from waycast.data.wording import Unclear, option, quoted

NO_TIME = np.iinfo(np.int64).min
_LAST_SHORT_YEAR = 45
_EPOCH = date(1970, 1, 1).toordinal()
# Where the year, the month and the day stand.
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}


def read_days(texts: list[str], day_first: bool | None, notes: list[str]) -> tuple[Ticks, Mask]:
    """Microseconds, or NO_TIME; and which texts are periods of another size than the rest."""
    days = [parse_day(text) for text in texts]
    days = _with_months_settled(texts, _with_numbers_settled(texts, days, notes), notes)
    if unordered := {t: d for t, d in zip(texts, days, strict=True) if d and d.size == "unordered"}:
        order = _choose_order(unordered, day_first, notes)
        days = _with_order(days, order, notes)
    if any(day and day.year < 100 for day in days):
        notes.append(
            f"two-digit years were read as 19{_LAST_SHORT_YEAR + 1} to 20{_LAST_SHORT_YEAR}"
        )
    monthly = len({day.day for day in days if day and day.size == "day"}) == 1
    sizes = [day and ("month" if monthly and day.size == "day" else day.size) for day in days]
    usual = Counter(filter(None, sizes)).most_common(1)
    other = np.array([bool(size) and size != usual[0][0] for size in sizes], bool)
    return np.array([_microseconds(day) for day in days], np.int64), other


def _microseconds(day: Day | None) -> int:
    if day is None:
        return NO_TIME
    year = day.year if day.year >= 100 else day.year + (2000, 1900)[day.year > _LAST_SHORT_YEAR]
    try:
        return (date(year, day.month, day.day).toordinal() - _EPOCH) * DAY
    except ValueError:
        return NO_TIME


def _with_numbers_settled(
    texts: list[str], days: list[Day | None], notes: list[str]
) -> list[Day | None]:
    """A year of 12 periods has months. KW is a German week, but a Dutch quarter."""
    if not any(day and day.size in ("period", "week") for day in days):
        return days
    found = [re.search(r"(?i)(\d{4})\W*(?:kw|p[a-zéí]*) ?(\d\d?)$", text) for text in texts]
    pairs = [(int(m[1]), int(m[2])) for m, day in zip(found, days, strict=True) if m and day]
    size = {4: "quarter", 12: "month"}.get(max((number for _, number in pairs), default=0))
    periods = any(day and day.size == "period" for day in days)
    if size and len(dict(pairs)) > 1 and (periods or size == "quarter"):
        notes.append(f"stamps such as {quoted(texts[0])} were read as {size}s")
        return [
            period(size, int(m[1]), int(m[2])) if m and day else day
            for m, day in zip(found, days, strict=True)
        ]
    if periods:
        notes.append("numbered periods were dated four weeks apart, from each 1 January")
    return days


def _with_months_settled(
    texts: list[str], days: list[Day | None], notes: list[str]
) -> list[Day | None]:
    """A year and a small number need not be a month."""
    months = {t: d for t, d in zip(texts, days, strict=True) if d and d.size == "month"}
    years, numbers = {d.year for d in months.values()}, {d.month for d in months.values()}
    if len(months) < 2:
        return days
    example = quoted(next(iter(months)))
    if max(years) <= 31 and len(years) > max(3, len(numbers)) and _runs_within_month(months):
        raise Unclear(
            f"{example} could be a day of the month or a year",
            f"or give {option('date_format')}",
            [{"date_format": f"{month}{gap}%y"} for month in ("%b", "%B") for gap in " -"],
            "write the years in full",
        )
    changed: dict[str, Day | None] = {}
    if all(day.month == (day.year + 1) % 100 for day in months.values()):
        notes.append(f"stamps such as {example} were read as years, dated by their first")
        changed = {text: Day("year", day.year) for text, day in months.items()}
    elif are_weeks([(day.year, day.month) for day in months.values()]):
        notes.append(f"stamps such as {example} were read as ISO weeks, dated by their Monday")
        changed = {text: period("week", day.year, day.month) for text, day in months.items()}
    elif all(re.fullmatch(r"\d{4}\D+[1-4]", text) for text in months):
        if len(years) > 1 and len(numbers) == 4:
            notes.append(f"stamps such as {example} run from 1 to 4, and were read as quarters")
            changed = {t: Day("quarter", d.year, 3 * d.month - 2) for t, d in months.items()}
    elif any(re.fullmatch(r"\d{4}\.0\d", text) for text in months):
        # A spreadsheet takes 2005.10 for a number, and drops its zero.
        changed = {t: Day("month", d.year, 10) for t, d in months.items() if t[4:] == ".1"}
        if changed:
            notes.append(f"stamps such as {quoted(next(iter(changed)))} were read as October")
    return [changed.get(text, day) for text, day in zip(texts, days, strict=True)]


def are_weeks(pairs: list[tuple[int, int]]) -> bool:
    """Whether distinct years and numbers run past any month, and through most weeks between."""
    weeks = [52 * year + number for year, number in pairs]
    highest = max(number for _, number in pairs)
    return 13 < highest <= 53 and len(weeks) > (max(weeks) - min(weeks)) / 2


def _runs_within_month(months: dict[str, Day]) -> bool:
    return bool(np.mean(np.diff([day.month for day in months.values()]) == 0) > 0.5)


def _ordered(day: Day, order: str) -> Day:
    return Day("day", *(day[1 + position] for position in _ORDERS[order]))  # type: ignore[arg-type]


def _with_order(days: list[Day | None], order: str, notes: list[str]) -> list[Day | None]:
    """Also undoes the work of a spreadsheet that converted, wrongly, just the dates it could."""
    plain = [_ordered(day, order) if day and day.size == "unordered" else day for day in days]
    swapped = [
        Day("day", old.year, old.day, old.month) if old and old.size == "day" else new
        for old, new in zip(days, plain, strict=True)
    ]
    left_as_text = [new for old, new in zip(days, plain, strict=True) if old != new]
    if swapped == plain or any(day and day.day <= 12 for day in left_as_text):
        return plain
    times = [np.array([_microseconds(day) for day in some]) for some in (plain, swapped)]
    if ((times[0] == NO_TIME) == (times[1] == NO_TIME)).all():
        steps = [np.abs(np.diff(some[some != NO_TIME] // DAY)).sum() for some in times]
        if steps[1] < steps[0] / 2:
            notes.append("a spreadsheet had swapped day and month in some dates; this was undone")
            return swapped
    return plain


def _choose_order(days: dict[str, Day], day_first: bool | None, notes: list[str]) -> str:
    if day_first is not None:
        return "day first" if day_first else "month first"
    readings = {
        order: np.array([_microseconds(_ordered(day, order)) for day in days.values()])
        for order in _ORDERS
    }
    failures = {order: np.count_nonzero(times == NO_TIME) for order, times in readings.items()}
    possible = [order for order in _ORDERS if failures[order] == min(failures.values())]
    differing = np.ptp([readings[order] for order in possible], axis=0) != 0
    example = list(days)[int(differing.argmax())]
    reason = ""
    if differing.any():
        fill = {order: _evenness(readings[order]) for order in possible}
        possible = [order for order in possible if fill[order] >= max(fill.values()) / 2]
        reason = ", which alone spaces them evenly"
        if len(possible) > 1 or max(fill.values()) < 0.5:
            if "day first" not in possible or not all("." in text for text in days):
                raise Unclear(
                    f"{quoted(example)} could be {' or '.join(fill)}",
                    "settle it with --day-first or --month-first (day_first=True or False), or "
                    f"with {option('date_format')}",
                    [_remedy(order, example) for order in fill],
                )
            reason = ", as is usual with dots"
    advice = f"{reason}; {option('day_first')} settles it" if reason else ""
    notes.append(f"dates such as {quoted(example)} were read {possible[0]}{advice}")
    return possible[0]


def _remedy(order: str, example: str) -> dict[str, object]:
    if order != "year first":
        return {"day_first": order == "day first"}
    fields = iter(("%y", "%m", "%d"))
    return {"date_format": re.sub(r"\d+", lambda _: next(fields), example, count=3)}


def _evenness(times: Ticks) -> float:
    """The share of a grid's points that the dates would fill."""
    days = np.unique(times[times != NO_TIME]) // DAY
    if len(days) < 3:
        return 0.0
    months = month_of(days)
    if np.diff(months).min() > 0:
        step = np.gcd.reduce(np.diff(months))
        # Days of one month, with a two-digit year at the other end, pass for successive years.
        return float(len(days) / (np.ptp(months) / step + 1)) * (0.49 if step == 12 else 1)
    return float(len(days) / (np.ptp(days) / np.gcd.reduce(np.diff(days)) + 1))
