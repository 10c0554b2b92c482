"""Wavelet bands, and delay coordinates."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from waycast._checks import Floats
from waycast.plots.style import INK, MUTED, PALETTE, new_figure

# More than these would blur into a block of ink.
_MOST_STEPS = 1000
_MOST_POINTS = 5000


def plot_bands(y: Floats, bands: Mapping[str, Floats], noise: Collection[str] = ()) -> Figure:
    """The latest stretch of a series above its bands, with those named in `noise` in grey."""
    figure, axes = new_figure(len(bands) + 1, height=1.05 * (len(bands) + 2), sharex=True)
    steps = np.arange(len(y))[-_MOST_STEPS:]
    axes[0].plot(steps, y[steps], color=INK, linewidth=0.8)
    axes[0].set_ylabel("y")
    for one, (name, values) in zip(axes[1:], bands.items(), strict=True):
        one.plot(steps, values[steps], color=MUTED if name in noise else PALETTE[0], linewidth=0.8)
        one.set_ylabel(f"{name} (noise)" if name in noise else name)
    axes[-1].set_xlabel("step" if len(steps) == len(y) else f"step (the last {len(steps):,})")
    figure.align_ylabels()
    return figure


def plot_delays(panels: Sequence[tuple[str, Floats, int]]) -> Figure:
    """A panel for each name, series and lag: the series against itself that many steps earlier."""
    rows = math.ceil(len(panels) / 3)
    figure, axes = new_figure(rows, min(len(panels), 3), height=2.9 * rows)
    for one, (name, values, lag) in zip(axes, panels, strict=False):
        earlier, later = values[:-lag][-_MOST_POINTS:], values[lag:][-_MOST_POINTS:]
        opacity = float(np.clip(300 / max(len(later), 1), 0.2, 0.8))
        one.scatter(earlier, later, s=8, alpha=opacity, linewidths=0, rasterized=True)
        one.set(xlabel=f"{name}(t - {lag})", ylabel=f"{name}(t)")
        one.set_box_aspect(1)
    for unused in axes[len(panels) :]:
        unused.set_visible(False)
    return figure
