"""How a network's training, and a search for its structure, went."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waycast._checks import Floats
from waycast.plots.style import MUTED, PALETTE, new_figure


def plot_training(curves: Sequence[tuple[Floats, Floats, int]]) -> Figure:
    """Each restart's training and validation errors by epoch, with the epoch that was kept."""
    validated = len(curves[0][1]) > 0
    figure, axes = new_figure(columns=1 + validated, sharey=True)
    for number, (training, validation, kept) in enumerate(curves):
        color = PALETTE[number % len(PALETTE)]
        epochs = np.arange(1, len(training) + 1)
        axes[0].plot(epochs, training, color=color, linewidth=1.2)
        if validated:
            axes[1].plot(epochs, validation, color=color, linewidth=1.2)
            axes[1].plot(max(kept, 1), validation[max(kept, 1) - 1], "o", color=color)
    for one, title in zip(axes, ("Training", "Validation (dots: the epochs kept)"), strict=False):
        one.set(title=title, xlabel="epoch")
    errors = np.concatenate([training for training, _, _ in curves])
    if errors.max() > 10 * errors.min() > 0:
        axes[0].set_yscale("log")
    axes[0].set_ylabel("mean loss, scaled units")
    return figure


def plot_generations(best: Floats, median: Floats, trained: Floats) -> Figure:
    """The validation error of each generation, and the structures trained by then."""
    figure, (errors, counts) = new_figure(columns=2, width_ratios=(2, 1))
    generations = np.arange(1, len(best) + 1)
    marker = "o" if len(best) < 10 else ""
    errors.plot(generations, np.sqrt(median), color=MUTED, marker=marker, label="median")
    errors.plot(generations, np.sqrt(best), marker=marker, label="best so far")
    errors.set(xlabel="generation", ylabel="root mean validation loss")
    errors.legend(frameon=False)
    counts.plot(generations, trained, marker=marker)
    counts.set(xlabel="generation", ylabel="structures trained", ylim=(0, None))
    for one in (errors, counts):
        one.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
