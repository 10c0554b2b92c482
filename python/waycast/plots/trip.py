"""The progress of a trip along its route."""

import numpy as np
from matplotlib.figure import Figure

from waycast._checks import Floats
from waycast.plots.style import PALETTE, new_figure

_MOST_LABELS = 25


def plot_trip(
    nodes: list[str], expected: Floats, paths: Floats | None, scheduled: Floats | None, depart: str
) -> Figure:
    """`expected` holds the seconds to each node, and `paths` a row of them for each future."""
    figure, (axes,) = new_figure(height=4)
    places = np.arange(len(nodes))
    if paths is not None:
        for level, alpha in ((90, 0.18), (50, 0.3)):
            lower, upper = np.percentile(paths / 60, [50 - level / 2, 50 + level / 2], axis=0)
            style = {"color": PALETTE[0], "alpha": alpha, "linewidth": 0}
            axes.fill_between(places, lower, upper, label=f"{level}% of trips", **style)
    axes.plot(places, expected / 60, marker="o", markersize=3, label="expected")
    if scheduled is not None:
        axes.plot(places, scheduled / 60, "_", markersize=12, color=PALETTE[1], label="timetable")
    every = -(-len(nodes) // _MOST_LABELS)
    crowded = sum(map(len, nodes[::every])) > 80
    slant = {"rotation": 40, "ha": "right"} if crowded else {}
    axes.set_xticks(places[::every], nodes[::every], parse_math=False, **slant)
    axes.set_ylabel(f"minutes from {depart}")
    axes.legend(frameon=False, loc="upper left")
    return figure
