"""Finds the columns that tell a row's time, and reads them."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from waycast.data.cells import Column, Table, as_text, is_blank
from waycast.data.detect.headers import are_times
from waycast.data.options import Options
from waycast.data.time.grid import Mask
from waycast.data.time.spellings import parse_day
from waycast.data.time.stamps import PACKED_DATE, Stamps, read_stamps
from waycast.data.vocabulary import (
    names_counter,
    names_date,
    names_subject,
    names_time,
    plain,
    time_part,
    total_word,
)
from waycast.data.wording import listed, option, quoted
from waycast.errors import WaycastError

_ORDER = ("year", "date", "quarter", "month", "week", "day", "clock", "hour", "minute")


@dataclass(frozen=True)
class RowTimes:
    columns: list[Column]
    # The columns joined into one.
    cells: pa.Array
    stamps: Stamps
    # For rows such as "January total", the word for total; by row.
    totals: dict[int, str] = field(default_factory=dict)


def read_row_times(
    table: Table, free: list[Column], has_values: bool, options: Options, notes: list[str]
) -> RowTimes | None:
    """`free` are the columns with no role yet; `has_values` tells if the values are known."""
    candidates = (
        [table.named(options.time, "time")] if options.time else _candidates(free, has_values)
    )
    failure = None
    for columns in candidates:
        own_notes: list[str] = []
        try:
            times = _read(columns, options, own_notes)
        except WaycastError as error:  # Another column may tell the same time more plainly.
            failure = failure or error
            continue
        if not options.time:
            _check_choice(times, table, has_values)
        names = [column.name for column in columns]
        if not options.time and [plain(name) for name in names] != ["ds"]:
            rivals = f"; {option('time')} chooses another column" if len(candidates) > 1 else ""
            notes.append(f"the time was taken from {listed(names)}{rivals}")
        notes += own_notes
        return times
    if failure:
        raise failure
    return None


def _check_choice(times: RowTimes, table: Table, has_values: bool) -> None:
    chosen = times.columns[0]
    if times.stamps.values.dtype.kind != "M":
        steps = np.diff(times.stamps.values[times.stamps.valid])
        once = len(chosen.labels[1]) == len(table)
        if time_part(chosen.name) and once and (steps < 0).sum() == 1 < (steps > 0).sum():
            raise WaycastError(
                f"{quoted(chosen.name)} starts again partway down; add a column of years or "
                f"dates, or name it with {option('time')} to sort the rows by it"
            )
    elif not has_values:
        later = table.columns[table.columns.index(chosen) + 1 :]
        earlier = table.columns[: table.columns.index(chosen)][::-1]
        for side, needed in ((later, r"[^n]*n[^d]*(d).*n"), (earlier, r"[^n]*n[^d]*(d)")):
            between = re.match(needed, "".join(column.kind[0] for column in side))
            if between and not (other := side[between.start(1)]).cells.equals(chosen.cells):
                raise WaycastError(
                    f"{quoted(chosen.name)} and {quoted(other.name)} hold different times, each "
                    f"beside its own numbers; choose with {option('time')} and {option('value')}"
                )


def filled_down(cells: pa.Array) -> pa.Array:
    return pc.fill_null_forward(pc.if_else(is_blank(cells), None, cells)).fill_null("")


def looks_merged(cells: pa.Array) -> bool:
    """Whether each label stands once, above empty cells that share it."""
    if not pa.types.is_string(cells.type) or not (blank := is_blank(cells)).any() or blank[0]:
        return False
    repeats = pc.equal(cells[1:], cells[:-1]).to_numpy(zero_copy_only=False)
    return not (repeats & ~blank[1:]).any()


def _candidates(columns: list[Column], has_values: bool) -> list[list[Column]]:
    """Sets of columns that could be the time, likeliest first."""
    if ds := [column for column in columns if plain(column.name) == "ds"]:
        return [ds[:1]]
    parts: dict[str, Column] = {}
    for column in columns:
        if column.kind != "blank" and (part := _part_of(column)):
            parts.setdefault(part, column)
    of_day = [parts[part] for part in ("clock", "hour", "minute") if part in parts]
    of_day = of_day[:1] if "clock" in parts else of_day if "hour" in parts else []
    # The only column of numbers holds the values, whatever it is called.
    spare = has_values or sum(column.kind == "number" for column in columns) > 1
    dated = [c for c in columns if _holds_dates(c) and (spare or c.kind != "number")]
    if dated:
        if len(dated) > 1:
            dated.sort(key=lambda c: (names_subject(c.name), -len(c.cells.unique())))
        return [[column, *(of_day if _is_whole_days(column) else [])] for column in dated]
    if "year" in parts:
        within = ("month", "quarter", "week", "period")
        finer = [parts[part] for part in within if part in parts][:1]
        beside = columns[columns.index(parts["year"]) + 1 :][:1]
        finer = finer or [c for c in beside if plain(c.name) in ("m", "mo", "mon", "q", "qr", "p")]
        if "month" in parts and "day" in parts:
            finer += [parts["day"], *of_day]
        return [[parts["year"], *finer]]
    named = [c for c in columns if names_time(c.name) and c.kind != "blank"]
    numeric = [column for column in columns if column.kind == "number"] if spare else []
    evident = [
        column
        for column in numeric[:3]
        if not names_subject(column.name)
        and are_times([text for text in column.labels[1] if text[:1].isdigit()])
    ]
    evident.sort(key=lambda column: column.labels[1][0] in ("0", "1"))
    named = [column for column in named if spare or column.kind != "number"]
    counters = [column for column in numeric if names_counter(column.name)]
    return [[column] for column in (named or evident or counters)[:1]]


def _part_of(column: Column) -> str | None:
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


def _holds_dates(column: Column) -> bool:
    if time_part(column.name) == "year" and column.is_text:
        return column.kind == "date" and not all(map(_is_year, column.sample))
    if column.kind != "number":
        return column.kind == "date"
    if names_date(column.name):
        return True
    return names_time(column.name) and any(re.fullmatch(PACKED_DATE, t) for t in column.sample[:1])


def _is_year(text: str) -> bool:
    day = parse_day(text)
    return day is None or day.size == "year"


def _is_whole_days(column: Column) -> bool:
    return all(":" not in text or " 00:00:00" in text for text in column.sample)


def _read(columns: list[Column], options: Options, notes: list[str]) -> RowTimes:
    totals: dict[int, str] = {}
    if len(columns) > 1:
        cells, subtotals = _joined(columns, totals)
    else:
        cells, subtotals = columns[0].cells, np.zeros(len(columns[0].cells), bool)
        if looks_merged(cells) and is_blank(cells).mean() > 0.4:
            cells = filled_down(cells)
            notes.append("empty time cells were given the time above them")
    stamps = read_stamps(cells, columns[0].name, options, notes)
    stamps = Stamps(stamps.values, stamps.valid & ~subtotals, stamps.other_size | subtotals)
    if not stamps.valid.any():
        example = next((text for text in as_text(cells[:100]).to_pylist() if text), "")
        raise WaycastError(
            f"cannot read {quoted(example)} in {listed(column.name for column in columns)} as a "
            f"time; name another column with {option('time')}, or give {option('date_format')}"
        )
    return RowTimes(columns, cells, stamps, totals)


def _joined(columns: list[Column], totals: dict[int, str]) -> tuple[pa.Array, Mask]:
    """One text a row, such as "2006 01"; and the rows that add up a longer period."""
    pieces: dict[str, Column] = {}
    for position, column in enumerate(columns):
        part = "date" if _holds_dates(column) else _part_of(column)
        pieces[_settled_part(part, column, position, pieces)] = column
    texts, subtotals = [], np.zeros(len(columns[0].cells), bool)
    continued = ~subtotals
    for part in sorted(pieces, key=_ORDER.index):
        codes, labels = pieces[part].labels
        words = [total_word(label) for label in labels]
        bare = [label.replace(word, "").strip() for label, word in zip(labels, words, strict=True)]
        marked = np.array([bool(word) for word in words])[codes]
        cells = pa.array([_spelt(part, label) for label in bare], pa.string()).take(codes)
        if part == max(pieces, key=_ORDER.index):
            totals.update((row, words[codes[row]]) for row in np.flatnonzero(marked).tolist())
            marked = marked & is_blank(cells)
        subtotals |= marked
        # An empty month beside its own year is that year's total, unless most months are empty.
        blank = is_blank(cells)
        shared = blank & (continued | (blank.mean() > 0.4))
        texts.append(pc.if_else(shared, filled_down(cells), cells))
        continued &= blank
    if "hour" in pieces and "minute" in pieces:
        texts[-2:] = [pc.binary_join_element_wise(*texts[-2:], "")]
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " ")), subtotals


def _settled_part(part: str | None, column: Column, position: int, seen: dict[str, Column]) -> str:
    if part == "period" or (part is None and "year" in seen and position == 1):
        numbers = [int(label) for label in column.labels[1] if label.isdecimal()]
        part = {4: "quarter", 12: "month"}.get(max(numbers, default=0))
    elif part is None:
        part = "year" if position == 0 else "day" if "month" in seen else "hour"
    if part not in _ORDER or part in seen:
        raise WaycastError(
            f"cannot tell what part of a date {quoted(column.name)} is; number the rows in one "
            f"column, and name it with {option('time')}"
        )
    return str(part)


def _spelt(part: str, label: str) -> str:
    """A part as `parse_day` and `parse_clock` take it."""
    label = re.sub(r"(?<=\d)\.0$| 00:00:00(?:\.0+)?$", "", label)
    number = re.fullmatch(r"\D*(\d\d?)(?:/4)?\D*", label)
    if part in ("date", "clock", "year") or not number:
        return label
    layout = {"quarter": "Q{}", "week": "W{:02}", "hour": "{:02}시"}.get(part, "{:02}")
    return layout.format(int(number[1]))
