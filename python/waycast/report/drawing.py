"""Lines, bands and axes as SVG. Matplotlib would take longer than the models do."""

import base64
import html
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast.plots.chart import GRID, INK, MUTED
from waycast.report.ticks import Marks, as_numbers, number_marks, time_marks

WIDTH = 900
LINE_HEIGHT = 14
_FONTS = "system-ui, 'Segoe UI', 'Apple SD Gothic Neo', 'Malgun Gothic', 'Noto Sans CJK KR'"
_NOT_IN_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Drawing:
    """One picture, which grows downward."""

    def __init__(self) -> None:
        self.height = 0.0
        self._elements: list[str] = []

    def add(self, tag: str, content: str = "", **attributes: Any) -> None:
        written = "".join(
            f' {name.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
            for name, value in attributes.items()
        )
        self._elements.append(f"<{tag}{written}>{content}</{tag}>")

    def text(self, x: float, y: float, words: str, anchor: str = "start", **style: Any) -> None:
        safe = html.escape(_NOT_IN_XML.sub("\ufffd", words))
        self.add("text", safe, x=x, y=y, text_anchor=anchor, **{"fill": INK, **style})

    def stroke(self, path: str, colour: str, width: float = 1.0, **style: Any) -> None:
        self.add("path", d=path, fill="none", stroke=colour, stroke_width=width, **style)

    def ring(self, x: float, y: float, colour: str) -> None:
        self.add("circle", cx=x, cy=y, r=4, fill="none", stroke=colour, stroke_width=1.5)

    def legend(self, entries: Mapping[str, Mapping[str, Any]]) -> None:
        """Each entry has the keywords of its `stroke`; a ring stands for one with no width."""
        x, y = 60.0, self.height + 10
        for label, style in entries.items():
            if x > 60 and x + text_width(label) + 26 > WIDTH:
                x, y = 60.0, y + LINE_HEIGHT + 4
            if "width" in style:
                self.stroke(f"M{x} {y}h20", **style, stroke_linecap="butt")
            else:
                self.ring(x + 14, y, **style)
            self.text(x + 26, y + 4, label)
            x += text_width(label) + 46
        self.height = y + 12

    def address(self) -> str:
        """A data address. Text stays text, so the browser supplies the fonts that names need."""
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {self.height:g}" '
            f'font-family="{_FONTS}, sans-serif" font-size="12" stroke-linecap="round" '
            f'stroke-linejoin="round">{"".join(self._elements)}</svg>'
        )
        return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


class Axes:
    """A grid in the `box` (left, top, right, bottom) of a drawing, which holds all these data."""

    def __init__(
        self,
        drawing: Drawing,
        box: tuple[float, float, float, float],
        times: Sequence[Any],
        values: Iterable[Floats],
    ) -> None:
        self._drawing = drawing
        self.left, self.top, self.right, self.bottom = box
        self._x_range = _padded(map(as_numbers, times), 0.015)
        self._y_range = _padded(values, 0.05)
        for value, label in number_marks(*self._y_range, int(self.bottom - self.top) // 28):
            y = float(self.y(value))
            drawing.stroke(f"M{self.left:g} {y:.1f}H{self.right:g}", GRID)
            drawing.text(self.left - 6, y + 4, label, "end", font_size=11)
        for value, label in self._x_marks(np.asarray(times[0]).dtype.kind == "M"):
            x = float(self.x(value))
            drawing.stroke(f"M{x:.1f} {self.top:g}V{self.bottom + 4:g}", GRID)
            drawing.text(x, self.bottom + 16, label, "middle", font_size=11)
        drawing.stroke(f"M{self.left:g} {self.bottom:g}H{self.right:g}", MUTED)

    def x(self, times: Any) -> Floats:
        return np.interp(as_numbers(times), self._x_range, (self.left, self.right))

    def y(self, values: Any) -> Floats:
        return np.interp(values, self._y_range, (self.bottom, self.top))

    def line(self, times: Any, values: Floats, **style: Any) -> None:
        """A gap lifts the pen, and a value between two gaps still leaves a dot."""
        x, y = _thinned(self.x(times), self.y(values))
        runs = list(_runs(np.isfinite(y)))
        if lines := [f"M{_points(x[run], y[run])}" for run in runs if run.stop - run.start > 1]:
            self._drawing.stroke("".join(lines), **style)
        if dots := [f"M{_points(x[run], y[run])}h0" for run in runs if run.stop - run.start == 1]:
            self._drawing.stroke("".join(dots), style["colour"], 3 * style["width"])

    def band(self, times: Any, lower: Floats, upper: Floats, colour: str, opacity: float) -> None:
        x, low, high = self.x(times), self.y(lower), self.y(upper)
        shapes = []
        for run in _runs(np.isfinite(low + high)):
            if run.stop - run.start == 1:
                at = run.start
                shapes.append(f"M{x[at] - 3:.1f} {low[at]:.1f}h6V{high[at]:.1f}h-6Z")
                continue
            there, back = _thinned(x[run], low[run]), _thinned(x[run], high[run])
            shapes.append(f"M{_points(*there)} {_points(back[0][::-1], back[1][::-1])}Z")
        self._drawing.add("path", d="".join(shapes), fill=colour, fill_opacity=opacity)

    def rings(self, times: Any, values: Floats, colour: str) -> None:
        places = np.column_stack([self.x(times), self.y(values)])
        for x, y in np.unique(places[np.isfinite(values)].round(), axis=0).tolist():
            self._drawing.ring(x, y, colour)

    def _x_marks(self, dated: bool) -> Marks:
        most = int(self.right - self.left) // 70
        if dated:
            return time_marks(*self._x_range, most)
        return number_marks(*self._x_range, most, whole=True)


def text_width(words: str, size: float = 12) -> float:
    """A generous guess, as the font is the browser's choice."""
    return size * sum(1 if unicodedata.east_asian_width(one) == "W" else 0.58 for one in words)


def shortened(words: str, room: float, size: float = 12) -> str:
    width = text_width(words, size)
    return words if width <= room else words[: int(len(words) * room / width) - 1] + "…"


def _padded(arrays: Iterable[Floats], share: float) -> tuple[float, float]:
    values = np.concatenate(list(arrays))
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    size = max(abs(low), abs(high))
    spread = high - low if high - low > max(1e-12 * size, 1e-300) else max(size, 1.0)
    return low - share * spread, high + share * spread


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Of many points to a pixel, only the lowest and the highest show."""
    firsts = np.flatnonzero(np.diff(np.floor(x), prepend=-math.inf))
    if len(x) <= 3 * len(firsts):
        return x, y
    ends = np.column_stack([np.fmin.reduceat(y, firsts), np.fmax.reduceat(y, firsts)])
    return np.repeat(x[firsts], 2), ends.ravel()


def _runs(present: np.ndarray) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return (slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist())


def _points(x: Floats, y: Floats) -> str:
    return " ".join(
        f"{one:.1f} {other:.1f}" for one, other in zip(x.tolist(), y.tolist(), strict=True)
    )
