"""Runs independent tasks on threads. The native work inside them releases the GIL."""

import itertools
import os
import threading
from collections.abc import Callable
from typing import TypeVar

from waycast import _checks, _core

T = TypeVar("T")

_worker = threading.local()


def in_batch() -> bool:
    return hasattr(_worker, "threads")


def thread_count(requested: int | None = None) -> int:
    """The threads to use: as requested, else all cores; in a batch, at most the task's share."""
    wanted = None if requested is None else _checks.whole("threads", requested, 1, 1024)
    if in_batch():
        return min(wanted or _worker.threads, _worker.threads)
    if wanted is not None:
        return wanted
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
            other.join()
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
