"""The pattern that a profile found."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from waycast._checks import Floats
from waycast.plots.style import MUTED, new_figure


def plot_profile(pattern: Floats, types: NDArray[np.int64], day: int, factors: bool) -> Figure:
    """One cycle, coloured by the type of day."""
    figure, (axes,) = new_figure()
    steps = np.arange(1, len(pattern) + 1)
    axes.axhline(float(factors), color=MUTED, linewidth=0.8)
    for label in np.unique(types):
        shown = (types == label) | np.append(False, types[:-1] == label)
        axes.plot(steps, np.where(shown, pattern, np.nan), label=f"day type {label}")
    if types.any():
        axes.set_xticks(np.arange(0, len(pattern) + 1, day))
        figure.legend(loc="outside upper right", ncols=7, frameon=False)
    axes.set(xlabel="steps after the training data", ylabel="factor" if factors else "term")
    return figure
