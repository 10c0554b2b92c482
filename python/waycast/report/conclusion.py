"""The report's opening, in plain words."""

import math

import numpy as np

from waycast.data.wording import counted
from waycast.report.evidence import BacktestEvidence
from waycast.report.formatting import number, time_labels
from waycast.workflows.records import ForecastRecord, RunRecord


def conclusion(run: RunRecord, evidence: BacktestEvidence | None, model: str) -> list[str]:
    """Paragraphs about `model`, the forecast column that the report leads with."""
    paragraphs = [_outlook(run, model)] if isinstance(run, ForecastRecord) else []
    if evidence is None:
        paragraphs.append("No backtest came with this forecast, so its accuracy is untested.")
    else:
        paragraphs += [_accuracy(evidence, model), _coverage(evidence, model)]
    return [paragraph for paragraph in (*paragraphs, _troubles(run)) if paragraph]


def _outlook(run: ForecastRecord, model: str) -> str:
    panel, plan = run.panel, run.plan
    (series,) = run.largest(1)
    rows = run.frame.iloc[series * plan.h : (series + 1) * plan.h]
    values = rows[plan.columns(model)].to_numpy().T
    if np.isnan(values).any():
        return ""
    first, *_, last = time_labels(rows["ds"].iloc[[0, -1]], panel.grid)
    subject = str(panel.ids[series])
    if len(panel) > 1:
        subject = f"The largest of the {len(panel):,} series, {subject},"
    level = values[0].mean()
    span = f"average {number(level)} from {first} to" if plan.h > 1 else f"be {number(level)} at"
    text = f"{subject} is expected to {span} {last}{_change(run, series, level)}."
    if plan.levels:
        low, high = number(values[1, -1]), number(values[-1, -1])
        text += f" The {plan.levels[-1]:g}% range for {last} is {low} to {high}."
    return text


def _change(run: ForecastRecord, series: int, level: float) -> str:
    """Against the same places in the latest seasons, so that a season is not taken for growth."""
    h, season = run.plan.h, run.plan.season_length
    seasons = -(-h // season)
    _, recent = run.recent(series, seasons * season)
    before = recent[:h].mean() if len(recent) == seasons * season else np.nan
    if not (before > 0 and level >= 0):
        return ""
    reference = "the latest value" if h == 1 else f"the last {h:,} values"
    if season > 1:
        yearly = run.panel.grid.tick == "month" and season * run.panel.grid.step == 12
        reference = f"the same period {counted(seasons, 'year' if yearly else 'season')} before"
    change = level / before - 1
    if abs(change) < 0.0005:
        return f", level with {reference}"
    return f", {abs(change):.1%} {'above' if change > 0 else 'below'} {reference}"


def _accuracy(evidence: BacktestEvidence, model: str) -> str:
    scores = evidence.overall[evidence.measure]
    if scores.isna().any():
        return "The backtest had no observed value to score."
    start = f"Tested from {counted(evidence.backtest.origins, 'past origin')}, "
    rival = "repeating the last " + ("season" if evidence.season > 1 else "value")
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
        clear = p < comparison.alpha
        text += f" The difference {'is unlikely to be' if clear else 'could be'} chance."
    return text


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
