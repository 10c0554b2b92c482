"""Finds the columns that tell series apart, and names the series."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from waycast.data.cells import Column, is_blank
from waycast.data.detect.headers import counts_up
from waycast.data.detect.parts import numbered
from waycast.data.detect.time_columns import filled_down, looks_merged
from waycast.data.time.grid import Ticks
from waycast.data.vocabulary import (
    names_code,
    names_counter,
    names_place,
    names_remark,
    names_series,
    names_subject,
    time_part,
)
from waycast.data.wording import Unclear, listed, quoted

_ZERO_LED = re.compile(r"^0\d+$", re.MULTILINE)
_INITIALS = re.compile(r"[A-Z]{1,3}")
_CALENDAR_LABEL = re.compile(
    r"(?i)(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day)?|[월화수목금토일](?:요일)?"
)


@dataclass(frozen=True)
class Groups:
    """Rows that share their keys. `first` is the first row of each group."""

    codes: Ticks
    first: Ticks

    @classmethod
    def by(cls, keys: list[Column], rows: int) -> "Groups":
        codes = _combined(keys, np.zeros(rows, np.int64))
        # Codes are in order of first appearance, so each new one raises the maximum.
        return cls(codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)))

    def share(self, column: Column) -> bool:
        """Whether the column has one value in each group."""
        values = column.labels[0] if column.is_text else column.cells.to_numpy(False)
        own = values[self.first][self.codes]
        return bool(((values == own) | (pd.isna(values) & pd.isna(own))).all())


def is_label(column: Column) -> bool:
    """Whether a column names things, although it may be written in digits."""
    name = column.name
    if column.kind != "number":
        return column.kind in ("text", "part") or (column.kind == "date" and names_subject(name))
    if names_code(name) or names_counter(name) or names_place(name):
        return True
    if names_subject(name):  # A column called "Port" may instead hold the port's throughput.
        return len(column.labels[1]) <= max(1, len(column.cells) / 2)
    # pandas and R write row numbers under an empty heading.
    row_numbers = name == "column 1" and counts_up(column.labels[1])
    return row_numbers or bool(_ZERO_LED.search("\n".join(column.sample)))


def measures_among(labels: list[Column], numbers: list[Column]) -> list[Column]:
    """Those that only seem labels: beside the states CA and TX, ID is Idaho and no identifier."""
    if len(numbers) < 2 or not all(_INITIALS.fullmatch(column.name) for column in numbers):
        return []
    lengths = {len(column.name) for column in numbers}
    return [
        column
        for column in labels
        if column.kind == "number" and _INITIALS.fullmatch(column.name)
        if len(column.name) in lengths and not _counts_rows(column)
    ]


def _counts_rows(column: Column) -> bool:
    wholes = [int(text[:18]) for text in column.labels[1] if text.isdecimal()]
    return len(wholes) == len(column.cells) and abs(np.diff(wholes)).max(initial=1) == 1


def with_merged_cells(columns: list[Column], times: Ticks, notes: list[str]) -> list[Column]:
    """Repeats labels down over empty cells, if that is what tells the rows apart."""
    merged = [column for column in columns if looks_merged(column.cells)]
    if not merged or not _clashes([], times):
        return columns
    filled, restarts = {}, np.zeros(len(times), bool)
    for column in merged:
        # Beside a new outer label, an empty inner one marks that label's own total.
        kept = pa.array(
            np.where(restarts & is_blank(column.cells), "\0", column.cells.to_numpy(False))
        )
        filled[column] = replace(column, cells=filled_down(kept.cast(pa.string())))
        restarts |= ~is_blank(column.cells)
    candidates = [filled.get(column, column) for column in columns]
    if _clashes(candidates, times) > _clashes(columns, times):
        return columns
    notes.append(f"empty cells of {listed(c.name for c in merged)} took the label above them")
    return candidates


def with_one_case(keys: list[Column], times: Ticks, notes: list[str]) -> list[Column]:
    """Makes one series of "Seoul" and "SEOUL", unless both have a row for the same time."""
    keys = list(keys)
    for index, column in enumerate(keys):
        codes, labels = column.labels
        if not column.is_text or len({label.casefold() for label in labels}) == len(labels):
            continue
        spellings: dict[str, str] = {}
        unified = [spellings.setdefault(label.casefold(), label) for label in labels]
        trial = list(keys)
        trial[index] = replace(column, cells=pa.array(unified, pa.string()).take(codes))
        if _clashes(trial, times) == _clashes(keys, times):
            keys = trial
            changed = [old for old, new in zip(labels, unified, strict=True) if old != new]
            notes.append(
                f"labels that differ only in letter case were merged: {listed(changed, 3)}"
            )
    return keys


def choose_keys(
    labels: list[Column], numbers: list[Column], times: Ticks, even: bool
) -> list[Column]:
    """The fewest columns that leave each series one row a time.

    `numbers` are tried only where `labels` are not enough. `even` tells if the table's times
    are evenly spaced, as those of a single series would be.
    """
    varying = [c for c in labels if len(c.labels[1]) > 1 and not _is_remark(c, times)]
    keys = list(varying)
    clashes = _clashes(keys, times)
    if clashes > len(times) / 5:
        keys += _telling_numbers(keys, numbers, times)
        clashes = _clashes(keys, times)
    for column in sorted(varying, key=_indispensability, reverse=True)[::-1]:
        others = [key for key in keys if key is not column]
        if names_series(column.name) and not others:
            # Unless it is a code of each row of one series, as for the day's weather.
            coded = column.kind == "number" and len(column.labels[1]) > 2
            if coded and not _clashes([], times) and _describes_rows(column, times, even):
                keys = []
            continue
        # A status that differs on a few repeated rows does not make series.
        if _clashes(others, times) <= clashes + names_remark(column.name) * len(times) // 10:
            implied = Groups.by(others, len(times)).share(column)
            if implied or not names_series(column.name):
                keys, clashes = others, _clashes(others, times)
    if not keys:
        for column in varying:
            _check_harmless(column, times, even)
    return keys


def name_giver(labels: list[Column]) -> list[Column]:
    """For a table of one series, the label that best names it."""
    steady = [c for c in labels if len(c.labels[1]) == 1 and c.labels[1][0]]
    steady = [c for c in steady if not names_remark(c.name) and c.kind == "text"] or [
        c for c in steady if names_subject(c.name) and len(steady) == 1
    ]
    return sorted(steady, key=lambda column: not names_subject(column.name))[:1]


def _combined(columns: list[Column], codes: Ticks) -> Ticks:
    for column in columns:
        own, labels = column.labels
        codes = pd.factorize(codes * len(labels) + own)[0] if codes.any() else own
    return codes


def _clashes(keys: list[Column], times: Ticks) -> int:
    """The rows that repeat another's keys and time. `times` are small codes."""
    pairs = _combined(keys, np.zeros(len(times), np.int64)) * (times.max() + 1) + times
    if pairs.max() < 20 * len(pairs):
        seen = np.zeros(pairs.max() + 1, bool)
        seen[pairs] = True
        return len(pairs) - int(np.count_nonzero(seen))
    return len(pairs) - len(pd.unique(pairs))


