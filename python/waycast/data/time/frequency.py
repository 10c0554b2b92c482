"""Chooses the grid for a set of time stamps: the one that the user names, or the one they fit."""

import contextlib
import re
from dataclasses import replace
from datetime import timedelta
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data.time.cycles import CYCLES, half_month_anchors, period_anchors, weekday_anchors
from waycast.data.time.grid import (
    DAY,
    HOUR,
    MINUTE,
    MONTH_END,
    PARSED_DTYPE,
    SECOND,
    WEEK,
    Mask,
    Moments,
    Ticks,
    TimeGrid,
    first_day,
    month_of,
)
from waycast.data.wording import Unclear, option, quoted
from waycast.errors import WaycastError

USUAL_STEPS = ("h", "D", "W", "MS")
_ALIAS = re.compile(r"(\d{0,9}) ?([A-Za-z]+)(?:-([1-4]?[A-Za-z]{3}|\d\d?))?")
_LENGTHS = {
    **dict.fromkeys(("us", "u"), 1),
    **dict.fromkeys(("ms", "l"), 1000),
    **dict.fromkeys(("s", "sec", "second", "seconds"), SECOND),
    **dict.fromkeys(("t", "min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hour", "hours", "hourly"), HOUR),
    **dict.fromkeys(("d", "day", "days", "daily"), DAY),
    **dict.fromkeys(("w", "week", "weeks", "weekly"), WEEK),
}
_MONTH_COUNTS = {
    **dict.fromkeys(("m", "mo", "month", "months", "monthly"), 1),
    **dict.fromkeys(("q", "quarter", "quarters", "quarterly"), 3),
    **dict.fromkeys(("y", "a", "year", "years", "yearly", "annual"), 12),
}
_MONTH_ANCHORS = re.findall("...", "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC")
_DAY_ANCHORS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # From 1 January 1970.
_WEEKDAYS = "Mon Tue Wed Thu Fri"
_ROUND_STEPS = np.array(
    [
        *(10**power for power in range(6)),
        *(count * unit for unit in (SECOND, MINUTE) for count in (1, 2, 5, 10, 15, 20, 30)),
        *(count * HOUR for count in (1, 2, 3, 4, 6, 12)),
        *(DAY, WEEK, 2 * WEEK),
    ]
)


def choose_grid(moments: Moments, same_series: Mask, freq: Any, summed: bool) -> TimeGrid:
    """`moments` are sorted within series; `same_series[i]` tells if rows i and i + 1 share one."""
    if isinstance(freq, TimeGrid):
        if (freq.tick == "number") != moments.are_numbers or bool(freq.zone) != bool(moments.zone):
            raise WaycastError(
                "the time stamps are not of the grid's kind (numbers, dates, or dates with a zone)"
            )
        return freq
    natural = natural_grid(moments, same_series)
    if freq is None:
        if natural is None:
            raise Unclear(
                "the time stamps show no time step",
                f"give it with {option('freq')}",
                [{"freq": step} for step in USUAL_STEPS],
            )
        return natural
    wanted, anchored = _named_grid(freq, moments)
    if natural is not None and not anchored and _same_step(natural, wanted):
        return replace(natural, reach=0) if summed and natural.step < DAY else natural
    if not anchored and (fitted := _fitted_to(wanted, moments)):
        return fitted
    if (
        anchored
        and natural
        and _same_step(natural, wanted)
        and _keeps_anchor(natural, freq, moments)
    ):
        wanted = replace(natural, reach=wanted.reach)
    return replace(wanted, dtype=PARSED_DTYPE) if "period" in wanted.dtype else wanted


