"""Times Waycast beside its peers, and makes the tables of docs/benchmarks.md."""

import os

# Before NumPy loads: every comparison is on one thread unless it says otherwise.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import re  # noqa: E402
import statistics  # noqa: E402
import time  # noqa: E402
from collections import defaultdict  # noqa: E402
from pathlib import Path  # noqa: E402

import pytest  # noqa: E402

from measuring import Timed, timed  # noqa: E402

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"
# The page names the files whose tables stand between two comments.
SECTION = re.compile(r"<!-- (bench_[\w ]+) -->\n.*?<!-- end -->", re.DOTALL)
ROWS = defaultdict(list)


def pytest_addoption(parser):
    parser.addoption("--write", action="store_true", help="put the tables in docs/benchmarks.md")


def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.benchmark(timer=time.process_time))


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


@pytest.fixture
def row(request):
    """Adds a row, given as a mapping from headings to cells, to the table with those headings."""
    return ROWS[request.path.stem].append


@pytest.fixture
def record(row):
    """Notes a figure that is no ratio to a peer: scaling, memory, latency or accuracy."""
    return lambda measure, result: row({"Measure": measure, "Result": result})


@pytest.fixture
def compare(benchmark, row):
    """Times `ours` and each of `peers` (name to function, or to a `Timed`) by median CPU time.

    `accuracy` turns a function's result into text. Times are divided by `per`, the units of work in
    one call.
    """

    def run(task, ours, peers, *, accuracy, per=1, rounds=7, peer_rounds=3):
        result = benchmark.pedantic(ours, rounds=rounds, warmup_rounds=1)
        own = benchmark.stats.stats.median
        for name, peer in peers.items():
            runs = [peer] if isinstance(peer, Timed) else [timed(peer) for _ in range(peer_rounds)]
            other = statistics.median(one.seconds for one in runs)
            cells = {
                "Task": task,
                "Waycast": duration(own / per),
                "Peer": f"{name}: {duration(other / per)}",
                "Ratio": f"{other / own:,.0f}x" if other / own >= 10 else f"{other / own:.2g}x",
                "Accuracy: Waycast; peer": f"{accuracy(result)}; {accuracy(runs[-1].result)}",
            }
            row(cells)

    return run


def tables_of(files):
    tables = {}
    for cells in (cells for file in files for cells in ROWS[file]):
        tables.setdefault(tuple(cells), [cells, ["---"] * len(cells)]).append(cells.values())
    return "\n".join(
        "".join(f"| {' | '.join(cells)} |\n" for cells in rows) for rows in tables.values()
    )


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.write_line("\n" + tables_of(list(ROWS)))
    if not config.getoption("write"):
        return
    unfinished = {
        Path(report.nodeid.partition("::")[0]).stem
        for outcome in ("failed", "error", "skipped", "deselected")
        for report in terminalreporter.stats.get(outcome, ())
    }

    def renewed(section):
        files = section[1].split()
        if unfinished.intersection(files) or not all(ROWS[file] for file in files):
            terminalreporter.write_line(f"Not written, as the run is incomplete: {section[1]}")
            return section[0]
        return f"<!-- {section[1]} -->\n\n{tables_of(files)}\n<!-- end -->"

    PAGE.write_text(SECTION.sub(renewed, PAGE.read_text("utf-8")), "utf-8")
