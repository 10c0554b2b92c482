"""Recognises the parts of a year or of a day by how they are numbered, whatever their name."""

import re
from collections.abc import Sequence

import numpy as np

from waycast.data.cells import Column
from waycast.data.time.spellings import split_clock
from waycast.data.vocabulary import (
    is_unnamed,
    marked_part,
    names_subject,
    names_time,
    time_part,
    total_word,
)

_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_NUMBERED = re.compile(r"(\D*)(\d\d?)(?:\.0|st|nd|rd|th|er|e|º|°)?(\D*)")
_PARTS_BY_COUNT = {4: "quarter", 12: "month", 13: "period", 52: "week", 53: "week"}
_YEAR = re.compile(r"(?:[FC]Y ?)?((?:1[89]|2[01])\d\d)(?:[년年]|\.0| ?[/\u2013-] ?(\d\d|\d{4}))?")
_HOUR = re.compile(r"(\D*)(\d{1,4})(?:[h.](\d\d))?(\D*?)( ?[-~\u2013] ?\d.*)?")
_MINUTES_A_DAY = 24 * 60
# Spreadsheets and databases give a bare time of day one of these dates.
_DUMMY_DAY = re.compile(r"1899-12-3[01]|1900-01-01|1970-01-01|30[./]12[./]1899|12/30/1899")
_MOST_PARTS = 300


def year_in(label: str) -> int | None:
    """Of 2021, or the first of 2021/22."""
    found = _YEAR.fullmatch(label)
    if not found or (found[2] and int(found[2]) % 100 != (int(found[1]) + 1) % 100):
        return None
    return int(found[1])


def is_split_year(label: str) -> bool:
    return bool((found := _YEAR.fullmatch(label)) and found[2])


def holds_years(column: Column) -> bool:
    years = [year_in(text) for text in column.sample if not total_word(text)]
    return bool(years) and None not in years


def numbered(label: str) -> tuple[str, int] | None:
    """The word and the number in M01, 1. Quartal or IV."""
    label = re.sub(r"^[IVX]+\b", lambda found: _from_roman(found[0]), label)
    found = _NUMBERED.fullmatch(label)
    return (_letters(found[1] + found[3]), int(found[2])) if found else None


def few_labels(column: Column) -> list[str]:
    """Those that are no totals; none if there are too many to be the parts of anything."""
    if len(column.cells[: 10 * _MOST_PARTS].unique()) > _MOST_PARTS:
        return []
    return [label for label in column.labels[1] if label and not total_word(label)]


def part_of_year(labels: Sequence[str], name: str) -> str | None:
    """ "month", "quarter", "week" or "period" (of 13), for labels in order of first appearance."""
    pairs = [pair for label in labels if (pair := numbered(label))]
    # One more label may be the year's total.
    if len(pairs) < max(2, len(labels) - 1) or len({word for word, _ in pairs}) > 1:
        return None
    word, numbers = pairs[0][0], [number for _, number in pairs]
    part = _PARTS_BY_COUNT.get(max(numbers))
    if (said := time_part(word)) in ("month", "quarter", "week"):
        return said
    if part == "period" and marked_part(word) == "month":
        part = "month"  # M13 is the whole year.
    if part is None or min(numbers) != 1 or names_subject(name):
        return None
    if word and marked_part(word) not in (part, "period"):
        return None
    if is_unnamed(name) or names_time(name):
        return part if len(numbers) == max(numbers) or runs_round(numbers) else None
    # Under another name, four numbers are as likely to be lanes, and 52 to be provinces.
    whole_years = numbers == list(range(1, 53)) and not word
    likely = part == "month" or (part == "week" and not whole_years) or word in ("p", "q")
    as_text = len(numbers) == max(numbers) and numbers == sorted(numbers, key=str)
    return part if likely and (runs_round(numbers) or as_text) else None


def runs_round(numbers: Sequence[int]) -> bool:
    """Whether they count up, or down, and start again at most once. Week 53 may come late."""
    steps = np.diff([number for number in numbers if number != 53])
    wraps = np.abs(steps) == np.ptp([number for number in numbers if number != 53] or [0])
    return any(((steps == way) | wraps).all() for way in (1, -1))


def times_of_day(labels: Sequence[str], name: str) -> dict[str, str] | None:
    """Each as HH:MM, if labels such as 7, 07h, 0715, 07.15 or 07-08 divide a day evenly."""
    found = {label: match for label in labels if (match := _HOUR.fullmatch(label))}
    if len(found) < max(4, len(labels) - 1) or names_subject(name):
        return None
    words = {_letters(match[1] + match[4]) for match in found.values()}
    if any(word and marked_part(word) != "hour" for word in words):
        return None
    numbers = np.array([[int(match[2]), int(match[3] or 0)] for match in found.values()])
    first, count = numbers[:, 0], len(numbers)
    if count in (48, 96, 144, 288) and first.min() <= 1 and np.ptp(first) == count - 1:
        minutes = (first - first.min()) * _MINUTES_A_DAY // count
    elif first.max() > 24 and (first % 100 < 60).all():
        minutes = first // 100 * 60 + first % 100
    else:
        minutes = first * 60 + numbers[:, 1]
    steps = np.unique(np.diff(np.sort(minutes)))
    if len(steps) > 1 or minutes.max() > _MINUTES_A_DAY or not steps[0]:
        return None
    hourly = time_part(name) == "hour"
    spans = all(match[5] for match in found.values())
    whole_day = steps[0] * count == _MINUTES_A_DAY and (steps[0] <= 60 or spans)
    # H1 to H10 may be any ten things.
    suffixed = all(_letters(match[4]) or match[3] for match in found.values())
    marked = count >= 6 and (suffixed or (spans and steps[0] == 60))
    if not hourly and not ((whole_day or marked) and runs_round((minutes // steps[0]).tolist())):
        return None
    return {k: f"{m // 60:02}:{m % 60:02}" for k, m in zip(found, minutes.tolist(), strict=True)}


def has_dummy_day(column: Column) -> bool:
    days = {split_clock(text)[0] for text in column.sample} if column.kind == "date" else set()
    return len(days) == 1 and bool(_DUMMY_DAY.fullmatch(days.pop()))


def _from_roman(text: str) -> str:
    return str(_ROMAN.index(text) + 1) if text in _ROMAN else text


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text)).casefold().removeprefix("第")
