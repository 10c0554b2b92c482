"""Named routes, and scheduled times from the records or a GTFS feed."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from simulated_vehicles import LEVEL, at, fitted, links_of, paces, said, stop_events, write_feed
from waycast import routes

HOUR, DAY, LINKS = 3600, 86_400, links_of("ABC")
ROAD = pd.DataFrame({"link": LINKS, "from_node": ["A", "B"], "to_node": ["B", "C"]})


def service(days=1, every=600):
    """The departures from 05:00 to 23:00."""
    return (DAY * np.arange(days)[:, None] + np.arange(5 * HOUR, 23 * HOUR, every)).ravel()


def noisy(seconds, count, spread=0.08):
    return seconds * paces(count, np.shape(seconds)[-1], 0, spread) / np.exp(spread**2 / 2)


@pytest.fixture(scope="module")
def lines():
    """All go from A to C: a local by B, an express, and a slow tram on the local's links."""
    starts, count = service(3), len(service(3))
    local = stop_events(starts, noisy([400, 400], count), route=1, direction="Out")
    back = stop_events(starts, noisy([300, 300], count), "CBA", route=1, direction="In")
    express = stop_events(starts + 60, noisy([450], count), "AC", route="X", direction="Out")
    tram = stop_events(starts + 300, noisy([600, 400], count), route="T", direction="Out")
    return fitted(pd.concat([local, back, express, tram]))


def test_a_bus_follows_its_own_route_at_its_own_pace(lines):
    assert lines.routes == ["1 In", "1 Out", "T Out", "X Out"]
    trips = {name: lines.fastest_path("A", "C", lines.start, route=name) for name in (None, 1, "T")}
    assert [trip.route for trip in trips.values()] == ["X Out", "1 Out", "T Out"]
    assert [trip.nodes for trip in trips.values()] == [["A", "C"], *[["A", "B", "C"]] * 2]
    assert_allclose([trip.seconds for trip in trips.values()], [450, 800, 1000], rtol=0.02)
    assert lines.fastest_path("C", "A", lines.start, route=1).route == "1 In"


def test_an_unknown_route_widens_the_interval(lines):
    low, high = lines.trip(LINKS[:1], lines.start).interval(90)
    assert low < 400 < 600 < high
    assert lines.trip(LINKS[:1], lines.start, route=1).interval(90)[1] < 480


@pytest.mark.parametrize(
    ("route", "message"), [("9", "unknown route '9'"), ("X", "does not run from 'A' to 'B'")]
)
def test_bad_routes(lines, route, message):
    with pytest.raises(wc.WaycastError, match=message):
        lines.fastest_path("A", "B", lines.start, route=route)


