"""Puts stop events in order along their trips, and finds which stops follow each other."""

from collections import Counter, defaultdict
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from waycast.data.columns import parse_numbers
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import counted
from waycast.routes.records.record_times import HALF_DAY, ONE_DAY, RecordTimes
from waycast.routes.records.stop_columns import ACTUAL, SCHEDULED
from waycast.routes.records.traversals import BLANK, REPEAT, rows_named

# A trip's name that comes again after this long is another run, as in a timetable's next day.
_BETWEEN_RUNS = pd.Timedelta(hours=6)


def ordered_visits(
    records: pd.DataFrame, identities: pd.DataFrame, times: RecordTimes, notes: list[str]
) -> pd.DataFrame:
    """The sound records in order, with their identities, their times and their `row`."""
    visits = times.stamps.join(identities).assign(row=records.index + 1)
    # A feed with one time for each stop has no dwell.
    for pair in (ACTUAL, SCHEDULED):
        for name, other in (pair, pair[::-1]):
            if name not in visits and other in visits:
                visits[name] = visits[other]
                if pair is ACTUAL:
                    notes.append(f"there is no {name} column, so the {other} stands for it")
    if "sequence" in records:
        visits["sequence"] = parse_numbers(records["sequence"]).to_numpy()
    unnamed = records.filter(["stop", "sequence"]).isna().any(axis=1) | visits["trip"].isna()
    visits = _without(visits, unnamed | times.stamps.isna().all(axis=1), BLANK, notes)
    names = [name for name in (*ACTUAL, *SCHEDULED) if name in visits]
    if times.days is not None:
        visits = _past_midnight(visits, names, times.days[visits.index])
    backward = visits["departure"] < visits["arrival"]
    visits = _without(visits, backward, "a departure before the arrival", notes)
    # The timetable gives the order also where a stop was not observed.
    time = reduce(pd.Series.fillna, (visits[name] for name in (*names[2:], *names[:2])))
    visits = _in_runs(visits.assign(time=time))
    place = "sequence" if "sequence" in visits else "stop"
    if place == "sequence":
        visits = visits.sort_values(["run", "sequence"], kind="stable")
    repeated = (visits[["run", place]] == visits[["run", place]].shift()).all(axis=1)
    visits = _without(visits, repeated, REPEAT, notes)
    alone = ~visits["run"].duplicated(keep=False)
    visits = _without(visits, alone, "a trip seen at one stop only", notes)
    return _within_minutes(visits.reset_index(drop=True), notes)


def _within_minutes(visits: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Spreads a trip's calls that were rounded to the same minute evenly over it."""
    calls = visits[list(ACTUAL)].melt(ignore_index=False).dropna().sort_index(kind="stable")
    times, runs = calls["value"], visits["run"][calls.index].to_numpy()
    if times.dt.second.any() or times.dt.microsecond.any():
        return visits
    same_run = np.append(False, runs[1:] == runs[:-1])
    same_minute = same_run & (times.diff() == pd.Timedelta(0)).to_numpy()
    moves = same_minute & ~calls.index.duplicated()
    if not moves.any() or (same_minute == same_run).all():
        return visits
    minutes = np.cumsum(~same_minute)
    ranks = pd.Series(moves).groupby(minutes).cumsum()
    counts = ranks.groupby(minutes).transform("max") + 1
    # A trip's ends stay where they are, or it would seem longer than it was.
    ends = (~same_run, np.append(~same_run[1:], True))
    first, last = (pd.Series(end).groupby(minutes).transform("any") for end in ends)
    shares = [(ranks + 0.5) / counts - 0.5, ranks / counts / 2, (ranks + 1) / counts / 2 - 0.5]
    shares = np.select([first == last, first, last], shares)
    shifts = pd.to_timedelta((60 * shares).round(3), unit="s").as_unit("us")
    spread = times + shifts.to_numpy()
    notes.append("the times are whole minutes, so stops reached in one minute were spread over it")
    return visits.assign(**{name: spread[calls["variable"] == name] for name in ACTUAL})


def skipping(stops: Ticks, starts: Ticks) -> Mask:
    """For each visit but the last, whether the trip's next stop is not one that follows it.

    A pair of stops is no section if as many trips call somewhere between them as do not.
    """
    patterns = Counter(tuple(run.tolist()) for run in np.split(stops, starts[1:]))
    direct: Counter[tuple[int, int]] = Counter()
    for pattern, trips in patterns.items():
        for pair in pairwise(pattern):
            direct[pair] += trips
    successors = defaultdict(list)
    for stop, successor in direct:
        successors[stop].append(successor)
    indirect: Counter[tuple[int, int]] = Counter()
    for pattern, trips in patterns.items():
        next_visit: dict[int, int] = {}
        for position, stop in reversed(list(enumerate(pattern))):
            # A trip that comes back to the stop first says nothing about this visit.
            back = next_visit.get(stop, len(pattern))
            for successor in successors[stop]:
                if position + 1 < next_visit.get(successor, back) < back:
                    indirect[stop, successor] += trips
            next_visit[stop] = position
    width = int(stops.max()) + 1
    pairs = stops[:-1] * width + stops[1:]

    def those(chosen: list[tuple[int, int]]) -> Mask:
        return np.isin(pairs, [one * width + other for one, other in chosen])

    skips = those([pair for pair, trips in direct.items() if indirect[pair] >= trips])
    skips[starts[1:] - 1] = False
    # Two stops logged in the wrong order show as a step back between skips.
    against = those([pair for pair, trips in direct.items() if direct[pair[::-1]] >= trips])
    return skips | (against & np.append(False, skips)[:-1] & np.append(skips, False)[1:])


def _without(
    visits: pd.DataFrame, faulty: pd.Series, reason: str, notes: list[str]
) -> pd.DataFrame:
    if faulty.any():
        where = rows_named(visits["row"][faulty])
        notes.append(f"set aside {counted(faulty.sum(), 'record')} for {reason}{where}")
    return visits[~faulty]


def _past_midnight(visits: pd.DataFrame, names: list[str], days: pd.Series) -> pd.DataFrame:
    """Where a trip's clock times lie over 12 hours apart, the early ones belong to the next day."""
    trips = visits.groupby([visits["run"], days]).ngroup()
    times = pd.DataFrame(
        {
            "trip": pd.concat([trips] * len(names)),
            "time": pd.concat([visits[name] for name in names]),
        }
    )
    times = times.dropna().sort_values(["trip", "time"])
    resumed = times[times.groupby("trip")["time"].diff() > HALF_DAY].groupby("trip")["time"].first()
    evening = resumed.reindex(trips).set_axis(visits.index)
    shifted = {
        name: visits[name].mask(visits[name] < evening, visits[name] + ONE_DAY) for name in names
    }
    return visits.assign(**shifted)


def _in_runs(visits: pd.DataFrame) -> pd.DataFrame:
    """Sorts by trip and time, and parts the runs of a trip that calls at its stops again."""
    visits = visits.sort_values(["run", "time"], kind="stable")
    reused = visits.duplicated(["run", "stop"]).groupby(visits["run"]).transform("any")
    starts = (visits["run"].diff() != 0) | (reused & (visits["time"].diff() > _BETWEEN_RUNS))
    if "sequence" in visits:
        lowest = visits["sequence"] == visits.groupby("run")["sequence"].transform("min")
        starts |= reused & lowest & (visits["sequence"].diff() < 0)
    return visits.assign(run=starts.cumsum())
