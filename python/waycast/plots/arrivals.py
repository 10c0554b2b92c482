"""The scores of a route backtest."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waycast._checks import Floats
from waycast.plots.style import MUTED, new_figure


def arrivals_figure(
    places: Floats, label: str, errors: Mapping[str, Floats], coverage: Floats, level: float
) -> Figure:
    """Each method's error beside the intervals' coverage. The first method is ours."""
    figure, (left, right) = new_figure(columns=2, height=3.1, width_ratios=(3, 2))
    for index, (name, values) in enumerate(errors.items()):
        style = {"linewidth": 1.1, "linestyle": "--"} if index else {"linewidth": 2, "zorder": 3}
        left.plot(places, values, marker="o", markersize=3, label=name, **style)
    left.set(ylabel="mean error, seconds", ylim=(0, None))
    right.axhline(level, color=MUTED, linestyle="--", linewidth=1)
    right.plot(places, coverage, marker="o", markersize=3, linewidth=2)
    right.set(ylabel=f"% in the {level:g}% interval", ylim=(0, 103))
    for axes in (left, right):
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(loc="outside upper left", ncols=len(errors), frameon=False)
    return figure
