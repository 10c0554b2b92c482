"""Series with their forecasts and intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from waycast._checks import Floats
from waycast.plots.chart import INK, MUTED, OUTLIER, PALETTE, SPECIAL_DAY, Chart, Fan
from waycast.plots.style import new_figure

__all__ = ["Fan", "fan_figure", "fit_figure"]


def fan_figure(charts: Sequence[Chart]) -> Figure:
    columns = 1 if len(charts) == 1 else 2
    rows = -(-len(charts) // columns)
    figure, axes = new_figure(rows, columns, 3.2 if columns == 1 else 0.4 + 2.3 * rows)
    entries: dict[str, Any] = {}
    for one, chart in zip(axes, charts, strict=False):
        entries |= _draw_chart(one, chart)
    for unused in axes[len(charts) :]:
        unused.remove()
    _legend(figure, entries)
    return figure


def fit_figure(title: str, y: Floats, fitted: Floats, fan: Fan | None) -> Figure:
    figure, (upper, lower) = new_figure(2, height=4.8, sharex=True, height_ratios=[2.2, 1])
    steps = np.arange(len(y))
    entries = _draw_chart(upper, Chart(title, steps, y, [fan] if fan else []))
    entries["fitted"] = upper.plot(steps, fitted, color=PALETTE[1], linewidth=0.9)[0]
    lower.axhline(0, color=INK, linewidth=0.6)
    lower.plot(steps, y - fitted, color=MUTED, linewidth=0.9)
    lower.set(xlabel="step", ylabel="residual")
    _legend(figure, entries)
    return figure


def _legend(figure: Figure, entries: dict[str, Any]) -> None:
    place: Any = "outside lower center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=6, frameon=False)


def _draw_chart(axes: Any, chart: Chart) -> dict[str, Any]:
    """Returns the legend's entries. Only the first model's intervals are drawn."""
    known = ~np.isnan(chart.values)
    alone = known & ~np.append(known[1:], False) & ~np.append(False, known[:-1])
    dots = {"marker": ".", "markersize": 3, "markevery": alone.tolist()}
    entries = {"observed": axes.plot(chart.times, chart.values, color=INK, lw=1, **dots)[0]}
    labels = list(dict.fromkeys(fan.label for fan in chart.fans))
    for fan in chart.fans:
        color = PALETTE[labels.index(fan.label) % len(PALETTE)]
        single = len(fan.mean) == 1
        marker = "o" if single else ""
        entries[fan.label] = axes.plot(fan.times, fan.mean, color=color, lw=1.6, marker=marker)[0]
        bands = sorted(fan.bands.items(), reverse=True) if fan.label == labels[0] else []
        for depth, (level, ends) in enumerate(bands):
            shade = {
                "color": color,
                "alpha": min(0.14 + 0.08 * depth, 0.5),
                "linewidth": 8 * single,
            }
            draw = axes.vlines if single else axes.fill_between
            entries[f"{level:g}% interval"] = draw(fan.times, *ends, **shade)
    if len(wild := chart.outliers):
        ring = {"marker": "o", "linestyle": "", "color": OUTLIER, "fillstyle": "none"}
        entries["outlier"] = axes.plot(chart.times[wild], chart.values[wild], **ring)[0]
    for stripe in chart.stripes:
        entries["holiday or event"] = axes.axvspan(
            stripe.start, stripe.end, color=SPECIAL_DAY, alpha=0.3, linewidth=0
        )
    axes.set_title(chart.title, loc="left", fontsize=10.5)
    axes.tick_params(labelsize=8.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if np.asarray(chart.times).dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return entries
