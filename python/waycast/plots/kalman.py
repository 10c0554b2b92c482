"""The level that a Kalman smoother finds under the noise."""

import numpy as np
from matplotlib.figure import Figure

from waycast._checks import Floats
from waycast.plots.style import MUTED, new_figure

_SHOWN = 300


def plot_level(y: Floats, level: Floats, deviation: Floats) -> Figure:
    """The latest readings, with the level and its 95% band."""
    figure, (axes,) = new_figure()
    steps = np.arange(len(y))[-_SHOWN:]
    level, reach = level[steps], 1.96 * deviation[steps]
    axes.plot(steps, level, label="smoothed level")
    axes.fill_between(steps, level - reach, level + reach, alpha=0.2, linewidth=0, label="95% band")
    axes.plot(steps, y[steps], ".", color=MUTED, markersize=4, label="observed")
    axes.set_xlabel("step")
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure
