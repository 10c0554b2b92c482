"""`waycast route`."""

import csv
import json
import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from waycast.cli._options import flag
from waycast.cli._output import show_notes, show_table
from waycast.cli._reading import reads_table
from waycast.errors import WaycastError

if TYPE_CHECKING:
    from waycast.routes import Network, Traffic, Trip

# Unless --horizon says otherwise, forecasts reach at most this many default horizons: a week.
_FURTHEST = 7

TIMES_HELP = "Each link's travel times or speeds; - is standard input."
Text: TypeAlias = str | None
Links = Annotated[str, flag("Has link, from_node and to_node; or GMNS or TNTP.", metavar="FILE")]
Depart = Annotated[str, flag("Such as '2024-03-18 07:20'. Later data is not used.", metavar="TIME")]
Turns = Annotated[Text, flag("Has from_link, to_link and seconds; or movements.", metavar="FILE")]
UnitNames = Annotated[Text, flag("Of lengths and speeds, as in m,km/h.", metavar="UNITS")]
TimetableSource = Annotated[
    Text, flag("A GTFS feed, or records with scheduled times.", metavar="FILE")
]
ModelName = Annotated[
    Text, flag("Of each link; by default auto, or a profile for records.", metavar="NAME")
]
Holidays = Annotated[Text, flag("Such as KR or ES-MD; none; by default auto.", metavar="CODES")]
Events = Annotated[
    Text, flag("Special days: name, start, end, and maybe unique_id.", metavar="FILE")
]
Horizon = Annotated[Text, flag("How far past the data to forecast, as in 6h.", metavar="LENGTH")]
Stamped = Annotated[
    Text, flag("When a row's vehicles passed, if the file does not say.", metavar="entry|exit")
]
Given = Annotated[
    bool, typer.Option("--given", help="TIMES holds forecasts already: use them as they are.")
]
SkipEmpty = Annotated[
    bool, typer.Option("--skip-empty", help="Route without the links that have no data.")
]
Threads = Annotated[int | None, flag("By default all cores.", metavar="N")]


