"""What holidays and events do to a series, in words."""

import math
from typing import Any

import numpy as np
import pandas as pd

from waycast.data.time.grid import DAY
from waycast.workflows.records import RunRecord, duration
from waycast.workflows.special_days import Occasion, occasions

_MOST_IN_A_SENTENCE = 4
_MOST_ROWS = 40


def holidays_ahead(run: RunRecord, series: int, model: str) -> str:
    """A sentence on the strongest that fall within the forecast, if any do."""
    ahead = occasions(run.fit(series, model), *run.forecast_span(series))
    strongest = sorted(ahead, key=lambda one: -np.nan_to_num(abs(np.mean(one.effects))))
    named = sorted(strongest[:_MOST_IN_A_SENTENCE], key=lambda one: one.first)
    clauses = [f"{one.name} ({_dates(one)}), {_effect(one, run)}" for one in named]
    if others := len(ahead) - len(named):
        clauses.append(f"and {others:,} more below")
    return f"Special days ahead: {'; '.join(clauses)}." if clauses else ""


def holiday_section(run: RunRecord, chosen: list[int], model: str) -> dict[str, Any] | None:
    """A row for each occasion of the forecast and of the year before it, a column a series."""
    cells: dict[tuple[pd.Timestamp, str, str], dict[str, str]] = {}
    start, end = run.forecast_span(chosen[0])
    if not isinstance(start, pd.Timestamp):
        return None
    for series in chosen:
        since = max(start - pd.Timedelta(days=365), run.times(series, [0])[0])
        for one in occasions(run.fit(series, model), since, end):
            row = cells.setdefault((one.first, _dates(one), one.name), {})
            row[str(run.panel.ids[series])] = _effect(one, run)
    if not cells:
        return None
    ahead = sorted(key for key in cells if key[0] >= start.normalize())
    shown = [*ahead, *sorted(cells.keys() - set(ahead), reverse=True)][:_MOST_ROWS]
    names = list(dict.fromkeys(name for row in cells.values() for name in row))
    return {
        "series": names,
        "rows": [
            {
                "when": key[1],
                "name": key[2],
                "ahead": key in ahead,
                "effects": [cells[key].get(name, "") for name in names],
            }
            for key in shown
        ],
        "left_out": len(cells) - len(shown),
    }


def _dates(one: Occasion) -> str:
    last = f"{one.last.day} {one.last:%b %Y}"
    return last if one.first == one.last else f"{one.first.day} {one.first:%b} to {last}"


def _effect(one: Occasion, run: RunRecord) -> str:
    usual = f"a usual {one.first.day_name()}" if one.first == one.last else "usual such weekdays"
    if run.panel.grid.tick == "microsecond" and run.panel.grid.step > DAY:
        usual = f"a usual {duration(1, run.panel.grid).removeprefix('1 ')}"
    share = float(np.mean(one.effects))
    if not math.isfinite(share):
        return f"not comparable with {usual}"
    if abs(share) < 0.005:
        return f"like {usual}"
    return f"{abs(share):.0%} {'above' if share > 0 else 'below'} {usual}"