def _keeps_anchor(natural: TimeGrid, freq: Any, moments: Moments) -> bool:
    """Whether all stamps lie on the days that `freq` names: 2W-MON says not which Mondays."""
    single = _named_grid(_spelt(freq).lstrip("0123456789 "), moments)[0]
    days = pd.unique(moments.wall // DAY) * DAY
    points = single.clock_at(single.snap(single.ticks_at(days), single.phase))
    return natural.wall_clock and bool((points == days).all())


def natural_grid(moments: Moments, same_series: Mask) -> TimeGrid | None:
    """The grid that the stamps themselves suggest, if any."""
    gaps = _gaps(moments.elapsed, same_series)
    if moments.are_numbers:
        step = _common_step(gaps, 1)
        return _phased(TimeGrid("number", step, dtype=moments.dtype), moments.elapsed)
    grid = _blank_grid(moments, "microsecond", 1, wall_clock=True)
    if moments.zone:
        local = _gaps(moments.wall, same_series)
        by_wall, by_elapsed = _common_step(local, DAY), _common_step(gaps, DAY)
        if by_wall > by_elapsed or by_wall % DAY == 0:
            gaps = local
        else:
            grid = replace(grid, wall_clock=False)
    clock = grid.clock(moments)
    if not len(gaps):
        gaps = pd.Series(np.diff(np.unique(clock))).value_counts()
    distinct = pd.unique(clock) if not len(gaps) or gaps.index[0] >= DAY else clock
    whole_days = grid.wall_clock and not (gaps.index % DAY).any()
    if whole_days and (by_calendar := _calendar_grid(grid, moments, distinct, gaps, same_series)):
        return by_calendar
    if not len(gaps):
        return None if clock[0] % DAY else replace(grid, step=DAY)
    step, usual = _common_step(gaps, 1), int(gaps.index[0])
    if usual == HOUR and gaps.get(65 * HOUR) and _keep_business_hours(moments):
        return _cycle_grid(moments, "business hour", 1, "")
    shares = gaps / gaps.sum()
    exact, typical = shares.get(step, 0), _median(gaps)
    if step == usual or (exact >= 0.1 and (usual <= 4 * step or exact >= shares.iloc[0] / 2)):
        return _phased(replace(grid, step=step), distinct)
    by_month = typical >= 26 * DAY and not (usual % WEEK == 0 and shares.iloc[0] > 0.8)
    if by_month and (monthly := _roughly_monthly(moments, same_series, typical)):
        return monthly
    if whole_days and (shares.iloc[0] < 0.6 or usual % WEEK):
        twice_monthly = gaps.index.min() >= 8 * DAY and gaps.index.max() <= 17 * DAY
        if twice_monthly and gaps.sum() > 5:
            return None
        return _phased(replace(grid, step=step), distinct)
    if shares.iloc[0] < 0.4 or gaps.iloc[0] < 3 or (DAY % usual and usual % DAY):
        usual = int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / typical)).argmin()])
    return _irregular_grid(moments, usual)


def _keep_business_hours(moments: Moments) -> bool:
    cycle, times = CYCLES["business hour"], pd.unique(moments.wall)
    return bool((cycle.clock_at(cycle.ticks_at(times, ""), "") == times).all())


def _gaps(clock: Ticks, same_series: Mask) -> pd.Series:
    """How often each distance between successive stamps occurs, commonest first."""
    counts = pd.Series(np.diff(clock)[same_series]).value_counts(sort=False).sort_index()
    return counts[counts.index > 0].sort_values(ascending=False, kind="stable")


def _common_step(gaps: pd.Series, default: int) -> int:
    return int(np.gcd.reduce(gaps.index.to_numpy())) if len(gaps) else default


def _median(gaps: pd.Series) -> int:
    below = gaps.sort_index().cumsum()
    return int(below.index[below.searchsorted(below.iloc[-1] / 2)])


def _blank_grid(moments: Moments, tick: Any, step: int, wall_clock: bool) -> TimeGrid:
    return TimeGrid(tick, step, dtype=moments.dtype, zone=moments.zone, wall_clock=wall_clock)


def _phased(grid: TimeGrid, ticks: Ticks) -> TimeGrid:
    phase = int(ticks[0] % grid.step)
    return replace(grid, phase=phase, own_phases=bool((ticks % grid.step != phase).any()))


def _same_step(one: TimeGrid, other: TimeGrid) -> bool:
    return (one.tick, one.step) == (other.tick, other.step)


