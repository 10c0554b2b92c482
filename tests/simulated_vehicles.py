"""Simulated vehicles whose true distribution is known."""

from itertools import pairwise

import numpy as np
import pandas as pd

import waycast as wc
from waycast import routes

MONDAY = pd.Timestamp("2024-03-04")
# A link's forecast is then the mean of its past, which suits roads with no pattern.
LEVEL = wc.ARIMA((0, 0, 0))


def at(seconds):
    return MONDAY + pd.to_timedelta(seconds, unit="s")


def paces(count, links, correlation, spread=0.3, seed=0):
    """Lognormal with a median of 1, a row a vehicle. The logarithms have that correlation."""
    random = np.random.default_rng(seed)
    own, each = random.standard_normal((count, 1)), random.standard_normal((count, links))
    return np.exp(spread * (np.sqrt(correlation) * own + np.sqrt(1 - correlation) * each))


def stop_events(starts, seconds, stops="ABCDEFGHIJK", scheduled=None, name="t", **columns):
    """Trips that leave at `starts`, in seconds since Monday, and take a row of `seconds` each."""

    def arrivals(times):
        times = np.broadcast_to(times, (len(starts), np.shape(seconds)[-1]))
        return at(np.column_stack([starts, times]).cumsum(axis=1).round().ravel())

    calls = np.shape(seconds)[-1] + 1
    events = pd.DataFrame(
        {
            "trip": np.repeat([f"{name}{number}" for number in range(len(starts))], calls),
            "stop": list(stops)[:calls] * len(starts),
            "arrival": arrivals(seconds),
            **columns,
        }
    )
    return events if scheduled is None else events.assign(scheduled_arrival=arrivals(scheduled))


def evenly(count, days):
    return np.linspace(0, days * 86_400, count, endpoint=False).round()


def fitted(events, model=LEVEL, freq="10min", **options):
    series = routes.from_stop_events(events, freq)
    return routes.Network(series.links).fit(series, model, threads=1, **options)


def links_of(stops):
    return [f"{one} to {other}" for one, other in pairwise(stops)]


def said(result):
    return " | ".join(map(str, result.notes))


def write_feed(folder, **changes):
    """A GTFS feed of A, B and C on weekdays: route 7 every half hour, slower from 07:00 to 09:00.

    Each change replaces one file's text, or with None removes it.
    """
    trips, calls = ["route_id,service_id,trip_id,direction_id"], []
    for minute in range(5 * 60, 25 * 60, 30):
        trips.append(f"7,week,t{minute},0")
        leg = 10 if 7 * 60 <= minute < 9 * 60 else 5
        for place, stop in enumerate("ABC"):
            hour, past = divmod(minute + place * leg, 60)
            calls.append(f"t{minute},{hour}:{past:02}:00,{hour}:{past:02}:00,{stop},{place + 1}")
    files = {
        "trips": "\n".join(trips),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "\n".join(calls),
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
        "start_date,end_date\nweek,1,1,1,1,1,0,0,20240101,20241231",
    }
    folder.mkdir(exist_ok=True)
    for name, text in (files | changes).items():
        if text is not None:
            (folder / f"{name}.txt").write_text(text + "\n")
    return folder
