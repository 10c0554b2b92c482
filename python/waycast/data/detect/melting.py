"""Turns a table of any layout into rows of series, time and value."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from waycast._checks import Floats
from waycast.data.cells import Column, as_text, find_column
from waycast.data.detect.dashes import Dashed, settle_dashes
from waycast.data.detect.headers import distinct_names
from waycast.data.detect.layout import Layout
from waycast.data.detect.numbers import read_numbers
from waycast.data.options import Options
from waycast.data.time.grid import Mask, Moments, Ticks
from waycast.data.time.placing import Rows
from waycast.data.time.spellings import split_clock
from waycast.data.time.stamps import Stamps, in_zone, read_stamps
from waycast.data.vocabulary import plain
from waycast.data.wording import counted, listed, option, quoted
from waycast.errors import WaycastError


@dataclass(frozen=True)
class Melted:
    rows: Rows
    # The labels of each series, by column.
    keys: dict[str, pd.Index]
    covariate_names: list[str]
    # The share of the series with a total in the file that do not add up to it.
    unbalanced: float


def melt(layout: Layout, options: Options, notes: list[str]) -> Melted:
    """Cells are taken column by column, so a row of the table recurs once for each."""
    count, groups = len(layout.table), layout.groups
    if layout.across:
        columns, measures, ds = _across(layout, options, notes)
    else:
        columns, measures = layout.values, [column.name for column in layout.values]
        ds = _row_stamps(layout)
        ds = (
            ds
            if len(columns) == 1
            else pd.Series(ds.array[np.tile(np.arange(count), len(columns))])
        )
    measure_of, names = pd.factorize(np.array(measures, object))
    series = (groups.codes * len(names) + measure_of[:, None]).ravel()
    moments = Moments.of_parsed(in_zone(ds, series, options.timezone, notes))
    numbers = read_numbers(columns, layout.table, options, notes)
    y = numbers.values.ravel()
    totals = _totals(layout, list(names), options)
    if numbers.dashes.any():
        kinds = _measures(layout, len(names))
        dashed = Dashed(y, numbers.dashes.ravel(), series, moments.elapsed, kinds, totals)
        settle_dashes(dashed, options.dash, notes)
    covariates = _covariates(layout, options, notes)
    cells = [y, *(np.tile(column, len(columns)) for column in covariates.values())]
    ids, keys = _names(layout, list(names), options)
    rows = Rows(ids, series, moments, cells)

    known = ~np.isnan(y)
    if not known.any():
        raise WaycastError(f"there is no number in {listed(column.name for column in columns)}")
    if not known.all():
        inside = _within_published_times(layout, rows, notes)
        rows, known = (rows, known) if inside.all() else (rows[inside], known[inside])
    filled = np.zeros(len(ids), bool)
    filled[rows.series if options.gaps == "zero" else rows.series[known]] = True
    if not filled.all():
        notes.append(f"left out series that have no values: {listed(ids[~filled], 3)}")
        rows = rows[filled[rows.series]]
        rows = Rows(ids[filled], (np.cumsum(filled) - 1)[rows.series], rows.moments, rows.cells)
        keys = {name: labels[filled] for name, labels in keys.items()}
    return Melted(rows, keys, list(covariates), _unbalanced(series, y, totals))


def _within_published_times(layout: Layout, rows: Rows, notes: list[str]) -> Mask:
    """Rows that wait for their figures would move the start of the forecast."""
    times, y = rows.moments.elapsed, rows.cells[0]
    known = ~np.isnan(y)
    outside = times > times[known].max()
    if (nonzero := known & (y != 0)).any():
        # A spreadsheet's total of blank cells is 0.
        late = times > times[nonzero].max()
        zeroed = np.unique(rows.series[late & known])
        never_before = not (np.isin(rows.series, zeroed) & ~late & (y == 0)).any()
        if never_before and 2 * len(zeroed) < len(np.unique(rows.series[late])):
            outside = late
    if layout.across:
        outside |= times < times[known].min()
    if not outside.any():
        return ~outside
    blank = counted(len(np.unique(times[outside])), "time")
    columns = (*layout.keys, *layout.choice.columns, *layout.values)
    if [column.name for column in columns] == ["unique_id", "ds", "y"]:
        # Our own layout comes back as it was written, as a table in memory is forecast as it is.
        notes.append(f"y is blank at the last {blank}, and a forecast starts after those rows")
        return np.ones(len(times), bool)
    notes.append(f"left out {blank} at the table's ends for which no series has a value")
    return ~outside


def _measures(layout: Layout, count: int) -> Ticks:
    """What each series measures: its column's heading, or else the last of several keys."""
    if count == 1 and len(layout.keys) > 1:
        return layout.keys[-1].labels[0][layout.groups.first]
    return np.tile(np.arange(count), len(layout.groups.first))


def _totals(layout: Layout, measures: list[str], options: Options) -> Floats:
    """Each series' sum over time, as the file gives it; or NaN."""
    totals = np.full((len(layout.groups.first), len(measures)), np.nan)
    for name, column in layout.across.totals.items() if layout.across else ():
        with contextlib.suppress(ValueError):  # Of a measure not chosen, or not numbers.
            values = read_numbers([column], layout.table, options, []).values[0]
            totals[:, measures.index(name)] = np.bincount(layout.groups.codes, values)
    return totals.ravel()


