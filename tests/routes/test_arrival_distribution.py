"""Sample paths, against laws that are known in closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import waycast as wc

MEAN = wc.ARIMA((0, 0, 0))
DIRECT = ["West-Market", "Market-Bridge", "Bridge-East"]


@pytest.mark.parametrize("correlation", [-0.2, 0, 0.8])
def test_the_spread_keeps_the_correlation_between_links(line, long_table, correlation):
    covariance = 25 * (correlation + (1 - correlation) * np.eye(4))
    y = np.random.default_rng(0).multivariate_normal([60] * 4, covariance, 3000).T
    traffic = line(4).fit(long_table(y, "h"), MEAN)
    paths = traffic.trip(range(4), traffic.start).sample(20_000)
    expected = [np.sqrt(covariance[:n, :n].sum()) for n in range(1, 5)]
    np.testing.assert_allclose(paths.std(axis=0), expected, rtol=0.05)
    np.testing.assert_allclose(paths.mean(axis=0), [60, 120, 180, 240], rtol=0.01)


def test_a_slow_vehicle_is_followed_through_sparse_series(line, long_table):
    random = np.random.default_rng(0)
    starts, pace = np.arange(0, 4000, 7), random.normal(0, 40, 572)
    y = np.full((3, 4010), np.nan)
    for link in range(3):
        y[link, starts + 3 * link] = 1800 + pace
    traffic = line(3).fit(long_table(y), MEAN)
    paths = traffic.trip(range(3), traffic.start + pd.Timedelta("10min")).sample(5000)
    assert paths[:, -1].std() == pytest.approx(3 * pace.std(), rel=0.05)


def test_a_lasting_common_cause_counts_for_more_further_ahead(line, long_table):
    random = np.random.default_rng(0)
    common = lfilter([1], [1, -0.97], random.normal(0, 1, 6000))
    y = 100 + common + random.normal(0, 2.5, (2, 6000))
    traffic = line(2).fit(long_table(y, "h"), wc.ARIMA((1, 0, 1)), horizon="100h")

    def correlation(hours):
        paths = traffic.trip([0, 1], traffic.start + pd.Timedelta(hours=hours)).sample(5000)
        return np.corrcoef(paths[:, 0], paths[:, 1] - paths[:, 0])[0, 1]

    assert correlation(1) < 0.35
    assert correlation(90) == pytest.approx(np.corrcoef(y)[0, 1], abs=0.07)


def test_skewed_links_add_up_by_their_means(line, long_table):
    y = np.random.default_rng(0).lognormal(4, 0.6, (6, 2000))
    traffic = line(6).fit(long_table(y, "h"), wc.Profile(wc.ARIMA((1, 0, 1)), (24, 168)))
    trip = traffic.trip(range(6), traffic.start)
    assert trip.seconds == pytest.approx(y.sum(axis=0).mean(), rel=0.04)
    np.testing.assert_allclose(trip.interval(80), np.percentile(y.sum(axis=0), [10, 90]), 0.05)


def test_the_latest_departure_of_a_normal_link(line, long_table):
    y = np.random.default_rng(0).normal(1000, 100, 2000)
    traffic = line(1).fit(long_table([y]), MEAN)
    deadline = traffic.start + pd.Timedelta("3h")
    for chance in (0.2, 0.5, 0.95):
        allowed = (deadline - traffic.latest_departure([0], deadline, chance)).total_seconds()
        assert allowed == pytest.approx(norm.ppf(chance, y.mean(), y.std()), abs=8)


def test_the_latest_departure_agrees_with_the_trip_s_samples(morning):
    deadline = pd.Timestamp("2024-03-18 08:15")
    latest = morning.latest_departure(DIRECT, deadline, 0.9)
    seconds = morning.trip(DIRECT, latest).sample(20_000, seed=3)[:, -1]
    assert np.mean(seconds <= (deadline - latest).total_seconds()) == pytest.approx(0.9, abs=0.02)


def test_intervals_cover_the_simulated_town(town):
    times = wc.datasets.town_travel_times()
    truth, traffic = town.with_times(times), town.fit(times, until="2024-03-14", horizon="3h")
    hits = []
    for now in pd.date_range("2024-03-14", "2024-03-18", freq="150min"):
        traffic, depart = traffic.update(times, now), now + pd.Timedelta("30min")
        lower, upper = traffic.trip(DIRECT, depart).interval(90)
        hits.append(lower <= truth.trip(DIRECT, depart).seconds <= upper)
    assert 0.8 <= np.mean(hits) <= 0.98


def test_samples_table_and_plot(morning):
    trip = morning.trip(DIRECT, "2024-03-18 07:50")
    paths = trip.sample(101, seed=1)
    assert paths.shape == (101, 3)
    assert (np.diff(paths) > 0).all()
    assert (paths == trip.sample(101, seed=1)).all()
    assert (paths != trip.sample(101, seed=2)).any()
    last = trip.table([80, 95]).iloc[-1]
    assert (last["lo-95"], last["hi-95"]) == trip.interval(95)
    assert last["lo-95"] < last["lo-80"] < last["median"] < last["hi-80"] < last["hi-95"]
    assert [label.get_text() for label in trip.plot().axes[0].get_xticklabels()] == trip.nodes
