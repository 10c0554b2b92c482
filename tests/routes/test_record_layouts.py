"""Vehicle records as operators publish them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from simulated_vehicles import at, evenly, fitted, paces, said, stop_events
from support import shared_file
from waycast.routes import Network, from_plate_matches, from_stop_events
from waycast.routes.records.series_file import with_carried

STARTS = 6 * 3600 + 1200 * np.arange(20)


def seconds_by(series, *names):
    return series.traversals.groupby(list(names))["seconds"].median().to_dict()


@pytest.mark.parametrize(
    ("planned", "actual"),
    [
        ("arrival_time", "actual_arrival"),
        ("schedule_arrival_time", "actual_arrival_time"),
        ("Scheduled", "Actual"),
        ("planned_arrival", "arrival"),
    ],
)
def test_actual_times_win_and_scheduled_ones_are_the_timetable(planned, actual):
    events = stop_events(STARTS, [600], scheduled=[300])
    series = from_stop_events(events.set_axis(["trip", "stop", actual, planned], axis=1))
    assert set(series.traversals["seconds"]) == {600}
    assert set(series.traversals["delay"]) == set(series.timetable["seconds"]) == {300}


def test_tides_stop_visits(tmp_path):
    (path := tmp_path / "stop_visits.csv").write_text(
        "service_date,trip_id_performed,trip_stop_sequence,vehicle_id,dwell,stop_id,"
        "schedule_arrival_time,actual_arrival_time,actual_departure_time\n"
        "2024-03-04,a,1,v,,A,2024-03-04T23:50:00,,2024-03-04T23:51:00\n"
        "2024-03-04,a,2,v,30,B,2024-03-04T23:55:00,2024-03-04T23:57:00,2024-03-04T23:57:30\n"
        "2024-03-04,a,3,v,,C,2024-03-05T00:02:00,2024-03-05T00:05:00,\n"
    )
    series = from_stop_events(path)
    assert seconds_by(series, "unique_id") == {"A to B": 360, "B to C": 480}
    assert series.traversals["delay"].tolist() == [120, 180]


def test_an_express_and_a_short_turn_keep_their_own_sections():
    local = stop_events(STARTS, [400, 400], route_id="local")
    express = stop_events(STARTS[:8], [450], "AC", route_id="express")
    short = stop_events(STARTS[:5], [1300], "BC", route_id="short")
    short["departure"] = short["arrival"] + pd.to_timedelta(900 * (short["stop"] == "B"), unit="s")
    events = pd.concat([local, express, short], ignore_index=True)
    series = from_stop_events(events.fillna({"departure": events["arrival"]}))
    assert series.set_aside.empty
    assert seconds_by(series, "route", "unique_id") == {
        ("express", "A to C"): 450,
        ("local", "A to B"): 400,
        ("local", "B to C"): 400,
        ("short", "B to C"): 400,
    }


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("route_id", (1, 2)),
        ("direction_id", (0, 1)),
        ("start_time", ("06:00:00", "06:01:00")),
        ("service_date", ("2024-03-03", "2024-03-04")),
    ],
)
def test_trips_of_one_name_are_told_apart(column, values):
    one = stop_events(STARTS, [300, 300], **{column: values[0]})
    other = stop_events(STARTS + 100, [200, 200], "XYZ", **{column: values[1]})
    series = from_stop_events(pd.concat([one, other]))
    wanted = {"A to B": 300, "B to C": 300, "X to Y": 200, "Y to Z": 200}
    assert seconds_by(series, "unique_id") == wanted
    assert series.traversals["run"].nunique() == 40


@pytest.mark.parametrize(
    "spelt",
    [
        lambda seconds: seconds,
        lambda seconds: seconds.astype(str),
        lambda seconds: seconds / 86_400,
        lambda seconds: seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60,
        lambda seconds: (pd.Timestamp("1900") + pd.to_timedelta(seconds, unit="s")).astype(str),
    ],
    ids=["seconds", "text", "fractions", "HHMMSS", "placeholder date"],
)
def test_times_of_day_beside_a_service_date(spelt):
    events = stop_events(20 * 3600 + 1013 * np.arange(20), [164, 71])
    since_midnight = (events["arrival"] - at(0)).dt.total_seconds().astype(int)
    series = from_stop_events(events.assign(arrival=spelt(since_midnight), date="2024-03-04"))
    pd.testing.assert_frame_equal(series.table, from_stop_events(events).table, check_dtype=False)


@pytest.mark.parametrize("rounding", ["floor", "round"])
@pytest.mark.parametrize("leg", [25, 40, 100])
def test_stamps_in_whole_minutes_are_unbiased(rounding, leg):
    starts = evenly(300, 2) + np.random.default_rng(0).integers(0, 60, 300)
    events = stop_events(starts, leg * paces(300, 12, 0.1, 0.25), range(13))
    traffic = fitted(events.assign(arrival=getattr(events["arrival"].dt, rounding)("min")))
    trip, truth = traffic.fastest_path(0, 12, traffic.start), leg * paces(9000, 12, 0.1, 0.25, 1)
    assert trip.seconds == pytest.approx(truth.sum(axis=1).mean(), rel=0.02)
    assert_allclose(trip.interval(90), np.quantile(truth.sum(axis=1), [0.05, 0.95]), atol=35)


@pytest.mark.parametrize(
    ("column", "value"),
    [("seconds", 90), ("travel_time", 90), ("duration_min", 1.5), ("duration", "0:01:30")],
)
def test_an_entry_with_a_duration(column, value):
    series = from_plate_matches(
        pd.DataFrame({"plate": range(20), "entry": at(STARTS), column: value})
    )
    assert (series.traversals["exit"] == at(STARTS + 90)).all()


@pytest.mark.parametrize("section", [{}, {"section": "tunnel"}])
def test_directions_are_series_of_their_own(section):
    way = np.arange(20) % 2
    matches = {"vehicle": range(20), "direction": way, "entry": at(STARTS), **section}
    series = from_plate_matches(pd.DataFrame(matches).assign(exit=at(STARTS + 600 * (1 + way))))
    assert list(seconds_by(series, "unique_id").values()) == [600, 1200]
    assert "direction" in said(series)


def test_notes_name_the_rows_and_come_once():
    events = stop_events(STARTS, [300, 300]).assign(sequence=[1, 2, 3] * 20)
    events.loc[[4, 10], "arrival"] -= pd.Timedelta("6min")
    events.loc[30, "trip"] = None
    text = said(from_stop_events(events))
    assert "1 record for a blank identifier or time (row 31)" in text
    assert "2 traversals of 39 for a negative or zero time (rows 5, 11)" in text


@pytest.mark.parametrize(
    ("cell", "options"),
    [("soon", {}), ("soon", {"date": "2024-03-04"}), ("2024-13-45 10:00:00", {})],
)
@pytest.mark.parametrize("column", ["arrival", "departure"])
def test_a_time_that_cannot_be_read_names_its_row(cell, options, column):
    events = stop_events(STARTS, [300])
    texts = events["arrival"].dt.strftime("%H:%M:%S" if options else "%Y-%m-%d %H:%M:%S")
    events = events.assign(arrival=texts, departure=texts)
    events.loc[2, "arrival"], events.loc[6, column] = None, cell
    with pytest.raises(wc.WaycastError, match=rf"{cell}.*\brow 7\b|\brow 7\b.*{cell}"):
        from_stop_events(events, **options)


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [("vehicles", "[[1,2]]", "row 2 has"), ("stamped", "entry", "in every row")],
)
def test_a_damaged_file_of_series(column, cell, message):
    series = from_stop_events(stop_events(STARTS, [300]))
    table = with_carried(series)
    table.loc[1, column] = cell
    with pytest.raises(wc.WaycastError, match=message):
        Network(series.links).fit(table)


def test_the_mbta_day():
    series = from_stop_events(shared_file("data/as_published/mbta_bus_timepoints_2018.csv"))
    rows = series.traversals
    assert rows["route"].nunique() == 29
    first = rows[rows["vehicle"].astype(str) == "40836715"].iloc[0]
    assert (first["unique_id"], first["seconds"], first["delay"]) == ("75 to 79", 163, 87)
    assert f"{first['entry']:%F %T}" == "2018-10-01 05:20:44"
