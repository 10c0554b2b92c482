"""From stop events and plate matches to series."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import waycast as wc
from support import shared_file
from waycast.routes import Network, from_plate_matches, from_stop_events

DAY = pd.Timestamp("2024-03-04")


def at(seconds):
    return DAY + pd.to_timedelta(seconds, unit="s")


def trips(count=4):
    """Half-hourly from 08:00: 30 s at each of A to D, and 100, 200 and 300 s between them."""
    starts = np.repeat(8 * 3600 + 1800 * np.arange(count), 4)
    arrival = starts + np.tile([-30, 100, 330, 660], count)
    return pd.DataFrame(
        {
            "trip": np.repeat(np.arange(count), 4),
            "stop": list("ABCD") * count,
            "arrival": at(arrival),
            "departure": at(arrival + 30),
        }
    )


def long_ago(events):
    century = pd.Timedelta(days=36_500)
    return events.assign(
        arrival=events["arrival"] - century, departure=events["departure"] - century
    )


def values(series):
    known = series.table.dropna()
    return {name: sorted(set(y)) for name, y in known.groupby("unique_id", sort=False)["y"]}


def notes(series):
    return " | ".join(map(str, series.notes))


DWELLS = {f"dwell at {stop}": [30] for stop in "BCD"}
SECTIONS = {"A to B": [100], "B to C": [230], "C to D": [330]}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, SECTIONS),
        ({"dwell": "apart"}, {"A to B": [100], "B to C": [200], "C to D": [300], **DWELLS}),
        ({"sections": "origin"}, {"A to B": [100], "A to C": [330], "A to D": [660]}),
        (
            {"sections": "origin", "dwell": "apart"},
            {"A to B": [100], "A to C": [300], "A to D": [600], **DWELLS},
        ),
    ],
)
def test_sections_and_dwell(options, expected):
    series = from_stop_events(trips().sample(frac=1, random_state=0), **options)
    assert values(series) == expected
    assert series.links["link"].tolist() == [name for name in expected if name not in DWELLS]
    assert series.set_aside.empty


def test_a_value_is_stamped_when_it_is_known():
    table = from_stop_events(trips(1), "5min").table.dropna()
    assert table["ds"].dt.strftime("%H:%M").tolist() == ["08:05", "08:10", "08:15"]


@given(st.integers(0, 2**32), st.sampled_from(["median", "mean"]))
@settings(max_examples=12)
def test_rows_never_change_when_later_records_arrive(seed, statistic):
    random = np.random.default_rng(seed)
    entry = random.integers(20_000, size=150)
    left = entry + random.lognormal(6, 1.2, 150).astype(int) - 40
    matches = pd.DataFrame(
        {"vehicle": random.integers(40, size=150), "entry": at(entry), "exit": at(left)}
    )
    cut = at(600 * random.integers(10, 30))
    whole = from_plate_matches(matches, statistic=statistic).table
    early = from_plate_matches(matches[matches["exit"] <= cut], statistic=statistic).table
    pd.testing.assert_frame_equal(whole[whole["ds"] <= cut].dropna(), early.dropna())


def test_series_equal_a_plain_resample():
    random = np.random.default_rng(0)
    entry, seconds = random.integers(9000, size=300), random.integers(200, 400, 300)
    matches = pd.DataFrame({"plate": range(300), "Entry": at(entry), "EXIT": at(entry + seconds)})
    plain = pd.Series(seconds, at(entry + seconds)).resample("2min", closed="right", label="right")
    table = from_plate_matches(matches, "2min", statistic="mean").table
    assert table["ds"].tolist() == plain.mean().index.tolist()
    np.testing.assert_allclose(table["y"], plain.mean())


def test_impossible_records_are_set_aside_and_counted():
    events = trips(12).assign(sequence=np.tile([10, 20, 35, 40], 12))
    minute = pd.Timedelta("1min")
    events.loc[7, ["arrival", "departure"]] -= 8 * minute
    events.loc[11, "departure"] -= minute
    events.loc[15, "trip"] = None
    events.loc[43, ["arrival", "departure"]] += 60 * minute
    series = from_stop_events(pd.concat([events.drop(index=17), events.iloc[[21, 22]]]))
    assert values(series) == SECTIONS
    for text in (
        "1 record for a blank",
        "1 record for a departure before the arrival",
        "2 records for a repeat",
        "1 traversal of 33 for a negative or zero time",
        "1 traversal of 33 for a skipped stop",
        "1 traversal of 33 for an outlying time",
    ):
        assert text in notes(series)
    assert series.set_aside["vehicle"].tolist() == [1, 4, 10]


def test_names_match_in_any_unicode_form_and_lone_records_are_counted():
    events = trips().replace({"stop": {"B": "\u00e9"}})
    events.loc[1, "stop"] = "e\u0301 "
    events.loc[15, "trip"] = 99
    series = from_stop_events(events)
    assert list(values(series)) == ["A to \u00e9", "\u00e9 to C", "C to D"]
    assert "1 record for a trip seen at one stop only" in notes(series)


def test_stops_logged_in_the_wrong_order_make_no_section():
    events = trips()
    events.loc[[1, 2], "stop"] = ["C", "B"]
    assert values(from_stop_events(events)) == SECTIONS


def test_branches_loops_and_both_directions_are_sections():
    patterns = ["ABCA", "ABCA", "ABX", "XBA"]
    rows = [
        (trip, stop, at(1000 * trip + 60 * place))
        for trip, pattern in enumerate(patterns)
        for place, stop in enumerate(pattern)
    ]
    series = from_stop_events(pd.DataFrame(rows[:-3], columns=["trip", "stop", "departure"]))
    assert set(values(series)) == {"A to B", "B to C", "C to A", "B to X"}
    series = from_stop_events(pd.DataFrame(rows[-6:], columns=["trip", "stop", "arrival"]))
    assert set(values(series)) == {"A to B", "B to X", "X to B", "B to A"}


def test_a_trip_first_seen_on_its_way_has_no_time_from_the_origin():
    events = trips(6).drop(index=0)
    assert values(from_stop_events(events)) == SECTIONS
    assert "2 traversals of 17 for a trip not seen" in notes(
        from_stop_events(events, sections="origin")
    )


def test_a_lasting_jam_is_soon_believed():
    entry, seconds = 600 * np.arange(60), np.repeat([100, 900], 30)
    matches = pd.DataFrame({"vehicle": range(60), "entry": at(entry), "exit": at(entry + seconds)})
    assert len(from_plate_matches(matches).set_aside) == 8
    assert from_plate_matches(matches, outlier_ratio=None).set_aside.empty


@pytest.mark.parametrize(
    ("clocks", "day"),
    [
        (["23:50:00", "24:05:00", "25:10:00"], "2024-03-04"),
        (["23:50", "0:05", "1:10"], "20240304"),
        (["11:50 PM", "12:05 AM", "1:10 AM"], "4 March 2024"),
        (["2024-03-04 23:50", "2024-03-04 24:05", "2024-03-04T25:10:00"], None),
        (pd.to_timedelta(["23:50:00", "24:05:00", "25:10:00"]), DAY),
    ],
)
def test_trips_across_midnight(clocks, day):
    events = pd.DataFrame({"trip_id": "t", "stop_sequence": [1, 2, 3], "arrival_time": clocks})
    dated = events if day is None else events.assign(service_date=day)
    for series in (from_stop_events(dated), from_stop_events(events, date=day)):
        assert values(series) == {"1 to 2": [900], "2 to 3": [3900]}
        assert series.table["ds"].max() == pd.Timestamp("2024-03-05 01:10")


def test_a_trip_s_name_may_return_each_day():
    today = trips().assign(sequence=[1, 2, 3, 4] * 4)
    tomorrow = today.copy()
    tomorrow[["arrival", "departure"]] += pd.Timedelta(days=1)
    series = from_stop_events(pd.concat([today, tomorrow]))
    assert (values(series), len(series.traversals)) == (SECTIONS, 24)


def test_a_clock_change_takes_no_time():
    times = {"entry": ["2024-03-31 01:55"], "exit": ["2024-03-31 03:05"]}
    series = from_plate_matches(pd.DataFrame({"vehicle": 1, **times}), timezone="Europe/Copenhagen")
    assert values(series) == {"section": [600]}
    assert series.table["ds"].iloc[0].isoformat() == "2024-03-31T03:10:00+02:00"


def test_plate_matches_by_section():
    rows = [("a", "N", 0, 60), ("a", "N", 0, 62), ("a", "S", 5, 75), ("a", "N", 900, 960)]
    rows += [("b", "N", 50, 40), ("c", "N", 10, np.nan), (None, "S", 0, 70)]
    table = pd.DataFrame(rows, columns=["reg", "link", "entry", "exit"])
    table = pl.from_pandas(table.assign(entry=at(table["entry"]), exit=at(table["exit"])))
    series = from_plate_matches(table, columns={"vehicle": "reg"})
    assert series.traversals["seconds"].to_list() == [60, 70, 70, 60]
    assert [reason.split()[1] for reason in series.set_aside["reason"]] == [
        "negative",
        "repeat",
        "blank",
    ]


def test_series_feed_a_network():
    series = from_stop_events(wc.datasets.town_stop_events(), "30min")
    traffic = Network(series.links).fit(series)
    quiet, jammed = (traffic.fastest_path("West", "East", f"2024-03-07 {h}") for h in ("12", "08"))
    assert 800 < quiet.seconds < 1000 < 1400 < jammed.seconds


def test_the_real_bus_route():
    series = from_stop_events(shared_file("data/bus_route24304_stop_events.csv"), sections="origin")
    whole = series.traversals.query("unique_id == '1 to 21'")["seconds"]
    assert (len(series.links), len(whole), whole.median()) == (20, 2197, 3482)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda e: e.drop(columns="trip"), {}, "no column trip.*--columns"),
        (lambda e: e.drop(columns="stop"), {}, "no column stop or sequence"),
        (lambda e: e.drop(columns="arrival"), {"dwell": "apart"}, "both arrival and departure"),
        (lambda e: e.assign(trip=range(16)), {}, "no trip has usable records at two stops"),
        (lambda e: e.assign(arrival="8:00", departure="8:01"), {}, "date column or --date"),
        (lambda e: e.assign(arrival="soon", departure="later"), {}, "cannot read 'soon'"),
        (lambda e: e.assign(arrival=None, departure=None), {}, "no arrival or departure time"),
        (lambda e: e.assign(arrival=DAY, departure=DAY), {}, "no usable traversal"),
        (lambda e: pd.concat([e, long_ago(e)]), {}, "stray stamp"),
        (lambda e: e, {"date": "2024-03-04"}, "carry their dates"),
        (lambda e: e, {"freq": "7min"}, "divide a day"),
        (lambda e: e, {"columns": {"bus": "trip"}}, "each role"),
        (lambda e: e, {"columns": {"trip": "bus"}}, "no column 'bus'"),
        (lambda e: e, {"dwel": "apart"}, "no option dwel"),
    ],
)
def test_bad_records(change, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        from_stop_events(change(trips()), **options)
