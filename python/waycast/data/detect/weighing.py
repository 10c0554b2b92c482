"""Reads a table in each way that it could be meant, and weighs the readings by their results."""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from waycast.data.cells import Column, Table, kind_of
from waycast.data.detect.headers import are_times, distinct_names
from waycast.data.detect.keys import is_label
from waycast.data.detect.layout import WAYS_TO_COUNT, Layout, find_layout, time_choices
from waycast.data.detect.melting import Melted, melt
from waycast.data.detect.stacking import stacked
from waycast.data.detect.time_choices import Choice
from waycast.data.options import Options
from waycast.data.time.placing import Placed, place
from waycast.data.vocabulary import VALUE_NAMES, names_level, names_subject, plain
from waycast.data.wording import COUNTED, BadCell, Repeats, Unclear, counted, listed, option
from waycast.errors import WaycastError

# A reading's doubt is the sum of its faults' weights, each about the share of it that is spoilt.
_NEGLIGIBLE = 0.02
_SERIOUS = 0.4
# Readings at uneven times are common, so moving them onto a grid is never serious alone.
_MOVING, _MERGING = 0.25, 0.14
# A total may cover more periods than the table shows.
_UNBALANCED = 0.3
_OFF_TOTALS = "do not add up to the file's own totals"
_MOST_CODES = 12
_CROWDED = 1.1


class Fault(NamedTuple):
    weight: float
    text: str


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to understand a table, carried through to its series."""

    layout: Layout
    melted: Melted
    placed: Placed
    options: Options
    notes: list[str]

    @property
    def choice(self) -> Choice:
        return self.layout.choice

    @property
    def single(self) -> float:
        """The share of the series that have one step."""
        return float(np.mean(np.diff(self.placed.offsets) == 1))

    @cached_property
    def faults(self) -> list[Fault]:
        """What makes it suspect, the worst first."""
        placed, options, unbalanced = self.placed, self.options, self.melted.unbalanced
        lengths = np.diff(placed.offsets)
        filled = len(self.melted.rows.series) * (1 - placed.merged)
        empty = 1 - filled / (lengths / placed.strides).sum()
        faults = [
            Fault(self.single, f"{self.single:.0%} of the series have one value"),
            Fault(
                empty if empty > (0.9 if options.aggregate == "count" else 0.5) else 0,
                f"{empty:.0%} of the steps have no row",
            ),
            Fault(_UNBALANCED * unbalanced, f"{unbalanced:.0%} of the series {_OFF_TOTALS}"),
            Fault(0.5 if self.choice.fault else 0, self.choice.fault),
        ]
        if options.freq is None:
            faults += [
                Fault(_MOVING * placed.moved**0.5, "the times keep no step"),
                Fault(_MERGING * placed.merged**0.5, "rows are merged"),
            ]
        names = [column.name for column in self.layout.values]
        if not self.layout.across and not options.time and _are_dates(names):
            faults.append(Fault(0.1, "the values are headed by times"))
        return sorted((fault for fault in faults if fault.weight), reverse=True)

    @property
    def doubt(self) -> float:
        return sum(fault.weight for fault in self.faults)

    @property
    def is_sound(self) -> bool:
        return self.doubt < _SERIOUS

    def __str__(self) -> str:
        lengths = np.diff(self.placed.offsets)
        most = "up to " if np.ptp(lengths) else ""
        steps = counted(lengths.max(), "step")
        return f"{len(lengths):,} series of {most}{steps} of {self.placed.grid}"


def best_reading(table: Table, options: Options, notes: list[str]) -> Reading:
    """The likeliest reading, unless its result is suspect and another's clearly less so."""
    if options.aggregate == "count" and COUNTED not in notes:
        table, options = _with_ones(table, options)
    else:
        table = stacked(table, options, notes)
    readings: list[Reading] = []
    failures: list[tuple[Choice, WaycastError]] = []
    for choice in time_choices(table, options):
        try:
            readings.append(_reading(table, choice, options, list(notes)))
        except WaycastError as error:
            if isinstance(error, BadCell) and not readings:
                raise
            if not readings:
                failures.append((choice, error))
        if readings and readings[-1].doubt < _NEGLIGIBLE:
            break
    best = min(readings, key=lambda r: r.doubt + _NEGLIGIBLE * readings.index(r), default=None)
    if best is None or (failures and not best.is_sound):
        raise failures[0][1]
    _check_clear(best, readings)
    if failures or best is not readings[0]:
        choice = failures[0][0] if failures else readings[0].choice
        why = _cause(failures[0][1]) if failures else readings[0].faults[0].text
        best.notes.append(f"{choice} was tried as the time and rejected: {why}")
    if best.choice.fault:
        best.notes.append(f"check the time, since {best.choice.fault}")
    elif best.single >= _SERIOUS and len(best.melted.rows.ids) > 1:
        best.notes.append(f"check the time and the keys, since {best.faults[0].text}")
    return _balanced(best, table, notes) if best.melted.unbalanced else best


def _balanced(reading: Reading, table: Table, notes: list[str]) -> Reading:
    """Where 1.234 was taken wrongly, the file's totals show it."""
    for mark in (",", ".") if reading.options.decimal is None else ():
        with contextlib.suppress(WaycastError):
            other = _reading(
                table, reading.choice, replace(reading.options, decimal=mark), [*notes]
            )
            if not other.melted.unbalanced:
                other.notes.append(f"the decimal mark is '{mark}', since then the totals add up")
                return other
    reading.notes.append(f"{reading.melted.unbalanced:.0%} of the series {_OFF_TOTALS}")
    return reading


def _are_dates(names: list[str]) -> bool:
    """Series may well be numbered from 1."""
    written = len(names) > 1 and all(kind_of(name) == "date" for name in names)
    return written or (names[0] not in ("0", "1") and are_times(names))


