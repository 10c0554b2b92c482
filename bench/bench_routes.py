"""Path queries and matrices beside SciPy's static Dijkstra, and the memory of link forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from measuring import in_fresh_process, least_seconds
from real_data import DATA
from waycast import datasets, routes

DEPART = pd.Timestamp("2024-03-04 06:00")
CHICAGO = DATA / "as_published" / "Chicago_net.tntp"


def street_grid(side):
    """Two-way streets between the crossings of a square: about 4 side² links."""
    nodes = np.arange(side * side).reshape(side, side)
    one = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    other = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    return np.append(one, other), np.append(other, one)


def random_graph(nodes):
    """A ring with three random links more from each node, so that the frontier is wide."""
    tails = np.tile(np.arange(nodes), 4)
    jumps = np.random.default_rng(0).integers(2, nodes // 3, (3, nodes))
    jumps += np.arange(3)[:, None] * (nodes // 3)
    return tails, (tails + np.append(np.ones(nodes, int), jumps)) % nodes


def rush_hour(tails, heads, steps, turns=None):
    """The traffic, and each link's seconds at the departure."""
    random, links = np.random.default_rng(0), np.arange(len(tails))
    wave = np.sin(np.linspace(0, np.pi, steps)) ** 2
    seconds = random.uniform(20, 90, (len(links), 1)) * (1 + random.random((len(links), 1)) * wave)
    stamps = pd.date_range(DEPART, periods=steps, freq="10min")
    times = {"unique_id": links.repeat(steps), "ds": np.tile(stamps, len(links))}
    table = pd.DataFrame({"link": links, "from_node": tails, "to_node": heads})
    traffic = routes.Network(table, turns).with_times(pd.DataFrame({**times, "y": seconds.ravel()}))
    return traffic, seconds[:, 0]


@pytest.mark.parametrize("shape", ["street grid", "random graph"])
def test_query(compare, shape):
    tails, heads = street_grid(159) if shape == "street grid" else random_graph(25_000)
    traffic, seconds = rush_hour(tails, heads, 48)
    graph = csr_array((seconds, (tails.astype(np.int32), heads.astype(np.int32))))
    # The farthest node, so that stopping at the destination saves next to nothing.
    farthest = int(dijkstra(graph, indices=0).argmax())
    compare(
        f"Fastest path to the farthest node, {shape} of {len(tails):,} links",
        lambda: traffic.fastest_path(0, farthest, DEPART).seconds,
        {"SciPy static dijkstra": lambda: dijkstra(graph, indices=0)[farthest]},
        accuracy=lambda result: f"{result:,.0f} s trip",
        rounds=41,
        peer_rounds=41,
    )


def test_query_with_turn_delays(record):
    tails, heads = street_grid(159)
    ends = pd.DataFrame({"from_link": np.arange(len(tails)), "node": heads})
    turns = ends.merge(pd.DataFrame({"to_link": np.arange(len(tails)), "node": tails}))
    turns["seconds"] = np.random.default_rng(0).uniform(0, 20, len(turns))
    traffic, _ = rush_hour(tails, heads, 48, turns)
    seconds = least_seconds(lambda: traffic.fastest_path(0, 159**2 - 1, DEPART), 9)
    record(f"The street grid's query with {len(turns):,} turn delays", f"{seconds * 1e3:.1f} ms")


def chicago_rush_hour():
    """Eight hours in steps of 10 minutes, in which each link slows by up to a half."""
    network, steps = routes.Network(CHICAGO), 48
    links, free = network.topology.links, network.topology.free_flow[:, None]
    wave = np.sin(np.linspace(0, np.pi, steps)) ** 2
    seconds = free * (1 + np.random.default_rng(0).random(free.shape) * wave / 2)
    stamps = np.tile(pd.date_range(DEPART, periods=steps, freq="10min"), len(links))
    ids = pd.Categorical.from_codes(np.arange(len(links)).repeat(steps), links)
    return network.with_times(pd.DataFrame({"unique_id": ids, "ds": stamps, "y": seconds.ravel()}))


@pytest.mark.parametrize("times", ["free flow", "rush hour"])
def test_chicago_matrix(compare, times):
    rows, zones = np.loadtxt(CHICAGO, comments=("<", "~"), usecols=(0, 1, 4)), 1790
    tails, heads = rows[:, :2].T.astype(np.int32) - 1
    # Paths end at a copy of each zone, so that none passes through one.
    nodes = tails.max() + 1
    heads[heads < zones] += nodes
    graph = csr_array((60 * rows[:, 2], (tails, heads)), shape=(nodes + zones,) * 2)
    free = times == "free flow"
    traffic = routes.Network(CHICAGO).free_flow(DEPART) if free else chicago_rush_hour()
    compare(
        f"Matrix of Chicago's 1,790 zones, {times}",
        lambda: traffic.matrix(None, None, DEPART, threads=1).to_numpy(),
        {"SciPy static dijkstra": lambda: dijkstra(graph, indices=range(zones))[:, nodes:]},
        accuracy=lambda seconds: f"mean {seconds[~np.eye(zones, dtype=bool)].mean():,.1f} s",
        rounds=1,
        peer_rounds=1,
    )


def test_chicago_memory(record):
    _, peak = in_fresh_process("""
        from bench_routes import DEPART, chicago_rush_hour
        chicago_rush_hour().matrix(None, None, DEPART)
    """)
    record("Peak memory of the rush-hour matrix, with its input", f"{peak:.0f} MB")


@pytest.mark.parametrize(("links", "steps"), [(500, 4320), (1000, 4320), (1000, 8640)])
def test_memory(record, links, steps):
    (before,), peak = in_fresh_process(f"""
        import numpy as np, pandas as pd, waycast as wc
        ids = np.arange({links})
        network = wc.routes.Network(pd.DataFrame(dict(link=ids, from_node=ids, to_node=ids + 1)))
        stamps = np.tile(pd.date_range("2024", periods=3, freq="min"), len(ids))
        times = pd.DataFrame(dict(unique_id=ids.repeat(3), ds=stamps, y=30.0))
        network.fit(times, wc.Naive(), horizon="1min", threads=1)
        print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
        traffic = network.fit(times, wc.Naive(), horizon="{steps}min", threads=1)
        traffic.fastest_path(0, 1, traffic.end - pd.Timedelta("1min"))
    """)
    size = (peak - int(before) / 1024) * 2**20 / (links * steps)
    record(
        f"Peak memory of a query at the horizon, {links:,} links x {steps:,} steps",
        f"{size:.0f} bytes each",
    )


def test_fit_and_distribution(record):
    network, times = routes.Network(datasets.town_links()), datasets.town_travel_times()
    traffic = network.fit(times)
    fitting = least_seconds(lambda: network.fit(times, threads=1)) / 14
    record("Default link model on 1,373 points, per link", f"{fitting * 1e3:.1f} ms")
    sampling = least_seconds(lambda: traffic.fastest_path("West", "East", traffic.start).interval())
    record("Arrival interval of a 3-link trip", f"{sampling * 1e3:.1f} ms")
