"""The pooled network beside PyTorch and LightGBM; its streams, its memory, and new series."""

import ctypes
import time

import lightgbm
import numpy as np
import pandas as pd
import pytest
import torch

import waycast as wc
from measuring import compiled, in_fresh_process, least_seconds
from real_data import DATA
from waycast import _core
from waycast.models.core.model import learn
from waycast.models.core.sample import Sample, TableSample
from waycast.models.neural.pooled_lesson import native_table

DAY, TRAINING, H = 108, 1944, 6
HIDDEN, BATCH, STEPS = 32, 64, 1500
PROBABILITIES = torch.tensor([5, 25, 50, 100, 200, 350, 500, 650, 800, 900, 950, 975, 995]) / 1000


@pytest.fixture(scope="module")
def stations():
    """Entries at Hangzhou's 80 metro stations, a row each, 108 steps to a day."""
    return pd.read_csv(DATA / "hangzhou_metro_10min_wide.csv", index_col=0).to_numpy(float).T.copy()


def past_of(rows):
    return TableSample(tuple(Sample.of(y[:TRAINING]) for y in rows), len(rows), H, (DAY,))


def torch_loss(network, rows, targets):
    out = network(rows[:, 32:])
    shares = torch.softmax(out[:, :32] - (4 + out[:, 46:47]) * rows[:, 32:64], dim=1)
    median = (shares * rows[:, :32]).sum(dim=1, keepdim=True) + out[:, 38:39]
    excess = median + (out[:, 32:45] + out[:, 45:46]).exp() @ torch_loss.outward - targets
    return (excess * ((excess > 0).float() - PROBABILITIES) * torch_loss.weights).sum(dim=1).mean()


_ONES = torch.ones(6, 6)
torch_loss.outward = 0.5 * torch.block_diag(-_ONES.tril(), torch.zeros(1, 1), _ONES.triu())
torch_loss.weights = torch.where(PROBABILITIES == 0.5, 6.0, 1.0)


def train_in_torch(rows, targets):
    linear, relu = torch.nn.Linear, torch.nn.ReLU()
    torch.manual_seed(0)
    layers = [linear(rows.shape[1] - 32, HIDDEN), linear(HIDDEN, HIDDEN), linear(HIDDEN, 48)]
    for part in layers[2].parameters():
        torch.nn.init.zeros_(part)
    network = torch.nn.Sequential(layers[0], relu, layers[1], relu, layers[2])
    optimizer = torch.optim.AdamW(network.parameters(), 0, (0.9, 0.99), 1e-8, 0.05, fused=True)
    for step, chosen in enumerate(torch.randint(len(rows), (STEPS, BATCH))):
        part = (step + 0.5) / STEPS
        optimizer.param_groups[0]["lr"] = 0.006 * min(part / 0.05, (1 - part) / 0.95)
        optimizer.zero_grad()
        torch_loss(network, rows[chosen], targets[chosen]).backward()
        optimizer.step()
    parts = [torch.vstack([layer.weight.T, layer.bias]).ravel() for layer in layers]
    return torch.cat(parts).detach().double().numpy()


def weights_in(state, count):
    content = state.to_bytes()
    start = content.index(b"pooled-mlp") + len("pooled-mlp") + 56
    return np.frombuffer(content, "<f4", count, start).astype(float)


def test_training(compare, stations):
    torch.set_num_threads(1)
    task = native_table(past_of(stations[:20]), DAY, HIDDEN, STEPS, 0)
    drawn = _core.pooled.examples(task.series, task.settings)
    rows, targets = torch.tensor(drawn.rows).float(), torch.tensor(drawn.targets).float()[:, None]
    count = (rows.shape[1] - 32 + HIDDEN + 2) * HIDDEN + (HIDDEN + 1) * 48

    def loss(weights):
        total = _core.pooled.loss(HIDDEN, weights, drawn.rows, drawn.targets).value
        return f"quantile loss {total / len(rows):.2f}"

    compare(
        "Pooled network: 1,500 steps of 64 (Waycast's time includes drawing and calibration)",
        lambda: weights_in(_core.pooled.learn(task.series, task.settings, int).finished, count),
        {"PyTorch, fused AdamW": lambda: train_in_torch(rows, targets)},
        accuracy=loss,
        rounds=3,
        peer_rounds=1,
    )


