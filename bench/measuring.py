"""Timers and gauges for the benchmarks."""

import ctypes
import os
import signal
import subprocess
import sys
import textwrap
import time
from typing import NamedTuple

import numpy as np

_PRINT_PEAK = """
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
_GIL_SAMPLER = """
#include <signal.h>
int PyGILState_Check(void);
long held, samples;
static void sample(int number) { held += PyGILState_Check(), ++samples; }
void start(void) { signal(SIGPROF, sample); }
"""


class Timed(NamedTuple):
    seconds: float
    result: object


def timed(work, clock=time.process_time):
    start = clock()
    result = work()
    return Timed(clock() - start, result)


def least_seconds(work, rounds=3, clock=time.process_time):
    return min(timed(work, clock).seconds for _ in range(rounds))


def gain_of_two_threads(work, pairs):
    """`work` takes the number of threads. Runs are in adjacent pairs, as the machine drifts."""

    def seconds(threads):
        return timed(lambda: work(threads), time.perf_counter).seconds

    return np.median([seconds(1) / seconds(2) for _ in range(pairs)])


def compiled(code, folder, *flags):
    """A C library, for what Python cannot measure."""
    command = [os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", *flags, "-x", "c", "-"]
    subprocess.run([*command, "-o", folder / "gauge.so"], input=code, text=True, check=True)
    return ctypes.CDLL(folder / "gauge.so")


def share_with_the_gil(work, folder):
    """The share of the CPU time of `work` in which the running thread holds the GIL."""
    sampler = compiled(_GIL_SAMPLER, folder)
    sampler.start()
    signal.setitimer(signal.ITIMER_PROF, 1e-3, 1e-3)
    try:
        work()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    held, samples = (ctypes.c_long.in_dll(sampler, name).value for name in ("held", "samples"))
    return held / samples


def in_fresh_process(code):
    """Runs `code` in a new interpreter. Returns the lines it printed and its peak memory in MB."""
    path = f"import sys; sys.path.insert(0, {os.path.dirname(__file__)!r})\n"
    program = [sys.executable, "-c", path + textwrap.dedent(code) + _PRINT_PEAK]
    *lines, peak = subprocess.check_output(program, text=True).splitlines()
    return lines, int(peak) / 1024
