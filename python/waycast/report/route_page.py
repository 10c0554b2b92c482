"""The report of a route backtest."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from waycast.data.wording import counted
from waycast.plots.arrivals import arrivals_figure
from waycast.report.formatting import number, picture
from waycast.report.rendering import write_page
from waycast.routes.replay.result import RouteBacktest

_METHODS = {
    "mae": "Waycast",
    "mae_last_vehicle": "Last vehicle",
    "mae_time_of_day": "Time of day",
    "mae_timetable": "Timetable",
}
_RIVALS = {
    "last_vehicle": "the last vehicle's time",
    "time_of_day": "the median for the time of day",
    "timetable": "the timetable",
}
_MOST_ROUTES = 200
# Points of fewer trips are left out of the charts, unless that would be all of them.
_LEAST_TRIPS = 5


def write_route_report(path: str | PathLike[str], result: RouteBacktest, title: str | None) -> None:
    table = result.table
    midway = result.scores(under_way=True) if table["under_way"].any() else None
    overall = {"At departure": result.scores()} | (
        {} if midway is None else {"In mid-trip": midway}
    )
    routes = result.scores("route").sort_values("trips", ascending=False, kind="stable")
    first, last = (f"{moment:%Y-%m-%d %H:%M}" for moment in table["depart"].agg(["min", "max"]))
    write_page(
        path,
        "route.html",
        title=title or "Route backtest",
        headline=f"{counted(table['run'].nunique(), 'trip')} on {counted(len(routes), 'route')}, "
        f"from {first} to {last}",
        level=f"{result.level:g}",
        conclusion=_conclusion(result, midway),
        overall=_shown(pd.concat(overall).droplevel(1), result),
        routes=_shown(routes.head(_MOST_ROUTES).set_index("route"), result),
        more_routes=max(0, len(routes) - _MOST_ROUTES),
        sections=[
            _section(result, "hour", "hour of departure", "By time of day"),
            _section(result, "stops_ahead", "stops ahead", "By stops ahead"),
        ],
        notes=result.notes,
    )


def _shown(scores: pd.DataFrame, result: RouteBacktest) -> pd.DataFrame:
    headings = {"trips": "Trips", **_METHODS, "coverage": f"In {result.level:g}% range"}
    headings |= {"mean_ratio": "Mean ratio"}
    return scores.filter(headings).rename(columns=headings)


def _section(result: RouteBacktest, group: str, label: str, heading: str) -> dict[str, Any]:
    scores = result.scores(group).set_index(group)
    drawn = scores[scores["trips"] >= min(_LEAST_TRIPS, scores["trips"].max())]
    drawn = drawn.reindex(range(drawn.index.min(), drawn.index.max() + 1))
    errors = {
        name: drawn[column].to_numpy() for column, name in _METHODS.items() if column in drawn
    }
    figure = arrivals_figure(
        drawn.index.to_numpy(), label, errors, drawn["coverage"].to_numpy(), result.level
    )
    return {
        "heading": heading,
        "label": label,
        "plot": picture(figure),
        "scores": _shown(scores, result),
    }


def _conclusion(result: RouteBacktest, midway: pd.DataFrame | None) -> list[str]:
    scores, table = result.scores().iloc[0], result.table
    whole = table[table["last_stop"] & ~table["under_way"]]
    rivals = [name for name in _RIVALS if not np.isnan(scores.get(f"mae_{name}", np.nan))]
    whole = whole.dropna(subset=rivals)
    text = (
        f"Forecasts made at departure were off by {number(scores['mae'])} seconds on average, on "
        f"trips that took {number(whole['actual'].mean())} seconds."
    )
    if rivals:
        best = min(rivals, key=lambda name: scores[f"mae_{name}"])
        text += (
            f" The best simple rule, {_RIVALS[best]}, was off by {number(scores[f'mae_{best}'])}: "
            f"{_verdict(whole, best)}."
        )
    held = f"The {result.level:g}% intervals held {scores['coverage']:.0f}% of the trips"
    margin = 2 + 2 * np.sqrt(result.level * (100 - result.level) / max(1, len(whole)))
    if abs(scores["coverage"] - result.level) > margin:
        held += f", so they are too {'narrow' if scores['coverage'] < result.level else 'wide'}"
    paragraphs = [text, f"{held}."]
    if midway is not None and "mae_without_driven" in midway:
        own, plain = midway.iloc[0][["mae", "mae_without_driven"]]
        paragraphs.append(
            f"From the middle of a trip, the error was {number(own)} seconds with the vehicle's "
            f"own pace so far, and {number(plain)} without it."
        )
    return paragraphs


def _verdict(trips: pd.DataFrame, rival: str) -> str:
    """Trips of one hour share their traffic, so each hour counts as one observation."""
    from scipy.special import stdtrit

    gains = (trips[rival] - trips["actual"]).abs() - (trips["median"] - trips["actual"]).abs()
    hours = trips["depart"].dt.tz_localize(None).dt.floor("h")
    sums = (gains - gains.mean()).groupby(hours).sum().to_numpy()
    if len(sums) < 2 or abs(gains.sum()) <= stdtrit(len(sums) - 1, 0.975) * np.linalg.norm(sums):
        return "chance could explain the difference"
    return f"the forecasts are {'better' if gains.sum() > 0 else 'worse'}, by more than chance"
