"""What a run shows on standard error while it works."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from waycast._parallel import in_batch

_display: ContextVar[Any] = ContextVar("display", default=None)
_listener: ContextVar[Callable[[Sequence[Any]], None] | None] = ContextVar("listener", default=None)


@contextmanager
def progress_bar(
    description: str, total: int | None, show: bool | None = None
) -> Iterator[Callable[[], None]]:
    """Yields a function that advances the bar by one. By default it shows only on a terminal.

    Without a `total`, or with one of 1, the bar sweeps. A bar inside another gets a line below it.
    """
    if show is None:
        show = sys.stderr is not None and sys.stderr.isatty()
    if not show or in_batch():
        yield lambda: None
        return
    with ExitStack() as stack:
        if (display := _display.get()) is None:
            display = stack.enter_context(_new_display())
            stack.callback(_display.reset, _display.set(display))
        task = display.add_task(description, total=None if total == 1 else total)
        if len(display.task_ids) > 1:
            stack.callback(display.remove_task, task)
        yield lambda: display.advance(task)


def _new_display() -> Any:
    from rich import progress
    from rich.console import Console

    # The spinner and the clock move while native code works on one long series.
    return progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed:,.0f} of {task.total:,.0f}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    )


@contextmanager
def listening(listener: Callable[[Sequence[Any]], None]) -> Iterator[None]:
    """Passes on what a run `announce`s."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(notes: Sequence[Any]) -> None:
    """Notes that are known before slow work starts, so that a user can stop a misreading early."""
    if listener := _listener.get():
        listener(notes)
