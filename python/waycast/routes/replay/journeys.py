"""The trips in the records, and the simple rules that a forecast of them must beat."""

import numpy as np
import pandas as pd

from waycast.data.kinds import as_pandas
from waycast.routes.network import Network
from waycast.routes.records.traversals import OUTLIER, TravelTimes
from waycast.routes.tables import as_keys

# Clocks round, so one link may seem to begin a little after the one before has ended.
_SLACK = pd.Timedelta(seconds=10)
_SAME_TRIP = ["route", "first_link", "link", "stops_ahead"]


def driven_links(series: TravelTimes, network: Network | None) -> pd.DataFrame:
    """The longest unbroken stretch of each run, in order. Outlying times are outcomes too."""
    set_aside = as_pandas(series.set_aside)
    rows = pd.concat([as_pandas(series.traversals), set_aside[set_aside["reason"] == OUTLIER]])
    rows = rows.assign(link=as_keys(rows["unique_id"]).to_numpy(), route=rows.get("route", ""))
    if network is not None:
        rows = rows[rows["link"].isin(network.topology.link_keys)]
    rows = rows.sort_values(["run", "entry", "exit"], kind="stable", ignore_index=True)
    follows = (rows["run"].diff() == 0) & ((rows["entry"] - rows["exit"].shift()).abs() <= _SLACK)
    if network is not None:
        topology = network.topology
        links = topology.link_keys.get_indexer(rows["link"])
        ways = (links, topology.opposites[links])
        meet = [
            np.roll(topology.heads[one], 1) == topology.tails[other]
            for one in ways
            for other in ways
        ]
        follows &= np.any(meet, axis=0)
    stretch = (~follows).cumsum()
    longest = stretch.groupby(stretch).transform("size").groupby(rows["run"]).idxmax()
    rows = rows.assign(broken=stretch.groupby(rows["run"]).transform("nunique") > 1)
    return rows[stretch.isin(stretch[longest])].reset_index(drop=True)


def network_driven(rows: pd.DataFrame) -> Network:
    """Links meet wherever a vehicle went from one to the other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links, names = pd.factorize(rows["link"])
    later = np.flatnonzero(rows["run"].diff() == 0)
    ends = (2 * links[later - 1] + 1).astype(np.int32), (2 * links[later]).astype(np.int32)
    joins = coo_array((np.ones(len(later)), ends), shape=(2 * len(names),) * 2)
    nodes = connected_components(joins, directed=False)[1]
    return Network(pd.DataFrame({"link": names, "from_node": nodes[::2], "to_node": nodes[1::2]}))


def outcomes(rows: pd.DataFrame, under_way: bool) -> pd.DataFrame:
    """A row for each link ahead of a run's start, and with `under_way` of its middle."""
    runs = rows.groupby("run")
    place, size = runs.cumcount(), runs["link"].transform("size")
    ends = runs["link"].transform("first") + " ... " + runs["link"].transform("last")
    rows = rows.assign(line=rows["route"], last_stop=place == size - 1)
    rows["route"] = rows["route"].where(rows["route"] != "", ends.where(size > 1, rows["link"]))
    parts = [rows.assign(stops_ahead=place + 1, under_way=False)]
    if under_way:
        ahead = (place >= size // 2) & (size > 1)
        parts.append(rows.assign(stops_ahead=place + 1 - size // 2, under_way=True)[ahead])
    table = pd.concat(parts, ignore_index=True)
    first = table.groupby(["run", "under_way"])[["entry", "link"]].transform("first")
    table = table.assign(depart=first["entry"], first_link=first["link"])
    return table.assign(actual=(table["exit"] - table["depart"]).dt.total_seconds())


def last_vehicle(asked: pd.DataFrame, every: pd.DataFrame) -> pd.Series:
    """The seconds of the latest vehicle to have finished the same trip."""
    past = every[[*_SAME_TRIP, "exit", "actual"]].sort_values("exit", kind="stable")
    ordered = asked[[*_SAME_TRIP, "depart"]].sort_values("depart", kind="stable")
    found = pd.merge_asof(
        ordered, past, left_on="depart", right_on="exit", by=_SAME_TRIP, allow_exact_matches=False
    )
    return found["actual"].set_axis(ordered.index)


def time_of_day(asked: pd.DataFrame, every: pd.DataFrame) -> pd.Series:
    """The median in the same hour, weekends apart, of the trips that ended before the `fit`.

    Where there were none, it is that of the hour on any day, or else of all hours.
    """
    asked, every = (
        one.assign(hour=one["depart"].dt.hour, weekend=one["depart"].dt.day_of_week >= 5)
        for one in (asked, every)
    )
    parts = []
    for fit, own in asked.groupby("fit"):
        past, medians = every[every["exit"] <= fit], pd.Series(np.nan, own.index)
        for slot in (["hour", "weekend"], ["hour"], []):
            usual = past.groupby(by := [*_SAME_TRIP, *slot])["actual"].median()
            medians = medians.fillna(own[by].join(usual, on=by)["actual"])
        parts.append(medians)
    return pd.concat(parts)


def scheduled(asked: pd.DataFrame, timetable: pd.DataFrame) -> pd.Series:
    """The seconds that the records' timetable gave each of these very trips."""
    planned = timetable.assign(link=as_keys(timetable["unique_id"])).sort_values("entry")
    planned = planned.drop_duplicates(["run", "link"], keep=False).set_index(["run", "link"])
    left = asked[["run", "link"]].join(planned["exit"], on=["run", "link"])["exit"]
    entered = asked[["run", "first_link"]].join(planned["entry"], on=["run", "first_link"])["entry"]
    return (left - entered).dt.total_seconds()
