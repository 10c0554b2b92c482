"""How time and memory grow with the data, and what importing costs."""

import itertools

import numpy as np
import pytest
from scipy.signal import lfilter

import waycast as wc
from measuring import in_fresh_process, least_seconds

SETUP = """
import time, numpy as np, pandas as pd, waycast as wc
from scipy.signal import lfilter
generator = np.random.default_rng(0)
def series(n, season):
    noise = lfilter([1, 0.3], [1, -0.7], generator.normal(size=n))
    return 100 + 8 * np.sin(np.arange(n) * 2 * np.pi / season) + noise
def seasonal_arima(n):
    ma, ar = np.convolve([1, 0.3], [1, *[0] * 11, -0.6]), np.convolve([1, -0.7], [1, *[0] * 11, -1])
    return lfilter(ma, ar, generator.normal(size=n))
def table(count, n=24):
    ids, steps = np.divmod(np.arange(count * n), n)
    return pd.DataFrame({"unique_id": ids, "ds": steps, "y": series(count * n, 4)})
wc.forecast(table(2), 2, [wc.AutoARIMA(4), wc.AutoETS(4)])
"""


def cost(data, work):
    """CPU seconds, and peak MB of the whole process."""
    timed = f"data = {data}\nstart = time.process_time()\n{work}\n"
    (seconds,), peak = in_fresh_process(SETUP + timed + "print(time.process_time() - start)\n")
    return float(seconds), peak


def growth(data, work):
    _, idle = cost("None", "pass")
    (short, small), (long, large) = (cost(data.format(n), work) for n in (10_000, 100_000))
    return f"{short:.3g} to {long:.3g} s; {small - idle:.0f} to {large - idle:.0f} MB added"


def test_many_series(record):
    work = "wc.forecast(data, 6, [wc.AutoETS(4)], threads=1)"
    record("AutoETS: 10,000 to 100,000 series of 24 points", growth("table({})", work))


@pytest.mark.parametrize(
    ("model", "data", "description"),
    [
        ("ARIMA((1, 0, 1), (0, 1, 1), 12)", "seasonal_arima({})", "seasonal ARIMA"),
        ("AutoETS(12)", "series({}, 12)", "a fixed season"),
    ],
)
def test_long_series(record, model, data, description):
    result = growth(data, f"wc.{model}.fit(data).forecast(18).interval(95)")
    record(f"{model}: 10,000 to 100,000 simulated points of {description}", result)


@pytest.mark.parametrize("data", ["seasonal_arima({})", "series({}, 12)"])
@pytest.mark.parametrize("model", ["AutoARIMA", "Auto"])
def test_ten_times_the_length(record, model, data):
    work = f"wc.{model}(12).fit(data).forecast(18).interval(95)"
    times = [cost(data.format(n), work)[0] for n in (2_000, 20_000, 200_000)]
    ratios = ", ".join(f"{long / short:.1f}x" for short, long in itertools.pairwise(times))
    kind = "seasonal ARIMA" if "arima" in data else "a fixed season"
    measure = f"{model}: time from 2,000 to 20,000 to 200,000 simulated points of {kind}"
    record(measure, f"{ratios}; {times[-1]:.2g} s at last")


@pytest.mark.parametrize(
    "model",
    [
        wc.ARIMA((0, 1, 1), (0, 1, 1), 24),
        wc.ARIMA((1, 0, 1), (1, 1, 1), 24),
        wc.ARIMA((2, 0, 0), (1, 1, 0), 24),
        wc.AutoARIMA(24),
    ],
    ids=repr,
)
def test_gaps(record, model):
    generator = np.random.default_rng(0)
    noise = lfilter([1, 0.3], [1, -0.7], generator.normal(size=(4, 24 * 120)))
    whole = 100 + 8 * np.sin(np.arange(24 * 120) * np.pi / 12) + noise
    gappy = np.where(generator.random(whole.shape) < 0.03, np.nan, whole)

    def seconds(rows):
        return least_seconds(lambda: [model.fit(y).forecast(24).interval() for y in rows], 2)

    name = model.name + (f"{model.order}{model.seasonal_order}" if model.name == "ARIMA" else "")
    measure = f"{name}: 120 simulated days of hours with 3% missing, time over that with none"
    record(measure, f"{seconds(gappy) / seconds(whole):.1f}x")


@pytest.mark.parametrize("model", ["AutoARIMA", "AutoETS", "Auto"])
def test_a_long_season(record, model):
    seconds, peak = cost("series(8064, 288)", f"wc.{model}(288).fit(data).forecast(288).interval()")
    record(f"{model}: four weeks of a season of 288", f"{seconds:.2g} s; {peak:.0f} MB")


def test_import(record):
    def seconds(statement):
        code = f"import time; t = time.process_time(); {statement}; print(time.process_time() - t)"
        return min(float(in_fresh_process(code)[0][0]) for _ in range(3))

    statements = ("import waycast", "from waycast import AutoARIMA", "import statsmodels.api")
    times = "; ".join(f"{1000 * seconds(statement):.0f} ms" for statement in statements)
    record("; ".join(f"`{statement}`" for statement in statements), times)
