"""`waycast route`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from waycast.cli._options import flag
from waycast.cli._output import show_notes, show_table
from waycast.cli._reading import reads_table
from waycast.errors import WaycastError

if TYPE_CHECKING:
    from waycast.routes import Network, Traffic, Trip

# Unless --horizon says otherwise, forecasts reach at most this many default horizons: a week.
_FURTHEST = 7


@reads_table
def command(
    times: Annotated[
        str, typer.Argument(help="Each link's travel times, in seconds; - is standard input.")
    ],
    *,
    links: Annotated[str, flag("Has link, from_node and to_node.", metavar="FILE")],
    origin: Annotated[str | None, flag("The origin.", "--from", metavar="NODE")] = None,
    destination: Annotated[str | None, flag("The destination.", "--to", metavar="NODE")] = None,
    depart: Annotated[
        str, flag("Such as '2024-03-18 07:20'. Later data is not used.", metavar="TIME")
    ],
    via: Annotated[
        str | None, flag("A fixed route: its links, with commas.", metavar="LINKS")
    ] = None,
    turns: Annotated[
        str | None, flag("Has from_link, to_link and seconds.", metavar="FILE")
    ] = None,
    arrive_by: Annotated[
        str | None, flag("Also find the latest departure for this time.", metavar="TIME")
    ] = None,
    probability: Annotated[
        float | None, flag("Of being on time; by default 0.9.", metavar="P")
    ] = None,
    level: Annotated[
        float | None, flag("Of the arrival intervals; by default 90.", metavar="PERCENT")
    ] = None,
    model: Annotated[
        str | None, flag("Of each link; by default a profile with ARMA.", metavar="NAME")
    ] = None,
    horizon: Annotated[
        str | None, flag("How far past the data to forecast, as in 6h.", metavar="LENGTH")
    ] = None,
    stamped: Annotated[
        str | None,
        flag("When a row's vehicles passed; travel-times gives exit.", metavar="entry|exit"),
    ] = None,
    given: Annotated[
        bool, typer.Option("--given", help="TIMES holds forecasts already: use them as they are.")
    ] = False,
    skip_empty: Annotated[
        bool, typer.Option("--skip-empty", help="Route without the links that have no data.")
    ] = False,
    seed: Annotated[int | None, flag("Of the sample paths.", metavar="N")] = None,
    threads: Annotated[int | None, flag("By default all cores.", metavar="N")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    reading: dict[str, Any],
) -> None:
    """Find the fastest path for a departure time, and when it will arrive."""
    from waycast.routes import Network

    if via is None and (origin is None or destination is None):
        raise WaycastError("give --from and --to, or the links of a route with --via")
    if via is not None and (origin is not None or destination is not None):
        raise WaycastError("--via fixes the whole route, so leave out --from and --to")
    if probability is not None and arrive_by is None:
        raise WaycastError("--probability needs --arrive-by")
    if "covariates" in reading:
        raise WaycastError("for covariates, run waycast forecast first and route with --given")
    settings = {"model": model, "horizon": horizon, "stamped": stamped, "seed": seed}
    settings = {name: value for name, value in settings.items() if value is not None}
    for_models = {**settings, "level": level, "arrive-by": arrive_by}
    if given and (unused := [name for name, value in for_models.items() if value is not None]):
        raise WaycastError(f"--{unused[0]} needs fitted models, so it cannot go with --given")

    network = Network(links, turns)
    route = None if via is None else [name.strip() for name in via.split(",")]
    # Before the slow part, so that a slip of the keys costs nothing.
    for node in filter(None, (origin, destination)):
        network.topology.node(node)
    if route:
        network.topology.route(route)

    if given:
        from waycast import read

        traffic = network.with_times(read(times, **reading), skip_empty=skip_empty)
    else:
        settings |= {"skip_empty": skip_empty, "threads": threads}
        traffic = _fitted(network, times, reading, depart, arrive_by, settings)
    show_notes(traffic.notes)
    trip = (
        traffic.trip(route, depart) if route else traffic.fastest_path(origin, destination, depart)
    )
    answer = _answer(trip, None if given else 90 if level is None else level)
    if arrive_by is not None:
        chance = 0.9 if probability is None else probability
        latest = _latest_departure(traffic, trip, arrive_by, chance)
        answer |= {"latest_departure": latest.isoformat(), "probability": chance}
        show_notes([f"leave by {latest} to be on time with probability {chance:g}"])
    _show(answer, as_json)


def _fitted(
    network: "Network",
    times: str,
    reading: dict[str, Any],
    depart: str,
    arrive_by: str | None,
    settings: dict[str, Any],
) -> "Traffic":
    """Forecasts from what was known at the departure, that reach well beyond it."""
    from waycast import read
    from waycast.routes.clock import as_moment
    from waycast.routes.link_fits import default_horizon

    # A coarser step merges rows, so the rows after the departure must be gone by then.
    freq = reading.get("freq")
    table = read(times, **{name: value for name, value in reading.items() if name != "freq"})
    if table["ds"].dtype.kind == "M":
        start = as_moment("--depart", depart, table["ds"].dt.tz)
        known = table[table["ds"] <= start]
        if freq is not None and not known.empty:
            table = read(known, freq=freq, aggregate=reading.get("aggregate"))
        if not known.empty and "horizon" not in settings:
            last = start if arrive_by is None else as_moment("--arrive-by", arrive_by, start.tz)
            gap = max(start, last) - known["ds"].max()
            usual = default_horizon(table["ds"].drop_duplicates().sort_values().diff().min())
            if gap > usual / 4:
                settings = {**settings, "horizon": min(gap + usual, _FURTHEST * usual)}
    return network.fit(table, until=depart, freq=freq, **settings)


def _latest_departure(traffic: "Traffic", trip: "Trip", arrive_by: str, chance: float) -> Any:
    if not trip.links:
        raise WaycastError("--from and --to are the same node, so there is no trip to time")
    latest = traffic.latest_departure(trip.links, arrive_by, chance)
    if latest < trip.depart:
        raise WaycastError(
            f"to arrive by {arrive_by} with probability {chance:g}, leave by {latest}, which is "
            "before --depart; give an earlier one"
        )
    return latest


def _answer(trip: "Trip", level: float | None) -> dict[str, Any]:
    stops = trip.table(level)
    stops["arrival"] = [moment.round("s").isoformat() for moment in stops["arrival"]]
    answer = {
        "links": trip.links,
        "nodes": trip.nodes,
        "seconds": trip.seconds,
        "depart": trip.depart.isoformat(),
        "arrive": trip.arrive.round("s").isoformat(),
    }
    if level is not None:
        answer |= {"level": level, "interval": trip.interval(level)}
    return {**answer, "stops": stops}


def _show(answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps({**answer, "stops": answer["stops"].to_dict("records")}, indent=2))
    else:
        show_table(answer["stops"].round(1))