def with_a_peak(starts):
    return np.where((starts % DAY // HOUR == 17)[:, None], [600, 600], [300, 300])


@pytest.mark.parametrize("until", ["2024-03-04 04:00", "2024-03-04 05:10", "2024-03-04 11:00"])
def test_the_timetable_knows_the_evening_peak_that_the_records_have_not_seen(until):
    starts = service()
    planned = with_a_peak(starts)
    traffic = fitted(
        stop_events(starts, noisy(planned, len(starts)), scheduled=planned), None, until=until
    )
    for depart, seconds in (("14:00", 600), ("17:20", 1200)):
        trip = traffic.trip(LINKS, f"2024-03-04 {depart}")
        assert trip.seconds == pytest.approx(seconds, rel=0.02)
        assert trip.interval(90)[0] < 0.95 * seconds < 1.05 * seconds < trip.interval(90)[1]


def test_misplaced_time_is_moved_and_the_total_is_kept():
    starts = service()
    events = stop_events(starts, noisy([400, 200], len(starts)), scheduled=[300, 300])
    # Some trips are under way at the fit, and have shown only the link that overruns.
    stops = fitted(events, until="2024-03-04 07:10").trip(LINKS, "2024-03-04 14:00").table()
    assert_allclose(stops["seconds"], [400, 600], rtol=0.03)
    assert_allclose(stops["delay"], [100, 0], atol=15)


def test_records_that_know_better_win():
    starts = service(5)
    events = stop_events(starts, noisy(with_a_peak(starts) + 60, len(starts)), scheduled=[300, 300])
    traffic = fitted(events, wc.Profile(LEVEL, 144), until="2024-03-08 04:00")
    for depart, seconds in (("14:00", 720), ("17:20", 1320)):
        trip = traffic.trip(LINKS, f"2024-03-08 {depart}")
        assert trip.seconds == pytest.approx(seconds, rel=0.07)
        assert trip.delay == pytest.approx(trip.seconds - 600)


@pytest.mark.parametrize("factor", [0.6, 1.6, 3])
def test_a_sudden_change_shows_through_a_timetable_that_has_been_right(factor):
    starts = service()
    seconds = noisy([300, 300], len(starts)) * np.where(starts >= 13 * HOUR, factor, 1)[:, None]
    series = routes.from_stop_events(stop_events(starts, seconds, scheduled=[300, 300]))
    traffic = routes.Network(series.links).fit(series, wc.Naive(), until=at(12 * HOUR))
    traffic = traffic.update(series, at(15 * HOUR))
    assert traffic.trip(LINKS, traffic.start).seconds == pytest.approx(600 * factor, rel=0.25)
    assert traffic.trip(LINKS, at(21 * HOUR)).seconds == pytest.approx(600, rel=0.03)


@pytest.fixture
def feed(tmp_path):
    return write_feed(tmp_path / "feed")


def on_feed(feed, until="2024-03-04 04:00", **options):
    return routes.Network(ROAD).fit(None, timetable=feed, until=until, **options)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_feed_alone_forecasts(feed, zipped):
    traffic = on_feed(shutil.make_archive(feed, "zip", feed) if zipped else feed)
    assert "run at their scheduled times" in said(traffic)
    for again in (traffic, wc.load(traffic.to_bytes())):
        departs = ["2024-03-04 06:00", "2024-03-04 07:30", "2024-03-05 00:30"]
        assert_allclose([again.trip(LINKS, one).seconds for one in departs], [600, 1200, 600])
        assert again.trip(LINKS, departs[2]).due == pd.Timestamp(departs[2])
        assert again.routes == ["7 0"]


def test_the_delay_is_against_the_nearest_run_or_the_one_named(feed):
    traffic = on_feed(feed)
    nearest = traffic.trip(LINKS, "2024-03-04 12:20")
    assert (nearest.due, nearest.delay) == (pd.Timestamp("2024-03-04 12:30"), pytest.approx(-600))
    late = traffic.trip(LINKS, "2024-03-04 12:20", due="2024-03-04 12:00")
    assert late.delay == pytest.approx(1200)
    assert late.table()["scheduled"].dt.strftime("%H:%M").tolist() == ["12:05", "12:10"]
    assert late.plot().axes


def test_the_feed_s_calendar_frequencies_and_blank_times(tmp_path):
    feed = write_feed(
        tmp_path / "feed",
        trips="route_id,service_id,trip_id\n7,week,usual\n7,feast,slow",
        stop_times="trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        "usual,05:50:00,06:00:00,A,1\nusual,,,B,2\nusual,06:06:00,06:06:00,passed,3\n"
        "usual,06:10:00,06:10:00,C,4\n"
        "slow,09:00:00,09:00:00,A,1\nslow,09:20:00,09:20:00,B,2\nslow,09:40:00,09:40:00,C,3",
        frequencies="trip_id,start_time,end_time,headway_secs\nusual,06:00:00,20:00:00,900",
        calendar_dates="service_id,date,exception_type\nweek,20240305,2\nfeast,20240305,1",
    )
    traffic = on_feed(feed, horizon="2D")
    usual = traffic.trip(LINKS, "2024-03-04 09:16")
    assert_allclose(usual.table()["seconds"], [180, 600])
    assert usual.due == pd.Timestamp("2024-03-04 09:15")
    assert traffic.trip(LINKS, "2024-03-05 09:00").seconds == pytest.approx(2400, rel=0.02)


def test_the_feed_s_zone_holds_across_a_clock_change(tmp_path):
    feed = write_feed(tmp_path / "feed", agency="agency_timezone\nAmerica/New_York")
    traffic = on_feed(feed, pd.Timestamp("2024-03-08", tz="UTC"), horizon="5D")
    for depart in ("2024-03-08 12:00", "2024-03-11 11:00"):  # Both are 07:00 there.
        assert traffic.trip(LINKS, depart).seconds == pytest.approx(1200)


@pytest.mark.parametrize(("labels", "name"), [({}, "7"), ({"direction": "Out"}, "7 Out")])
def test_a_feed_s_route_is_the_one_in_the_records(feed, labels, name):
    starts = np.arange(10, 12, 0.5) * HOUR
    traffic = fitted(stop_events(starts, [300, 300], route=7, **labels), timetable=feed)
    assert traffic.routes == [name]
    trip = traffic.trip(LINKS, "2024-03-05 07:30")
    assert (trip.route, trip.seconds) == (name, pytest.approx(1200, rel=0.01))


def test_a_feed_beside_plain_series(feed, long_table):
    times = long_table(dict.fromkeys(LINKS[:1], [300] * 12), start="2024-03-04 10:00")
    traffic = routes.Network(ROAD).fit(times, timetable=feed)
    assert traffic.trip(LINKS, "2024-03-05 07:30").seconds == pytest.approx(1200, rel=0.01)


STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trips": None}, "has no trips.txt"),
        ({"calendar": None}, "no calendar.txt or calendar_dates.txt"),
        ({"trips": "trip_id\nt300"}, "trips.txt of the GTFS feed has no column 'route_id'"),
        ({"stop_times": STOP_TIMES + "t300,5:00,5:00,A,1\nt300,soon,,B,2"}, "'soon'.*row 2"),
        ({"stop_times": STOP_TIMES + "t300,5:00,5:00,Y,1\nt300,5:09,,Z,2"}, "no trip of the"),
        ({"stop_times": STOP_TIMES}, "stop_times.txt of the GTFS feed has no rows"),
        ({"stop_times": STOP_TIMES + "t300,5:00,5:00,A,"}, "a blank as the stop_sequence in row 1"),
        ({"stop_times": STOP_TIMES + "t300,5:00,5:00,A,inf"}, "'inf' as the stop_sequence"),
        ({"trips": "trip_id;route_id;service_id\nt300;1;week"}, "split at commas, has 'trip_id;"),
        ({"calendar_dates": "service_id,date,exception_type\nweek,20240305,0"}, "'0' as the exc"),
        ({"agency": "agency_timezone\nMars"}, "unknown time zone"),
    ],
)
def test_bad_feeds(tmp_path, changes, message):
    with pytest.raises(wc.WaycastError, match=message):
        on_feed(write_feed(tmp_path / "feed", **changes))


