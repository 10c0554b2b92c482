"""Learns `Vehicles` by setting each past traversal beside the forecast that was made for it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.models.core.fit import Fit
from waycast.routes.clock import Clock
from waycast.routes.tables import as_keys
from waycast.routes.vehicles.model import (
    SparseValues,
    Vehicles,
    blend,
    corrected,
    known_share,
    pair_keys,
)
from waycast.routes.vehicles.overruns import overruns_of
from waycast.routes.vehicles.scores import SCORE_STEP, SCORES, WEIGHTS
from waycast.routes.vehicles.shrinking import DRIFT, HALF_TRUST, USUAL_SPREAD, shrunk
from waycast.routes.vehicles.timetable import Timetable, epoch_seconds, is_weekend

_MOST_TRAVERSALS = 1_000_000
# Correlations are measured up to this many links apart; the last holds for all beyond.
_FURTHEST = 20
# A correlation from this many pairs of traversals counts half against the pooled one.
_HALF_TRUST_PAIRS = 50
_LEAST_FOR_SPREAD, _LEAST_RATIO = 3, 0.1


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
        timetable = _named_as_records(timetable, rows, keys)
        scheduled = _scheduled(rows, timetable, keys, clock)
        overruns = overruns_of(rows, scheduled, timetable, keys)
        seen = rows.assign(day=rows["hour"] // 24)[["link", "day"]].drop_duplicates()
        np.add.at(days, (seen["link"], is_weekend(seen["day"]).astype(int)), 1)
        scheduled = corrected(scheduled, overruns[links])
        trust = _trust(seconds, expected, scheduled)
        weekend = is_weekend(rows["hour"].to_numpy() // 24).astype(int)
        shares = trust * known_share(days[links, weekend])
        expected = blend(expected, scheduled, shares)[0]

    names = tuple(dict.fromkeys([*rows["route"], *(timetable.route_names if timetable else ())]))
    rows["route"] = pd.Index(names, dtype=object).get_indexer(rows["route"])
    route_runs = _route_runs(rows, timetable, names, keys)
    rows = rows.assign(expected=expected)[expected > 0]
    route_factors, between = _route_factors(rows, count, 0 if timetable is None else DRIFT)
    rows["expected"] *= route_factors.get(rows["route"], rows["link"], 1.0)
    rows["ratio"] = _ratio_to_forecast(rows)
    pairs, correlations = _correlations(rows)
    return Vehicles(
        link_keys=tuple(keys),
        route_names=names,
        factors=factors,
        ratios=_ratios(rows, _usual_seconds(rows, timetable, keys)),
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
    values = [np.empty(0) if fit is None else fit.y for fit in fits]
    runs = np.concatenate([np.arange(1 - len(y), 1) for y in values])
    rows = pd.DataFrame({"unique_id": keys.repeat([len(y) for y in values]), "run": runs})
    rows["exit"] = clock.start + pd.to_timedelta(rows["run"] * clock.step, unit="s")
    return rows.assign(seconds=np.concatenate(values)).dropna()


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
    """The point forecast of each traversal's step, made one step before."""
    forecasts, back = np.full(len(rows), np.nan), rows["back"].to_numpy()
    for link, own in rows.groupby("link").indices.items():
        if (fit := fits[link]) is None:
            continue
        fitted = np.where(fit.fitted > 0, fit.fitted, np.nanmean(fit.y))
        fitted = fitted.clip(min=np.nanmin(fit.y) / 2)
        forecasts[own] = fitted[(len(fitted) - 1 - back[own]).clip(min=0)]
    return forecasts


def _ratio_of_sums(groups: Ticks, top: Floats, bottom: Floats, count: int) -> Floats:
    usable = bottom > 0
    tops, bottoms = (np.bincount(groups[usable], one[usable], count) for one in (top, bottom))
    return np.divide(tops, bottoms, out=np.ones(count), where=tops > 0)


def _named_as_records(timetable: Timetable, rows: pd.DataFrame, keys: pd.Index) -> Timetable:
    """A feed's route "7 0" is the records' "7", or their "7 Inbound" if that has its links."""
    driven = {name: set(links) for name, links in rows.groupby("route")["link"].unique().items()}
    links, names = keys.get_indexer(timetable.index)[timetable.links], []
    for number, name in enumerate(timetable.route_names):
        stem, own = name.rpartition(" ")[0], set(links[timetable.routes == number])
        alike = {
            other: len(own & seen) / len(seen if other != stem else own)
            for other, seen in driven.items()
            if stem and name not in driven and other not in timetable.route_names
            if stem in (other, other.rpartition(" ")[0])
        }
        best = max(alike, key=alike.__getitem__, default=name)
        names.append(best if alike.get(best, 0) > 0.5 else name)
    codes, distinct = pd.factorize(pd.Series(names, dtype=object))
    return replace(timetable, route_names=tuple(distinct), routes=codes[timetable.routes])


