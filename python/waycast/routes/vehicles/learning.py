"""Learns `Vehicles` by setting each past traversal beside the forecast that was made for it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.models.core.fit import Fit
from waycast.routes.clock import Clock
from waycast.routes.tables import as_keys
from waycast.routes.vehicles.model import SparseValues, Vehicles, blend, known_share, pair_keys
from waycast.routes.vehicles.scores import SCORES, WEIGHTS
from waycast.routes.vehicles.timetable import Timetable, epoch_seconds, is_weekend

_MOST_TRAVERSALS = 1_000_000
# Correlations are measured up to this many links apart; the last holds for all beyond.
_FURTHEST = 20
# An estimate from this many traversals, or pairs of them, counts half against the pooled one.
_HALF_TRUST, _HALF_TRUST_PAIRS = 10, 50
# The share of a traversal's variance that those of the same hour have in common.
_SHARED_IN_AN_HOUR = 0.3
# The standard deviation of the logarithm, where no record says better.
_USUAL_SPREAD = 0.25
_LEAST_FOR_SPREAD = 3
# A morning may overrun its timetable by this share more than the afternoon will.
_DRIFT = 0.08
_BALANCING_ROUNDS = 5


def learn_vehicles(
    traversals: pd.DataFrame | None,
    timetable: Timetable | None,
    keys: pd.Index,
    fits: Sequence[Fit | None],
    clock: Clock,
) -> Vehicles:
    """`fits` end at the clock's start, and later traversals are not used."""
    if traversals is None:
        traversals = _steps_as_traversals(keys, fits, clock)
    rows = _known(traversals, keys, clock)
    count, links = len(keys) + 1, rows["link"].to_numpy()
    seconds = rows["seconds"].to_numpy(float)
    forecasts = _past_forecasts(rows, fits)
    factors = _ratio_of_sums(links, seconds, forecasts, count)
    expected = forecasts * factors[links]

    overruns, days, trust = np.zeros(count), np.zeros((count, 2)), 0.0
    if timetable is not None and len(rows):
        scheduled = _scheduled(rows, timetable, keys, clock)
        overruns = _overruns(rows, scheduled, count)
        seen = rows.assign(day=rows["hour"] // 24)[["link", "day"]].drop_duplicates()
        np.add.at(days, (seen["link"], is_weekend(seen["day"]).astype(int)), 1)
        trust = _trust(seconds, expected, scheduled + overruns[links])
        shares = trust * known_share(
            days[links, is_weekend(rows["hour"].to_numpy() // 24).astype(int)]
        )
        expected = blend(expected, scheduled + overruns[links], shares)[0]

    names = tuple(dict.fromkeys([*rows["route"], *(timetable.route_names if timetable else ())]))
    rows["route"] = pd.Index(names, dtype=object).get_indexer(rows["route"])
    route_runs = _route_runs(rows, timetable, names, keys)
    rows = rows.assign(expected=expected)[expected > 0]
    route_factors, between = _route_factors(rows, count, 0 if timetable is None else _DRIFT)
    own = rows["expected"] * route_factors.get(rows["route"], rows["link"], 1.0)
    rows = rows.assign(ratio=rows["seconds"] / own)
    pairs, correlations = _correlations(rows)
    return Vehicles(
        link_keys=tuple(keys),
        route_names=names,
        factors=factors,
        ratios=_ratios(rows, count),
        route_runs=route_runs,
        route_factors=route_factors,
        between_routes=between,
        pair_correlations=pairs,
        correlations=correlations,
        timetable=timetable,
        overruns=overruns,
        days=days,
        trust=trust,
    )


def _steps_as_traversals(keys: pd.Index, fits: Sequence[Fit | None], clock: Clock) -> pd.DataFrame:
    """Without records, each step of the series stands for one vehicle."""
    parts = [
        pd.DataFrame({"unique_id": key, "run": np.arange(1 - len(fit.y), 1), "seconds": fit.y})
        for key, fit in zip(keys, fits, strict=True)
        if fit is not None
    ]
    rows = pd.concat(parts, ignore_index=True).dropna()
    return rows.assign(exit=clock.start + pd.to_timedelta(rows["run"] * clock.step, unit="s"))


def _known(traversals: pd.DataFrame, keys: pd.Index, clock: Clock) -> pd.DataFrame:
    """The latest traversals of the links, run by run. `back` counts steps before the last."""
    exits = epoch_seconds(traversals["exit"])
    wall = epoch_seconds(traversals["exit"].dt.tz_localize(None))
    rows = pd.DataFrame(
        {
            "link": keys.get_indexer(as_keys(traversals["unique_id"])),
            "run": traversals["run"].to_numpy(),
            "route": traversals["route"].to_numpy(object) if "route" in traversals else "",
            "exit": exits,
            "seconds": traversals["seconds"].to_numpy(float),
            "back": np.floor((clock.start.timestamp() - exits) / clock.step),
            "hour": wall // 3600,
        }
    )
    rows = rows[(rows["link"] >= 0) & (rows["back"] >= 0)].astype({"back": int, "hour": int})
    latest = rows.sort_values("exit", kind="stable").tail(_MOST_TRAVERSALS)
    return latest.sort_values("run", kind="stable", ignore_index=True)


def _past_forecasts(rows: pd.DataFrame, fits: Sequence[Fit | None]) -> Floats:
    """The mean that each traversal's step was expected to have, one step before."""
    forecasts, back = np.full(len(rows), np.nan), rows["back"].to_numpy()
    for link, own in rows.groupby("link").indices.items():
        if (fit := fits[link]) is None:
            continue
        seen = ~np.isnan(fit.y)
        fitted = np.where(fit.fitted > 0, fit.fitted, np.nanmean(fit.y))
        fitted = fitted.clip(min=np.nanmin(fit.y) / 2)
        # Fitted values may be medians.
        fitted *= fit.y[seen].sum() / fitted[seen].sum()
        forecasts[own] = fitted[(len(fitted) - 1 - back[own]).clip(min=0)]
    return forecasts


def _ratio_of_sums(groups: Ticks, top: Floats, bottom: Floats, count: int) -> Floats:
    usable = bottom > 0
    tops, bottoms = (np.bincount(groups[usable], one[usable], count) for one in (top, bottom))
    return np.divide(tops, bottoms, out=np.ones(count), where=tops > 0)


def _scheduled(rows: pd.DataFrame, timetable: Timetable, keys: pd.Index, clock: Clock) -> Floats:
    scheduled, links = np.empty(len(rows)), rows["link"].to_numpy()
    entries = (rows["exit"] - rows["seconds"]).to_numpy()
    for route, own in rows.groupby("route").indices.items():
        moments = entries[own, None]
        scheduled[own] = timetable.seconds_at(keys[links[own]], moments, clock.start.tz, route)[
            :, 0
        ]
    return scheduled


def _shrunk(rows: pd.DataFrame, by: list[str], errors: pd.Series, drift: float = 0) -> pd.Series:
    """Each group's mean error, less the part that chance explains.

    Groups differ by as much as all of them show, or by as much as this one proves alone.
    `drift` is how far the mean of one day's records may lie from that of other times.
    """
    groups = [rows[name] for name in by]
    means, sizes = errors.groupby(groups).mean(), errors.groupby(groups).size()
    squares = ((errors - errors.groupby(groups).transform("mean")) ** 2).groupby(groups).sum()
    pooled = (squares.sum() + _USUAL_SPREAD**2) / ((sizes - 1).sum() + 1)
    variances = (squares + _HALF_TRUST * pooled) / (sizes - 1 + _HALF_TRUST)
    hours = rows["hour"].groupby(groups).nunique()
    noise = variances * ((1 - _SHARED_IN_AN_HOUR) / sizes + _SHARED_IN_AN_HOUR / hours)
    noise += drift**2 / (rows["hour"] // 24).groupby(groups).nunique()
    spread = np.maximum(
        means**2 - 9 * noise, max(0, np.average(means**2 - noise, weights=1 / noise))
    )
    return means * spread / (spread + noise)


def _overruns(rows: pd.DataFrame, scheduled: Floats, count: int) -> Floats:
    """Timetables misplace time among a route's links far more than they misjudge its total.

    So each link's own evidence places the time, and that of the whole route sets the total.
    """
    overruns = np.zeros(count)
    rows = rows.assign(size=(rows["seconds"] + scheduled) / 2, error=rows["seconds"] - scheduled)
    if (rows := rows.dropna(subset="error")).empty:
        return overruns
    links, routes = rows["link"], rows["route"]
    sizes = rows["size"].groupby(links).mean().clip(lower=1)
    by_link = sizes * _shrunk(rows, ["link"], rows["error"] / links.map(sizes))
    rows["size"] = links.map(sizes)
    runs = rows.groupby("run").agg({"route": "first", "hour": "min", "error": "sum", "size": "sum"})
    errors = runs["error"] / runs.groupby("route")["size"].transform("mean")
    common = _shrunk(runs.assign(all=0), ["all"], errors, _DRIFT / routes.nunique()).iloc[0]
    wanted = common + _shrunk(runs, ["route"], errors - common, _DRIFT)
    for _ in range(_BALANCING_ROUNDS):  # Routes share links.
        given = links.map(by_link).groupby(routes).sum() / rows["size"].groupby(routes).sum()
        by_link -= sizes * routes.map((given - wanted).fillna(0)).groupby(links).mean()
    overruns[sizes.index] = by_link
    return overruns


def _trust(seconds: Floats, forecasts: Floats, scheduled: Floats) -> float:
    """How much of the forecasts' disagreement with the timetable came true, by least squares."""
    usable = (forecasts > 0) & (scheduled > 0)
    said, came = (
        (one - scheduled)[usable] / np.sqrt(scheduled[usable]) for one in (forecasts, seconds)
    )
    if not (said @ said) > 0:
        return 0.0
    doubt = _HALF_TRUST * np.mean(came**2)
    return float(np.clip(said @ came / (said @ said + doubt), 0, 1))


def _route_runs(
    rows: pd.DataFrame, timetable: Timetable | None, names: tuple[str, ...], keys: pd.Index
) -> SparseValues:
    pairs = pair_keys(rows["route"], rows["link"])
    if timetable is not None:
        routes = pd.Index(names).get_indexer(timetable.route_names)[timetable.routes]
        links = keys.get_indexer(timetable.index)[timetable.links]
        pairs = np.append(pairs, pair_keys(routes, links)[links >= 0])
    distinct, counts = np.unique(pairs, return_counts=True)
    return SparseValues(distinct, counts.astype(float))


def _route_factors(rows: pd.DataFrame, count: int, drift: float) -> tuple[SparseValues, Floats]:
    """For the links that routes share: each route's factor, and their logarithms' variance."""
    rows = rows[rows.groupby("link")["route"].transform("nunique") > 1]
    if rows.empty:
        return SparseValues.of([], [], []), np.zeros(count)
    by = ["route", "link"]
    errors = (rows["seconds"] - rows["expected"]) / rows.groupby(by)["expected"].transform("mean")
    factors = (1 + _shrunk(rows, by, errors, drift)).clip(lower=0.01)
    routes, links = (factors.index.get_level_values(name).to_numpy() for name in by)
    sizes = rows.groupby(by).size().to_numpy()
    squares = np.bincount(links, sizes * np.log(factors.to_numpy()) ** 2, count)
    between = squares / np.bincount(links, sizes, count).clip(min=1)
    return SparseValues.of(routes, links, factors), between


def _quantiles(ratios: Floats) -> Floats:
    """Beyond the values seen, the tails go on as a lognormal's would."""
    from scipy.special import ndtri

    ordered = np.sort(ratios)
    scores = ndtri(np.arange(1, len(ordered) + 1) / (len(ordered) + 1))
    spread = np.log(ordered[ordered > 0]).std() if ordered[-1] > 0 else 0
    beyond = SCORES - SCORES.clip(scores[0], scores[-1])
    return np.interp(SCORES, scores, ordered) * np.exp(spread * beyond)


def _ratios(rows: pd.DataFrame, count: int) -> Floats:
    ratios = rows["ratio"].to_numpy()
    groups = rows.groupby("link").indices
    # The forecasts of a link with very few records are those records, and show no spread.
    groups = {link: own for link, own in groups.items() if len(own) >= _LEAST_FOR_SPREAD}
    usual = np.exp(_USUAL_SPREAD * SCORES)
    pooled = usual / (WEIGHTS @ usual)
    if groups:
        pooled = _quantiles(ratios[np.concatenate(list(groups.values()))])
    quantiles = np.tile(pooled, (count, 1))
    for link, own in groups.items():
        quantiles[link] += len(own) / (len(own) + _HALF_TRUST) * (_quantiles(ratios[own]) - pooled)
    return quantiles


def _correlations(rows: pd.DataFrame) -> tuple[SparseValues, Floats]:
    """Of the normal scores of one run's ratios: by pair of links, and by distance."""
    from scipy.special import ndtri

    by_link = rows.groupby("link")["ratio"]
    scores = ndtri(by_link.rank() / (by_link.transform("size") + 1)).to_numpy(float)
    runs, links = rows["run"].to_numpy(), rows["link"].to_numpy()
    by_distance, parts = [], []
    for apart in range(1, _FURTHEST + 1):
        first = np.flatnonzero((runs[apart:] == runs[:-apart]) & (links[apart:] != links[:-apart]))
        if not len(first):
            break
        one, other = scores[first], scores[first + apart]
        products, squares = one * other, (one**2 + other**2) / 2
        nearer = max(0, by_distance[-1]) if by_distance else 0
        usual = (products.sum() + _HALF_TRUST * nearer) / (squares.sum() + _HALF_TRUST)
        by_distance.append(usual)
        ends = np.sort([links[first], links[first + apart]], axis=0)
        sums = pd.DataFrame({"products": products, "squares": squares, "usual": usual * squares})
        parts.append(sums.groupby(pair_keys(*ends)).sum())
    if not parts:
        return SparseValues.of([], [], []), np.zeros(1)
    sums = pd.concat(parts).groupby(level=0).sum()
    sums = sums[sums["squares"] > 0]
    prior = _HALF_TRUST_PAIRS * sums["usual"] / sums["squares"]
    values = (sums["products"] + prior) / (sums["squares"] + _HALF_TRUST_PAIRS)
    return SparseValues(values.index.to_numpy(np.int64), values.to_numpy()), np.array(by_distance)
