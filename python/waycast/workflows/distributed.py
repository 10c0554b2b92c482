"""Runs a workflow on a Dask cluster, from Parquet to Parquet."""

import os
from pathlib import Path
from typing import Any

from waycast import _checks
from waycast.data.io.writing import check_destination, write_table
from waycast.errors import WaycastError
from waycast.workflows.backtest import backtest
from waycast.workflows.forecast import forecast

_WORKFLOWS: dict[str, Any] = {"forecast": forecast, "backtest": backtest}
_PATIENCE_SECONDS = 10


def run_on_cluster(
    workflow: str,
    source: str | os.PathLike[str],
    target: str | os.PathLike[str] | None,
    scheduler: str,
    **keywords: Any,
) -> Any:
    """Runs "forecast" or "backtest" with `keywords`, and returns its result.

    The workers read `source`, a Parquet file or folder, so they must see it at that path. The
    result's table goes to the file `target` on this machine, unless that is None.
    """
    run = _WORKFLOWS[_checks.choice("workflow", workflow, _WORKFLOWS)]
    try:
        import dask.dataframe as dd
        from distributed import Client, KilledWorker
    except ImportError:
        raise WaycastError("a scheduler needs Dask; install waycast[dask]") from None
    if target is not None:
        check_destination(target, [source])
        if Path(target).resolve().is_relative_to(Path(source).resolve()):
            raise WaycastError(f"{target} would join the input's files; write somewhere else")
    try:
        table = dd.read_parquet(source)
    except (OSError, ValueError) as error:
        raise WaycastError(f"with a scheduler, {source} must be Parquet: {error}") from None
    try:
        client = Client(scheduler, timeout=_PATIENCE_SECONDS)
    except (OSError, ValueError) as error:
        raise WaycastError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise WaycastError(f"the scheduler at {scheduler} has no workers; start one") from None
        try:
            result = run(table, **keywords)
        except FileNotFoundError as error:
            raise WaycastError(f"a worker cannot see {source}; share that path ({error})") from None
        except KilledWorker as error:
            raise WaycastError(f"workers keep dying; give them more memory ({error})") from None
    if target is not None:
        write_table(result.record.frame, target)
    return result
