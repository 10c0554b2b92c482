"""The critical-difference diagram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from waycast.plots.chart import indistinct_groups
from waycast.plots.style import INK, MUTED, PALETTE, new_figure


def critical_difference_figure(
    names: Sequence[str], ranks: NDArray[np.float64], critical: float, differ: bool
) -> Figure:
    """`ranks` rise from the best. Unless the methods `differ` overall, one bar joins them all."""
    count = len(names)
    groups = indistinct_groups(ranks, critical) if differ else [(0, count - 1)]
    first_row = 1 + 0.5 * len(groups)
    figure, (axes,) = new_figure(height=1.3 + 0.3 * (count + first_row))
    for place, (first, last) in enumerate(groups):
        ends = [ranks[first] - 0.004 * count, ranks[last] + 0.004 * count]
        axes.plot(ends, [0.6 + 0.5 * place] * 2, color=PALETTE[1], linewidth=4, zorder=3)
    rows = first_row + np.arange(count)
    axes.vlines(ranks, 0, rows, color=MUTED, linewidth=0.9)
    axes.scatter(ranks, rows, color=PALETTE[0], zorder=3)
    labels = [f"{name}  ({rank:.2f})" for name, rank in zip(names, ranks, strict=True)]
    axes.set_yticks(rows, labels, color=INK, parse_math=False)
    axes.set(xlim=(1 - 0.02 * count, count * 1.02), ylim=(rows[-1] + 0.6, 0))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.tick_top()
    axes.xaxis.grid(False)
    axes.tick_params(axis="y", length=0)
    axes.spines["top"].set_visible(True)
    axes.spines[["bottom", "left"]].set_visible(False)
    axes.set_title("Mean rank (lower is better)", color=INK, fontsize=11)
    axes.set_xlabel(
        f"A bar joins methods that cannot be told apart. Critical difference: {critical:.2f}",
        color=INK,
    )
    return figure