def _calendar_grid(
    grid: TimeGrid, moments: Moments, distinct: Ticks, gaps: pd.Series, same_series: Mask
) -> TimeGrid | None:
    """Months, parts of a year or weekdays, for stamps that lie whole days apart."""
    days, times = np.divmod(distinct, DAY)
    if np.ptp(times):
        return None
    grid = replace(grid, time_of_day=int(times[0]))
    monthly = _on_shared_day(replace(grid, tick="month"), days)
    if monthly and (len(gaps) or (monthly.day_of_month in (1, MONTH_END) and not times[0])):
        step = _common_step(_gaps(monthly.ticks_at(moments.wall), same_series), 1)
        return _phased(replace(monthly, step=step), month_of(days))
    usual = gaps.index[0] // DAY if len(gaps) else 0
    if 4 <= usual <= 26 and len(days) > 4 and (anchors := half_month_anchors(days)):
        return replace(grid, tick="half-month", anchors=anchors)
    if (
        usual in (28, 35)
        and 35 * DAY in gaps
        and len(days) > 5
        and (anchors := weekday_anchors(days))
    ):
        return replace(grid, tick="monthly weekday", anchors=anchors)
    if usual == 28 and len(days) > 13 and (anchors := period_anchors(np.sort(days))):
        return replace(grid, tick="period", anchors=anchors)
    weekends = np.ptp((days + 3) // 7)
    mostly_daily = len(gaps) and gaps.index[0] == DAY and len(days) >= 8
    if mostly_daily and weekends and ((days + 3) % 7 < 5).all():
        return replace(grid, tick="weekday")
    return None


def _on_shared_day(grid: TimeGrid, days: Ticks) -> TimeGrid | None:
    """A grid of months, moved to the day of the month that all `days` keep."""
    months = month_of(days)
    options = [(MONTH_END, False), (int((days - first_day(months)).max()) + 1, False)]
    if len(days) > 4:
        options += [(MONTH_END, True), (1, True)]
    for day, on_weekdays in options:
        moved = replace(grid, day_of_month=day, on_weekdays=on_weekdays)
        if (moved.clock_at(months) // DAY == days).all():
            return moved
    return None


def _roughly_monthly(moments: Moments, same_series: Mask, typical: int) -> TimeGrid | None:
    """One stamp a month, quarter or year on a day that varies, such as the last working day."""
    grid = _blank_grid(moments, "month", 1, wall_clock=True)
    months = grid.ticks_at(moments.wall)
    gaps = _gaps(months, same_series)
    step = _common_step(gaps, 1)
    if not len(gaps) or abs(typical / (30.4 * DAY * step) - 1) > 0.2:
        return None
    late = np.median(moments.wall // DAY - first_day(months)) >= 20
    return _phased(replace(grid, step=step, day_of_month=MONTH_END if late else 1), months)


def _irregular_grid(moments: Moments, step: int) -> TimeGrid:
    grid = _fixed_grid(moments, step)
    clock = grid.clock(moments)
    if step == DAY:
        return grid
    remainders = pd.Series((clock // DAY * DAY if step > DAY else clock) % step).value_counts()
    if step > DAY:
        # A weekly figure dated a day early or late, round a holiday, belongs to the same week.
        return replace(grid, phase=int(remainders.index[0]), reach=step // DAY // 2 * DAY)
    if remainders.iloc[0] > 0.8 * len(clock):
        grid = replace(grid, phase=int(remainders.index[0]))
    # A reading waits for the next grid time, so no value is dated before it was known. The
    # exception is a logger whose every stamp trails or leads its grid by an instant.
    jitter = min(step // 50, 10 * SECOND)
    punctual = ((clock - grid.phase + jitter) % step <= 2 * jitter).all()
    return replace(grid, reach=step - 1 - jitter * bool(punctual))


def _fixed_grid(moments: Moments, step: int) -> TimeGrid:
    """Steps of one length, counted from the local midnight."""
    grid = _blank_grid(moments, "microsecond", step, wall_clock=step > HOUR or not moments.zone)
    return replace(grid, phase=int(grid.clock(moments)[0] - moments.wall[0]) % step)


def _fitted_to(grid: TimeGrid, moments: Moments) -> TimeGrid | None:
    """`grid` moved onto the stamps, if they already lie whole steps apart."""
    distinct = pd.unique(grid.clock(moments))
    if grid.tick in ("month", "weekday"):
        days, times = np.divmod(distinct, DAY)
        moved = _on_shared_day(grid, days) if grid.tick == "month" else grid
        if np.ptp(times) or moved is None:
            return None
        grid = replace(moved, time_of_day=int(times[0]))
    grid = _phased(grid, grid.ticks_at(distinct))
    return None if grid.own_phases else replace(grid, reach=0)


def _named_grid(freq: Any, moments: Moments) -> tuple[TimeGrid, bool]:
    """The grid that `freq` names, and whether it also says where in a period the stamp lies."""
    if isinstance(freq, Integral) or (isinstance(freq, str) and freq.isdecimal()):
        if not moments.are_numbers:
            raise WaycastError(
                f"the time stamps are dates, so freq needs a unit: {freq}min, {freq}D"
            )
        step = _checks.whole("freq", int(freq) if isinstance(freq, str) else freq)
        phase = int(moments.elapsed.min() % step)
        return TimeGrid("number", step, dtype=moments.dtype, phase=phase), False
    text = _spelt(freq)
    parts = _ALIAS.fullmatch(text)
    named = None
    if parts and not (parts[1] and parts[2] == "m"):  # 10m could be minutes or months.
        named = _alias_grid(moments, int(parts[1] or 1), parts[2], (parts[3] or "").upper())
    if not named:
        raise WaycastError(
            f"freq {quoted(text)} is not a time step; use one such as 30s, 10min, h, D, B, W, "
            "MS, ME, QS or YS, or a whole number"
        )
    if moments.are_numbers:
        raise WaycastError(
            f"the time stamps are plain numbers, so freq must be one too, not {text}"
        )
    return named


def _spelt(freq: Any) -> str:
    """With one unit, so that 1h30min is 90min."""
    if isinstance(freq, timedelta | np.timedelta64):
        freq = pd.tseries.frequencies.to_offset(pd.Timedelta(freq))
    elif isinstance(freq, str) and re.fullmatch(r"(?:[\d.]+ ?(?:D|h|min|s|ms|us) ?)+", freq):
        with contextlib.suppress(ValueError, OverflowError):
            freq = freq if _ALIAS.fullmatch(freq) else pd.tseries.frequencies.to_offset(freq)
    text = str(getattr(freq, "freqstr", freq)).strip()
    # Custom business days are plain ones, unless they were given holidays or another week.
    custom = getattr(freq, "holidays", ()) or getattr(freq, "weekmask", _WEEKDAYS) != _WEEKDAYS
    return text if custom else re.sub(r"^(\d*)CB?(M[SE]?|h)?$", r"\1B\2", text)


def _alias_grid(
    moments: Moments, count: int, unit: str, anchor: str
) -> tuple[TimeGrid, bool] | None:
    name = unit.lower()
    if count < 1:
        return None
    if name in ("sms", "sme", "sm") and re.fullmatch(r"[2-9]|1\d|2[0-7]", anchor or "15"):
        days = f"1 {anchor or 15}" if name == "sms" else f"{anchor or 15} {MONTH_END}"
        return _cycle_grid(moments, "half-month", count, days), True
    if name in ("wom", "lwom") and anchor[-3:] in _DAY_ANCHORS and len(anchor) + len(name) == 7:
        days = f"{int(anchor[:-3] or 0) - 1} {_DAY_ANCHORS.index(anchor[-3:])}"
        return _cycle_grid(moments, "monthly weekday", count, days), True
    if name in ("hys", "hye"):
        return _alias_grid(moments, 2 * count, "Q" + unit[2].upper(), anchor)
    if name == "bh" and not anchor:
        return _cycle_grid(moments, "business hour", count, ""), True
    if re.fullmatch("b[mqya][se]?", name):
        named = _alias_grid(moments, count, (unit + "E")[1:3].upper(), anchor)
        return named and (replace(named[0], on_weekdays=True), True)
    if name == "b" and not anchor:
        return _blank_grid(moments, "weekday", count, wall_clock=True), False
    if name in _LENGTHS and unit != "MS" and count * _LENGTHS[name] < 10**4 * DAY:
        grid = _fixed_grid(moments, count * _LENGTHS[name])
        if _LENGTHS[name] == WEEK and anchor in ("", *_DAY_ANCHORS):
            last_day = _DAY_ANCHORS.index(anchor or "SUN") * DAY
            return replace(grid, phase=last_day, reach=grid.step - DAY), bool(anchor)
        return None if anchor else (grid, False)
    name, edge = (name[0], name[1]) if re.fullmatch("[mqya][se]", name) else (name, "")
    if name not in _MONTH_COUNTS or anchor not in ("", *_MONTH_ANCHORS) or count > 1200:
        return None
    grid = _blank_grid(moments, "month", count * _MONTH_COUNTS[name], wall_clock=True)
    if edge == "e" or (anchor and not edge):
        phase = _MONTH_ANCHORS.index(anchor or "DEC") % grid.step
        return replace(grid, day_of_month=MONTH_END, phase=phase, reach=grid.step - 1), True
    return replace(grid, phase=_MONTH_ANCHORS.index(anchor or "JAN") % grid.step), bool(edge)


def _cycle_grid(moments: Moments, tick: str, count: int, anchors: str) -> TimeGrid:
    grid = replace(_blank_grid(moments, tick, count, wall_clock=True), anchors=anchors)
    return replace(grid, phase=int(grid.ticks_at(moments.wall).min() % count))