def _scheduled(rows: pd.DataFrame, timetable: Timetable, keys: pd.Index, clock: Clock) -> Floats:
    scheduled, links = np.empty(len(rows)), rows["link"].to_numpy()
    entries = (rows["exit"] - rows["seconds"]).to_numpy()
    for route, own in rows.groupby("route").indices.items():
        moments = entries[own, None]
        scheduled[own] = timetable.seconds_at(keys[links[own]], moments, clock.start.tz, route)[
            :, 0
        ]
    return scheduled


def _trust(seconds: Floats, forecasts: Floats, scheduled: Floats) -> float:
    """How much of the forecasts' disagreement with the timetable came true, by least squares."""
    usable = (forecasts > 0) & (scheduled > 0)
    said, came = (
        (one - scheduled)[usable] / np.sqrt(scheduled[usable]) for one in (forecasts, seconds)
    )
    if not (said @ said) > 0:
        return 0.0
    doubt = HALF_TRUST * np.mean(came**2)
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
    factors = (1 + shrunk(rows, by, errors, drift)).clip(lower=0.01)
    routes, links = (factors.index.get_level_values(name).to_numpy() for name in by)
    sizes = rows.groupby(by).size().to_numpy()
    squares = np.bincount(links, sizes * np.log(factors.to_numpy()) ** 2, count)
    between = squares / np.bincount(links, sizes, count).clip(min=1)
    return SparseValues.of(routes, links, factors), between


def _ratio_to_forecast(rows: pd.DataFrame) -> pd.Series:
    """Without the link's remaining bias, which was judged to be chance.

    A forecast near 0 would give any ratio, so there the error counts against the link's mean.
    """
    means = rows.groupby("link")[["seconds", "expected"]].transform("mean")
    unbiased = rows["expected"] * means["seconds"] / means["expected"]
    sizes = np.maximum(unbiased, means["seconds"] / 2)
    return (1 + (rows["seconds"] - unbiased) / sizes).fillna(1)


def _usual_seconds(rows: pd.DataFrame, timetable: Timetable | None, keys: pd.Index) -> Floats:
    """A value a link, and a last one for any other."""
    usual = rows.groupby("link")["expected"].mean()
    if timetable is not None:
        links = keys.get_indexer(timetable.index)[timetable.links]
        usual = usual.combine_first(pd.Series(timetable.seconds).groupby(links).mean())
    middle = usual.median() if len(usual) else 1
    return usual.reindex(range(len(keys) + 1)).fillna(middle).clip(lower=1).to_numpy(float)


def _quantiles(values: Floats) -> Floats:
    """Each is a mean over the scores nearest to its own, so a jump between two keeps its weight.

    Beyond the values seen, the tails go on as a normal's would.
    """
    from scipy.special import ndtri

    scores = ndtri(np.arange(1, len(values) + 1) / (len(values) + 1))
    near = SCORES[:, None] + SCORE_STEP * np.arange(-4, 5) / 9
    beyond = near - near.clip(scores[0], scores[-1])
    return (np.interp(near, scores, np.sort(values)) + values.std() * beyond).mean(axis=1)


def _ratios(rows: pd.DataFrame, usual: Floats) -> Floats:
    """A link with few records borrows from the rest. Variance grows in step with a link's time."""
    ratios, roots = rows["ratio"].to_numpy(), np.sqrt(usual)
    groups = rows.groupby("link").indices
    # The forecasts of a link with very few records are those records, and show no spread.
    groups = {link: own for link, own in groups.items() if len(own) >= _LEAST_FOR_SPREAD}
    if not groups:
        return np.tile(np.exp(USUAL_SPREAD * SCORES - USUAL_SPREAD**2 / 2), (len(usual), 1))
    errors = np.concatenate([(ratios[own] - 1) * roots[link] for link, own in groups.items()])
    quantiles = (1 + _quantiles(errors) / roots[:, None]).clip(min=_LEAST_RATIO)
    quantiles /= (quantiles @ WEIGHTS)[:, None]
    for link, own in groups.items():
        seen = _quantiles(ratios[own]).clip(min=ratios[own].min() / 2)
        quantiles[link] += len(own) / (len(own) + HALF_TRUST) * (seen - quantiles[link])
    return quantiles


def _correlations(rows: pd.DataFrame) -> tuple[SparseValues, Floats]:
    """Of the normal scores of one run's ratios: by pair of links, and by distance."""
    from scipy.special import ndtri

    by_link = rows.groupby("link")["ratio"]
    scores = ndtri(by_link.rank() / (by_link.transform("size") + 1)).to_numpy(float)
    runs, links = rows["run"].to_numpy(), rows["link"].to_numpy()
    by_distance, parts = list[float](), []
    for apart in range(1, _FURTHEST + 1):
        first = np.flatnonzero((runs[apart:] == runs[:-apart]) & (links[apart:] != links[:-apart]))
        if not len(first):
            break
        one, other = scores[first], scores[first + apart]
        products, squares = one * other, (one**2 + other**2) / 2
        nearer = max(0, by_distance[-1]) if by_distance else 0
        usual = (products.sum() + HALF_TRUST * nearer) / (squares.sum() + HALF_TRUST)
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
