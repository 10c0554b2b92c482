"""Times Waycast beside its peers, and prints the tables that docs/benchmarks.md holds."""

import os

# Before NumPy loads: every comparison is on one thread unless it says otherwise.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import statistics  # noqa: E402
import time  # noqa: E402

import pytest  # noqa: E402

RATIOS = [("Task", "Waycast", "Peer", "Ratio", "Target", "Accuracy: Waycast; peer")]
FIGURES = [("Measure", "Result", "Target")]


def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.benchmark(timer=time.process_time))


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


@pytest.fixture
def compare(benchmark):
    """Times `ours` and each of `peers` (name to function) by median CPU time.

    `accuracy` turns a function's result into text. Times are divided by `per`, the units of work in
    one call. The target applies to the first peer.
    """

    def run(task, ours, peers, *, target, accuracy, per=1, rounds=7, peer_rounds=3):
        result = benchmark.pedantic(ours, rounds=rounds, warmup_rounds=1)
        own = benchmark.stats.stats.median
        for name, peer in peers.items():
            times = []
            for _ in range(peer_rounds):
                start = time.process_time()
                peer_result = peer()
                times.append(time.process_time() - start)
            other = statistics.median(times)
            ratio = f"{other / own:,.0f}x" if other / own >= 20 else f"{other / own:.2g}x"
            scores = f"{accuracy(result)}; {accuracy(peer_result)}"
            timed = (duration(own / per), f"{name}: {duration(other / per)}")
            RATIOS.append((task, *timed, ratio, target, scores))
            target = ""

    return run


@pytest.fixture
def record():
    """Notes a figure that is no ratio to a peer: scaling, memory, latency or accuracy."""
    return lambda measure, result, target="": FIGURES.append((measure, result, target))


def pytest_terminal_summary(terminalreporter):
    for heading, *rows in (RATIOS, FIGURES):
        if rows:
            terminalreporter.write_line("")
            for cells in (heading, ["---"] * len(heading), *rows):
                terminalreporter.write_line(f"| {' | '.join(cells)} |")
