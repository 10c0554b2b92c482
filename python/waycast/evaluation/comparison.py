"""Tests of whether methods differ: Friedman's over all, then Nemenyi's for each pair."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from waycast import _checks
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials, score_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Comparison", "compare_scores"]

_BLOCKS = {"series": "series", "horizon": "horizons", "cutoff": "cutoffs"}
_ENOUGH_SERIES = 5
# Scores closer than this share of their size differ by rounding alone.
_TIE = 1e-10
_CAUTIONS = {
    "horizon": "Horizons share their forecasts and data, so they are not independent blocks: "
    "these p-values overstate the evidence.",
    "cutoff": "Nearby cutoffs share data, so they are not independent blocks: "
    "these p-values may overstate the evidence.",
    "level": "An aggregate shares its errors with its parts, so the p-values overstate the "
    "evidence; level picks the series of one level.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Methods ranked within blocks, with tests of their ranks.

    Attributes
    ----------
    verdict : str
        The conclusion in plain words.
    scores : pandas.DataFrame
        What was ranked: a row a block, and a column a method.
    mean_ranks : pandas.Series
        From the best, which is the lowest. Ties share the mean of their ranks.
    statistic, p_value : float
        Friedman's test, without the correction for ties.
    corrected_statistic, corrected_p_value : float
        With it. The verdict rests on these.
    pairwise : pandas.DataFrame
        Nemenyi's p-value for each pair of methods.
    critical_difference : float
        The least gap in mean rank that is significant at `alpha`.
    alpha : float
        The significance level.

    Examples
    --------
    >>> import waycast as wc
    >>> trial = wc.backtest(wc.datasets.air_passengers(), 12, ["theta", "naive"])
    >>> trial.compare().mean_ranks.index.tolist()
    ['Theta', 'Naive']
    """

    verdict: str
    scores: pd.DataFrame
    mean_ranks: pd.Series
    statistic: float
    p_value: float
    corrected_statistic: float
    corrected_p_value: float
    pairwise: pd.DataFrame
    critical_difference: float
    alpha: float

    def plot(self) -> "Figure":
        """The critical-difference diagram: a bar joins methods that cannot be told apart.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> trial = wc.backtest(wc.datasets.air_passengers(), 12, ["theta", "naive"])
        >>> figure = trial.compare().plot()
        """
        from waycast.plots.critical_difference import critical_difference_figure

        names, ranks = list(map(str, self.mean_ranks.index)), self.mean_ranks.to_numpy()
        differ = self.corrected_p_value < self.alpha
        return critical_difference_figure(names, ranks, self.critical_difference, differ)

    def __repr__(self) -> str:
        return self.verdict


def compare_scores(scores: Any, alpha: float = 0.05) -> Comparison:
    """Compare methods on any table of errors, by Friedman's and Nemenyi's tests.

    Parameters
    ----------
    scores : table or mapping
        A row a block, such as a series, and a column a method. Lower is better.
    alpha : float
        The significance level.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from waycast.evaluation.comparison import compare_scores
    >>> errors = {"old": range(10, 20), "new": range(10)}
    >>> compare_scores(errors).mean_ranks.to_dict()
    {'new': 1.0, 'old': 2.0}
    """
    try:
        table = pd.DataFrame(scores).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise WaycastError(f"scores must be a table of numbers ({error})") from None
    return _compare(table, table.to_numpy(), alpha, "error", "blocks")


def compare_trials(
    trials: Trials,
    over: str | None,
    score: str | None,
    models: Sequence[str] | None,
    level: str | None,
    alpha: float,
) -> Comparison:
    trials = _restricted(trials, models, level)
    if over is None:
        sizes = trials.groups[trials.scorable].nunique()
        few = "horizon" if sizes["horizon"] > 1 else "cutoff" if sizes["cutoff"] > 1 else "series"
        over = "series" if sizes["unique_id"] >= _ENOUGH_SERIES else few
    rows = score_table(trials, _checks.choice("over", over, _BLOCKS))
    rows = rows[rows["n"] > 0]
    if score is None:
        score = "mase" if rows["mase"].notna().all() else "mae"
    _checks.choice("score", score, list(rows.columns[3:-1]))
    names = list(trials.forecasts)
    blocks = pd.Index(rows.iloc[:: len(names), 0])
    table = pd.DataFrame(rows[score].to_numpy().reshape(-1, len(names)), blocks, names)
    losses, label = table.to_numpy(), "sMAPE" if score == "smape" else score.upper()
    if score == "ec":
        losses = -losses
    elif score.startswith("coverage_"):
        nominal = score.removeprefix("coverage_")
        losses, label = np.abs(losses - float(nominal)), f"closeness of coverage to {nominal}%"
    elif score == "pinball":
        label = "pinball loss"
    result = _compare(table, losses, alpha, label, _BLOCKS[over])
    mixed = "level" in trials.groups and trials.groups["level"].nunique() > 1
    caution = _CAUTIONS.get("level" if over == "series" and mixed else over)
    return replace(result, verdict=f"{result.verdict} {caution}") if caution else result