def _is_remark(column: Column, times: Ticks) -> bool:
    """Whether a label describes rows rather than series."""
    labels = column.labels[1]
    if names_counter(column.name) or names_place(column.name):
        return bool(times.any())
    if not times.any():
        return False
    if len(labels) > max(2, 0.75 * len(times)) and len(labels) > len(times) / (times.max() + 1):
        return True
    if names_remark(column.name):
        return _clashes([], times) < len(times) / 5 or is_blank(column.cells).mean() > 0.5
    weekdays = all(_CALENDAR_LABEL.fullmatch(label) for label in labels)
    sparse = is_blank(column.cells).mean() > 0.5 and not names_subject(column.name)
    worded = (pair := numbered(labels[0])) and time_part(pair[0])
    calendar = weekdays or column.kind == "part" or bool(worded)
    return sparse or (calendar and _clashes([column], times) == _clashes([], times))


def _indispensability(column: Column) -> tuple[bool, bool, int]:
    """The least go first, where others can do their job; of equals, the one further right."""
    counter = names_counter(column.name) or names_place(column.name)
    subject = names_subject(column.name)
    return not (counter or names_remark(column.name)), subject, -len(column.labels[1])


def _telling_numbers(keys: list[Column], numbers: list[Column], times: Ticks) -> list[Column]:
    """One or two columns of few whole numbers that would leave no clash, such as a lane's."""
    few = [
        column
        for column in numbers[:20]
        if all(text.isdecimal() for text in column.sample)
        and len(column.labels[1]) <= min(len(times) / 3, 4 * len(times) / (times.max() + 1))
    ]
    for count in (1, 2):
        for chosen in itertools.combinations(few, count):
            if not _clashes([*keys, *chosen], times):
                return list(chosen)
    return []


def _describes_rows(column: Column, times: Ticks, even: bool) -> bool:
    """Whether its labels come and go along evenly spaced times."""
    codes, labels = column.labels
    changes = np.count_nonzero(np.diff(codes[np.argsort(times, kind="stable")]))
    in_blocks = np.count_nonzero(np.diff(codes)) == len(labels) - 1
    return bool(even and not in_blocks and changes >= len(labels))


def _check_harmless(column: Column, times: Ticks, even: bool) -> None:
    """No two labels share a time, so they may mark series or merely describe rows."""
    if not _describes_rows(column, times, even):
        labels = column.labels[1]
        raise Unclear(
            f"{quoted(column.name)} ({listed(labels, 3)}) may tell series apart, but no two share "
            "a time",
            remedies=[{"keys": [column.name]}, {"keys": []}],
        )