PEAK = """
typedef float Lanes __attribute__((vector_size(BYTES)));
float spin(long rounds, float x) {
  Lanes sums[12];
  for (int k = 0; k < 12; ++k) sums[k] = (Lanes){} + (float)k;
  while (rounds--)
    for (int k = 0; k < 12; ++k) sums[k] = sums[k] * x + x;
  for (int k = 1; k < 12; ++k) sums[0] += sums[k];
  for (int k = 0; k < BYTES / 4; ++k) x += sums[0][k];
  return x;
}
"""


def peak_flops(folder):
    """What a loop of nothing but independent multiply-adds reaches."""
    size = {"baseline": 16, "avx2": 32, "avx512": 64}[_core.instruction_set()]
    flags = {16: [], 32: ["-mavx2", "-mfma"], 64: ["-mavx512f", "-mfma"]}[size]
    # Below -O3 the loop is not unrolled, and the sums go through memory.
    library = compiled(PEAK, folder, "-O3", *flags, "-ffp-contract=fast", f"-DBYTES={size}")
    spin, rounds = library.spin, 10**7
    seconds = least_seconds(lambda: spin(ctypes.c_long(rounds), ctypes.c_float(0.5)), 5)
    return rounds * 12 * 2 * size / 4 / seconds


def test_share_of_peak(record, stations, tmp_path):
    peak = peak_flops(tmp_path)
    for hidden in (32, 64):
        # So little data that drawing the examples takes no time to speak of.
        table = TableSample(tuple(Sample.of(y[:200]) for y in stations[:10]), 10, H, (DAY,))
        model = wc.PooledMLP(hidden=hidden, steps=4000)
        seconds = least_seconds(lambda model=model, table=table: learn(model, table))
        flops = 4000 * BATCH * 2 * (2 * 112 * hidden + 3 * hidden * (hidden + 48)) / seconds
        record(
            f"Pooled training with {hidden} hidden units: arithmetic in its matrix products",
            f"{flops / 1e9:.1f} of {peak / 1e9:.1f} GFLOP/s, {flops / peak:.0%}",
        )


def rolled(fit, y):
    """The medians from each origin of `y`, an origin a row."""
    origins = len(y) - H + 1
    result = fit.state.roll(y, np.empty((len(y), 0)), H, 1, origins, False, [0.5])
    return result.quantiles.reshape(origins, H)


