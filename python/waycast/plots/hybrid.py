"""What each part of a hybrid contributes."""

import numpy as np
from matplotlib.figure import Figure

from waycast._checks import Floats
from waycast.plots.style import INK, MUTED, PALETTE, new_figure

_SHOWN = 240


def plot_parts(y: Floats, linear: Floats, whole: Floats) -> Figure:
    """The latest one-step forecasts of the first part; below, its residuals and the second part."""
    figure, (top, bottom) = new_figure(2, height=4.6, sharex=True)
    steps = np.arange(len(y))[-_SHOWN:]
    top.plot(steps, y[steps], color=INK, linewidth=1, label="observed")
    top.plot(steps, linear[steps], linewidth=1, label="linear part")
    bottom.plot(steps, (y - linear)[steps], color=MUTED, linewidth=1, label="its residuals")
    bottom.plot(steps, (whole - linear)[steps], color=PALETTE[1], label="weighted nonlinear part")
    bottom.set_xlabel("step")
    figure.legend(loc="outside upper right", ncols=4, frameon=False)
    return figure
