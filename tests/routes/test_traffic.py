"""Fitting and updating a network, and its refusals."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import waycast as wc
from waycast import datasets
from waycast.datasets._town import simulate_town
from waycast.routes import Network

DIRECT = ["West-Market", "Market-Bridge", "Bridge-East"]


def test_the_shipped_town_is_what_its_simulation_gives():
    for name, table in simulate_town().items():
        shipped = pd.read_csv(datasets.path(name.removesuffix(".csv")))
        assert shipped.to_dict("list") == table.to_dict("list")


def test_each_link_is_read_at_the_moment_it_is_entered(line, long_table):
    turns = pd.DataFrame({"from_link": [0], "to_link": [1], "seconds": [60]})
    times = long_table([[840] * 5, [100, 200, 400, 400, 400]])
    stops = line(2, turns).with_times(times).trip([0, 1], "2024-03-04").table()
    assert stops["seconds"].tolist() == [840, 840 + 60 + 300]
    assert stops["arrival"].iloc[-1] == pd.Timestamp("2024-03-04 00:20")


def test_exit_stamps_are_turned_into_entry_times(line, long_table):
    # A vehicle that enters at t takes 3000 + t / 4, so one that leaves at x took (12000 + x) / 5.
    middles = 600 * np.arange(40) - 300
    times = long_table([(12_000 + middles) / 5])
    traffic = line(1).fit(times, wc.ETS("AAN"), stamped="exit")
    assert traffic.trip([0], "2024-03-04 07:00").seconds == pytest.approx(3000 + 25_200 / 4, 1e-3)


@pytest.mark.parametrize("jitter", [0, 500])
def test_rows_after_until_change_nothing(line, long_table, jitter):
    random = np.random.default_rng(0)
    times = long_table(random.lognormal(5, 0.2, (2, 200)))
    times["ds"] += pd.to_timedelta(random.integers(jitter + 1, size=len(times)), unit="s")
    early, now = "2024-03-04 20:04", "2024-03-05 01:06"
    changed = times.assign(y=times["y"].where(times["ds"] <= now, 9999))
    for make in (
        lambda table: line(2).fit(table, until=now, freq="10min"),
        lambda table: line(2).fit(table, until=early).update(table, now),
    ):
        one, other = (make(table).trip([0, 1], now) for table in (times, changed))
        assert (one.seconds, one.interval()) == (other.seconds, other.interval())


def test_an_update_equals_the_link_model_s_own(line, long_table):
    y = 300 + np.random.default_rng(0).normal(0, 5, 120).cumsum()
    times, model = long_table([y]), wc.ARIMA((1, 0, 0))
    first = line(1).fit(times, model, until="2024-03-04 16:35")
    later = first.update(times, "2024-03-04 18:00").update(times.drop(index=115))
    y[115] = np.nan
    expected = model.fit(y[:100]).update(y[100:]).forecast(3).mean[-1]
    assert later.trip([0], later.start + pd.Timedelta("30min")).seconds == pytest.approx(expected)
    assert first.start == pd.Timestamp("2024-03-04 16:30")
    assert later.update(times) is later


def test_results_do_not_depend_on_threads_order_or_the_kind_of_table(morning):
    network = Network(pl.from_pandas(datasets.town_links()[::-1]))
    traffic = network.fit(pl.from_pandas(datasets.town_travel_times()[::-1]), threads=1)
    one, other = (each.trip(DIRECT, "2024-03-18 08:00") for each in (morning, traffic))
    pd.testing.assert_frame_equal(one.table(90), other.table(90))


def test_routes_on_a_forecast_result(town):
    result = wc.forecast(datasets.town_travel_times(), 8, [wc.SeasonalNaive(672)])
    traffic = town.with_times(result, "SeasonalNaive")
    assert "Bridge" not in traffic.fastest_path("West", "East", "2024-03-18 07:45").nodes
    with pytest.raises(wc.WaycastError, match="times were given"):
        traffic.trip(DIRECT, "2024-03-18 07:00").interval()


def test_zones_and_clock_changes(line, long_table):
    times = long_table([[3600] * 9], start="2024-03-31", tz="Europe/Copenhagen")
    traffic = line(1).fit(times)
    trip = traffic.trip([0], "2024-03-31 01:30")
    assert trip.arrive.isoformat() == "2024-03-31T03:30:00+02:00"
    assert traffic.trip([0], "2024-03-31T00:30Z").depart == trip.depart
    with pytest.raises(wc.WaycastError, match="clocks change"):
        traffic.trip([0], "2024-03-31 02:30")


def test_bad_links_fall_back_or_close_with_a_note(long_table):
    links = pd.DataFrame({"link": list("abc"), "from_node": [0, 0, 1], "to_node": [2, 1, 2]})
    gaps = [np.nan] * 6
    times = long_table({"a": [0.0] * 8, "b": [*gaps, 50, 60], "c": [7, -1, *gaps], "z": [1] * 8})
    with pytest.raises(wc.WaycastError, match=r"no data for the link 'a'.*--skip-empty"):
        Network(links).fit(times)
    traffic = Network(links).fit(times, wc.ARIMA((3, 0, 3)), skip_empty=True)
    trip = traffic.fastest_path(0, 2, traffic.start)
    assert (trip.links, trip.seconds) == (["b", "c"], 67)
    assert np.isfinite(trip.interval()).all()
    notes = " | ".join(map(str, traffic.notes))
    for text in ("closed: 'a'", "left out: 'z'", "9 travel times of 0 or less", "'b': fell back"):
        assert text in notes
    with pytest.raises(wc.WaycastError, match="no data for the link 'a'"):
        traffic.trip(["a"], traffic.start)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.fastest_path("Wets", "East", t.start), "unknown node 'Wets'.*'West'"),
        (lambda t: t.fastest_path("West", "East", "2024-03-19 06:55"), "end past the forecast hor"),
        (lambda t: t.fastest_path("West", "East", "2025-01-01"), "depart lies past the forecast"),
        (lambda t: t.fastest_path("West", "East", "2024-03-10"), "before .*until="),
        (lambda t: t.fastest_path("West", "East", "08:00"), "must be a date and time"),
        (lambda t: t.fastest_path("West", "East", 5), "must be a date and time"),
        (lambda t: t.fastest_path("West", "East", "2024-03-18T08:00Z"), "the data has none"),
        (lambda t: t.trip(["West-Mill", "Bridge-East"], t.start), "cannot follow"),
        (lambda t: t.trip(["Tunnel"], t.start), "unknown link 'Tunnel'"),
        (lambda t: t.trip([], t.start), "at least one link"),
        (lambda t: t.trip(DIRECT, t.start).quantile(1), "strictly between"),
        (lambda t: t.latest_departure(DIRECT, "2024-03-18 07:05"), "even a departure at"),
        (lambda t: t.latest_departure(DIRECT, "2024-03-18 09:00", 90), "probability must lie"),
        (lambda t: t.update(datasets.town_travel_times(), "2024-03-10"), "already known"),
    ],
)
def test_bad_queries(morning, call, message):
    with pytest.raises(wc.WaycastError, match=message):
        call(morning)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": "2020-01-01"}, "nothing is known by"),
        ({"horizon": 12}, "needs a unit"),
        ({"horizon": "-1h"}, "positive duration"),
        ({"stamped": "middle"}, "stamped must be"),
        ({"model": wc.Naive}, "model specification"),
    ],
)
def test_bad_settings(line, long_table, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        line(1).fit(long_table([[5, 6, 7]]), **options)


def test_bad_tables(line, long_table):
    links = datasets.town_links()
    turn = {"from_link": ["West-Mill"], "to_link": ["Mill-North"]}
    for call, message in [
        (lambda: Network(links.drop(columns="to_node")), "no column to_node"),
        (lambda: Network(links.iloc[:0]), "no rows"),
        (lambda: Network(links.replace("Mill", None)), "no to_node in its row 7"),
        (lambda: Network(links.assign(link="x")), "'x' is listed with two"),
        (lambda: Network(links, pd.DataFrame({**turn, "seconds": [-1]})), "0 seconds or more"),
        (lambda: Network(links).fit(long_table([[5, 6]])), "no data for any link"),
        (lambda: line(1).fit(long_table([[5, 6]]).assign(ds=[1, 2])), "not plain numbers"),
        (lambda: line(1).fit(long_table([[5, 6, 7]], "MS")), "fixed time step"),
        (lambda: line(1).with_times(long_table([[5, -6]])), "0 seconds or more"),
    ]:
        with pytest.raises(wc.WaycastError, match=message):
            call()


@pytest.mark.parametrize("shared", [True, False])
def test_an_unmeasured_link_follows_the_others_only_if_it_used_to(line, long_table, shared):
    random = np.random.default_rng(0)
    weather = np.convolve(random.normal(0, 0.04, 1000), 0.9 ** np.arange(50))[:1000]
    y = 100 * np.exp(shared * weather + random.normal(0, 0.05, (8, 1000)))
    y[1:, -48:], y[0, -48:] = 125, np.nan
    times = long_table(y)
    before = line(8).fit(times, wc.ARIMA((0, 0, 0)), until=times["ds"].iloc[-49])
    after = before.update(times)
    trip = after.trip([0], after.start)
    assert trip.seconds == (pytest.approx(120, abs=6) if shared else pytest.approx(100, abs=1))
    assert trip.quantile(0.5) == pytest.approx(trip.seconds, rel=0.01)
    in_two = before.update(times, times["ds"].iloc[-5]).update(times)
    assert in_two.trip([0], after.start).seconds == pytest.approx(trip.seconds)
