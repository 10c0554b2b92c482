"""The report's opening, in plain words."""

import math

import numpy as np

from waycast._checks import Floats
from waycast.data.time.grid import DAY, WEEK, TimeGrid
from waycast.data.wording import counted
from waycast.report.evidence import BacktestEvidence
from waycast.report.formatting import number, time_labels
from waycast.report.holidays import holidays_ahead
from waycast.workflows.records import ForecastRecord, RunRecord, duration


def conclusion(run: RunRecord, evidence: BacktestEvidence | None, model: str) -> list[str]:
    """Paragraphs about `model`, the forecast column that the report leads with."""
    paragraphs = []
    if isinstance(run, ForecastRecord):
        (series,) = run.largest(1)
        paragraphs += [_outlook(run, series, model), holidays_ahead(run, series, model)]
    if evidence is None:
        paragraphs.append("No backtest came with this forecast, so its accuracy is untested.")
    else:
        paragraphs += [_accuracy(evidence, model), _coverage(evidence, model), _overlap(evidence)]
    return [paragraph for paragraph in (*paragraphs, _troubles(run)) if paragraph]


def _outlook(run: ForecastRecord, series: int, model: str) -> str:
    panel, plan = run.panel, run.plan
    rows = run.frame.iloc[series * plan.h : (series + 1) * plan.h]
    change = _change(run, series, rows[model].to_numpy())
    rows = rows[rows[model].notna()]
    if rows.empty:
        return ""
    values = rows[plan.columns(model)].to_numpy().T
    first, last = time_labels(rows["ds"].iloc[[0, -1]], panel.grid)
    subject = str(panel.ids[series])
    if len(panel) > 1:
        subject = f"The largest of the {len(panel):,} series, {subject},"
    level = number(values[0].mean()) + (" while open" if len(rows) < plan.h else "")
    span = f"average {level} from {first} to" if len(rows) > 1 else f"be {level} at"
    text = f"{subject} is expected to {span} {last}{change}."
    if plan.levels:
        low, high = number(values[1, -1]), number(values[-1, -1])
        text += f" The {plan.levels[-1]:g}% range for {last} is {low} to {high}."
    return text


def _change(run: ForecastRecord, series: int, means: Floats) -> str:
    """Against the same places in the latest seasons, so that a season is not taken for growth."""
    h, grid, seasons = run.plan.h, run.panel.grid, run.short_seasons
    if grid.tick == "microsecond" and grid.step <= DAY and h * grid.step >= 14 * DAY:
        seasons.append(364 * DAY // grid.step)
    for season in sorted(seasons, reverse=True):
        lag = -(-h // season) * season
        _, recent = run.recent(series, lag)
        both = np.isfinite(recent[:h] + means) if len(recent) == lag else np.zeros(h, bool)
        if 2 * both.sum() > np.isfinite(means).sum():
            break
    else:
        return ""
    level, before = means[both].mean(), recent[:h][both].mean()
    if not (before > 0 and level >= 0):
        return ""
    reference = "the latest value" if h == 1 else f"the last {h:,} values"
    if season > 1:
        reference = f"the same period {duration(lag, grid)} before"
    change = level / before - 1
    if abs(change) < 0.0005:
        return f", level with {reference}"
    return f", {abs(change):.1%} {'above' if change > 0 else 'below'} {reference}"


def _accuracy(evidence: BacktestEvidence, model: str) -> str:
    scores = evidence.overall[evidence.measure]
    if scores.isna().any():
        return "The backtest had no observed value to score."
    backtest, grid = evidence.backtest, evidence.backtest.panel.grid
    spread = f" over {_roughly(evidence.spread, grid)}" if evidence.spread else ""
    start = f"Tested from {counted(backtest.origins, 'past origin')}{spread}, "
    repeated = (
        duration(evidence.season, grid).removeprefix("1 ") if evidence.season > 1 else "value"
    )
    rival = f"repeating the last {repeated}"
    if model == evidence.baseline:
        return f"{start}{rival} was off by {number(evidence.overall['mae'][model])} on average."
    own, naive = scores[model], scores[evidence.baseline]
    if own >= naive:
        excess = f": its errors were {own / naive - 1:.0%} larger" if own > naive > 0 else ""
        text = f"{start}{model} did not beat simply {rival}{excess}."
    else:
        text = f"{start}{model} made errors {1 - own / naive:.0%} smaller than simply {rival}."
    if (rivals := len(set(scores.index) - {evidence.baseline})) > 1 and own == scores.min():
        text += f" It is the best of {rivals} tried, which flatters it a little."
    errors = evidence.series_errors.dropna()
    if len(errors) > 1:
        wins = int((errors[model] < errors[evidence.baseline]).sum())
        text += f" It did better on {wins:,} of {len(errors):,} series."
    comparison = evidence.comparison
    if not isinstance(comparison, str) and comparison.scores.index.name == "unique_id":
        p = max(comparison.corrected_p_value, comparison.pairwise.loc[model, evidence.baseline])
        ranks = comparison.mean_ranks
        if p >= comparison.alpha:
            text += " The difference could be chance."
        elif (ranks[model] < ranks[evidence.baseline]) == (own < naive):
            text += " The difference is unlikely to be chance."
        else:
            text += " Series by series, the evidence clearly points the other way."
    return text


def _roughly(steps: int, grid: TimeGrid) -> str:
    """A long span in whole weeks or days."""
    for unit in (WEEK, DAY) if grid.tick == "microsecond" else ():
        if steps * grid.step >= 3 * unit:
            return duration(round(steps * grid.step / unit), TimeGrid("microsecond", unit))
    return duration(steps, grid)


def _overlap(evidence: BacktestEvidence) -> str:
    h, grid = evidence.backtest.plan.h, evidence.backtest.panel.grid
    if evidence.spread >= h:
        return ""
    return (
        f"That is little evidence for a forecast of {duration(h, grid)}: the origins test much the "
        "same stretch of time. More origins, further apart, would tell more."
    )


def _coverage(evidence: BacktestEvidence, model: str) -> str:
    if not evidence.trials.levels or not evidence.overall["n"][model]:
        return ""
    level = evidence.trials.levels[-1]
    held = evidence.overall[f"coverage_{level:g}"][model]
    count = int(evidence.overall["n"][model])
    # Half the promised misses, or what chance alone would move so few values by.
    slack = max(min(100 - level, 10) / 2, 2 * math.sqrt(level * (100 - level) / count))
    verdict = "in line with what they promise"
    if held < level - slack:
        verdict = "so they are too narrow: allow for more than they show"
    elif held > level + slack:
        verdict = "so they are on the cautious side"
    points = counted(count, "value")
    return f"Its {level:g}% ranges held {held:.0f}% of the {points} tested, {verdict}."


def _troubles(run: RunRecord) -> str:
    def count(code: str) -> int:
        return len({note.series for note in run.notes if note.code == code})

    troubles = [
        f"{count(code):,} series {outcome}"
        for code, outcome in (
            ("fallback", "fell back to a simpler model"),
            ("no-forecast", "could not be forecast"),
        )
        if count(code)
    ]
    return f"{' and '.join(troubles)}; the notes say why." if troubles else ""
