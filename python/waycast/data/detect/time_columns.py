"""Reads the columns that tell a row's time."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from waycast.data.cells import Column, Table, as_text, either, is_blank
from waycast.data.detect.parts import (
    few_labels,
    has_dummy_day,
    holds_years,
    is_split_year,
    numbered,
    part_of_year,
    times_of_day,
    year_in,
)
from waycast.data.options import Options
from waycast.data.time.grid import Mask, Ticks
from waycast.data.time.spellings import month_in, parse_day, split_clock, start_of_span
from waycast.data.time.stamps import DOTTED_MONTH, PACKED_DATE, PACKED_WEEK, Stamps, read_stamps
from waycast.data.vocabulary import (
    marked_part,
    names_bookkeeping,
    names_date,
    names_subject,
    names_time,
    plain,
    time_part,
    total_word,
)
from waycast.data.wording import Unclear, listed, option, quoted
from waycast.errors import WaycastError

_ORDER = ("year", "date", "quarter", "month", "period", "week", "day", "clock", "hour", "minute")
_PACKED = re.compile(f"{PACKED_DATE}|{PACKED_WEEK}")
_OTHER_FORMATS = ("%Y%j", "%d%b%Y", "%d%b%y", "%b%Y", "%d%m%Y", "%m%d%Y")


@dataclass(frozen=True)
class RowTimes:
    columns: list[Column]
    # The columns joined into one.
    cells: pa.Array
    stamps: Stamps
    # For rows such as "January total", the word for total; by row.
    totals: dict[int, str] = field(default_factory=dict)


def check_choice(times: RowTimes, table: Table, has_values: bool) -> None:
    """Refuses a time that the user did not name, where the table speaks against it."""
    chosen = times.columns[0]
    if times.stamps.values.dtype.kind != "M":
        steps = np.diff(times.stamps.values[times.stamps.valid])
        once = len(chosen.labels[1]) == len(table)
        if time_part(chosen.name) and once and (steps < 0).sum() == 1 < (steps > 0).sum():
            raise Unclear(
                f"{quoted(chosen.name)} starts again partway down",
                f"or name it with {option('time')} to sort the rows by it",
                [{"time": [chosen.name]}],
                "add a column of years or dates",
            )
    elif not has_values:
        columns = [c for c in table.columns if c is chosen or not names_bookkeeping(c.name)]
        later, earlier = columns[columns.index(chosen) + 1 :], columns[: columns.index(chosen)]
        for side, needed in ((later, r"[^n]*n[^d]*(d).*n"), (earlier[::-1], r"[^n]*n[^d]*(d)")):
            between = re.match(needed, "".join(column.kind[0] for column in side))
            other = side[between.start(1)] if between else chosen
            if not other.cells.equals(chosen.cells) and len(other.labels[1]) > 1:
                raise Unclear(
                    f"{quoted(chosen.name)} and {quoted(other.name)} hold different times, each "
                    "beside its own numbers",
                    f"choose with {option('time')} and {option('value')}",
                    [_with_own_numbers(column, columns) for column in (chosen, other)],
                )


def _with_own_numbers(time: Column, columns: list[Column]) -> dict[str, list[str]]:
    after = itertools.takewhile(lambda c: c.kind != "date", columns[columns.index(time) + 1 :])
    return {"time": [time.name], "value": [c.name for c in after if c.kind == "number"]}


def filled_down(cells: pa.Array) -> pa.Array:
    return pc.fill_null_forward(either(is_blank(cells), None, cells)).fill_null("")


def looks_merged(cells: pa.Array) -> bool:
    """Whether each label stands once, above empty cells that share it."""
    if not pa.types.is_string(cells.type) or not (blank := is_blank(cells)).any() or blank[0]:
        return False
    repeats = pc.equal(cells[1:], cells[:-1]).to_numpy(zero_copy_only=False)
    return not (repeats & ~blank[1:]).any()


def part_of(column: Column) -> str | None:
    part = time_part(column.name)
    if column.kind == "clock" and (part or names_time(column.name) or not column.is_text):
        return "clock"
    if column.kind == "clock" and not any(text.count(":") > 1 for text in column.sample):
        return "clock"
    if column.kind == "part":
        return "quarter" if re.search("[qQ]|분기|/", column.sample[0]) else "month"
    if part == "day" and column.kind == "text" and not re.search(r"\d", column.sample[0]):
        return "weekday"
    return part


def holds_dates(column: Column) -> bool:
    if time_part(column.name) == "year" and column.is_text:
        return column.kind == "date" and not all(map(_is_year, column.sample))
    if column.kind != "number":
        return column.kind == "date"
    return names_date(column.name) or is_packed(column)


def is_packed(column: Column) -> bool:
    """Whether a column of numbers holds dates such as 20240131, 202401 or the week 202452."""
    texts = set(column.sample)
    if len(texts) > 12 and all(len(t) == 7 and re.fullmatch(DOTTED_MONTH, t) for t in texts):
        return True
    if not texts or not all(_PACKED.fullmatch(text) for text in texts):
        return False
    if names_time(column.name) or names_bookkeeping(column.name):
        return True
    # Counts near 200,000 may look like a few months, and more often like weeks.
    enough = 1 if min(map(len, texts)) >= 8 else 4 if all(t[4:] <= "12" for t in texts) else 14
    years = [int(text[:4]) for text in texts]
    alike = len(set(map(len, texts))) == 1 and max(years) - min(years) <= len(column.cells)
    return alike and len(texts) >= enough and not names_subject(column.name)


def is_whole_days(column: Column) -> bool:
    """Whether its dates have no time of day, or all the same one."""
    return len({split_clock(text)[1] for text in column.sample}) <= 1


def are_long_periods(column: Column) -> bool:
    """Whether its dates stand for months or longer, which a time of day cannot refine."""
    days = {parse_day(split_clock(text)[0]) for text in column.sample}
    sizes = {day.size for day in days if day}
    firsts = len(days) > 2 and all(day and day.size == "day" and day.day == 1 for day in days)
    return firsts or (bool(sizes) and sizes <= {"year", "half", "quarter", "month"})


def _is_year(text: str) -> bool:
    day = parse_day(text)
    return day is None or day.size == "year" or bool(year_in(text))


def read_row_times(columns: list[Column], options: Options, notes: list[str]) -> RowTimes:
    totals: dict[int, str] = {}
    if len(columns) > 1:
        cells, subtotals = _joined(columns, totals, notes)
    else:
        cells, subtotals = columns[0].cells, np.zeros(len(columns[0].cells), bool)
        if looks_merged(cells) and is_blank(cells).mean() > 0.4:
            cells = filled_down(cells)
            notes.append("empty time cells were given the time above them")
    stamps = read_stamps(cells, columns[0].name, options, notes)
    stamps = Stamps(stamps.values, stamps.valid & ~subtotals, stamps.other_size | subtotals)
    if not stamps.valid.any():
        example = next((text for text in as_text(cells[:100]).to_pylist() if text), "")
        raise Unclear(
            f"cannot read {quoted(example)} in {listed(c.name for c in columns)} as a time",
            remedies=[{"date_format": form} for form in _OTHER_FORMATS],
        )
    return RowTimes(columns, cells, stamps, totals)


def _joined(
    columns: list[Column], totals: dict[int, str], notes: list[str]
) -> tuple[pa.Array, Mask]:
    """One text a row, such as "2006 01"; and the rows that add up a longer period."""
    pieces: dict[str, Column] = {}
    for column in sorted(columns, key=lambda c: not (holds_years(c) or holds_dates(c))):
        pieces[_settled_part(column, pieces)] = column
    texts, subtotals = [], np.zeros(len(columns[0].cells), bool)
    continued = ~subtotals
    for part in sorted(pieces, key=_ORDER.index):
        codes, labels = pieces[part].labels
        words = [total_word(label) for label in labels]
        bare = [label.replace(word, "").strip() for label, word in zip(labels, words, strict=True)]
        marked = np.array([bool(word) for word in words])[codes]
        if part == "clock" and pieces[part].kind not in ("clock", "date"):
            clocks = times_of_day(few_labels(pieces[part]), "hour") or {}
            bare = [clocks.get(label, label) for label in bare]
        cells = pa.array([_spelt(part, label) for label in bare], pa.string()).take(codes)
        if part == max(pieces, key=_ORDER.index):
            totals.update((row, words[codes[row]]) for row in np.flatnonzero(marked).tolist())
            marked = marked & is_blank(cells)
        subtotals |= marked
        # An empty month beside its own year is that year's total, unless most months are empty.
        blank = is_blank(cells)
        shared = blank & (continued | (blank.mean() > 0.4))
        texts.append(either(shared, filled_down(cells), cells))
        continued &= blank
    if "year" in pieces and ("month" in pieces or "quarter" in pieces):
        texts[0] = _calendar_years(pieces["year"], texts[0], texts[1], notes)
    if "hour" in pieces and "minute" in pieces:
        texts[-2:] = [pc.binary_join_element_wise(*texts[-2:], "")]
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " ")), subtotals


def _settled_part(column: Column, seen: dict[str, Column]) -> str:
    """Years and dates come first."""
    part = part_of(column)
    if not seen and holds_years(column):
        part = "year"
    elif column.kind == "clock" or (seen and has_dummy_day(column)):
        part = "clock"
    elif holds_dates(column):
        part = "date"
    elif part == "month" and "hour" in seen:
        part = "minute"  # Both are called MM.
    elif part in (None, "period") and list(seen) == ["year"]:
        labels = few_labels(column)
        short = all(label.isdecimal() and int(label) <= 12 for label in labels)
        named = marked_part(plain(column.name)) if part is None else None
        part = part_of_year(labels, "period") or named or ("month" if short and not part else None)
    elif part in (None, "period", "hour") and ("date" in seen or "day" in seen):
        plain_hours = all(text.isdecimal() and int(text) <= 24 for text in column.sample)
        part = "clock" if not plain_hours and times_of_day(few_labels(column), "hour") else "hour"
    elif part is None:
        part = "day" if "month" in seen else None if seen else "year"
    if part not in _ORDER or part in seen:
        raise WaycastError(
            f"cannot tell what part of a date {quoted(column.name)} is; number the rows in one "
            f"column, and name it with {option('time')}"
        )
    return str(part)


def _spelt(part: str, label: str) -> str:
    """A part as `parse_day` and `parse_clock` take it."""
    if part == "clock":
        day, clock = split_clock(label)
        return clock if day and clock else start_of_span(label)
    label = re.sub(r"(?<=\d)\.0$", "", split_clock(label)[0] if part == "date" else label)
    if part == "year":
        return str(year_in(label) or label)
    number = numbered(label.replace("/4", ""))
    if part == "date" or not number:
        return label
    layout = {"quarter": "Q{}", "week": "W{:02}", "period": "P{:02}", "hour": "{:02}시"}
    return layout.get(part, "{:02}").format(number[1])


def _calendar_years(column: Column, years: pa.Array, parts: pa.Array, notes: list[str]) -> pa.Array:
    """In a year that runs from April to March, January belongs to the next calendar year."""
    year = _mapped(years, year_in)
    month = _mapped(parts, month_in)
    dated = (year > 0) & (month > 0)
    split = any(map(is_split_year, column.sample))
    for way in (1, -1):
        own, rises = month[dated][::way], np.diff(year[dated][::way])
        steps = np.diff(own) % 12
        turns = (rises == 1) & np.isin(steps, (1, 3))
        firsts = np.unique(own[1:][turns] if np.any(rises) or not split else own[:1])
        wraps = (np.diff(own) < 0) & np.isin(steps, (1, 3))
        if len(firsts) == 1 and firsts[0] > 1 and wraps.any() and not rises[wraps].any():
            notes.append(
                f"the years in {quoted(column.name)} begin in month {firsts[0]}, and were taken "
                "to be named by the year in which they begin"
            )
            later = pa.array(year + (month < firsts[0])).cast(pa.string())
            return either(dated, later, years)
    if split:
        notes.append(f"years such as {quoted(column.sample[0])} were dated from 1 January")
    return years


def _mapped(cells: pa.Array, number_in: Callable[[str], int | None]) -> Ticks:
    encoded = pc.dictionary_encode(cells)
    numbers = [number_in(text) or 0 for text in encoded.dictionary.to_pylist()]
    return np.array(numbers)[encoded.indices.to_numpy()]
