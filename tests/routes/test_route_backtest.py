"""Replaying records, and the report of it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from simulated_vehicles import (
    LEVEL,
    at,
    evenly,
    links_of,
    paces,
    said,
    stop_events,
    write_feed,
)
from support import shared_file
from waycast import routes
from waycast.report.route_page import write_route_report

DAY, FORECASTS = 86_400, ["mean", "median", "lo-90", "hi-90"]


@pytest.fixture(scope="module")
def events():
    seconds = 200 * paces(600, 4, 0.8)
    return stop_events(evenly(600, 3), seconds, scheduled=[150] * 4, route="<b>7</b>")


@pytest.fixture(scope="module")
def result(events):
    return routes.backtest(events, at(2 * DAY), model=LEVEL, refit=False, trips=100)


def test_outcomes_and_rivals_equal_a_plain_computation(events, result):
    trips = events.groupby("trip")["arrival"].agg(depart="min", arrive="max")
    trips["seconds"] = (trips["arrive"] - trips["depart"]).dt.total_seconds()
    whole = result.table.query("last_stop and not under_way")
    assert len(whole) == 100
    for row in whole.itertuples():
        assert row.actual == trips.loc[row.vehicle, "seconds"]
        ended = trips[trips["arrive"] < row.depart].sort_values("arrive")
        assert row.last_vehicle == ended["seconds"].iloc[-1]
        alike = (ended["arrive"] <= at(2 * DAY)) & (ended["depart"].dt.hour == row.depart.hour)
        assert row.time_of_day == ended["seconds"][alike].median()
        assert row.timetable == 600
    scores = result.scores().iloc[0]
    assert scores["mae"] == pytest.approx((whole["median"] - whole["actual"]).abs().mean())
    assert scores["mae_timetable"] == pytest.approx((600 - whole["actual"]).abs().mean())
    assert scores["coverage"] == whole["actual"].between(whole["lo-90"], whole["hi-90"]).sum()


def test_a_forecast_is_the_one_that_a_live_service_would_have_made(events, result):
    rows = result.table[result.table["under_way"]].tail(2)
    now, own = rows["depart"].iloc[0], events[events["trip"] == rows["vehicle"].iloc[0]]
    series, links = routes.from_stop_events(events), links_of("ABCDE")
    traffic = routes.Network(series.links).fit(series, LEVEL, until=at(2 * DAY), horizon="4h")
    driven = dict(zip(links[:2], own["arrival"].diff()[1:3], strict=True))
    stops = traffic.update(series, now).trip(links[2:], now, driven=driven).table(90)
    assert_allclose(rows[FORECASTS], stops[["seconds", *FORECASTS[1:]]], rtol=1e-6)


def test_scores_on_simulated_vehicles(result):
    scores, midway = result.scores().iloc[0], result.scores(under_way=True).iloc[0]
    assert 82 <= scores["coverage"] <= 97
    assert scores["mean_ratio"] == pytest.approx(1, abs=0.06)
    assert scores["mae"] < min(scores["mae_last_vehicle"], scores["mae_timetable"])
    assert midway["mae"] < 0.65 * midway["mae_without_driven"]
    assert result.scores("stops_ahead")["mae"].is_monotonic_increasing
    assert result.scores(["route", "hour"])["trips"].sum() == 100


@pytest.mark.parametrize("seed", range(2))
def test_no_forecast_or_rival_changes_with_later_records(seed):
    cut = at(np.random.default_rng(seed).integers(0.6 * DAY, 0.8 * DAY))
    events = stop_events(evenly(60, 1), 900 * paces(60, 2, 0.5, seed=seed))
    later = events["arrival"].mask(events["arrival"] > cut, cut + 1.7 * (events["arrival"] - cut))
    tables = [
        routes.backtest(each, at(DAY / 2), refit="2h").table
        for each in (events, events.assign(arrival=later))
    ]
    tables = [table[table["depart"] <= cut] for table in tables]
    assert len(tables[0]) > 10
    pd.testing.assert_frame_equal(*(table.drop(columns="actual") for table in tables))


def test_plate_matches_need_no_links():
    seconds = (60 * paces(200, 3, 0.3)).round()
    entries = evenly(200, 1)[:, None] + seconds.cumsum(axis=1) - seconds
    matches = pd.DataFrame({"plate": np.repeat(range(200), 3), "section": list("xyz") * 200})
    matches = matches.assign(entry=at(entries.ravel()), seconds=seconds.ravel())
    # The last vehicle was missed on y.
    result = routes.backtest(matches.drop(index=598), model=LEVEL, trips=10, level=80)
    assert result.scores("route").set_index("route")["trips"].to_dict() == {"x": 1, "x ... z": 9}
    assert "1 trip" in said(result)
    assert "lo-80" in result.table


def test_a_feed_is_a_rival(tmp_path):
    events = stop_events(1800 * np.arange(20, 44), [330, 330])
    result = routes.backtest(events, timetable=write_feed(tmp_path / "feed"), model=LEVEL)
    assert result.scores().loc[0, "mae_timetable"] == 60
    assert result.scores().loc[0, "mae"] < 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2030-01-01"}, "trips both before and after"),
        ({"start": "2000-01-01"}, "trips both before and after"),
        ({"sections": "origin"}, "from stop to stop"),
        ({"refit": 5}, "refit needs a unit"),
        ({"trips": 0}, "trips"),
        ({"links": pd.DataFrame({"link": ["z"], "from": [1], "to": [2]})}, "among the links"),
    ],
)
def test_bad_settings(events, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        routes.backtest(events, **options)


def test_the_report(result, tmp_path):
    write_route_report(path := tmp_path / "report.html", result, None)
    page = path.read_text()
    assert page.count("<img") == 2
    assert "&lt;b&gt;7&lt;/b&gt;" in page
    assert "<b>7" not in page
    assert "http" not in page.replace("http-equiv", "")
    for words in ("100 trips on 1 route", "Last vehicle", "Time of day", "Timetable", "own pace"):
        assert words in page


def test_one_morning_of_mbta_records_improves_on_the_timetable():
    records = shared_file("data/as_published/mbta_bus_timepoints_2018.csv")
    options = {"model": "naive", "refit": False, "trips": 100, "under_way": False}
    table = routes.backtest(records, "2018-10-01 12:00", **options).table.dropna(subset="timetable")
    ours, theirs = (
        (table[name] - table["actual"]).abs().mean() for name in ("median", "timetable")
    )
    assert ours < theirs