def boosted(stations):
    """One model across the stations, on departures from the median of the same weekday."""

    def features(station, origin, ahead):
        def at(times):
            return stations[station, times] / sizes[station]

        def usual(times):
            weeks = [
                np.where(times >= k * 7 * DAY, at(times - k * 7 * DAY), np.nan) for k in (1, 2)
            ]
            return np.nanmean(weeks, axis=0)

        target = origin + ahead
        days = np.array([at(target - k * DAY) for k in range(1, 8)])
        lags = np.array([at(origin - k) for k in range(1, 7)])
        rests = lags - [usual(origin - k) for k in range(1, 7)]
        calendar = [ahead, target % DAY, target // DAY % 7, sizes[station]]
        base = usual(target)
        columns = [*days - base, np.median(days, axis=0) - base, *lags, *rests, rests.mean(axis=0)]
        return np.column_stack([*columns, base, *calendar]), base, at(target)

    sizes, generator = stations[:, :TRAINING].mean(axis=1), np.random.default_rng(0)
    bounds = (0, len(stations)), (7 * DAY + 6, TRAINING - H), (0, H)
    inputs, base, actual = features(*(generator.integers(*one, 100_000) for one in bounds))
    settings = {"objective": "l1", "num_leaves": 48, "num_threads": 1, "verbose": -1}
    start = time.process_time()
    trees = lightgbm.train(settings, lightgbm.Dataset(inputs, actual - base), 150)
    seconds = time.process_time() - start
    origins = np.arange(TRAINING, stations.shape[1] - H + 1, 5)
    grid = [axis.ravel() for axis in np.meshgrid(range(len(stations)), origins, range(H))]
    inputs, base, actual = features(*grid)
    return seconds, np.mean(np.abs(base + trees.predict(inputs) - actual) * sizes[grid[0]])


def test_beside_lightgbm(record, stations):
    start = time.process_time()
    model = learn(wc.PooledMLP(), past_of(stations))[0]
    seconds = time.process_time() - start
    actual = np.lib.stride_tricks.sliding_window_view(stations[:, TRAINING:], H, axis=1)
    medians = np.array([rolled(model.fit(y[:TRAINING]), y[TRAINING:]) for y in stations])
    record(
        "Hangzhou metro, next hour: training time and MAE",
        f"PooledMLP {seconds:.1f} s, {np.abs(medians - actual)[:, ::5].mean():.2f}; "
        + "LightGBM {:.1f} s, {:.2f}".format(*boosted(stations)),
    )


@pytest.fixture(scope="module")
def from_others(stations):
    return learn(wc.PooledMLP(), past_of(stations[10:]))[0]


@pytest.mark.parametrize("days", [1, 7])
def test_a_new_series(record, stations, from_others, days):
    """Ten stations that the network never saw, over the day after each of three first stretches."""
    errors = {}
    for name, model in {"PooledMLP": from_others, "Auto alone": wc.Auto(DAY)}.items():
        misses = []
        for y in stations[:10]:
            for start in (21 * DAY, 22 * DAY, 23 * DAY):
                later = y[start : start + DAY + H - 1]
                medians = rolled(model.fit(y[start - days * DAY : start]), later)
                misses.append(medians - np.lib.stride_tricks.sliding_window_view(later, H))
        errors[name] = np.abs(misses).ravel()
    # A model on logarithms stops at its first zero.
    scores = pd.DataFrame(errors).dropna().mean()
    text = "; ".join(f"{name} {error:.1f}" for name, error in scores.items())
    record(f"A new Hangzhou station, on day {days + 1} of its life: MAE over the next hour", text)


def test_a_stream(record, stations, from_others):
    stream = from_others.fit(stations[0, :TRAINING]).stream()
    readings = np.tile(stations[0, TRAINING:], 20).tolist()

    def follow():
        for value in readings:
            stream.push(value)
            stream.predict(1)

    taken = least_seconds(follow) / len(readings)
    record("push + predict(1), mean: pooled-mlp", f"{taken * 1e6:.2f} µs")


def test_memory_on_a_large_table(record):
    (table, seconds), peak = in_fresh_process(
        """
        import time
        import numpy as np, pandas as pd, waycast as wc

        def megabytes(name):
            lines = open("/proc/self/status")
            return next(int(line.split()[1]) for line in lines if line.startswith(name)) / 1024

        count, n = 100_000, 120
        y = np.random.default_rng(0).normal(0, 1, (count, n)).cumsum(axis=1).ravel() + 100
        months = pd.date_range("2010-01-01", periods=n, freq="MS").to_numpy()
        columns = {"unique_id": np.arange(count).repeat(n), "ds": np.tile(months, count), "y": y}
        table = pd.DataFrame(columns, copy=False)
        before, start = megabytes("VmRSS"), time.process_time()

        class Trained(Exception):
            pass

        class OnlyTraining(wc.PooledMLP):
            def _learn(self, table):
                raise Trained(super()._learn(table))

        try:
            wc.forecast(table, 6, [OnlyTraining()], threads=1)
        except Trained:
            print(before, time.process_time() - start, sep="\\n")
        """
    )
    record(
        "Pooled training on 100,000 simulated series of 120: memory beyond the table, and time",
        f"{peak - float(table):.0f} MB, {float(seconds):.1f} s",
    )
