"""`waycast backtest`."""

from typing import Annotated, Any

import typer

import waycast as wc
from waycast.cli import _running as run
from waycast.cli._options import flag
from waycast.cli._output import tell
from waycast.cli._reading import TableFile, reads_table
from waycast.errors import WaycastError

_REFITS = {"always": True, "never": False}


@reads_table
@run.runs_workflow
def command(
    file: TableFile,
    horizon: run.Horizon,
    reading: dict[str, Any],
    settings: dict[str, Any],
    origins: Annotated[int, typer.Option(help="How many past origins to forecast from.")] = 5,
    step: Annotated[int, typer.Option(help="The steps between origins.")] = 1,
    refit: Annotated[
        str, typer.Option(metavar="always|never|K", help="At which origins to estimate afresh.")
    ] = "always",
    window: Annotated[
        int | None, typer.Option(help="Estimate on this many latest points, not on all.")
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="GROUPS", help="Score by series, horizon, cutoff or level.")
    ] = "model",
    output: run.Output = None,
    forecasts: Annotated[
        str | None, flag("Write each forecast beside its outcome.", metavar="PATH")
    ] = None,
    report: run.Report = None,
    scheduler: run.Scheduler = None,
    all_notes: run.AllNotes = False,
) -> None:
    """Score models on the past of every series of a file."""
    if refit not in _REFITS and not (refit.isdecimal() and len(refit) < 18 and int(refit)):
        raise WaycastError(f"--refit takes always, never or a number of origins, not {refit!r}")
    keywords = {"h": horizon, "origins": origins, "step": step, "window": window, **settings}
    keywords["refit"] = _REFITS[refit] if refit in _REFITS else int(refit)
    groups = run.items(by)
    for group in set(groups) - {"model", "series", "horizon", "cutoff"}:
        if group != "level" or "hierarchy" not in settings:
            raise WaycastError(
                f"--by takes series, horizon, cutoff, or with --hierarchy level; not {group!r}"
            )
    run.check_destinations([output, forecasts], [report], [file, settings.get("events")])
    if scheduler is not None:
        run.refuse([] if report is None else ["report"], "with --scheduler")
        trial = run.on_cluster(
            "backtest", file, forecasts, scheduler, reading, all_notes, **keywords
        )
    else:
        keywords |= run.panel_keywords(reading)
        table = wc.read(file, **reading)
        run.check_room(forecasts, table, horizon * origins)
        trial = run.run_aloud(lambda: wc.backtest(table, **keywords), all_notes)
        if forecasts is not None:
            run.deliver(trial.table, forecasts)
    if report is not None:
        run.write_report(report, file, None, trial)
    run.deliver(trial.scores(groups), output)
    if len(trial.record.names) > 1:
        try:
            tell(trial.compare().verdict)
        except WaycastError as error:
            tell(f"note: {error}")
