"""The search, against brute force and SciPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import waycast as wc
from waycast._core.routing import LinkTimes, RoadGraph
from waycast.routes import Network

START = pd.Timestamp("2024-03-04")
SEEDS = st.integers(0, 2**32)


def link_table(tails, heads):
    return pd.DataFrame({"link": range(len(tails)), "from_node": tails, "to_node": heads})


def exit_time(seconds, entry):
    """The soonest exit at each knot, waiting allowed, and straight lines between."""
    knots = 600.0 * np.arange(len(seconds))
    soonest = [min(knots[k:] + seconds[k:]) for k in range(len(knots))]
    return np.interp(entry, knots, soonest)


def brute_force(tails, heads, seconds, turns, node, goal, now, driven=()):
    if node == goal:
        return now
    best = np.inf
    for link in np.flatnonzero(tails == node):
        delay = turns.get((driven[-1], link), 0) if driven else 0
        if link not in driven and delay < np.inf:
            left = exit_time(seconds[link], now + delay)
            rest = (heads[link], goal, left, (*driven, link))
            best = min(best, brute_force(tails, heads, seconds, turns, *rest))
    return best


@given(SEEDS, st.booleans())
@settings(max_examples=12)
def test_equals_brute_force(long_table, seed, with_turns):
    random = np.random.default_rng(seed)
    tails, heads = np.append(random.integers(6, size=(2, 11)), [[0, 4], [1, 5]], axis=1)
    seconds = random.uniform(0, 1500, (len(tails), 45))
    meeting = np.argwhere(heads[:, None] == tails)
    turns = {(a, b): random.choice([0, 400, np.inf]) for a, b in meeting[::2] if with_turns}
    listed = [(*pair, delay) for pair, delay in turns.items()]
    table = pd.DataFrame(listed, columns=["from_link", "to_link", "seconds"]) if turns else None
    traffic = Network(link_table(tails, heads), table).with_times(long_table(seconds))
    for start in random.integers(3000, size=3):
        depart = START + pd.Timedelta(seconds=start)
        best = brute_force(tails, heads, seconds, turns, 0, 5, start)
        if np.isinf(best):
            with pytest.raises(wc.WaycastError, match="no path"):
                traffic.fastest_path(0, 5, depart)
            continue
        trip = traffic.fastest_path(0, 5, depart)
        assert trip.seconds == pytest.approx(best - start)
        assert traffic.trip(trip.links, depart).seconds == trip.seconds
        assert trip.nodes == [0, *heads[trip.links]]


@pytest.mark.parametrize("fitted", [False, True])
def test_equals_scipy_when_times_are_constant(long_table, fitted):
    random = np.random.default_rng(1)
    pairs = random.choice(80 * 80, 400, replace=False)
    tails, heads, seconds = pairs // 80, pairs % 80, random.uniform(1, 300, 400)
    network, times = Network(link_table(tails, heads)), long_table(np.tile(seconds, (9, 1)).T)
    traffic = network.fit(times) if fitted else network.with_times(times)
    expected = dijkstra(csr_array((seconds, (tails, heads)), shape=(80, 80)), indices=tails[0])
    reached = np.flatnonzero(np.isfinite(expected))
    found = [traffic.fastest_path(tails[0], node, traffic.start).seconds for node in reached]
    assert len(reached) > 60
    np.testing.assert_allclose(found, expected[reached], rtol=1e-12)


@given(SEEDS)
def test_leaving_later_never_arrives_earlier(seed):
    times = LinkTimes(np.random.default_rng(seed).exponential(900, (5, 12)), 300)
    route, waits = [[0, 1.25, 2.5, 4]], np.zeros(4)
    arrivals = [times.drive(route, waits, depart)[0, -1] for depart in range(-200, 5000, 37)]
    assert np.diff(arrivals).min() > -1e-9


def test_takes_the_detour_before_a_forecast_jam_begins(town, morning):
    latest = wc.datasets.town_travel_times().groupby("unique_id")["y"].last()
    direct, detour = ["West-Market", "Market-Bridge", "Bridge-East"], ["West-Mill", "Mill-North"]
    detour.append("North-East")
    assert latest[direct].sum() < latest[detour].sum()
    assert morning.fastest_path("West", "East", "2024-03-18 07:45").links == detour
    assert morning.fastest_path("West", "East", "2024-03-18 11:00").links == direct


@pytest.mark.parametrize("days", [3, 8, 15])
def test_sees_a_jam_that_starts_during_the_trip(long_table, days):
    minutes = np.arange(days * 288 + 8 * 12 - 3) * 5 % 1440
    noise = np.random.default_rng(0).normal(1, 0.02, (3, len(minutes)))
    bridge = np.where((minutes >= 480) & (minutes < 540), 1500, 300)
    times = long_table(
        noise * [np.full_like(bridge, 1200), bridge, np.full_like(bridge, 2000)], "5min"
    )
    traffic = Network(link_table([0, 1, 0], [1, 2, 2])).fit(times)
    assert traffic.fastest_path(0, 2, traffic.start + pd.Timedelta("5min")).links == [2]
    assert traffic.fastest_path(0, 2, traffic.start + pd.Timedelta("2h")).links == [0, 1]


def test_a_banned_turn_can_force_a_loop(long_table):
    links = link_table(["a", "b", "b", "x"], ["b", "c", "x", "b"])
    turns = pd.DataFrame({"from_link": [0, 3], "to_link": [1, 1], "seconds": ["banned", "7"]})
    traffic = Network(links, turns).with_times(long_table(np.full((4, 5), 10)))
    trip = traffic.fastest_path("a", "c", START)
    assert (trip.nodes, trip.seconds) == (["a", "b", "x", "b", "c"], 47)
    with pytest.raises(wc.WaycastError, match="turn from '0' into '1' is banned"):
        traffic.trip([0, 1], START)


def test_a_trip_to_the_origin_is_empty(morning):
    trip = morning.fastest_path("West", "West", morning.start)
    assert (trip.links, trip.seconds, trip.interval(90)) == ([], 0, (0, 0))
    assert trip.table(90).empty


def test_threads_share_one_traffic(morning):
    departures = pd.date_range(morning.start, periods=40, freq="3min")

    def query(depart):
        return morning.fastest_path("West", "East", depart).seconds

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(query, departures)) == list(map(query, departures))


ONES, NONE = np.ones((2, 3)), np.empty(0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: LinkTimes(np.empty((2, 0)), 1),
        lambda: LinkTimes(ONES * np.nan, 1),
        lambda: LinkTimes(-ONES, 1),
        lambda: LinkTimes(ONES, 0),
        lambda: LinkTimes(ONES, 1).drive([[1.5]], np.zeros(1), 0),
        lambda: LinkTimes(ONES, 1).drive([[np.nan]], np.zeros(1), 0),
        lambda: LinkTimes(ONES, 1).drive([[0, 1]], np.zeros(1), 0),
        lambda: LinkTimes(ONES, 1).drive([[0]], np.zeros(1), np.nan),
        lambda: RoadGraph(2, [0, 2], [1, 0], NONE, NONE, NONE),
        lambda: RoadGraph(2, [0], [1, 0], NONE, NONE, NONE),
        lambda: RoadGraph(2**40, [0], [1], NONE, NONE, NONE),
        lambda: RoadGraph(2, [0, 1], [1, 0], [0], [9], [1.0]),
        lambda: RoadGraph(2, [0, 1], [1, 0], [0], [1], [np.nan]),
        lambda: RoadGraph(2, [0], [1], NONE, NONE, NONE).fastest_path(LinkTimes(ONES, 1), 0, 1, 0),
        lambda: RoadGraph(2, [0, 1], [1, 0], NONE, NONE, NONE).fastest_path(
            LinkTimes(ONES, 1), 0, 2, 0
        ),
    ],
)
def test_native_code_refuses_bad_arrays(call):
    with pytest.raises(wc.WaycastError):
        call()


@pytest.mark.parametrize("spread", [0, 0.5, 3, 8])
def test_large_networks_with_any_mix_of_short_and_long_links(spread):
    random = np.random.default_rng(0)
    tails, heads = divmod(random.choice(3000**2, 15_000, replace=False), 3000)
    seconds = random.lognormal(3, spread, len(tails))
    graph, times = RoadGraph(3000, tails, heads, NONE, NONE, NONE), LinkTimes(seconds[:, None], 60)
    expected = dijkstra(csr_array((seconds, (tails, heads)), shape=(3000, 3000)), indices=tails[0])
    for node in range(0, 3000, 20):
        path = graph.fastest_path(times, tails[0], node, 0)
        assert (np.inf if path is None else seconds[path].sum()) == pytest.approx(expected[node])