def _unbalanced(series: Ticks, y: Floats, totals: Floats) -> float:
    """A total may be a mean; and the values may have been rounded."""
    given = ~np.isnan(totals)
    if not given.any():
        return 0.0
    sums, counts = np.bincount(series, y), np.bincount(series)
    fitting = np.isclose(sums, totals, rtol=0.01) | np.isclose(sums, totals * counts, rtol=0.05)
    return float(np.mean(~(fitting | np.isnan(sums))[given]))


def _row_stamps(layout: Layout) -> pd.Series:
    if layout.times:
        return layout.times.stamps.values
    return pd.Series(layout.groups.codes).groupby(layout.groups.codes).cumcount() + 1


def _across(
    layout: Layout, options: Options, notes: list[str]
) -> tuple[list[Column], list[str], pd.Series]:
    """The columns that hold the series, with their measures and the time of each cell."""
    assert layout.across
    count, texts = len(layout.table), pa.array(layout.across.times, pa.string())
    column_of = np.repeat(np.arange(len(texts)), count)
    if layout.times:
        days = as_text(layout.times.cells)
        # The header tells the time of day, so one that every date carries says nothing.
        clock = split_clock(days[0].as_py())[1]
        if clock and pc.all(pc.ends_with(days, clock)).as_py():
            days = pc.utf8_rtrim(pc.utf8_slice_codeunits(days, 0, -len(clock)), "T ,_")
        days = days.take(np.tile(np.arange(count), len(texts)))
        texts = pc.binary_join_element_wise(days, texts.take(column_of), " ")
    stamps: Stamps = read_stamps(texts, "", options, notes)
    if (unread := ~stamps.valid & ~stamps.other_size).any():
        first = int(unread.argmax())
        heading = layout.across.times[column_of[first] if layout.times else first]
        raise WaycastError(f"cannot read the heading {quoted(heading)} as a time; correct it")
    if other := texts.filter(stamps.other_size).to_pylist():
        notes.append(
            f"set aside {counted(len(other), 'column')} for periods of another length, such as "
            f"yearly totals: {listed(dict.fromkeys(other), 3)}"
        )
    stamps = stamps if layout.times else stamps[column_of]
    measures = layout.across.measures
    kept = np.asarray(stamps.valid.reshape(-1, count).all(axis=1))
    if options.value:
        offered = list(dict.fromkeys(measures))
        wanted = [find_column(offered, name) for name in options.value]
        if None in wanted:
            raise WaycastError(
                f"the times run across the top, so {option('value')} can only choose among the "
                f"measures beneath them: {listed(filter(None, offered)) or 'there are none'}"
            )
        kept &= np.array([measure in wanted for measure in measures])
    chosen = np.flatnonzero(kept).tolist()
    columns = [layout.values[index] for index in chosen]
    return columns, [measures[index] for index in chosen], stamps[kept[column_of]].values


def _covariates(layout: Layout, options: Options, notes: list[str]) -> dict[str, Floats]:
    found = {}
    for column in layout.covariates:
        values = read_numbers([column], layout.table, options, notes).values[0]
        found[_spelt_as_given(column, options.covariates)] = values
    for column in layout.extras:
        try:
            found[column.name] = read_numbers([column], layout.table, options, []).values[0]
        except WaycastError as error:
            notes.append(f"left out a column: {error}")
    return found


def _spelt_as_given(column: Column, given: tuple[str, ...] | None) -> str:
    return find_column(list(given or ()), column.name) or column.name


def _names(
    layout: Layout, measures: list[str], options: Options
) -> tuple[pd.Index, dict[str, pd.Index]]:
    """Each series' identifier, and its labels."""
    first = np.repeat(layout.groups.first, len(measures))
    keys = {
        _spelt_as_given(column, options.keys): labels_at(column, first)
        for column in layout.attributes
        if plain(column.name) != "uniqueid"
    }
    measure = measures * len(layout.groups.first)
    if len(measures) > 1 and keys:
        keys[distinct_names([*keys, "measure"])[-1]] = pd.Index(measure)
    typed = len(layout.keys) == len(measures) == 1 and not layout.keys[0].is_text
    if typed and not (ids := labels_at(layout.keys[0], first)).hasnans:
        return ids, keys
    parts = [_texts_at(column, first) for column in layout.keys]
    if len(measures) > 1 or not parts:
        parts.append(
            [name if not name.startswith("column ") or measures[1:] else "" for name in measure]
        )
    nameless = "(blank)" if layout.keys else "series"
    names = ["/".join(filter(None, labels)) or nameless for labels in zip(*parts, strict=True)]
    return pd.Index(names if len(set(names)) == len(names) else distinct_names(names)), keys


def _texts_at(column: Column, rows: Ticks) -> list[str]:
    codes, labels = column.labels
    return [labels[code] for code in codes[rows].tolist()]


def labels_at(column: Column, rows: Ticks) -> pd.Index:
    if column.is_text:
        return pd.Index([text or None for text in _texts_at(column, rows)])
    return pd.Index(column.cells.take(rows).to_pandas())
