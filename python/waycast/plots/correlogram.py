"""Autocorrelations and partial autocorrelations with their bounds."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waycast._checks import Floats
from waycast.plots.style import MUTED, PALETTE, new_figure


def plot_correlograms(stages: dict[str, Floats]) -> Figure:
    """A row for each stage, whose columns are the lag, the ACF, its bound, the PACF, its bound."""
    figure, axes = new_figure(len(stages), 2, 0.4 + 2.1 * len(stages), sharex=True, sharey="row")
    for row, (name, table) in enumerate(stages.items()):
        lags = table[:, 0]
        for column, kind in enumerate(("ACF", "PACF")):
            one = axes[2 * row + column]
            values, bounds = table[:, 1 + 2 * column], table[:, 2 + 2 * column]
            one.fill_between(lags, -bounds, bounds, color=MUTED, alpha=0.2, linewidth=0)
            one.bar(lags, values, 0.5, color=np.where(np.abs(values) > bounds, PALETTE[0], MUTED))
            one.set_title(f"{kind} of {name}", fontsize=9, loc="left")
            one.xaxis.set_major_locator(MaxNLocator(integer=True))
    for one in axes[-2:]:
        one.set_xlabel("lag")
    return figure