def _restricted(trials: Trials, models: Sequence[str] | None, level: str | None) -> Trials:
    if models is not None:
        several = isinstance(models, Iterable) and not isinstance(models, str)
        names = [
            _checks.choice("each of models", m, trials.forecasts)
            for m in (models if several else [models])
        ]
        trials = replace(trials, forecasts={name: trials.forecasts[name] for name in names})
    _require_methods(len(trials.forecasts))
    if level is None:
        return trials
    if "level" not in trials.groups:
        raise WaycastError("level picks a level of a hierarchy, and this backtest has none")
    levels = trials.groups["level"]
    kept = (levels == _checks.choice("level", level, list(levels.cat.categories))).to_numpy()
    forecasts = {name: rows[:, kept] for name, rows in trials.forecasts.items()}
    return Trials(
        trials.groups[kept], trials.actual[kept], trials.scale[kept], forecasts, trials.levels
    )


def _require_methods(count: int) -> None:
    if count < 2:
        raise WaycastError("a comparison needs two models or more; add one, such as naive")


def _compare(
    table: pd.DataFrame, losses: Floats, alpha: float, label: str, blocks: str
) -> Comparison:
    alpha = _checks.real("alpha", alpha, 1e-6, 0.5)
    _require_methods(table.shape[1])
    complete = np.isfinite(losses).all(axis=1)
    count, methods = int(complete.sum()), table.shape[1]
    if count < 2:
        raise WaycastError(
            f"a comparison needs two {blocks} or more where {label} is defined, and there are "
            f"{count}; compare over something else, or by another score"
        )
    ranks = _ranks(losses[complete])
    means = ranks.mean(axis=0)
    between = count * np.square(means - (methods + 1) / 2).sum()
    statistic = float(between * 12 / (methods * (methods + 1)))
    within = np.square(ranks - (methods + 1) / 2).sum() / (count * (methods - 1))
    corrected = float(between / within) if within else 0.0
    unit = np.sqrt(methods * (methods + 1) / (12 * count))
    pairwise = np.ones((methods, methods))
    for one, other in itertools.combinations(range(methods), 2):
        tail = _range_tail(abs(means[one] - means[other]) / unit, methods)
        pairwise[one, other] = pairwise[other, one] = np.clip(tail, 0, 1)
    result = Comparison(
        verdict="",
        scores=table[complete],
        mean_ranks=pd.Series(means, table.columns, name="mean rank").sort_values(kind="stable"),
        statistic=statistic,
        p_value=float(special.chdtrc(methods - 1, statistic)),
        corrected_statistic=corrected,
        corrected_p_value=float(special.chdtrc(methods - 1, corrected)),
        pairwise=pd.DataFrame(pairwise, table.columns, table.columns),
        critical_difference=float(_critical_range(alpha, methods) * unit),
        alpha=alpha,
    )
    verdict = _verdict(result, f"by {label} over {count} {blocks}")
    if count < len(table):
        verdict += f" Left out, since the score is undefined there: {len(table) - count} {blocks}."
    return replace(result, verdict=verdict)


def _ranks(losses: Floats) -> Floats:
    order = np.argsort(losses, axis=1)
    ordered = np.take_along_axis(losses, order, axis=1)
    rises = np.diff(ordered, axis=1, prepend=ordered[:, :1]) > _TIE * np.abs(ordered)
    classes = np.empty(losses.shape)
    np.put_along_axis(classes, order, rises.cumsum(axis=1), axis=1)
    ranks = np.full(losses.shape, 0.5)
    for one in classes.T[:, :, None]:
        ranks += (classes > one) + (classes == one) / 2
    return ranks


def _range_tail(width: float, count: int) -> float:
    """The chance that `count` standard normal values range over more than `width`.

    Importing SciPy's `studentized_range` would take longer than the rest of a report.
    """
    if width == 0:
        return 1.0
    least, spacing = np.linspace(-20, 10, 601, retstep=True)
    above, beyond = special.ndtr(-least), special.ndtr(-least - width)
    some_beyond = -special.expm1(special.xlog1py(count - 1, -beyond / above))
    density = count * np.exp(-(least**2) / 2) / np.sqrt(2 * np.pi) * above ** (count - 1)
    return float(density @ some_beyond * spacing)


def _critical_range(alpha: float, count: int) -> float:
    low, high = 0.0, 16.0
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if _range_tail(middle, count) > alpha else (low, middle)
    return high


def _verdict(result: Comparison, basis: str) -> str:
    ranks, p = result.mean_ranks, result.corrected_p_value
    test = f"Friedman's p {'< 0.0001' if p < 1e-4 else f'= {p:.2g}'}"
    best = ranks.index[0]
    leaders, others = ranks.index[ranks == ranks.iloc[0]], ranks.index[ranks > ranks.iloc[0]]
    if not len(others):
        return f"All rank alike {basis} ({test})."
    start = f"{_listed(leaders)} {'ranks' if len(leaders) == 1 else 'rank'} best {basis}"
    if p >= result.alpha:
        return f"{start}, but the differences could be chance ({test})."
    beaten = [name for name in others if result.pairwise.loc[best, name] < result.alpha]
    close = [name for name in others if name not in beaten]
    claims = [f"significantly better than {_listed(beaten)}"] if beaten else []
    claims += [f"not clearly better than {_listed(close)}"] if close else []
    subject = "it is" if len(leaders) == 1 else "they are"
    return (
        f"{start} ({test}). By Nemenyi's test at {100 * result.alpha:g}%, "
        f"{subject} {', but '.join(claims)}."
    )


def _listed(names: Iterable[object]) -> str:
    *rest, last = map(str, names)
    return f"{', '.join(rest)} and {last}" if rest else last
