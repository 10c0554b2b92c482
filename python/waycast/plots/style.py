"""The look that all figures share."""

from typing import Any

from matplotlib.figure import Figure

INK = "#22303c"
MUTED = "#8593a0"
PALETTE = ("#1f6fb2", "#d9730d", "#2e8b57", "#b5384d", "#7a5cb5", "#8a6d3b")


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.2, **subplot_options: Any
) -> tuple[Figure, list[Any]]:
    """A figure outside pyplot's global state, with its axes in reading order."""
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **subplot_options).ravel())
    for one in axes:
        one.set_prop_cycle(color=PALETTE)
        one.spines[["top", "right"]].set_visible(False)
        one.grid(color="#e6eaee", linewidth=0.7)
        one.set_axisbelow(True)
    return figure, axes
