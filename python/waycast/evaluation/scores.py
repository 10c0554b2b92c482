"""Accuracy scores of forecasts against what happened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast.models.core.forecast import interval_probabilities

_COLUMN_OF_GROUP = {"series": "unique_id"}
_REASONS = {
    "mape": "MAPE and MARE divide by an actual value of zero",
    "mase": "MASE has no scale: a training stretch is too short, or repeats exactly",
    "ec": "the equality coefficient needs a value other than zero",
}


@dataclass(frozen=True)
class Trials:
    """Forecast points with their outcomes; every array has one entry a point."""

    # The columns that scores can be grouped by.
    groups: pd.DataFrame
    actual: Floats
    # The divisor of MASE.
    scale: Floats
    # For each model, rows of the mean and then the quantiles, from lowest to highest: the ends of
    # the intervals, with any median between them.
    forecasts: dict[str, Floats]
    levels: tuple[float, ...]

    @cached_property
    def scorable(self) -> np.ndarray:
        """The points that were observed, and that every model forecast."""
        means = [rows[0] for rows in self.forecasts.values()]
        return np.logical_and.reduce(np.isfinite([self.actual, *means]))


def naive_error_scales(y: Floats, season_length: int, ends: ArrayLike) -> Floats:
    """The mean absolute change over a season (or one step, failing that) before each of `ends`."""
    at = np.asarray(ends)
    scales = np.full(len(at), np.nan)
    for lag in (1, season_length):
        changes = np.append(np.full(lag + 1, np.nan), np.abs(y[lag:] - y[:-lag]))
        counts = np.cumsum(~np.isnan(changes))[at]
        np.divide(np.nancumsum(changes)[at], counts, out=scales, where=counts > 0)
    return scales


def score_table(trials: Trials, by: str | Sequence[str] = "model") -> pd.DataFrame:
    """A row for each group and model."""
    options = {"model": "model", **_COLUMN_OF_GROUP, **{name: name for name in trials.groups}}
    several = isinstance(by, Iterable) and not isinstance(by, str)
    asked = [_checks.choice("by", name, options) for name in (by if several else [by])]
    keys = list(dict.fromkeys(options[name] for name in asked if name != "model"))
    if keys:
        codes, labels = _grouped(trials.groups[keys])
    else:
        codes, labels = np.zeros(len(trials.actual), np.int64), pd.DataFrame(index=[0])
    blocks = [
        labels.assign(model=name, **_scores(trials, rows, codes, len(labels)))
        for name, rows in trials.forecasts.items()
    ]
    table = pd.concat(blocks).sort_index(kind="stable").reset_index(drop=True)
    reasons = np.full(len(table), "", dtype=object)
    for score, reason in _REASONS.items():
        reasons[table[score].isna()] += f"; {reason}"
    reasons[table["n"] == 0] = "no point has both an actual value and every model's forecast"
    return table.assign(reason=[reason.removeprefix("; ") for reason in reasons])


def _grouped(groups: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each point's group, and the groups' labels. Series keep their order; the rest are sorted."""
    codes = np.zeros(len(groups), np.int64)
    for name, column in groups.items():
        own, distinct = pd.factorize(column, sort=name != "unique_id")
        codes = pd.factorize(codes * len(distinct) + own, sort=True)[0]
    labels = groups.iloc[np.unique(codes, return_index=True)[1]].reset_index(drop=True)
    return codes, labels.astype({"level": str}) if "level" in labels else labels


def _scores(trials: Trials, rows: Floats, codes: np.ndarray, size: int) -> dict[str, np.ndarray]:
    kept = trials.scorable
    actual, (point, *ends), codes = trials.actual[kept], rows[:, kept], codes[kept]
    count = np.bincount(codes, minlength=size)

    def mean(values: np.ndarray) -> Floats:
        return _ratio(np.bincount(codes, values, size), count)

    # The mean minimises squared errors, and the median absolute ones.
    middle = ends.pop(len(ends) // 2) if len(ends) % 2 else point
    error = np.abs(actual - middle)
    mse, mare = mean((actual - point) ** 2), mean(_ratio(error, np.abs(actual)))
    scores = {
        "n": count,
        "mae": mean(error),
        "rmse": np.sqrt(mse),
        "mse": mse,
        "mape": 100 * mare,
        "mare": mare,
        # Zero forecast as zero is no error.
        "smape": 200 * mean(np.nan_to_num(_ratio(error, np.abs(actual) + np.abs(middle)))),
        "mase": mean(_ratio(error, trials.scale[kept])),
        "ec": 1 - _ratio(np.sqrt(mse), np.sqrt(mean(actual**2)) + np.sqrt(mean(point**2))),
    }
    losses = []
    for index, level in enumerate(trials.levels):
        lower, upper = ends[len(trials.levels) - 1 - index], ends[len(trials.levels) + index]
        scores[f"coverage_{level:g}"] = 100 * mean((lower <= actual) & (actual <= upper))
        for probability, end in zip(interval_probabilities(level), (lower, upper), strict=True):
            losses.append(mean((actual - end) * (probability - (actual < end))))
    if losses:
        scores["pinball"] = np.mean(losses, axis=0)
    return scores


def _ratio(top: np.ndarray, bottom: np.ndarray) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)
