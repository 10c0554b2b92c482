"""Numbers, times and figures as a reader should see them."""

import base64
import io
import math
import warnings
from typing import TYPE_CHECKING, Any

import pandas as pd

from waycast.data.time.grid import TimeGrid
from waycast.workflows.records import local_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A drawing with more marks than this is lighter as pixels.
_LARGEST_DRAWING = 250_000


def number(value: Any) -> str:
    """Three significant digits, but every digit of a whole part."""
    if not math.isfinite(value):
        return "n/a"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def time_labels(stamps: Any, grid: TimeGrid) -> list[str]:
    times = local_times(stamps)
    if not isinstance(times, pd.DatetimeIndex):
        return [f"step {time}" for time in times]
    if grid.tick == "month":
        return list(times.strftime("%Y" if grid.step % 12 == 0 else "%b %Y"))
    clock = (
        " %H:%M:%S" if times.second.any() else " %H:%M" * bool((times != times.normalize()).any())
    )
    return list(times.strftime("%Y-%m-%d" + clock))


def picture(figure: "Figure") -> str:
    """A data address. Text stays text, so the browser supplies the fonts that names need."""
    import matplotlib

    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "waycast"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        kind, content = "svg+xml", _encoded(figure, "svg", {"Date": None, "Creator": None})
        if len(content) > _LARGEST_DRAWING:
            kind, content = "png", _encoded(figure, "png", {"Software": None})
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _encoded(figure: "Figure", kind: str, metadata: dict[str, None]) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=130, metadata=metadata)
    return content.getvalue()
