"""Diagnostics of a count model."""

import numpy as np
from matplotlib.figure import Figure

from waycast._checks import Floats
from waycast.plots.style import INK, MUTED, new_figure


def plot_calibration(heights: Floats, residuals: Floats) -> Figure:
    """A PIT histogram from its bars' heights, beside the Pearson residuals in time order."""
    figure, (histogram, in_time) = new_figure(1, 2, width_ratios=(2, 3))
    width = 1 / len(heights)
    histogram.bar(np.arange(len(heights)) * width, heights, width, align="edge", edgecolor="white")
    histogram.axhline(1, color=INK, linestyle="--", linewidth=1)
    histogram.set(
        title="PIT: flat if the law fits",
        xlabel="probability integral transform",
        ylabel="density",
        xlim=(0, 1),
    )
    in_time.axhline(0, color=MUTED, linewidth=1)
    in_time.plot(residuals, ".", markersize=4)
    in_time.set(title="Pearson residuals", xlabel="step", ylabel="standard deviations")
    return figure
