"""`waycast travel-times`."""

import os
from typing import Annotated, Any

import typer

from waycast.cli._options import flag
from waycast.cli._output import show_notes, show_table
from waycast.cli._reading import reads_file
from waycast.errors import WaycastError


@reads_file
def command(
    records: Annotated[
        str,
        typer.Argument(
            help="Stop events (trip, stop, arrival, departure) or plate matches (vehicle, entry, "
            "exit); - is standard input."
        ),
    ],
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
    freq: Annotated[str, typer.Option(metavar="STEP", help="The time step.")] = "10min",
    sections: Annotated[
        str | None,
        flag("Stop to stop (default), or from the origin.", metavar="consecutive|origin"),
    ] = None,
    dwell: Annotated[
        str | None, flag("Time at stops; by default included.", metavar="included|apart")
    ] = None,
    statistic: Annotated[
        str, typer.Option(metavar="median|mean", help="Of the traversals in one step.")
    ] = "median",
    outlier_ratio: Annotated[
        float, typer.Option(help="Set aside times this far from the latest ones; 0 keeps all.")
    ] = 5,
    columns: Annotated[
        str | None, flag("Such as trip=block,stop=halt.", metavar="ROLE=NAME,...")
    ] = None,
    date: Annotated[str | None, flag("The service day of bare clock times.", metavar="DAY")] = None,
    reading: dict[str, Any],
) -> None:
    """Turn vehicle time stamps into regular travel-time series."""
    from waycast import routes
    from waycast.data.columns import read_columns
    from waycast.data.io.writing import check_destination, write_table
    from waycast.routes.records import plate_matches
    from waycast.routes.records.record_times import split_options
    from waycast.routes.tables import found_roles

    paths = [path for path in (output, links, set_aside) if path is not None]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise WaycastError("two outputs have the same name; give each a file of its own")
    for path in paths:
        check_destination(path, [records])
    named = _named_columns(columns)
    file_options, settings = split_options(reading)
    table = read_columns(records, **file_options)
    settings |= {"statistic": statistic, "outlier_ratio": outlier_ratio or None}
    settings |= {"columns": named, "date": date}
    for_stops: dict[str, Any] = {"sections": sections, "dwell": dwell, "links": links}
    for_stops = {name: value for name, value in for_stops.items() if value is not None}
    if {"entry", "exit"} <= {*named, *found_roles(list(table), plate_matches.ROLES)}:
        if for_stops:
            raise WaycastError(
                f"--{next(iter(for_stops))} applies to stop events, not plate matches"
            )
        series = routes.from_plate_matches(table, freq, **settings)
    else:
        for_stops.pop("links", None)
        series = routes.from_stop_events(table, freq, **settings | for_stops)
    show_notes(series.notes)
    for part, target in (
        (series.table, output),
        (series.links, links),
        (series.set_aside, set_aside),
    ):
        if target is not None:
            write_table(part, target, inputs=[records])
    if output is None:
        show_table(series.table)


def _named_columns(text: str | None) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")] if text else []
    if not all(role.strip() and name.strip() for role, _, name in pairs):
        raise WaycastError(f"--columns takes pairs such as trip=block,stop=halt; not {text!r}")
    return {role.strip(): name.strip() for role, _, name in pairs}