@reads_table
def command(
    times: Annotated[str, typer.Argument(help=TIMES_HELP)],
    *,
    links: Links,
    origin: Annotated[str | None, flag("The origin.", "--from", metavar="NODE")] = None,
    destination: Annotated[str | None, flag("The destination.", "--to", metavar="NODE")] = None,
    depart: Depart,
    via: Annotated[
        str | None, flag("A fixed route: its links, with commas.", metavar="LINKS")
    ] = None,
    route: Annotated[str | None, flag("Follow this route of the records.", metavar="NAME")] = None,
    driven: Annotated[
        str | None, flag("With --via: this vehicle's links so far.", metavar="LINK=SECONDS,...")
    ] = None,
    along: Annotated[
        float | None, flag("With --via: the share of the first link driven.", metavar="SHARE")
    ] = None,
    due: Annotated[
        str | None, flag("With --via: when it was scheduled to enter the first.", metavar="TIME")
    ] = None,
    turns: Turns = None,
    units: UnitNames = None,
    timetable: TimetableSource = None,
    arrive_by: Annotated[
        str | None, flag("Also find the latest departure for this time.", metavar="TIME")
    ] = None,
    probability: Annotated[
        float | None, flag("Of being on time; by default 0.9.", metavar="P")
    ] = None,
    level: Annotated[
        float | None, flag("Of the arrival intervals; by default 90.", metavar="PERCENT")
    ] = None,
    model: ModelName = None,
    holidays: Holidays = None,
    events: Events = None,
    horizon: Horizon = None,
    stamped: Stamped = None,
    given: Given = False,
    skip_empty: SkipEmpty = False,
    seed: Annotated[int | None, flag("Of the sample paths.", metavar="N")] = None,
    threads: Threads = None,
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
    if (driven, along, due) != (None,) * 3 and (via is None or arrive_by is not None):
        raise WaycastError("--driven, --along and --due need --via, and cannot go with --arrive-by")
    settings = {"model": model, "horizon": horizon, "stamped": stamped, "seed": seed}
    settings |= {"timetable": timetable, "holidays": holidays, "events": events}
    if given:
        refuse_unfitted("--given", {**settings, "level": level, "arrive-by": arrive_by})

    network = Network(links, turns, units=units)
    path = None if via is None else names_in(via, network.topology.link_keys)
    so_far = None if driven is None else _driven(driven)
    # Before the slow part, so that a slip of the keys costs nothing.
    network.topology.node_numbers(filter(None, (origin, destination)))
    if path is not None:
        network.topology.route(path)

    settings |= {"skip_empty": skip_empty, "threads": threads}
    traffic = traffic_on(network, times, reading, given, depart, arrive_by, settings)
    show_notes(traffic.notes)
    if path is None:
        trip = traffic.fastest_path(origin, destination, depart, route=route)
    else:
        trip = traffic.trip(path, depart, driven=so_far, along=along, route=route, due=due)
    answer = _answer(trip, None if given else 90 if level is None else level)
    if arrive_by is not None:
        chance = 0.9 if probability is None else probability
        latest = _latest_departure(traffic, trip, arrive_by, chance)
        answer |= {"latest_departure": latest.isoformat(), "probability": chance}
        show_notes([f"leave by {latest} to be on time with probability {chance:g}"])
    _show(answer, as_json)


def refuse_unfitted(cause: str, options: dict[str, Any]) -> None:
    if unused := [name for name, value in options.items() if value is not None]:
        raise WaycastError(f"--{unused[0]} needs fitted models, so it cannot go with {cause}")


def names_in(text: str, known: Any) -> list[str]:
    """Splits at commas, but not at those in quotes or in a known name."""
    from waycast.routes.tables import as_key

    pieces, names = text.split(","), []
    if '"' in text and as_key(text) not in known:
        return next(csv.reader([text.replace("\n", " ")], skipinitialspace=True))
    while pieces:
        sizes = range(min(len(pieces), 8), 0, -1)
        size = next((size for size in sizes if as_key(",".join(pieces[:size])) in known), 1)
        names.append(",".join(pieces[:size]).strip())
        del pieces[:size]
    return names


def _driven(text: str) -> dict[str, float]:
    pair = r"\s*(.+?)=\s*(\d+(?:\.\d*)?)\s*(?:,|$)"
    if re.sub(pair, "", text) or not text:
        raise WaycastError(f"--driven takes pairs such as s1=412,s2=380.5; not {text!r}")
    return {link.strip('" '): float(seconds) for link, seconds in re.findall(pair, text)}


def traffic_on(
    network: "Network",
    source: str,
    reading: dict[str, Any],
    given: bool,
    depart: str,
    arrive_by: str | None,
    settings: dict[str, Any],
) -> "Traffic":
    """Forecasts from what was known at the departure, that reach well beyond it."""
    from waycast import read
    from waycast.routes import TravelTimes
    from waycast.routes.clock import as_moment
    from waycast.routes.link_fitting import default_horizon
    from waycast.routes.networks.link_values import in_seconds

    if "covariates" in reading:
        raise WaycastError("for covariates, run waycast forecast first and route with --given")
    if given:
        times = in_seconds(source, network.topology, **reading)
        return network.with_times(times, skip_empty=settings["skip_empty"])
    settings = {name: value for name, value in settings.items() if value is not None}
    # A coarser step merges rows, so the rows after the departure must be gone by then.
    freq, own_step = reading.get("freq"), {key: reading[key] for key in reading.keys() - {"freq"}}
    times = in_seconds(source, network.topology, **own_step)
    table = times.table if isinstance(times, TravelTimes) else times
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
                settings["horizon"] = min(gap + usual, _FURTHEST * usual)
    times = replace(times, table=table) if isinstance(times, TravelTimes) else table
    return network.fit(times, until=depart, freq=freq, **settings)


def _latest_departure(traffic: "Traffic", trip: "Trip", arrive_by: str, chance: float) -> Any:
    if not trip.links:
        raise WaycastError("--from and --to are the same node, so there is no trip to time")
    latest = traffic.latest_departure(trip.links, arrive_by, chance, route=trip.route)
    if latest < trip.depart:
        raise WaycastError(
            f"to arrive by {arrive_by} with probability {chance:g}, leave by {latest}, which is "
            "before --depart; give an earlier one"
        )
    return latest


def _answer(trip: "Trip", level: float | None) -> dict[str, Any]:
    stops = trip.table(level)
    for name in stops.filter(["arrival", "scheduled"]):
        stops[name] = list(map(_to_the_second, stops[name]))
    answer = {
        "links": trip.links,
        "nodes": trip.nodes,
        "seconds": trip.seconds,
        "depart": trip.depart.isoformat(),
        "arrive": _to_the_second(trip.arrive),
    }
    if level is not None:
        answer |= {"level": level, "interval": trip.interval(level)}
        for name in ("planning_time", "planning_time_index", "buffer_index"):
            answer[name] = None if math.isnan(value := getattr(trip, name)) else value
    if trip.route is not None:
        answer["route"] = trip.route
    if trip.delay is not None:
        answer["delay"] = trip.delay
    return {**answer, "stops": stops}


def _to_the_second(moment: Any) -> str:
    """Rounding on the local clock would fail in the hour that autumn repeats."""
    zone = moment.tz
    return (
        moment.tz_convert("UTC").round("s").tz_convert(zone) if zone else moment.round("s")
    ).isoformat()


def _show(answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps({**answer, "stops": answer["stops"].to_dict("records")}, indent=2))
    else:
        if answer.get("buffer_index") is not None:
            allowed, buffer = answer["planning_time"], answer["buffer_index"]
            show_notes([f"allow {allowed:.0f} s, {buffer:.0%} over the mean, for 19 trips in 20"])
        show_table(answer["stops"].round(1))