@pytest.mark.parametrize("file", ["trips", "stop_times", "calendar"])
@pytest.mark.parametrize(
    "retyped",
    [
        lambda head, rows: [head, *(row.replace(",", "  , ") + " " for row in rows)],
        lambda head, rows: [head.upper(), *rows],
        lambda head, rows: [head, rows[0], "," * head.count(","), *rows[1:], "," * head.count(",")],
    ],
    ids=["padded", "capitals", "blank rows"],
)
def test_a_feed_as_a_spreadsheet_leaves_it(feed, file, retyped):
    expected = on_feed(feed).trip(LINKS, "2024-03-04 09:00")
    head, *rows = (feed / f"{file}.txt").read_text().splitlines()
    (feed / f"{file}.txt").write_text("\r\n".join(retyped(head, rows)))
    trip = on_feed(feed).trip(LINKS, "2024-03-04 09:00")
    assert (trip.seconds, trip.due) == (expected.seconds, expected.due)


def test_no_times_need_a_timetable_and_a_start(feed):
    with pytest.raises(wc.WaycastError, match="travel times, a timetable or both"):
        routes.Network(ROAD).fit(None)
    with pytest.raises(wc.WaycastError, match="give until"):
        on_feed(feed, None)


def test_notes_that_differ_only_in_their_figures_are_merged(long_table):
    values = 300 * paces(2, 40, 0, 0.1)
    times = long_table(dict(zip(LINKS, values, strict=True))).drop(index=range(5))
    traffic = routes.Network(ROAD).fit(times, wc.Profile(LEVEL, 144))
    assert said(traffic).count("season of 144") == 1
    assert "likewise 'B to C'" in said(traffic)
