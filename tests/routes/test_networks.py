"""Networks as planners keep them, their units, and matrices of many pairs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import waycast as wc
from simulated_vehicles import MONDAY, said
from support import shared_file
from waycast.routes import Network

MILE = 1609.344
TWO_ROADS = pd.DataFrame({"link": ["fast", "jammed"], "from_node": "A", "to_node": "B"})
TNTP = """<NUMBER OF ZONES> 3
<NUMBER OF NODES> 5
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 6
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\t;
\t1\t4\t900\t1\t0\t0.15\t4\t;
\t4\t2\t900\t1\t1\t0.15\t4\t;
\t2\t5\t900\t1\t1\t0.15\t4\t;
\t4\t5\t900\t1\t7.5\t0.15\t4\t;
\t5\t3\t900\t1\t1\t0.15\t4\t;
\t5\t1\t900\t1\t2\t0.15\t4\t;
"""


def free_seconds(network, origin, destination):
    return network.free_flow(MONDAY).fastest_path(origin, destination, MONDAY).seconds


@pytest.fixture
def gmns(tmp_path):
    """A two-way street from 1 to 3, and a long way from 2 to 3. A mile takes a minute."""
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,length,free_speed\n"
        "a,1,2,0,1,60\nb,2,3,false,2,60\nround,2,3,1,4,60\n"
    )
    (tmp_path / "config.csv").write_text("dataset_name,long_length,speed\ntest,mi,mph\n")
    return tmp_path


def test_gmns_two_way_links(gmns, long_table):
    network = Network(gmns)
    assert free_seconds(network, 1, 3) == free_seconds(network, 3, 1) == pytest.approx(180)
    traffic = network.fit(long_table({"a": [100] * 9, "b": [200] * 9, "round": [500] * 9}))
    back = traffic.trip(["b", "a"], traffic.start)
    assert (back.nodes, back.seconds) == (["3", "2", "1"], pytest.approx(300))


def test_gmns_movements_allow_only_the_turns_listed(gmns):
    (gmns / "movement.csv").write_text(
        "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n1,2,a,round,15\n2,2,b,a,\n"
    )
    network = Network(gmns)
    assert free_seconds(network, 1, 3) == pytest.approx(60 + 15 + 240)
    assert free_seconds(network, 3, 1) == pytest.approx(180)


def test_tntp_is_in_minutes_and_no_path_passes_through_a_zone(tmp_path):
    (path := tmp_path / "net.tntp").write_text(TNTP)
    traffic = Network(path).free_flow(MONDAY)
    assert traffic.fastest_path(1, 3, MONDAY).nodes == [1, 4, 5, 3]
    wanted = [[0, 60, 510], [180, 0, 120], [np.inf, np.inf, 0]]
    assert_allclose(traffic.matrix(None, None, MONDAY), wanted)
    with pytest.raises(wc.WaycastError, match="through the zone"):
        traffic.trip(["4-2", "2-5"], MONDAY)
    path.write_text(TNTP.replace("7.5", "slow"))
    with pytest.raises(wc.WaycastError, match="line 11"):
        Network(path)


@pytest.mark.parametrize("as_file", [False, True])
def test_osmnx_edges(tmp_path, as_file):
    index = pd.MultiIndex.from_tuples(
        [(10**10, 7, 0), (10**10, 7, 1), (7, 8, 0)], names=["u", "v", "key"]
    )
    columns = {"osmid": [[1, 2], 3, 4], "oneway": [False, True, True], "length": [900, 400, 100.0]}
    columns |= {"maxspeed": [["30 mph", "40 mph"], None, "50"], "speed_kph": [36, 36, 18.0]}
    edges = pd.DataFrame(columns, index)
    edges.to_csv(path := tmp_path / "edges.csv")
    trip = Network(path if as_file else edges).free_flow(MONDAY).fastest_path(10**10, 8, MONDAY)
    assert (trip.links, trip.seconds) == (["10000000000-7-1", "7-8-0"], pytest.approx(60))


@pytest.mark.parametrize(
    ("lengths", "column", "values", "units", "seconds"),
    [
        ({"length_m": 1000}, "speed_kmh", (100, 20), None, 36),
        ({"length": 1000}, "Speed (km/h)", (100, 20), None, 36),
        ({"length_km": 1}, "speed_mps", (25, 5), None, 40),
        ({"length_mi": 1}, "avg_speed_mph", (60, 20), None, 60),
        ({"length_km": 1}, "mph", (60, 20), None, 60_000 / MILE),
        ({"length": 5280}, "speed", (60, 20), "ft,mph", 60),
        ({}, "travel_time_minutes", (5, 9), None, 300),
        ({}, "TravelTimeMin", (5, 9), None, 300),
        ({}, "duration_ms", (5000, 9000), None, 5),
        ({}, "travel_time", (5, 9), None, 5),
    ],
)
def test_a_column_s_name_gives_its_unit(long_table, lengths, column, values, units, seconds):
    network = Network(TWO_ROADS.assign(**lengths), units=units)
    times = long_table({"fast": [values[0]] * 12, "jammed": [values[1]] * 12})
    times = times.rename(columns={"y": column})
    early = network.fit(times, wc.Naive(), until="2024-03-04 00:30")
    for traffic in (early, early.update(times), network.with_times(times)):
        trip = traffic.fastest_path("A", "B", traffic.start)
        assert (trip.links, trip.seconds) == (["fast"], pytest.approx(seconds))


@pytest.mark.parametrize(
    ("lengths", "column", "units", "message"),
    [
        ({}, "speed_kmh", None, "needs a length column"),
        ({"length": 20}, "speed", None, "give the units"),
        ({"length_km": 2}, "speed_kmh", "m", "against the name"),
        ({"length": 2}, "speed", "furlongs", "a unit of length"),
    ],
)
def test_units_that_are_unknown_or_clash(long_table, lengths, column, units, message):
    times = long_table({"fast": [100] * 9, "jammed": [20] * 9}).rename(columns={"y": column})
    with pytest.raises(wc.WaycastError, match=message):
        Network(TWO_ROADS.assign(**lengths), units=units).fit(times)


def test_a_link_with_no_data_runs_at_free_flow(long_table):
    network = Network(TWO_ROADS.assign(length_m=1000, free_speed_kmh=72))
    times = long_table({"jammed": 200 + np.arange(30) % 3})
    for traffic in (network.fit(times), network.with_times(times)):
        trip = traffic.fastest_path("A", "B", traffic.start)
        assert (trip.links, trip.seconds) == (["fast"], pytest.approx(50))
        assert "free-flow times: 'fast'" in said(traffic)
    closed = network.fit(times, skip_empty=True)
    assert closed.fastest_path("A", "B", closed.start).links == ["jammed"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"to_node": ["B", None]}, "no to_node in its row 2"),
        ({"link": "same", "to_node": ["B", "C"]}, "in rows 1 and 2"),
        ({"directed": [1, "maybe"]}, "row 2 of the links table has 'maybe'"),
    ],
)
def test_a_bad_link_names_its_row(change, message):
    with pytest.raises(wc.WaycastError, match=message):
        Network(TWO_ROADS.assign(**change))


def test_a_bad_length_is_noted_with_its_row():
    network = Network(TWO_ROADS.assign(length_m=[1000, -5], free_speed_kmh=72))
    assert "first in row 2" in said(network.free_flow(MONDAY, skip_empty=True))
    with pytest.raises(wc.WaycastError, match="first in row 2"):
        network.free_flow(MONDAY)


def test_whole_numbers_that_were_exported_with_a_point(tmp_path):
    (path := tmp_path / "links.csv").write_text(
        "link,from,to,directed,free_flow_s\na,1,2.0,0.0,60\nb,2,3.0,1.0,30\n"
    )
    assert free_seconds(Network(path), 1, 3) == 90
    assert free_seconds(Network(path), 2, 1) == 60


def test_a_bad_turn_delay_names_its_row():
    links = pd.DataFrame({"link": list("abc"), "from": [1, 2, 2], "to": [2, 3, 4]})
    turns = pd.DataFrame({"from_link": "a", "to_link": ["b", "c"], "seconds": ["inf", "long"]})
    with pytest.raises(wc.WaycastError, match=r"row 2.*'long'"):
        Network(links, turns)


def random_links(seed, nodes=60, count=150):
    random = np.random.default_rng(seed)
    tails, heads = np.divmod(random.choice(nodes**2, count, replace=False), nodes)
    links = pd.DataFrame({"link": range(count), "from_node": tails, "to_node": heads})
    return links, random


@pytest.mark.parametrize("seed", range(5))
def test_a_matrix_of_constant_times_equals_scipy(seed):
    links, random = random_links(seed)
    seconds = random.lognormal(4, 1.5, len(links))
    ends = links[["from_node", "to_node"]].to_numpy(np.int32).T
    wanted = dijkstra(csr_array((seconds, tuple(ends)), shape=(60, 60)))
    origins, destinations = (random.choice(ends.ravel(), size) for size in (20, 30))
    traffic = Network(links.assign(free_flow_seconds=seconds)).free_flow(MONDAY)
    matrix = traffic.matrix(origins, destinations, MONDAY)
    assert_allclose(matrix, wanted[np.ix_(origins, destinations)])
    assert (matrix.index.tolist(), matrix.columns.tolist()) == (list(origins), list(destinations))


@pytest.mark.parametrize("seed", range(3))
def test_a_matrix_equals_the_paths_one_by_one_at_any_thread_count(long_table, seed):
    links, random = random_links(seed, 8, 24)
    pairs = links.merge(links, left_on="to_node", right_on="from_node").sample(20, random_state=0)
    turns = pd.DataFrame({"from_link": pairs["link_x"], "to_link": pairs["link_y"]})
    turns["seconds"] = random.choice([30, 200, np.inf], 20)
    traffic = Network(links, turns).with_times(long_table(random.uniform(50, 900, (24, 40))))
    matrix = traffic.matrix(None, None, "2024-03-04 00:25", threads=1)
    assert_array_equal(matrix, traffic.matrix(None, None, "2024-03-04 00:25", threads=3))
    for (origin, destination), seconds in matrix.stack().items():
        if np.isfinite(seconds):
            trip = traffic.fastest_path(origin, destination, "2024-03-04 00:25")
            assert trip.seconds == pytest.approx(seconds)


def test_a_matrix_on_forecasts(morning):
    matrix = morning.matrix("West", ["East"], "2024-03-18 07:45")
    trip = morning.fastest_path("West", "East", "2024-03-18 07:45")
    assert matrix.loc["West", "East"] == pytest.approx(trip.seconds)
    assert morning.matrix([], None, morning.start).shape == (0, 6)
    with pytest.raises(wc.WaycastError, match="unknown node 'Moon'"):
        morning.matrix(["Moon"], None, morning.start)
    with pytest.raises(wc.WaycastError, match="past the forecast horizon"):
        morning.matrix(None, None, morning.end)


def test_anaheim_equals_scipy_without_the_zones_as_short_cuts():
    path = shared_file("data/as_published/Anaheim_net.tntp")
    rows = np.loadtxt(path, comments=("<", "~"), usecols=(0, 1, 4))
    tails, heads = rows[:, :2].T.astype(np.int32)
    matrix = Network(path).free_flow(MONDAY).matrix(None, None, MONDAY)
    assert matrix.shape == (38, 38)
    for zone in (1, 20, 38):
        open_ = (tails > 38) | (tails == zone)
        graph = csr_array((60 * rows[open_, 2], (tails[open_], heads[open_])), shape=(417, 417))
        assert_allclose(matrix.loc[zone], dijkstra(graph, indices=zone)[1:39])


def test_published_gmns_networks_load():
    folder = shared_file("data/as_published")
    cambridge = Network(folder / "gmns_cambridge_link.csv").free_flow(MONDAY, skip_empty=True)
    assert "206 undirected links" in said(cambridge)
    assert cambridge.trip([1], MONDAY).seconds == pytest.approx(8.2076 / (16 / 3.6), rel=1e-3)
    lima = Network(folder / "gmns_lima_link.csv", folder / "gmns_lima_movement.csv")
    first = lima.free_flow(MONDAY).trip(["1 100002"], MONDAY)
    assert first.seconds == pytest.approx(277 / 5280 / 25 * 3600)
