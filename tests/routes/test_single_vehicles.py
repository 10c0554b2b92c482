"""A trip's distribution is one vehicle's, at its departure and under way."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import waycast as wc
from simulated_vehicles import LEVEL, at, evenly, fitted, links_of, paces, stop_events
from waycast import routes
from waycast.routes.records.series_file import with_carried

LINKS, SPREAD = links_of("ABCDE"), 0.3


def road(correlation, count=4000):
    """Four links of about 100 s, for two days."""
    return stop_events(evenly(count, 2), 100 * paces(count, 4, correlation))


@pytest.fixture(scope="module")
def expressway():
    """Fast vehicles stay fast."""
    return fitted(road(0.8), until=at(2 * 86_400))


@pytest.mark.parametrize(("per_step", "model"), [(1, LEVEL), (20, LEVEL), (5, None)])
def test_quantiles_are_a_vehicle_s_however_many_share_a_step(per_step, model):
    count = 5 * 144 * per_step
    events = stop_events(evenly(count, 5), 300 * paces(count, 1, 0))
    traffic = fitted(events, model, until=at(5 * 86_400))
    trip, truth = traffic.trip(["A to B"], traffic.start), stats.lognorm(SPREAD, scale=300)
    wanted = [0.05, 0.5, 0.95]
    assert_allclose(truth.cdf(trip.quantile(wanted)), wanted, atol=0.04)
    hours = pd.date_range(traffic.start, periods=20, freq="h")
    means = [traffic.trip(["A to B"], hour).seconds for hour in hours]
    assert np.mean(means) == pytest.approx(truth.mean(), rel=0.02)
    deadline = traffic.start + pd.Timedelta("2h")
    allowed = (deadline - traffic.latest_departure(["A to B"], deadline, 0.95)).total_seconds()
    assert truth.cdf(allowed) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("correlation", [0, 0.4, 0.8])
def test_a_vehicle_s_pace_carries_from_link_to_link(correlation):
    traffic = fitted(road(correlation), until=at(2 * 86_400))
    truth = 100 * paces(100_000, 4, correlation, seed=1).sum(axis=1)
    wanted = [0.05, 0.25, 0.5, 0.75, 0.95]
    trip = traffic.trip(LINKS, traffic.start)
    assert_allclose(trip.quantile(wanted), np.quantile(truth, wanted), rtol=0.03)


def test_expected_seconds_are_the_mean_where_signals_hold_some_vehicles():
    seconds = 20 + 60 * (np.random.default_rng(0).random((3000, 10)) < 0.3)
    traffic = fitted(stop_events(evenly(3000, 2), seconds), until=at(2 * 86_400))
    trip = traffic.fastest_path("A", "K", traffic.start)
    assert trip.seconds == pytest.approx(380, rel=0.02)
    assert trip.sample(20_000)[:, -1].mean() == pytest.approx(trip.seconds, rel=0.02)


@pytest.mark.parametrize(("outlier", "mean"), [(300, 0.98 * 30 + 0.02 * 300), (9000, 30)])
def test_hold_ups_count_in_the_mean_and_wild_records_do_not(outlier, mean):
    seconds = np.where(np.arange(2000) % 50 == 49, outlier, 30 * paces(2000, 1, 0, 0.05)[:, 0])
    traffic = fitted(stop_events(evenly(2000, 2), seconds[:, None]), until=at(2 * 86_400))
    assert traffic.trip(["A to B"], traffic.start).seconds == pytest.approx(mean, rel=0.02)


def test_reliability_measures():
    series = routes.from_stop_events(road(0.5))
    measured = routes.Network(series.links).fit(series, LEVEL)
    signed = routes.Network(series.links.assign(free_flow_seconds=50)).fit(series, LEVEL)
    trip = signed.trip(LINKS, signed.start)
    assert trip.planning_time == trip.quantile(0.95)
    assert trip.planning_time_index == pytest.approx(trip.planning_time / 200)
    assert trip.buffer_index == pytest.approx((trip.planning_time - trip.seconds) / trip.seconds)
    free = 4 * stats.lognorm(SPREAD, scale=100).ppf(0.15)
    index = measured.trip(LINKS, measured.start).planning_time_index
    assert index == pytest.approx(trip.planning_time / free, rel=0.02)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_file_of_series_and_a_saved_traffic_keep_the_vehicles(tmp_path, suffix):
    series = routes.from_stop_events(road(0.6, 1000).assign(route="Köln, Hbf"))
    path, table = tmp_path / f"times.{suffix}", with_carried(series)
    table.to_csv(path, index=False) if suffix == "csv" else table.to_parquet(path)
    network = routes.Network(series.links)
    direct = network.fit(series, LEVEL)
    for other in (network.fit(path, LEVEL), wc.load(direct.to_bytes())):
        trips = [one.trip(LINKS[1:], one.start, driven={LINKS[0]: 150}) for one in (direct, other)]
        assert_allclose(trips[1].sample(50), trips[0].sample(50), rtol=1e-6)
        assert other.routes == ["Köln, Hbf"]


def test_later_records_change_nothing():
    events, now = road(0.6, 1000), at(86_400)
    later = events["arrival"] > now
    events["scheduled_arrival"] = events["arrival"].dt.round("min")
    slower = events.assign(
        arrival=events["arrival"].mask(later, now + 2 * (events["arrival"] - now))
    )
    one, other = (fitted(each, until=now).trip(LINKS, now).sample(20) for each in (events, slower))
    assert_array_equal(one, other)


def test_a_refit_learns_the_vehicles_again():
    spreads = np.where(np.arange(3000) < 100, 0.02, SPREAD)[:, None]
    series = routes.from_stop_events(stop_events(evenly(3000, 6), 300 * paces(3000, 1, 0, spreads)))
    early = routes.Network(series.links).fit(series, LEVEL, until=at(4 * 3600)).update(series)
    later = early.refit(series).result()
    assert early.trip(["A to B"], early.start).quantile(0.95) < 340
    assert later.trip(["A to B"], later.start).quantile(0.95) == pytest.approx(491, rel=0.05)


@pytest.mark.parametrize("so_far", [(60, 70), (100, 100), (160, 140)])
def test_under_way_agrees_with_the_conditional_lognormal(expressway, so_far):
    cross, known = np.full(2, 0.8), np.array([[1, 0.8], [0.8, 1]])
    gains = np.linalg.solve(known, cross)
    median = 100 * np.exp(gains @ np.log(np.divide(so_far, 100)))
    truth = stats.lognorm(SPREAD * np.sqrt(1 - gains @ cross), scale=median)
    driven = dict(zip(LINKS, so_far, strict=False))
    trip = expressway.trip(LINKS[2:3], expressway.start, driven=driven)
    assert_allclose(trip.quantile([0.1, 0.5, 0.9]), truth.ppf([0.1, 0.5, 0.9]), rtol=0.04)
    assert trip.seconds == pytest.approx(truth.mean(), rel=0.03)


def test_a_pace_that_has_foretold_nothing_is_not_used():
    traffic = fitted(road(0), until=at(2 * 86_400))
    slow = traffic.trip(LINKS[2:], traffic.start, driven=dict.fromkeys(LINKS[:2], 180))
    assert slow.seconds == pytest.approx(traffic.trip(LINKS[2:], traffic.start).seconds, rel=0.025)


def test_a_slower_past_never_means_a_sooner_arrival_and_an_absurd_one_is_bounded(expressway):
    pasts = [0, 30, 80, 100, 150, 400, 1e6]
    ahead = [expressway.trip(LINKS[1:], expressway.start, driven={LINKS[0]: s}) for s in pasts]
    seconds = [trip.seconds for trip in ahead]
    assert seconds == sorted(seconds)
    assert 100 < seconds[0] < seconds[-1] < 900


def test_part_way_along_a_link(expressway):
    def left(**progress):
        return expressway.trip(LINKS[:2], expressway.start, **progress).table()["seconds"]

    whole = left()
    assert_allclose(left(along=0.25), whole - whole[0] / 4, rtol=0.01)
    assert left(along=1)[0] == 0
    quick, slow = (left(along=0.5, driven={LINKS[0]: spent}) for spent in (30, 90))
    assert (quick < left(along=0.5)).all()
    assert (slow > left(along=0.5)).all()


@pytest.mark.parametrize("spent", [0, 80, 130])
def test_the_time_spent_on_a_link_leaves_the_rest_of_its_distribution(expressway, spent):
    truth = 100 * paces(200_000, 1, 0, seed=1)
    trip = expressway.trip(LINKS[:1], expressway.start, driven={LINKS[0]: spent})
    assert trip.seconds == pytest.approx(truth[truth > spent].mean() - spent, rel=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"driven": [100]}, "driven must map links"),
        ({"driven": {"Z": 100}}, "unknown link 'Z'"),
        ({"driven": {"A to B": -1}}, "seconds driven on 'A to B'"),
        ({"driven": {"A to B": np.nan}}, "seconds driven on 'A to B'"),
        ({"along": 1.5}, "along"),
        ({"due": "2024-03-06"}, "due needs a timetable"),
        ({"route": "7"}, "only if the records"),
    ],
)
def test_bad_progress(expressway, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        expressway.trip(LINKS[1:], expressway.start, **options)
