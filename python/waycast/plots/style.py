"""The look that all figures share."""

import io
from functools import cache
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from waycast.plots.chart import GRID, INK, MUTED, PALETTE

__all__ = ["INK", "MUTED", "PALETTE", "new_figure"]

_KOREAN_FONTS = (
    "Noto Sans CJK KR",
    "Noto Sans CJK JP",
    "Noto Sans KR",
    "NanumGothic",
    "Apple SD Gothic Neo",
    "AppleGothic",
    "Malgun Gothic",
)


@cache
def _font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _KOREAN_FONTS if name in installed), "sans-serif"]


class _PlainTextFigure(Figure):
    """Draws users' names as they are: in a font that has them, and never as a formula."""

    def draw(self, renderer: Any) -> None:
        for label in self.findobj(Text):
            text = label.get_text()
            if "$" in text and not text.startswith(r"$\mathdefault"):
                label.set_parse_math(False)
            if not text.isascii():
                label.set_fontfamily(_font_families())
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.2, **subplot_options: Any
) -> tuple[Figure, list[Any]]:
    """A figure outside pyplot's global state, with its axes in reading order."""
    figure = _PlainTextFigure(figsize=(9, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **subplot_options).ravel())
    for one in axes:
        one.set_prop_cycle(color=PALETTE)
        one.spines[["top", "right"]].set_visible(False)
        one.grid(color=GRID, linewidth=0.7)
        one.set_axisbelow(True)
    return figure, axes
