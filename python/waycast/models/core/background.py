"""Runs a refit on a thread of its own, where it can be cancelled."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar

from waycast._core import Cancellation
from waycast._parallel import run_batch

T = TypeVar("T")
Fitted = TypeVar("Fitted")

_running: dict[threading.Thread, Future[Any]] = {}


class _Refit(Future[T]):
    """It stays pending until its models go in, since only a pending future can be cancelled."""

    def __init__(self, view: Callable[[Any], T]) -> None:
        super().__init__()
        self._view = view

    def running(self) -> bool:
        return not self.done()

    def result(self, timeout: float | None = None) -> T:
        return self._view(super().result(timeout))


def in_background(
    fit: Callable[[Callable[[], None]], Fitted],
    commit: Callable[[Fitted], Any],
    stop: Callable[[], None] = lambda: None,
    view: Callable[[Any], Any] = lambda result: result,
) -> Future[Any]:
    """Calls `fit`, and then `commit` unless the future has been cancelled.

    `fit` gets a function to call between series, which raises after a cancellation. `stop` is
    called once, as soon as the outcome is known. Whoever asks for the result gets its `view`.
    """
    future, cancellation, stopped = _Refit(view), Cancellation(), threading.Lock()

    def stop_once() -> None:
        if stopped.acquire(blocking=False):
            cancellation.request()
            stop()

    def poll() -> None:
        if future.cancelled():
            raise CancelledError

    def run() -> None:
        cancellation.watch()
        failure: BaseException | None = None
        try:
            # One thread, so that a refit leaves the other cores to the service.
            (fitted,) = run_batch(lambda _: fit(poll), 1, threads=1)
        except BaseException as error:
            failure = error
        try:
            if not future.set_running_or_notify_cancel():
                return
            try:
                if failure is not None:
                    raise failure
                result = commit(fitted)
            finally:
                Cancellation().watch()
                stop_once()
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(result)
        finally:
            del _running[thread]

    future.add_done_callback(lambda _: stop_once())
    # Not a daemon: an interpreter that exits under native work would abort.
    thread = threading.Thread(target=run, name="waycast-refit", daemon=False)
    _running[thread] = future
    try:
        thread.start()
    except RuntimeError:
        _running.pop(thread).cancel()
        raise
    return future


@atexit.register
def _end_all() -> None:
    """Finds work only if Ctrl-C ended the interpreter's own wait for it."""
    for thread, future in list(_running.items()):
        if thread.is_alive():
            future.cancel()
        while thread in _running and thread.is_alive():
            with suppress(KeyboardInterrupt):
                thread.join()
