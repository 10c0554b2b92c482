"""The report's pictures, each as a data address."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from waycast._checks import Floats
from waycast.evaluation.comparison import Comparison
from waycast.plots.chart import (
    GRID,
    INK,
    MUTED,
    OUTLIER,
    PALETTE,
    SPECIAL_DAY,
    Chart,
    Stripe,
    indistinct_groups,
)
from waycast.report.drawing import LINE_HEIGHT, WIDTH, Axes, Drawing, shortened, text_width

Legend: TypeAlias = dict[str, dict[str, Any]]

# Beside and below a grid, for the labels of its marks.
_LEFT, _RIGHT, _BELOW = 76, 26, 26
_LANES = 3
# More than this many would run together.
_MOST_FITTED = 340


def fan_picture(charts: Sequence[Chart]) -> str:
    """Holidays' names need the page's whole width."""
    columns = 1 if len(charts) == 1 or any(chart.stripes for chart in charts) else 2
    drawing, legend = Drawing(), Legend()
    for first in range(0, len(charts), columns):
        top, row = drawing.height, charts[first : first + columns]
        for column, chart in enumerate(row):
            left, right = (WIDTH * edge / columns for edge in (column, column + 1))
            drawing.height = top
            title = shortened(chart.title, right - left - _LEFT, 14)
            drawing.text(left + _LEFT, top + 18, title, font_size=14, font_weight=600)
            drawing.height += 26
            _series(drawing, chart, (left, right), 230 if len(charts) == 1 else 160, legend)
    drawing.legend(legend)
    return drawing.address()


def fit_picture(chart: Chart, fitted: Floats) -> str:
    """The latest values with their fitted ones, and below them all the residuals."""
    drawing, legend = Drawing(), Legend()
    drawing.height = 8
    latest, residuals = slice(-_MOST_FITTED, None), chart.values - fitted
    shown = Chart(chart.title, chart.times[latest], chart.values[latest], [])
    upper = _series(drawing, shown, (0, WIDTH), 170, legend, fitted[latest])
    legend["fitted"] = {"colour": PALETTE[1], "width": 0.9}
    upper.line(shown.times, fitted[latest], **legend["fitted"])
    lower = _axes(drawing, (0, WIDTH), 110, [chart.times], [residuals, np.zeros(1)])
    legend["residual"] = {"colour": MUTED, "width": 0.9}
    lower.line(chart.times, residuals, **legend["residual"])
    if len(chart.outliers):
        legend["outlier"] = {"colour": OUTLIER}
        lower.rings(chart.times[chart.outliers], residuals[chart.outliers], OUTLIER)
    drawing.legend(legend)
    return drawing.address()


def lines_picture(
    times: Any, lines: Mapping[str, Floats], dashed: str = "", x_label: str = ""
) -> str:
    drawing, legend = Drawing(), Legend()
    drawing.height = 8
    axes = _axes(drawing, (0, WIDTH), 190, [times], [*lines.values(), np.zeros(1)])
    for place, (name, values) in enumerate(lines.items()):
        legend[name] = {"colour": PALETTE[place % len(PALETTE)], "width": 1.6}
        if name == dashed or place >= len(PALETTE):
            legend[name] |= {"stroke_dasharray": "5 4"}
        if name == dashed:
            legend[name] |= {"colour": MUTED}
        axes.line(times, values, **legend[name])
    if x_label:
        drawing.text((axes.left + axes.right) / 2, drawing.height + 6, x_label, "middle")
        drawing.height += LINE_HEIGHT
    drawing.legend(legend)
    return drawing.address()


def rank_picture(comparison: Comparison) -> str:
    """The critical-difference diagram."""
    ranks, drawing = comparison.mean_ranks, Drawing()
    groups = [(0, len(ranks) - 1)]
    if comparison.corrected_p_value < comparison.alpha:
        groups = indistinct_groups(ranks.to_numpy(), comparison.critical_difference)
    left, right, top = 280, WIDTH - 40, 42
    wholes = np.arange(1, len(ranks) + 1)
    places, marks = (np.interp(some, wholes[[0, -1]], [left, right]) for some in (ranks, wholes))
    drawing.text((left + right) / 2, 14, "Mean rank (lower is better)", "middle")
    drawing.stroke(f"M{left} {top}H{right}", MUTED)
    for rank, x in zip(wholes.tolist(), marks.tolist(), strict=True):
        drawing.text(x, top - 8, str(rank), "middle", font_size=11)
    y = top + 10 * len(groups)
    for (name, rank), x in zip(ranks.items(), places.tolist(), strict=True):
        y += 22
        drawing.text(left - 12, y + 4, f"{shortened(str(name), left - 70)}  ({rank:.2f})", "end")
        drawing.stroke(f"M{left} {y}H{right}", GRID)
        drawing.stroke(f"M{x:.1f} {top}V{y}", MUTED)
        drawing.stroke(f"M{x:.1f} {y}h0", PALETTE[0], 9.0)
    for row, (first, last) in enumerate(groups, 1):
        drawing.stroke(f"M{places[first]:.1f} {top + 10 * row}H{places[last]:.1f}", PALETTE[1], 5.0)
    caption = "A bar joins methods that cannot be told apart. Critical difference: "
    caption += f"{comparison.critical_difference:.2f}"
    drawing.text((left + right) / 2, y + 28, caption, "middle")
    drawing.height = y + 36
    return drawing.address()


def _axes(
    drawing: Drawing,
    sides: tuple[float, float],
    height: int,
    times: list[Any],
    values: list[Floats],
) -> Axes:
    top = drawing.height
    drawing.height += height + _BELOW
    return Axes(drawing, (sides[0] + _LEFT, top, sides[1] - _RIGHT, top + height), times, values)


def _series(
    drawing: Drawing,
    chart: Chart,
    sides: tuple[float, float],
    height: int,
    legend: Legend,
    *further: Floats,
) -> Axes:
    labels = list(dict.fromkeys(fan.label for fan in chart.fans))
    leading = [fan for fan in chart.fans if fan.label == labels[0]]
    ends = [end for fan in leading for band in fan.bands.values() for end in band]
    values = [chart.values, *(fan.mean for fan in chart.fans), *ends, *further]
    drawing.height += LINE_HEIGHT * min(len(chart.stripes), _LANES)
    axes = _axes(drawing, sides, height, [chart.times, *(fan.times for fan in leading)], values)
    _stripes(drawing, axes, chart.stripes)
    legend["observed"] = {"colour": INK, "width": 1.1}
    axes.line(chart.times, chart.values, **legend["observed"])
    for fan in leading:
        for depth, (level, band) in enumerate(sorted(fan.bands.items(), reverse=True), 1):
            axes.band(fan.times, *band, PALETTE[0], 0.17)
            shade = {"colour": PALETTE[0], "width": 10, "stroke_opacity": 1 - 0.83**depth}
            legend[f"{level:g}% interval"] = shade
    for fan in chart.fans:
        legend[fan.label] = {"colour": PALETTE[labels.index(fan.label) % len(PALETTE)], "width": 2}
        axes.line(fan.times, fan.mean, **legend[fan.label])
    if len(chart.outliers):
        legend["outlier"] = {"colour": OUTLIER}
        axes.rings(chart.times[chart.outliers], chart.values[chart.outliers], OUTLIER)
    if chart.stripes:
        legend["holiday or event"] = {"colour": SPECIAL_DAY, "width": 10, "stroke_opacity": 0.3}
    return axes


def _stripes(drawing: Drawing, axes: Axes, stripes: Sequence[Stripe]) -> None:
    """Names go in lanes above the grid. Where they crowd, the latest have priority."""
    free_until = [float(WIDTH)] * min(len(stripes), _LANES)
    for stripe in reversed(stripes):
        start, end = axes.x(np.array([stripe.start, stripe.end], "datetime64[us]")).tolist()
        box = {"x": start, "y": axes.top, "width": max(end - start, 1.5)}
        drawing.add("rect", **box, height=axes.bottom - axes.top, fill=SPECIAL_DAY, opacity=0.3)
        label, middle = shortened(stripe.label, 220, 11), (start + end) / 2
        width = text_width(label, 11)
        right = max(middle + 2, width)
        for lane in (lane for lane, edge in enumerate(free_until) if right < edge):
            y = axes.top - 4 - LINE_HEIGHT * lane
            drawing.stroke(f"M{middle:.1f} {axes.top:g}V{y + 2:g}", SPECIAL_DAY)
            drawing.text(right, y, label, "end", font_size=11)
            free_until[lane] = right - width - 6
            break
