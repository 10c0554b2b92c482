"""`waycast forecast`."""

from functools import partial
from typing import Annotated, Any

import typer

import waycast as wc
from waycast.cli import _running as run
from waycast.cli._options import flag
from waycast.cli._output import show_notes, tell
from waycast.cli._reading import reads_table
from waycast.errors import WaycastError

# With these, all series must share one time step.
_OF_ONE_GRID = {"hierarchy", "freq", "season_length", "holidays", "events"}


@reads_table
@run.runs_workflow
def command(
    horizon: run.Horizon,
    reading: dict[str, Any],
    settings: dict[str, Any],
    file: Annotated[
        str | None, typer.Argument(help="A CSV, TSV, Excel or Parquet file; - is standard input.")
    ] = None,
    output: run.Output = None,
    report: run.Report = None,
    future: Annotated[str | None, flag("The covariates' future values.", metavar="PATH")] = None,
    save: Annotated[str | None, flag("Save the fitted models.", metavar="PATH")] = None,
    load: Annotated[
        str | None, flag("Use saved models, after any newer rows of FILE.", metavar="PATH")
    ] = None,
    scheduler: run.Scheduler = None,
    all_notes: run.AllNotes = False,
) -> None:
    """Forecast every series of a file, with intervals."""
    run.check_destinations([output], [report, save], [file, future, settings.get("events")])
    run.check_destinations([output], [report], [load])
    if scheduler is not None:
        local = {"report": report, "save": save, "load": load}
        run.refuse([name for name, path in local.items() if path is not None], "with --scheduler")
    if load is not None:
        result, kept = _from_saved(load, file, horizon, settings, reading, future)
        show_notes(result.notes, all_notes)
    elif file is None:
        raise WaycastError("name a FILE to forecast, or saved models with --load")
    elif scheduler is not None:
        keywords = {"h": horizon, "future": _future(future, reading), **settings}
        result = run.on_cluster("forecast", file, output, scheduler, reading, all_notes, **keywords)
        if output is None:
            run.deliver(result.record.frame, None)
        return
    else:
        table, keywords = wc.read(file, **reading), settings | run.panel_keywords(reading)
        run.check_room(output, table, horizon)
        if not (save or report or future or keywords.keys() & _OF_ONE_GRID):
            run.deliver(_each_at_its_step(table, horizon, keywords, all_notes), output)
            return
        work = partial(wc.forecast, table, horizon, future=_future(future, reading), **keywords)
        result = kept = run.run_aloud(work, all_notes)
    if save is not None:
        kept.save(save)
        tell(f"wrote {save}")
    if report is not None:
        trial = _evidence(table, result, keywords) if load is None else None
        run.write_report(report, file or load, result, trial)
    run.deliver(result.table, output)


def _each_at_its_step(table: Any, horizon: int, keywords: dict[str, Any], all_notes: bool) -> Any:
    import pandas as pd

    from waycast.data.reading import split_by_step

    works = [partial(wc.forecast, part, horizon, **keywords) for part in split_by_step(table)]
    return pd.concat([run.run_aloud(work, all_notes).table for work in works], ignore_index=True)


def _future(path: str | None, reading: dict[str, Any]) -> Any:
    from waycast.data.reading import read_future

    return None if path is None else read_future(path, **reading)


def _from_saved(
    path: str,
    file: str | None,
    horizon: int,
    settings: dict[str, Any],
    reading: dict[str, Any],
    future: str | None,
) -> "tuple[wc.ForecastResult, wc.FittedTable | wc.ForecastResult]":
    fixed = [name for name in settings if name not in ("level", "median", "threads")]
    fixed += [name for name in reading if name in ("freq", "covariates")]
    run.refuse(fixed, "with --load, as the saved models settle that")
    fitted = wc.load(path)
    if not isinstance(fitted, wc.FittedTable):
        raise WaycastError(f"{path} holds no table of series; --load opens what --save wrote")
    if file is None and future is None:
        run.refuse(reading, "without a FILE to read")
    reading = {**reading, "covariates": fitted.covariates}
    if file is not None:
        as_saved = fitted.reading | reading
        newer = wc.read(file, **as_saved)
        # Reading has merged the rows of each step already.
        fitted = fitted.update(
            newer, aggregate="last", gaps=as_saved["gaps"], threads=settings.get("threads")
        )
    return fitted.forecast(horizon, future=_future(future, reading), **settings), fitted


def _evidence(
    table: Any, result: "wc.ForecastResult", keywords: dict[str, Any]
) -> "wc.BacktestResult | None":
    """One estimate serves all the origins, so it costs one more fit."""
    from waycast.report.evidence import spread_origins

    origins, step = spread_origins(result.record)
    try:
        return wc.backtest(
            table, result.record.plan.h, origins=origins, step=step, refit=False, **keywords
        )
    except WaycastError as error:
        tell(f"note: the report has no backtest: {error}")
        return None
