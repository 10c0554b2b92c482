"""`waycast route-backtest`."""

import os
from typing import Annotated, Any

import typer

from waycast.cli import _running as run
from waycast.cli import route, travel_times
from waycast.cli._options import flag
from waycast.cli._output import show_notes, tell
from waycast.cli._reading import reads_file
from waycast.errors import WaycastError


@reads_file
def command(
    records: travel_times.Records,
    *,
    start: Annotated[
        str | None, flag("Of the trips to forecast; by default the later half.", metavar="TIME")
    ] = None,
    by: Annotated[
        str | None, flag("Score by route, hour or stops-ahead.", metavar="GROUPS")
    ] = None,
    under_way: Annotated[
        bool, typer.Option("--under-way", help="Score the forecasts made in mid-trip.")
    ] = False,
    links: Annotated[
        str | None, flag("By default links are joined as they were driven.", metavar="FILE")
    ] = None,
    timetable: route.TimetableSource = None,
    model: route.ModelName = None,
    holidays: route.Holidays = None,
    events: route.Events = None,
    refit: Annotated[
        str | None, flag("By default as the history grows by a quarter.", metavar="LENGTH|never")
    ] = None,
    level: Annotated[float, typer.Option(metavar="PERCENT", help="Of the intervals.")] = 90,
    trips: Annotated[int, typer.Option(help="Forecast at most this many; 0 for all.")] = 1000,
    output: run.Output = None,
    forecasts: Annotated[
        str | None, flag("Write each forecast beside its outcome.", metavar="PATH")
    ] = None,
    report: run.Report = None,
    freq: travel_times.Step = "10min",
    statistic: travel_times.Statistic = "median",
    outlier_ratio: travel_times.OutlierRatio = 5,
    columns: travel_times.Columns = None,
    date: travel_times.ServiceDay = None,
    seed: Annotated[int, typer.Option(help="Of the sample paths.")] = 0,
    threads: route.Threads = None,
    reading: dict[str, Any],
) -> None:
    """Score arrival forecasts on the past trips in vehicle records."""
    from waycast import routes
    from waycast.routes.replay.result import GROUPS

    groups = [group.replace("-", "_") for group in run.items(by)] if by else []
    if unknown := [group for group in groups if group not in GROUPS]:
        raise WaycastError(f"--by takes route, hour or stops-ahead; not {unknown[0]!r}")
    run.check_destinations([output, forecasts], [report], [records, links, timetable, events])
    result = routes.backtest(
        records,
        start,
        links=links,
        model=model,
        timetable=timetable,
        holidays=holidays or "auto",
        events=events,
        refit=False if refit == "never" else refit,
        level=level,
        trips=trips or None,
        under_way=under_way or report is not None or forecasts is not None,
        seed=seed,
        threads=threads,
        freq=freq,
        statistic=statistic,
        outlier_ratio=outlier_ratio or None,
        columns=travel_times.named_columns(columns),
        date=date,
        **reading,
    )
    show_notes(result.notes)
    if forecasts is not None:
        run.deliver(result.table, forecasts)
    if report is not None:
        from waycast.report.route_page import write_route_report

        source = "" if records == "-" else f" of {os.path.basename(records)}"
        write_route_report(report, result, f"Route backtest{source}")
        tell(f"wrote {report}")
    run.deliver(result.scores(groups, under_way=under_way).round(3), output)
