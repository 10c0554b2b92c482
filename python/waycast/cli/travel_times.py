"""`waycast travel-times`."""

import os
from typing import Annotated, Any

import typer

from waycast.cli._options import flag
from waycast.cli._output import show_notes, show_table
from waycast.cli._reading import reads_file
from waycast.errors import WaycastError

Records = Annotated[
    str,
    typer.Argument(
        help="Stop events (trip, stop, arrival, departure) or plate matches (vehicle, entry, "
        "exit); - is standard input."
    ),
]
Step = Annotated[str, typer.Option(metavar="STEP", help="The time step.")]
Statistic = Annotated[
    str, typer.Option(metavar="median|mean", help="Of the traversals in one step.")
]
OutlierRatio = Annotated[
    float, typer.Option(help="Set aside times this far from the latest ones; 0 keeps all.")
]
Columns = Annotated[str | None, flag("Such as trip=block,stop=halt.", metavar="ROLE=NAME,...")]
ServiceDay = Annotated[str | None, flag("The service day of bare clock times.", metavar="DAY")]


@reads_file
def command(
    records: Records,
    *,
    output: Annotated[
        str | None, flag("Write the series here.", "--output", "-o", metavar="FILE")
    ] = None,
    links: Annotated[
        str | None, flag("Write the links, for waycast route, here.", metavar="FILE")
    ] = None,
    set_aside: Annotated[
        str | None, flag("Write the unused traversals here.", metavar="FILE")
    ] = None,
    freq: Step = "10min",
    sections: Annotated[
        str | None,
        flag("Stop to stop (default), or from the origin.", metavar="consecutive|origin"),
    ] = None,
    dwell: Annotated[
        str | None, flag("Time at stops; by default included.", metavar="included|apart")
    ] = None,
    statistic: Statistic = "median",
    outlier_ratio: OutlierRatio = 5,
    columns: Columns = None,
    date: ServiceDay = None,
    reading: dict[str, Any],
) -> None:
    """Turn vehicle time stamps into regular travel-time series."""
    from waycast.data.io.writing import check_destination, write_table
    from waycast.routes.records.either import from_records
    from waycast.routes.records.series_file import with_carried

    paths = [path for path in (output, links, set_aside) if path is not None]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise WaycastError("two outputs have the same name; give each a file of its own")
    for path in paths:
        check_destination(path, [records])
    for_stops = {"sections": sections, "dwell": dwell}
    series = from_records(
        records,
        freq=freq,
        statistic=statistic,
        outlier_ratio=outlier_ratio or None,
        columns=named_columns(columns),
        date=date,
        **{name: value for name, value in for_stops.items() if value is not None},
        **reading,
    )
    if links is not None and series.links is None:
        raise WaycastError("--links applies to stop events, not plate matches")
    show_notes(series.notes)
    for part, target in (
        (output and with_carried(series), output),
        (series.links, links),
        (series.set_aside, set_aside),
    ):
        if target is not None:
            write_table(part, target, inputs=[records])
    if output is None:
        show_notes(["for waycast route, write a file with -o: it also holds the single vehicles"])
        show_table(series.table)
    elif series.timetable is not None:
        show_notes([f"to route with the timetable, add --timetable {records}"])


def named_columns(text: str | None) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")] if text else []
    if not all(role.strip() and name.strip() for role, _, name in pairs):
        raise WaycastError(f"--columns takes pairs such as trip=block,stop=halt; not {text!r}")
    return {role.strip(): name.strip() for role, _, name in pairs}
