"""Puts stop events in order along their trips, and finds which stops follow each other."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd

from waycast.data.columns import parse_numbers
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import counted
from waycast.routes.records.record_times import HALF_DAY, ONE_DAY, RecordTimes
from waycast.routes.records.traversals import BLANK, REPEAT
from waycast.routes.tables import as_keys

# A trip's name that comes again after this long is another run, as in a timetable's next day.
_BETWEEN_RUNS = pd.Timedelta(hours=6)


def ordered_visits(records: pd.DataFrame, times: RecordTimes, notes: list[str]) -> pd.DataFrame:
    """The sound records in order, as `trip`, `run`, `stop`, `arrival` and `departure`."""
    stops = records["stop"] if "stop" in records else records["sequence"]
    visits = times.stamps.assign(trip=records["trip"], stop=as_keys(stops))
    # A feed with one time for each stop has no dwell.
    for name, other in (("arrival", "departure"), ("departure", "arrival")):
        if name not in visits:
            visits[name] = visits[other]
            notes.append(f"there is no {name} column, so the {other} stands for it")
    if "sequence" in records:
        visits["sequence"] = parse_numbers(records["sequence"]).to_numpy()
    timeless = times.stamps.isna().all(axis=1)
    blank = records.filter(["trip", "stop", "sequence"]).isna().any(axis=1) | timeless
    visits = _without(visits, blank, BLANK, notes)
    visits = visits.assign(run=pd.factorize(as_keys(visits["trip"]))[0])
    if times.days is not None:
        visits = _past_midnight(visits, times.days[visits.index])
    backward = visits["departure"] < visits["arrival"]
    visits = _without(visits, backward, "a departure before the arrival", notes)
    visits = _in_runs(visits.assign(time=visits["arrival"].fillna(visits["departure"])))
    place = "sequence" if "sequence" in visits else "stop"
    if place == "sequence":
        visits = visits.sort_values(["run", "sequence"], kind="stable")
    repeated = (visits[["run", place]] == visits[["run", place]].shift()).all(axis=1)
    visits = _without(visits, repeated, REPEAT, notes)
    alone = ~visits["run"].duplicated(keep=False)
    return _without(visits, alone, "a trip seen at one stop only", notes).reset_index(drop=True)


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
        notes.append(f"set aside {counted(faulty.sum(), 'record')} for {reason}")
    return visits[~faulty]


def _past_midnight(visits: pd.DataFrame, days: pd.Series) -> pd.DataFrame:
    """Where a trip's clock times lie over 12 hours apart, the early ones belong to the next day."""
    trips = visits.groupby([visits["run"], days]).ngroup()
    times = pd.DataFrame(
        {
            "trip": pd.concat([trips, trips]),
            "time": pd.concat([visits["arrival"], visits["departure"]]),
        }
    )
    times = times.dropna().sort_values(["trip", "time"])
    resumed = times[times.groupby("trip")["time"].diff() > HALF_DAY].groupby("trip")["time"].first()
    evening = resumed.reindex(trips).set_axis(visits.index)
    shifted = {
        name: visits[name].mask(visits[name] < evening, visits[name] + ONE_DAY)
        for name in ("arrival", "departure")
    }
    return visits.assign(**shifted)


def _in_runs(visits: pd.DataFrame) -> pd.DataFrame:
    """Sorts by trip and time, and parts the runs of a trip that calls at its stops again."""
    visits = visits.sort_values(["run", "time"], kind="stable")
    reused = visits.duplicated(["run", "stop"]).groupby(visits["run"]).transform("any")
    starts = (visits["run"].diff() != 0) | (reused & (visits["time"].diff() > _BETWEEN_RUNS))
    return visits.assign(run=starts.cumsum())
