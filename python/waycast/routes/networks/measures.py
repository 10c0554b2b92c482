"""The lengths and free-flow times in a links table, whose units are often left unsaid."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.columns import parse_numbers
from waycast.data.wording import counted, option, quoted
from waycast.errors import WaycastError
from waycast.routes.networks.units import FOOT, MILE, Units, column_for, unit_name, unit_of

_LENGTHS = ("length", "linklength", "len", "distance", "dist", "연장")
_SPEEDS = ("freespeed", "freeflowspeed", "ffs", "speed", "speedlimit", "maxspeed")
_TIMES = ("freeflowtime", "freeflowtraveltime", "freeflow", "fftt", "fft", "traveltime")
_KMH, _MPH = 1 / 3.6, MILE / 3600
# Without a unit, lengths are kilometres or miles if the middle one is at most the first of these,
# and metres or feet if the longest is at least the second.
_LONG_UNITS_BELOW, _SHORT_UNITS_ABOVE = 5, 300
_EARTH_METRES_A_DEGREE = 111_195
_POINT = re.compile(r"(-?[\d.]+) (-?[\d.]+)")


@dataclass(frozen=True)
class Measures:
    """A value a row, or NaN. `doubt` says what keeps the table's own from being used."""

    # As written; each is `length_unit` metres, if that is known.
    lengths: Floats
    length_unit: float | None
    speed_unit: float | None
    free_flow: Floats
    doubt: str
    notes: list[str]


def measures_of(table: pd.DataFrame, given: Units, stated: Units, osmnx: bool) -> Measures:
    """A unit comes from the column's name, the user, the geometry, or else the values' look.

    `stated` are the units in a GMNS configuration, which tell the system but often not whether
    lengths are in its long or its short unit.
    """
    notes: list[str] = []
    length = column_for(table, _LENGTHS, "length")
    speed, time = column_for(table, _SPEEDS, "speed"), column_for(table, _TIMES, "time")
    if osmnx and speed == "maxspeed":  # Free text, such as "['30 mph', '40 mph']".
        speed = None
    lengths, speeds, times = (_amounts(table, name, notes) for name in (length, speed, time))
    speeds[speeds == 0] = np.nan
    doubt = f"correct the links table, where {notes[0]}" if notes else ""

    length_unit = _settled(length, "length", given.length) or (1.0 if osmnx else None)
    length_unit = length_unit or _unit_by_geometry(table, lengths)
    speed_unit = _settled(speed, "speed", given.speed) or stated.speed
    guessed = length_unit is None or speed_unit is None
    if speed is not None:
        speed_unit = speed_unit or _speed_unit_beside(length_unit or stated.length, speeds)
    length_unit = length_unit or (speed_unit and length_unit_beside(speed_unit, lengths))

    free_flow = np.full(len(table), np.nan)
    if length is not None and speed is not None:
        if length_unit and speed_unit:
            free_flow = lengths * length_unit / (speeds * speed_unit)
            if guessed:
                notes.append(
                    f"{quoted(length)} was taken as {unit_name(length_unit, 'length')} and "
                    f"{quoted(speed)} as {unit_name(speed_unit, 'speed')}; if not, give "
                    f"{option('units')}"
                )
        else:
            doubt = f"give the units of {quoted(length)} and {quoted(speed)} with {option('units')}"
    if time is not None:
        if time_unit := unit_of(time, "time") or (1.0 if osmnx else None):
            free_flow = np.where(np.isnan(times), free_flow, times * time_unit)
        else:
            doubt = f"add its unit to the name {quoted(time)}, as in {time}_minutes"
    return Measures(lengths, length_unit, speed_unit, free_flow, doubt, notes)


def length_unit_beside(speed_unit: float, lengths: Floats) -> float | None:
    """Of the two units in the speed's system, the one that gives roads of a believable length."""
    known = lengths[lengths > 0]
    if not len(known) or speed_unit not in (_KMH, _MPH, 1.0):
        return None
    long, short = (MILE, FOOT) if speed_unit == _MPH else (1000.0, 1.0)
    if known.max() >= _SHORT_UNITS_ABOVE:
        return short
    return long if np.median(known) <= _LONG_UNITS_BELOW else None


def _settled(name: str | None, quantity: str, given: float | None) -> float | None:
    named = None if name is None else unit_of(name, quantity)
    if named and given and named != given:
        raise WaycastError(
            f"{option('units')} says {unit_name(given, quantity)}, against the name of the column "
            f"{quoted(name)}; correct one of them"
        )
    return named or given


def _amounts(table: pd.DataFrame, name: str | None, notes: list[str]) -> Floats:
    """A network does not need these columns, so a bad cell is no reason to refuse it."""
    if name is None or table[name].isna().all():
        return np.full(len(table), np.nan)
    cells = table[name]
    try:
        values = parse_numbers(cells).to_numpy(float, copy=True)
    except WaycastError:
        values = pd.to_numeric(cells.astype(str), errors="coerce").to_numpy(float, copy=True)
    bad = ~((values >= 0) & np.isfinite(values)) & cells.notna().to_numpy()
    if bad.any():
        notes.append(
            f"{quoted(name)} is no number of 0 or more in {counted(bad.sum(), 'row')}, first in "
            f"row {bad.argmax() + 1}, and went unused there"
        )
    return np.where(bad, np.nan, values)


def _speed_unit_beside(length_unit: float | None, speeds: Floats) -> float | None:
    """Roads are signed 25, 35 and 45 in miles an hour, and 30, 50 and 80 in kilometres."""
    if length_unit is not None:
        return _MPH if length_unit in (FOOT, MILE) else _KMH
    signed = speeds[speeds % 5 == 0]
    if not len(signed):
        return None
    if np.nanmax(speeds) > 85:
        return _KMH
    fives = np.mean(signed % 10 == 5)
    return _MPH if fives > 0.5 else _KMH if fives < 0.1 else None


def _unit_by_geometry(table: pd.DataFrame, lengths: Floats) -> float | None:
    """Measures some of the links, if they are drawn in degrees."""
    if "geometry" not in table:
        return None
    sizes = []
    for row in np.flatnonzero(table["geometry"].notna() & (lengths > 0))[:50]:
        try:
            points = np.array(_POINT.findall(str(table["geometry"].iloc[row])), float)
        except ValueError:
            continue
        if len(points) > 1 and (np.abs(points) <= (180, 90)).all():
            moves = np.diff(points, axis=0) * (np.cos(np.radians(points[0, 1])), 1)
            sizes.append(_EARTH_METRES_A_DEGREE * np.hypot(*moves.T).sum() / lengths[row])
    if not sizes or not (size := np.median(sizes)):
        return None
    # Lengths that were measured on a web map are a third too long at middle latitudes.
    miss, unit = min((max(size / unit, unit / size), unit) for unit in (1.0, 1000.0, FOOT, MILE))
    return unit if miss < 1.7 else None
