"""Backtest scores by horizon."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waycast._checks import Floats
from waycast.plots.style import MUTED, new_figure


def horizon_figure(scores: Mapping[str, Floats], measure: str, baseline: str | None) -> Figure:
    """A line a model; that of `baseline` is dashed and grey."""
    figure, (axes,) = new_figure(height=2.9)
    lines = []
    for name, values in scores.items():
        style = {"color": MUTED, "linestyle": "--"} if name == baseline else {}
        marker = "o" if len(values) <= 36 else ""
        lines += axes.plot(np.arange(len(values)) + 1, values, marker=marker, ms=3.5, **style)
    axes.set(xlabel="steps ahead", ylabel=f"{measure} (lower is better)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(lines, list(scores), loc="outside right upper", frameon=False)
    return figure
