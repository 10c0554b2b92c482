"""Runs independent tasks on threads. The native work inside them releases the GIL."""

import itertools
import math
import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import PurePosixPath
from typing import TypeVar

from waycast import _checks, _core

T = TypeVar("T")

_worker = threading.local()


def in_batch() -> bool:
    return hasattr(_worker, "threads")


def thread_count(requested: int | None = None) -> int:
    """As requested, else all the cores that are allowed; in a batch, at most the task's share."""
    wanted = None if requested is None else _checks.whole("threads", requested, 1, 1024)
    if in_batch():
        return min(wanted or _worker.threads, _worker.threads)
    if wanted is not None:
        return wanted
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


@cache
def cpu_quota(root: str = "/") -> float:
    """The cores' worth of time that Linux's control groups allow, as in a container."""
    groups = {PurePosixPath(line.split(":", 2)[-1]) for line in _lines(root, "proc/self/cgroup")}
    folders = {str(one).lstrip("/") for group in groups for one in (group, *group.parents)}
    limits = [math.inf]
    for folder in {"", *folders}:
        new, old = (os.path.join(root, "sys/fs/cgroup", mount, folder) for mount in ("", "cpu"))
        for words in (
            " ".join(_lines(new, "cpu.max")).split(),
            _lines(old, "cpu.cfs_quota_us") + _lines(old, "cpu.cfs_period_us"),
        ):
            # No limit is "max", or -1.
            if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                limits.append(int(words[0]) / int(words[1]))
    return min(limits)


def _lines(folder: str, name: str) -> list[str]:
    try:
        with open(os.path.join(folder, name), encoding="utf-8", errors="replace") as file:
            return file.read().splitlines()
    except OSError:
        return []


def run_batch(
    task: Callable[[int], T],
    count: int,
    threads: int | None = None,
    advance: Callable[[], None] = lambda: None,
) -> list[T]:
    """`[task(i) for i in range(count)]`, with threads drawing from a shared counter."""
    budget = thread_count(threads)
    workers = max(1, min(budget, count))
    results: dict[int, T] = {}
    failures: list[BaseException] = []
    counter = itertools.count()
    cancellation = _core.Cancellation()

    def work() -> None:
        _worker.threads = budget // workers
        while not failures and (index := next(counter)) < count:
            results[index] = task(index)
            advance()

    def work_aside() -> None:
        cancellation.watch()
        try:
            work()
        except BaseException as failure:
            failures.append(failure)

    outer = vars(_worker).copy()
    others = [threading.Thread(target=work_aside, daemon=True) for _ in range(workers - 1)]
    try:
        for other in others:
            other.start()
        work()
        for other in others:
            while other.is_alive():
                other.join(0.1)  # On Windows, Ctrl-C does not end a wait.
    except BaseException as failure:
        failures.append(failure)
        cancellation.request()
        for other in others:
            if other.is_alive():
                other.join()
        raise
    finally:
        vars(_worker).clear()
        vars(_worker).update(outer)
    if failures:
        raise failures[0]
    return [results[index] for index in range(count)]
