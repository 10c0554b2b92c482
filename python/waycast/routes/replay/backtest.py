"""Replays vehicle records through a fit and its updates."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._progress import progress_bar
from waycast.data.kinds import as_pandas
from waycast.data.wording import counted, option
from waycast.errors import WaycastError
from waycast.models.core.model import Model
from waycast.notes import Note
from waycast.routes.clock import as_moment, as_seconds
from waycast.routes.network import Network
from waycast.routes.records.either import from_records
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.replay import journeys
from waycast.routes.replay.result import RIVALS, RouteBacktest
from waycast.routes.traffic import Traffic
from waycast.routes.trip import scheduled_by_stop, seconds_by_stop
from waycast.routes.vehicles.sources import timetable_of

# By default the models are fitted again whenever the history has grown by this share.
_GROWTH = 0.25
_LEAST_HORIZON = pd.Timedelta(hours=4)
_IDENTITY = ("run", "vehicle", "route", "depart", "under_way", "link", "stops_ahead", "last_stop")


def backtest(
    records: Any,
    start: Any = None,
    *,
    links: Any = None,
    model: Model | str | None = None,
    timetable: Any = None,
    holidays: Any = "auto",
    events: Any = None,
    refit: Any = None,
    level: float = 90,
    trips: int | None = 1000,
    under_way: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
    **record_options: Any,
) -> RouteBacktest:
    """Forecast past trips from what was known at their departure, and set them beside the outcome.

    Parameters
    ----------
    records : table, path or TravelTimes
        Stop events or plate matches.
    start : date and time, optional
        Trips that depart from then on are forecast. By default the later half.
    links : table, path or Network, optional
        By default the links are joined as the vehicles drove them.
    model, timetable, holidays, events, seed, threads, progress
        As in `Network.fit`.
    refit : duration or False, optional
        How often to fit again; in between, the models are updated. By default whenever the
        history has grown by a quarter.
    level : float
        Of the intervals, in percent.
    trips : int or None
        At most this many are forecast, evenly spread. None takes all.
    under_way : bool
        Whether to forecast each trip again from its middle, with its own pace so far.
    **record_options
        As in `from_stop_events` or `from_plate_matches`, such as `freq` and `columns`.

    Returns
    -------
    RouteBacktest

    Examples
    --------
    >>> from waycast import datasets, routes
    >>> result = routes.backtest(datasets.town_stop_events(), freq="30min", trips=10)
    >>> list(result.scores("hour"))[:5]
    ['hour', 'trips', 'mae', 'mean_ratio', 'coverage']
    """
    level, under_way = _checks.level(level), _checks.flag("under_way", under_way)
    period = (
        refit
        if refit is None or refit is False
        else pd.Timedelta(seconds=as_seconds("refit", refit))
    )
    series = _series_of(records, record_options)
    links = series.links if links is None else links
    network = links if links is None or isinstance(links, Network) else Network(links)
    driven = journeys.driven_links(series, network)
    if driven.empty:
        raise WaycastError("none of the records' sections is among the links")
    network = network or journeys.network_driven(driven)
    every, notes = journeys.outcomes(driven, under_way), list(map(str, series.notes))
    asked, first = _chosen(every, start, trips, notes)

    schedule = timetable_of(
        series if timetable is None else timetable, network.topology, timetable is not None
    )
    horizon = max(_LEAST_HORIZON, pd.Timedelta(seconds=4 * every["actual"].quantile(0.99)))
    settings = {"model": model, "timetable": schedule, "seed": seed, "horizon": horizon}
    settings |= {"holidays": holidays, "events": events}
    replay = _Timeline(network, series, settings, threads, period, first)
    answers, failures = list[dict[str, Any]](), Counter[str]()
    legs = driven.groupby("run").indices
    names, seconds = driven["link"].to_numpy(object), driven["seconds"].to_numpy()
    lines, groups = asked["line"].to_numpy(object), asked.groupby(["depart", "run", "under_way"])
    with progress_bar("Replaying trips", groups.ngroups, progress) as advance:
        for (now, run, _), rows in sorted(groups.indices.items()):
            traffic = replay.at(now)
            behind, ahead = np.split(legs[run], [-len(rows)])
            so_far = dict(zip(names[behind], seconds[behind], strict=True))
            try:
                answer = _forecast(
                    traffic, names[ahead].tolist(), now, so_far, lines[rows[0]], level
                )
                answers += [
                    dict(zip(answer, values, strict=True), row=row, fit=replay.fitted)
                    for row, *values in zip(asked.index[rows], *answer.values(), strict=True)
                ]
            except WaycastError as error:
                failures[str(error)] += 1
            advance()
    if failures:
        count, reason = failures.total(), failures.most_common(1)[0][0]
        notes.append(f"{counted(count, 'forecast')} could not be made; most often: {reason}")
    if not answers:
        raise WaycastError(notes[-1])

    table = asked.join(pd.DataFrame(answers).set_index("row"), how="inner")
    table["last_vehicle"] = journeys.last_vehicle(table, every)
    table["time_of_day"] = journeys.time_of_day(table, every)
    if timetable is None and series.timetable is not None:
        table["timetable"] = journeys.scheduled(table, as_pandas(series.timetable))
    ours = ["mean", "median", f"lo-{level:g}", f"hi-{level:g}"]
    table = table.sort_values(["depart", "run", "stops_ahead"], ignore_index=True)
    notes += [f"the models were fitted {counted(replay.fits, 'time')}", *replay.first_notes]
    remarks = [Note(text) for text in dict.fromkeys(notes)]
    return RouteBacktest(table.filter([*_IDENTITY, "actual", *ours, *RIVALS]), level, remarks)


def _series_of(records: Any, options: dict[str, Any]) -> TravelTimes:
    if options.get("sections") == "origin" or options.get("dwell") == "apart":
        raise WaycastError("a backtest follows trips from stop to stop, with the dwell included")
    if not isinstance(records, TravelTimes):
        return from_records(records, **options)
    if options:
        raise WaycastError(
            f"{next(iter(options))} applies to records, but these are series already"
        )
    return records


def _chosen(
    every: pd.DataFrame, start: Any, most: int | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.Timestamp]:
    """The outcomes to forecast, and when that begins."""
    runs = every.groupby("run")[["depart", "broken"]].min().sort_values("depart", kind="stable")
    departs = runs["depart"]
    first = (
        departs.iloc[len(runs) // 2] if start is None else as_moment("start", start, departs.dt.tz)
    )
    runs = runs[departs >= first]
    if runs.empty or not (every["exit"] < first).any():
        raise WaycastError(
            f"a backtest needs trips both before and after {first}, but they depart from "
            f"{departs.min()} to {departs.max()}; see {option('start')}"
        )
    if most is not None and len(runs) > _checks.whole("trips", most):
        notes.append(f"{most:,} of the {len(runs):,} trips were forecast; see {option('trips')}")
        runs = runs.iloc[np.linspace(0, len(runs) - 1, most).round().astype(int)]
    if broken := runs["broken"].sum():
        notes.append(f"for a gap in their records, {counted(broken, 'trip')} count only in part")
    return every[every["run"].isin(runs.index)], first


@dataclass
class _Timeline:
    """The traffic as it would have stood at each moment, asked for in order."""

    network: Network
    series: TravelTimes
    settings: dict[str, Any]
    threads: int | None
    period: Any
    fitted: pd.Timestamp
    _traffic: Traffic = field(init=False)
    _known: int = field(init=False)

    def __post_init__(self) -> None:
        table = as_pandas(self.series.table)
        self.series = replace(self.series, table=table)
        self._rows = table.sort_values("ds", kind="stable")
        self.fits = 0
        self._fit(self.fitted)
        self.first_notes = [f"at the first fit, {note}" for note in self._traffic.notes]

    def at(self, now: pd.Timestamp) -> Traffic:
        history = self.fitted - self._rows["ds"].iloc[0]
        period = _GROWTH * history if self.period is None else self.period
        known = self._rows["ds"].searchsorted(now, "right")
        if known > self._known and period is not False and now >= self.fitted + period:
            self._fit(now)
        elif known > self._known:
            rows, self._known = self._rows.iloc[self._known : known], known
            self._traffic = self._traffic.update(rows, now, threads=self.threads)
        return self._traffic

    def _fit(self, now: pd.Timestamp) -> None:
        self._known = self._rows["ds"].searchsorted(now, "right")
        measured = self._rows.iloc[: self._known].dropna()["unique_id"]
        schedule, keys = self.settings["timetable"], self.network.topology.measured_keys
        timed = keys.isin(measured) | keys.isin(schedule.link_keys if schedule else ())
        self._traffic = self.network.fit(
            self.series,
            until=now,
            skip_empty=not timed.all(),
            threads=self.threads,
            progress=False,
            **self.settings,
        )
        self.fitted, self.fits = now, self.fits + 1


def _forecast(
    traffic: Traffic,
    links: list[str],
    now: pd.Timestamp,
    driven: dict[str, float],
    line: str | None,
    level: float,
) -> dict[str, Any]:
    """Columns of the result, with a value for each of the links."""
    line = line if line in traffic.routes else None
    driven.pop(links[0], None)  # On a loop, this would read as the time spent on it so far.
    trip = traffic.trip(links, now, driven=driven or None, route=line)
    answer = seconds_by_stop(trip, level)
    answer["mean"] = answer.pop("seconds")
    if driven:
        plain = traffic.trip(links, now, route=line)
        answer["without_driven"] = seconds_by_stop(plain, level)["median"]
    if (scheduled := scheduled_by_stop(trip)) is not None:
        answer["timetable"] = scheduled
    return answer
