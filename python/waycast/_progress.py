"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from waycast._parallel import in_batch


@contextmanager
def progress_bar(
    description: str, total: int, show: bool | None = None
) -> Iterator[Callable[[], None]]:
    """Yields a function that advances the bar by one. By default it shows only on a terminal."""
    if show is None:
        show = sys.stderr is not None and sys.stderr.isatty()
    if not show or in_batch():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

    # The spinner and the clock move while native code works on one long series.
    usual = Progress.get_default_columns()
    columns = (SpinnerColumn(), *usual, MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
