import math
import signal
import subprocess
import sys

import pytest

from waycast._parallel import cpu_quota, run_batch, thread_count


def test_results_keep_their_order():
    assert run_batch(lambda index: index**2, 50, threads=4) == [index**2 for index in range(50)]


def test_tasks_share_the_threads_of_their_batch():
    assert run_batch(lambda _: thread_count(), 2, threads=6) == [3, 3]
    assert run_batch(lambda _: thread_count(8), 9, threads=3) == [1] * 9


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_batch(lambda index: 1 / (index - 7), 20, threads=3)


@pytest.mark.parametrize("work", ["fit(0)", "run_batch(fit, 4, threads=2)"])
def test_long_native_work_answers_ctrl_c(work):
    program = f"""
import signal, threading, numpy as np, waycast as wc
from waycast._parallel import cpu_quota, run_batch
signal.signal(signal.SIGINT, signal.default_int_handler)
y = np.random.default_rng(0).normal(size=200_000)
y[5::50] = np.nan
model = wc.ARIMA((2, 0, 2), (2, 0, 2), 150)
fit = lambda _: model.fit(y)
threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
{work}
"""
    # Left alone, the fit would run for hours.
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert ended.returncode == -signal.SIGINT
    assert b"KeyboardInterrupt" in ended.stderr


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000"}, math.inf),
        ({"cpu.max": "150000 100000"}, 1.5),
        ({"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "400000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ({"cpu/pod/cpu.cfs_quota_us": "50000", "cpu/pod/cpu.cfs_period_us": "100000"}, 0.5),
    ],
)
def test_a_container_s_quota_is_read(tmp_path, files, cores):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": "0::/pod/job"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(str(tmp_path)) == cores


def test_the_quota_limits_only_the_default(monkeypatch):
    monkeypatch.setattr("waycast._parallel.cpu_quota", lambda: 0.5)
    assert (thread_count(), thread_count(4)) == (1, 4)