def _reading(table: Table, choice: Choice, options: Options, notes: list[str]) -> Reading:
    layout = find_layout(table, choice, options, notes)
    melted = melt(layout, options, notes)
    own_notes = list(notes)
    try:
        placed = place(melted.rows, options.freq, options.aggregate, options.gaps, own_notes)
    except Repeats as error:
        # One repeated day does not make a list of events of a series of small counts.
        times = melted.rows.moments.elapsed
        crowded = len(layout.table) > _CROWDED * len(np.unique(times))
        if crowded and options.keys is None and _lists_events(layout, options):
            raise _as_events(layout, error.cause) from None
        error.remedies = _ways_to_part_rows(layout, options) + _ways_to_merge_rows(layout)
        raise
    if options.freq is None and (stride := int(np.gcd.reduce(placed.strides))) > 1:
        # Blank rows lie between the values, as in a quarterly column of a monthly table.
        melted = replace(melted, rows=melted.rows[~np.isnan(melted.rows.cells[0])])
        own_notes = [*notes, f"only one step in {stride} has values, so the others were left out"]
        placed = place(melted.rows, None, options.aggregate, options.gaps, own_notes)
    return Reading(layout, melted, placed, options, own_notes)


def _check_clear(best: Reading, readings: list[Reading]) -> None:
    """Refuses a suspect reading of a table that has a rival as good, or that lists events."""
    options = best.options
    if (options.freq, options.aggregate, options.gaps) != (None, None, "missing"):
        return
    # A series of small counts may well skip the days that had none.
    uneven = best.placed.moved > 0.5 or best.single >= _SERIOUS
    if _lists_events(best.layout, options) and (
        uneven or (not best.is_sound and all(names_level(c.name) for c in best.layout.values))
    ):
        raise _as_events(best.layout, best.faults[0].text)
    if best.is_sound:
        return
    close = [
        reading
        for reading in readings
        if reading.doubt < 1.5 * best.doubt and reading.choice.columns and not reading.choice.fault
    ]
    if len({(str(reading), reading.placed.starts[0]) for reading in close}) > 1:
        raise Unclear(
            f"the time could be {' or '.join(str(reading.choice) for reading in close)}, and "
            f"with the likelier {best.faults[0].text}",
            f"choose with {option('time')}",
            [{"time": reading.choice.names} for reading in close],
        )


def _lists_events(layout: Layout, options: Options) -> bool:
    """Whether no column looks like a measurement, and the rows do not come in equal batches."""
    if options.value or layout.across:
        return False
    coded = all(
        plain(column.name) not in VALUE_NAMES
        and all(text.isdecimal() for text in column.sample)
        and len(column.labels[1]) <= _MOST_CODES
        for column in layout.values
    )
    return coded and _has_uneven_batches(layout)


def _has_uneven_batches(layout: Layout) -> bool:
    if not layout.times or len(layout.table) <= 2 * _MOST_CODES:
        return False
    batches = np.bincount(Column("", layout.times.cells).labels[0])
    return bool(batches.max() <= 2 or np.bincount(batches).max() < 0.8 * len(batches))


def _as_events(layout: Layout, fault: str) -> Unclear:
    names = [column.name for column in layout.values]
    subjects = [c for c in layout.table.columns if is_label(c) and names_subject(c.name)]
    keys = [[c.name] for c in subjects if 1 < len(c.labels[1]) <= len(layout.table) / 5][:1]
    remedies = [WAYS_TO_COUNT[0], *(WAYS_TO_COUNT[0] | {"keys": key} for key in keys)]
    if not all(map(names_level, names)):
        remedies += [{"aggregate": "sum"}, {"aggregate": "mean"}]
    return Unclear(
        f"the table seems to list events: its only numbers are codes or small counts "
        f"({listed(names)}), and {fault}",
        f"count them with {option('aggregate')}",
        remedies,
    )


def _ways_to_part_rows(layout: Layout, options: Options) -> list[dict[str, object]]:
    """The keys with one more column; or with every label, if the user has named too few."""
    keys = [column.name for column in layout.keys]
    timed = layout.choice.names
    others = [
        column
        for column in layout.table.columns
        if column.name not in (*keys, *timed, *(options.covariates or ()))
        and not (column in layout.values and (layout.across or len(layout.values) == 1))
        and 1 < len(column.labels[1]) <= len(layout.table) / 2
    ]
    added = [[c.name] for c in others[:4]] + [[c.name for c in others if is_label(c)]]
    return [{"keys": keys + names} for names in added if names]


def _ways_to_merge_rows(layout: Layout) -> list[dict[str, object]]:
    levels = all(names_level(column.name) for column in layout.values)
    merged = ["mean", "last"] if levels else ["sum", "mean", "last"]
    ways: list[dict[str, object]] = [{"aggregate": how} for how in merged]
    ways.insert(1 if _has_uneven_batches(layout) else len(ways), WAYS_TO_COUNT[0])
    return ways


def _with_ones(table: Table, options: Options) -> tuple[Table, Options]:
    """Each row is one event, and only `unique_id` or the named keys tell series apart."""
    options.refuse(["value"], "--aggregate count, which counts rows")
    names = [column.name for column in table.columns]
    ones = Column(distinct_names([*names, "count"])[-1], pa.array(np.ones(len(table))))
    keys = options.keys or tuple(name for name in names if plain(name) == "uniqueid")[:1]
    table = replace(table, columns=[*table.columns, ones])
    return table, replace(options, value=(ones.name,), keys=keys)


def _cause(error: WaycastError) -> str:
    return error.cause if isinstance(error, Unclear) else str(error).split("; ")[0]
