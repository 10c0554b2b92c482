"""A network on a live feed: the time of a tick and of a route, and the size of a link's state."""

import time
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import waycast as wc
from bench_routes import street_grid
from measuring import in_fresh_process, least_seconds
from waycast import routes

LINKS, STEP, DAY = 200, pd.Timedelta("5min"), 288
NOW = pd.Timestamp("2024-03-25 07:00")


def simulated(links, first, last):
    """Rows of the steps from `first` to `last` after NOW: two rush hours, and delays that fade."""
    stamps = pd.date_range(NOW + first * STEP, NOW + last * STEP, freq=STEP)
    hours = (stamps.hour + stamps.minute / 60).to_numpy()
    rush = (stamps.day_of_week < 5) * (np.exp(-((hours - 8) ** 2)) + np.exp(-((hours - 17) ** 2)))
    shocks = np.random.default_rng(last).normal(0, 0.05, (links, len(stamps)))
    y = (30 + np.arange(links)[:, None] % 60) * (1 + 0.5 * rush)
    y *= np.exp(lfilter([1], [1, -0.8], shocks))
    ids = np.arange(links).repeat(len(stamps))
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(stamps, links), "y": y.ravel()})


def network_of(tails, heads):
    links = {"link": np.arange(len(tails)), "from_node": tails, "to_node": heads}
    return routes.Network(pd.DataFrame(links))


@cache
def fitted(days, pool):
    model = None if pool else wc.Auto((DAY, 7 * DAY), pool=False)
    line = network_of(np.arange(LINKS), np.arange(LINKS) + 1)
    traffic = line.fit(simulated(LINKS, 1 - days * DAY, 0), model)
    pooled = any(note.code == "pooled" for note in traffic.notes)
    return traffic, f"{'with' if pooled else 'without'} the pooled network"


@dataclass(frozen=True)
class FittedBefore(wc.Model):
    """Looks a fit up by its first value, as ten thousand fits would take minutes."""

    fits: dict = field(default_factory=dict)

    def fit(self, y, X=None):
        return self.fits[y[0]]


def ticks(traffic, links, count, then=lambda traffic: None):
    """The last traffic, and the median CPU milliseconds of a tick and of what follows it."""
    taken = []
    for step, (now, rows) in enumerate(simulated(links, 1, count + 4).groupby("ds")):
        start = time.process_time()
        traffic = traffic.update(rows, now=now, threads=1)
        middle = time.process_time()
        if step >= 4:  # By then rows settle as fast as they come.
            then(traffic)
            taken.append((middle - start, time.process_time() - middle))
    return traffic, *np.median(taken, axis=0) * 1e3


@pytest.mark.parametrize(("days", "pool"), [(7, False), (21, False), (7, True)])
def test_update(record, days, pool):
    traffic, kind = fitted(days, pool)
    _, tick, _ = ticks(traffic, LINKS, 50)
    record(f"Traffic.update, {LINKS} links of {days} days at 5 minutes, {kind}", f"{tick:.1f} ms")


def test_ten_thousand_links(record, tmp_path):
    tails, heads = street_grid(51)
    links, past = len(tails), simulated(60, 1 - 4 * DAY, 0)
    wc.forecast(past, 12).save(tmp_path / "fits")
    table = wc.load(tmp_path / "fits")
    model = FittedBefore({fit.y[0]: fit for fit in map(table.fit, table.ids)})
    copies = [past.assign(unique_id=past["unique_id"] + first) for first in range(0, links, 60)]
    traffic = network_of(tails, heads).fit(pd.concat(copies), model, horizon="4h")
    for name, end in [("10 links", 10), ("100 links, corner to corner", 51**2 - 1)]:
        _, tick, route = ticks(
            traffic, links, 2, lambda later, end=end: later.fastest_path(0, end, later.start)
        )
        record(
            f"A tick of {links:,} links that repeat 60 fits of Auto; then a first route of {name}",
            f"{tick:.0f} ms; {route:,.0f} ms",
        )


@pytest.mark.parametrize("pool", [False, True])
def test_size_of_a_link(record, tmp_path, pool):
    traffic, kind = fitted(7, pool)
    traffic = traffic.update(simulated(LINKS, 1, DAY), now=NOW + DAY * STEP)
    traffic.save(path := tmp_path / "traffic.waycast")
    (held,), _ = in_fresh_process(f"""
        import waycast as wc

        def resident_kb():
            return next(int(s.split()[1]) for s in open("/proc/self/status") if "VmRSS" in s)

        copies = [wc.load({str(path)!r}) for _ in range(2)]
        before = resident_kb()
        copies += [wc.load({str(path)!r}) for _ in range(10)]
        print((resident_kb() - before) * 1024 / 10)
    """)
    sizes = (path.stat().st_size, float(held))
    record(
        f"A link of a running Traffic {kind}, in a file and in memory",
        "; ".join(f"{size / LINKS / 1000:.0f} kB" for size in sizes),
    )
    seconds = least_seconds(traffic.to_bytes)
    record(f"Saving {LINKS} links {kind} to bytes", f"{seconds * 1e3:.0f} ms")


def test_size_of_a_stream(record):
    series = simulated(1, 1 - 28 * DAY, 0).set_index("ds")["y"]
    for model in (wc.Auto(), wc.Profile(wc.ARIMA((1, 0, 1)), (DAY, 7 * DAY))):
        size = len(model.fit(series).stream().to_bytes())
        record(f"One link's saved stream under {model.name}", f"{size / 1000:.0f} kB")
