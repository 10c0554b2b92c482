"""How much longer than scheduled each link takes.

Timetables misplace time among a route's links far more than they misjudge its total. So each link's
own records place the time, and those of whole trips set the total.
"""

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.routes.vehicles.shrinking import DRIFT, shrunk
from waycast.routes.vehicles.timetable import Timetable

# A run tells of its route's total if this share of the usual scheduled time was observed.
_WHOLE = 0.8
# How much more it matters to keep a route's total than one link's own estimate.
_WEIGHT_OF_TOTALS = 20


def overruns_of(
    rows: pd.DataFrame, scheduled: Floats, timetable: Timetable, keys: pd.Index
) -> Floats:
    """In seconds: a value a link, and a last one for any other."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import lsqr

    own = np.zeros(len(keys) + 1)
    rows = rows.assign(scheduled=scheduled, error=rows["seconds"] - scheduled)
    if (rows := rows.dropna(subset="error")).empty:
        return own
    sizes = (rows["scheduled"] + rows["error"] / 2).groupby(rows["link"]).mean().clip(lower=1)
    own[sizes.index] = sizes * shrunk(rows, ["link"], rows["error"] / rows["link"].map(sizes))

    calls = _calls(timetable, keys)
    trips = calls.groupby("run").agg({"route": "first", "seconds": "sum"})
    common, by_route = _shares(rows, trips.groupby("route")["seconds"].median().clip(lower=1))
    wanted = trips["seconds"] * (common + trips["route"].map(by_route).fillna(0))
    # The least change to the links' own estimates that gives the scheduled trips those totals.
    weights = np.sqrt(_WEIGHT_OF_TOTALS / trips.groupby("route")["route"].transform("size"))
    weights, runs = weights.to_numpy(), trips.index.get_indexer(calls["run"])
    uses = csr_array((weights[runs], (runs, calls["link"])), shape=(len(trips), len(own)))
    return own + lsqr(uses, weights * wanted.to_numpy() - uses @ own, damp=1)[0]


def _calls(timetable: Timetable, keys: pd.Index) -> pd.DataFrame:
    calls = pd.DataFrame({"run": timetable.runs, "seconds": timetable.seconds})
    calls["route"] = np.array(timetable.route_names, object)[timetable.routes]
    calls["link"] = keys.get_indexer(timetable.index)[timetable.links]
    return calls[calls["link"] >= 0]


def _shares(rows: pd.DataFrame, usual: pd.Series) -> tuple[float, pd.Series]:
    """The share by which all whole trips overrun, and what each route adds to it."""
    sums = {"route": "first", "hour": "min", "error": "sum", "scheduled": "sum"}
    runs = rows.groupby("run").agg(sums)
    lengths = (
        runs["route"].map(usual).fillna(runs.groupby("route")["scheduled"].transform("median"))
    )
    whole = runs["scheduled"] >= _WHOLE * lengths
    # Records of a part of each route are still all that there is to go by.
    runs = runs[whole] if whole.any() else runs
    errors = runs["error"] / runs.groupby("route")["scheduled"].transform("mean").clip(lower=1)
    # The first hour or two may be unlike the rest of the day on all routes at once.
    drift = DRIFT / min(np.sqrt(runs["route"].nunique()), max(1, runs["hour"].nunique() / 2))
    common = shrunk(runs.assign(all=0), ["all"], errors, drift).iloc[0]
    return common, shrunk(runs, ["route"], errors - common, DRIFT)
