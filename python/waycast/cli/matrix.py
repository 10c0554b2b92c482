"""`waycast matrix`."""

import os
from typing import TYPE_CHECKING, Annotated, Any

import typer

from waycast.cli import route
from waycast.cli._options import flag
from waycast.cli._output import show_notes, show_table
from waycast.cli._reading import reads_table
from waycast.errors import WaycastError

if TYPE_CHECKING:
    import pandas as pd

_NODES = "with commas, or in a file's first column; by default all zones, or else all nodes."


@reads_table
def command(
    times: Annotated[
        str | None, typer.Argument(help=f"{route.TIMES_HELP} By default free flow.")
    ] = None,
    *,
    links: route.Links,
    origins: Annotated[str | None, flag(f"Origins, {_NODES}", "--from", metavar="NODES")] = None,
    destinations: Annotated[
        str | None, flag("Destinations, likewise.", "--to", metavar="NODES")
    ] = None,
    depart: Annotated[
        str | None, flag("Needed with TIMES. Later data is not used.", metavar="TIME")
    ] = None,
    output: Annotated[
        str | None, flag("Write the table here.", "--output", "-o", metavar="FILE")
    ] = None,
    wide: Annotated[
        bool, typer.Option("--wide", help="A column a destination, in place of a row a pair.")
    ] = False,
    turns: route.Turns = None,
    units: route.UnitNames = None,
    timetable: route.TimetableSource = None,
    model: route.ModelName = None,
    holidays: route.Holidays = None,
    events: route.Events = None,
    horizon: route.Horizon = None,
    stamped: route.Stamped = None,
    given: route.Given = False,
    skip_empty: route.SkipEmpty = False,
    threads: route.Threads = None,
    reading: dict[str, Any],
) -> None:
    """Find the seconds of the fastest path from many origins to many destinations."""
    from waycast.data.io.writing import check_destination, write_table
    from waycast.routes import Network

    if output is not None:
        check_destination(output, [times, links, turns, timetable, events, origins, destinations])
    settings: dict[str, Any] = {
        "model": model,
        "horizon": horizon,
        "stamped": stamped,
        "timetable": timetable,
        "holidays": holidays,
        "events": events,
    }
    if given or times is None:
        route.refuse_unfitted("--given" if given else "free-flow times", settings)
    if times is None and (given or reading):
        raise WaycastError("--given and the options for reading apply to TIMES, which is absent")
    if times is not None and depart is None:
        raise WaycastError("give --depart, the time at which all the trips start")
    depart = depart or "2000-01-01"

    network = Network(links, turns, units=units)
    starts, ends = (_nodes(text, network.topology) for text in (origins, destinations))
    if times is None:
        traffic = network.free_flow(depart, skip_empty=skip_empty)
    else:
        settings |= {"skip_empty": skip_empty, "threads": threads}
        traffic = route.traffic_on(network, times, reading, given, depart, None, settings)
    show_notes(traffic.notes)
    table = _laid_out(traffic.matrix(starts, ends, depart, threads=threads), wide)
    if output is None:
        show_table(table)
    else:
        write_table(table, output)


def _nodes(text: str | None, network: Any) -> list[Any] | None:
    from waycast.data.columns import read_columns
    from waycast.routes.tables import as_key

    if text is None:
        return None
    if text in network.node_keys or not os.path.isfile(text):
        names = route.names_in(text, network.node_keys)
    else:
        column = read_columns(text).iloc[:, 0]
        headless = as_key(column.name) in network.node_keys
        names = [*([column.name] if headless else []), *column.dropna()]
    network.node_numbers(names)
    return list(dict.fromkeys(names))


def _laid_out(matrix: "pd.DataFrame", wide: bool) -> "pd.DataFrame":
    """Pairs that no path joins are left blank."""
    import numpy as np
    import pandas as pd

    seconds = matrix.to_numpy().round(1)
    if (apart := np.isinf(seconds)).any():
        show_notes([f"no path joins {apart.sum():,} of the {apart.size:,} pairs; they are blank"])
        seconds[apart] = np.nan
    if wide:
        return pd.DataFrame(seconds, matrix.index, matrix.columns.map(str)).reset_index()
    pairs = pd.MultiIndex.from_product([matrix.index, matrix.columns])
    return pd.DataFrame({"seconds": seconds.ravel()}, pairs).reset_index()
