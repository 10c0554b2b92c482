"""A reading at a time: against statsmodels, for every model, for a fleet, and for ten million."""

import time

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

import waycast as wc
from measuring import in_fresh_process, least_seconds
from real_data import aarhus_links
from waycast.models.catalog import MODEL_NAMES, named_model

HISTORY = 1500
LINKS = 100_000


@pytest.fixture(scope="module")
def link():
    """One link's ten-minute travel times in whole seconds, so that count models take them too."""
    return aarhus_links().iloc[:, 0].dropna().round().to_numpy()


def test_push_and_predict(compare, link):
    history, readings = link[:HISTORY], link[HISTORY : HISTORY + 100]
    fit = wc.ARIMA((1, 1, 1)).fit(history)
    peer_fit = ARIMA(history, order=(1, 1, 1)).fit()
    values = readings.tolist()

    def ours():
        stream, forecasts = fit.stream(), []
        for value in values:
            stream.push(value)
            forecasts.append(stream.predict(1)[0])
        return forecasts

    def peer():
        latest, forecasts = peer_fit, []
        for value in values:
            latest = latest.extend([value])
            forecasts.append(latest.forecast(1)[0])
        return forecasts

    compare(
        "ARIMA(1,1,1): take a reading and forecast the next",
        ours,
        {"statsmodels extend + forecast": peer},
        accuracy=lambda made: f"MAE {np.abs(made[:-1] - readings[1:]).mean():.3f}",
        per=len(values),
        rounds=200,
    )


def latencies(stream, readings):
    """Microseconds of wall time for each `push` and `predict(1)`, with the clock's own cost."""
    clock, taken = time.perf_counter_ns, []
    for value in readings:
        start = clock()
        stream.push(value)
        stream.predict(1)
        taken.append(clock() - start)
    return np.array(taken) / 1000


def percentiles(taken):
    return "{:.2f} µs; {:.2f} µs".format(*np.percentile(taken, [50, 99]))


BUILT_OF_OTHERS = {
    "ARIMA(1,1,1)": lambda: wc.ARIMA((1, 1, 1)),
    "BoxCox(ARIMA(1,1,1))": lambda: wc.BoxCox(wc.ARIMA((1, 1, 1))),
    "Profile(ARIMA(1,0,1))": lambda: wc.Profile(wc.ARIMA((1, 0, 1)), (144,)),
    "Ensemble of ARIMA and Theta": lambda: wc.Ensemble([wc.ARIMA((1, 1, 1)), wc.Theta()]),
}


# The pooled network needs a table, and is timed in its own file.
ALONE = [name for name in MODEL_NAMES if name != "pooled-mlp"]


@pytest.mark.parametrize("name", [*ALONE, *BUILT_OF_OTHERS])
def test_latency(record, link, name):
    seasons = (144,) if name == "seasonal-naive" else (1,)
    model = BUILT_OF_OTHERS[name]() if name in BUILT_OF_OTHERS else named_model(name, seasons)
    stream = model.fit(link[:HISTORY]).stream()
    taken = latencies(stream, np.resize(link[HISTORY:], 50_000).tolist())
    record(f"push + predict(1), median and 99th percentile: {name}", percentiles(taken))


def test_latency_during_refits(record, link):
    stream, taken = wc.AutoARIMA().fit(link[:HISTORY]).stream(), []
    readings = link[HISTORY : HISTORY + 20].tolist()
    for _ in range(20):
        future = stream.refit(link)
        while not future.done():
            taken.append(latencies(stream, readings))
        future.result()
    taken = np.concatenate(taken)
    record(
        "push + predict(1) during refits, median, 99th percentile and worst: auto-arima",
        f"{percentiles(taken)}; {taken.max() / 1000:.1f} ms",
    )


def test_fleet_tick(record, link):
    fits = [wc.ARIMA((1, 1, 1)).fit(link[start : start + 500]) for start in range(100)]
    fleet = wc.streaming.Fleet(fits * (LINKS // len(fits)))
    readings = np.resize(link, LINKS)
    readings[::50] = np.nan

    def tick():
        fleet.push(readings)
        assert np.isfinite(fleet.predict(1)).all()

    seconds = least_seconds(tick, rounds=20)
    record(f"A fleet's push + predict(1): {LINKS:,} ARIMA(1,1,1) links", f"{seconds * 1e3:.1f} ms")


def test_memory_is_flat(record):
    (growth,), _ = in_fresh_process(
        """
        import waycast as wc

        def resident_kb():
            return next(int(s.split()[1]) for s in open("/proc/self/status") if "VmRSS" in s)

        readings = [40.0 + (step * 7919) % 13 for step in range(999)] + [float("nan")]
        stream = wc.ARIMA((1, 1, 1)).fit(readings).stream()
        for thousands in range(10_001):
            for value in readings:
                stream.push(value)
                stream.predict(1)
            if thousands == 0:
                before = resident_kb()
        print(resident_kb() - before)
        """
    )
    record("Growth in memory over ten million pushes and forecasts", f"{growth} kB")
    assert int(growth) < 1024
