"""The data behind the page's search box, which draws any one series on demand."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from waycast.models.compose.bounds import unbounded
from waycast.models.core.fit import Fit
from waycast.report.evidence import BacktestEvidence
from waycast.report.formatting import time_labels
from waycast.workflows.records import ForecastRecord
from waycast.workflows.special_days import occasions, outlier_places, stripes

# Together these keep the page under some 15 MB.
_MOST_NUMBERS = 1_600_000
_LEAST_HISTORY = 24
# Holidays are named for this many series, as looking them up is slow.
_NAMED = 500


def explorer_data(
    run: ForecastRecord, evidence: BacktestEvidence | None, model: str
) -> dict[str, Any]:
    """The largest series first; where there are too many, the smallest are left out."""
    panel, plan = run.panel, run.plan
    forecasts = run.frame[plan.columns(model)].to_numpy().reshape(len(panel), plan.h, -1)
    room = _MOST_NUMBERS // len(panel) - forecasts[0].size
    context = min(run.context, max(room, _LEAST_HISTORY))
    chosen = run.largest(_MOST_NUMBERS // (context + forecasts[0].size))
    notes = defaultdict(list)
    for note in run.notes:
        notes[note.series].append(note.message)
    errors = {}
    if evidence is not None:
        pairs = evidence.series_errors[[model, evidence.baseline]]
        errors = dict(zip(pairs.index, pairs.to_numpy(), strict=True))
    names, lengths = panel.ids.tolist(), panel.lengths
    axis_numbers: dict[tuple[int, int], int] = {}
    axes: list[list[str]] = []
    rows: list[dict[str, Any]] = []
    for series in chosen:
        fit = run.fit(series, model)
        positions, values = run.recent(series, context)
        span = (int(panel.starts[series] + lengths[series] * panel.grid.step), len(positions))
        if span not in axis_numbers:
            axis_numbers[span] = len(axes)
            steps = np.arange(positions[0], lengths[series] + plan.h)
            axes.append(time_labels(panel.stamps(np.full(len(steps), series), steps), panel.grid))
        rows.append(
            {
                "name": str(names[series]),
                "axis": axis_numbers[span],
                "past": _rounded(values),
                "ahead": [_rounded(row) for row in forecasts[series].T],
                "errors": _rounded(errors.get(names[series], np.empty(0))),
                "notes": notes[names[series]],
                "wild": outlier_places(fit, int(positions[0])).tolist(),
                "days": _named_steps(run, series, fit, positions[0]) if len(rows) < _NAMED else [],
            }
        )
    headings = [name.replace(f"{model}-", "") for name in plan.columns(model)]
    return {"headings": headings, "axes": axes, "series": rows}


def _named_steps(run: ForecastRecord, series: int, fit: Fit | None, first: int) -> list[Any]:
    """The start and the stop of each holiday or event among the steps shown, and its name."""
    if fit is None or not hasattr(unbounded(fit), "special_days") or run.panel.grid.tick == "month":
        return []
    times = run.times(series, np.arange(first, len(fit.y) + run.plan.h))
    marks = stripes(occasions(fit, times[0], times[-1]), whole_days=False)
    named = []
    for mark in marks:
        start = max(int(np.count_nonzero(times <= mark.start)) - 1, 0)
        named.append([start, max(int(np.count_nonzero(times < mark.end)), start + 1), mark.label])
    return named


def _rounded(values: np.ndarray) -> list[float | None]:
    rounded = [float(f"{value:.6g}") for value in values.tolist()]
    return [
        None if math.isnan(v) else int(v) if v % 1 == 0 and abs(v) < 1e15 else v for v in rounded
    ]
