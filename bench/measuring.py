"""Timers and memory gauges for the benchmarks."""

import subprocess
import sys
import textwrap
import time

_PRINT_PEAK = """
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def least_seconds(work, rounds=3, clock=time.process_time):
    times = []
    for _ in range(rounds):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def in_fresh_process(code):
    """Runs `code` in a new interpreter. Returns the lines it printed and its peak memory in MB."""
    program = [sys.executable, "-c", textwrap.dedent(code) + _PRINT_PEAK]
    *lines, peak = subprocess.check_output(program, text=True).splitlines()
    return lines, int(peak) / 1024
