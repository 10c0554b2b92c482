"""What a cell of text looks like, and columns of such cells."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from waycast.data.time import spellings as dates
from waycast.data.time.grid import Mask, Ticks
from waycast.data.vocabulary import DASHES, FLAG, MISSING_MARKS, plain, tidy
from waycast.data.wording import listed, option, quoted
from waycast.errors import WaycastError

# A "part" is a month or a quarter without its year.
Kind: TypeAlias = Literal["blank", "number", "date", "part", "clock", "text"]

_NUMBER = re.compile(
    r"[-+\u2212(]? ?[$€£¥₩]? ?-?(?:(?:\d+(?:[,.'\u2019\s]\d{3}|,\d\d(?=,))*)(?:[.,]\d*)?|[.,]\d+)"
    r"(?:e[-+]?\d+)?\s?[%$€£¥₩]?\)?"
    rf"(?-i:{FLAG})?|[-+]?inf(?:inity)?",
    re.IGNORECASE,
)
# A timetable runs past 24:00, and so may a duration.
_LONG_CLOCK = re.compile(r"-?\d+:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?")
_SAMPLE = 64


@lru_cache(maxsize=2**16)
def kind_of(text: str) -> Kind:
    if text.lower() in MISSING_MARKS:
        return "blank"
    if len(text) > 64:
        return "text"
    if _NUMBER.fullmatch(unicodedata.normalize("NFKC", text)):
        return "number"
    if _LONG_CLOCK.fullmatch(text):
        return "clock"
    day, clock = dates.split_clock(text)
    if clock and not day:
        return "clock" if dates.parse_clock(dates.start_of_span(clock)) else "text"
    if parsed := dates.parse_day(day):
        return "text" if parsed.size == "year" and not 1800 <= parsed.year < 2200 else "date"
    return "part" if dates.is_part_of_year(day) else "text"


@dataclass(frozen=True, eq=False)
class Column:
    """A file's cells are trimmed text, with "" for none; a typed table's keep their type."""

    name: str
    cells: pa.Array
    missing: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type)

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that hold a value."""
        spread = self.cells
        if len(spread) > _SAMPLE:
            spread = spread.take(np.random.default_rng(0).integers(len(spread), size=_SAMPLE))
        found = self._filled(spread)
        return (
            found if len(found) > 3 or spread is self.cells else self._filled(self.cells.unique())
        )

    @cached_property
    def kind(self) -> Kind:
        if not self.is_text:
            return _kind_of_type(self.cells)
        if not self.sample:
            return "number" if DASHES & set(self.cells.unique().to_pylist()) else "blank"
        return commonest_kind(self.sample)

    @cached_property
    def labels(self) -> tuple[Ticks, list[str]]:
        """Each row's index into the distinct labels, which are in order of first appearance."""
        encoded = pc.dictionary_encode(self.cells, null_encoding="encode")
        numbers: dict[str, int] = {}
        texts = map(tidy, as_text(encoded.dictionary).to_pylist())
        codes = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int64)
        return codes[encoded.indices.to_numpy()], list(numbers)

    def _filled(self, cells: pa.Array) -> list[str]:
        texts = as_text(cells[:1000]).to_pylist()
        return [text for text in texts if kind_of(text) != "blank" and text not in self.missing]


@dataclass(frozen=True)
class Table:
    """The body of a table, under its header."""

    columns: list[Column]
    # Each body row's number in the file, for messages.
    lines: Ticks
    # The header's rows, with merged cells repeated; none if the table has no header.
    header: list[list[str]] = field(default_factory=list)
    delimiter: str = ""
    decimal: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, rows: Mask) -> "Table":
        columns = [replace(column, cells=column.cells.filter(rows)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def named(self, wanted: tuple[str, ...] | None, keyword: str) -> list[Column]:
        names = [column.name for column in self.columns]
        if wanted and len(wanted) > 1 and (whole := find_column(names, ", ".join(wanted))):
            wanted = (whole,)  # The command line splits a name at its commas.
        found = []
        for name in wanted or ():
            if (match := find_column(names, name)) is None:
                raise WaycastError(
                    f"{option(keyword)} names {quoted(name)}, but the columns are "
                    f"{listed(names, 20)}"
                )
            found.append(self.columns[names.index(match)])
        return list(dict.fromkeys(found))

    def place(self, column: Column, row: int) -> str:
        return f"row {self.lines[row]}, column {quoted(column.name)}"


def find_column(names: list[str], wanted: str) -> str | None:
    """The one of `names` that is `wanted`, in any letter case and spacing."""
    if wanted in names:
        return wanted
    return next((name for name in names if plain(str(name)) == plain(wanted)), None)


def commonest_kind(texts: list[str]) -> Kind:
    counts = Counter(map(kind_of, texts))
    counts.pop("blank", None)
    return max(
        counts, key=lambda kind: (counts[kind], kind != "text", kind == "number"), default="blank"
    )


def as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_string(cells.type) and not cells.null_count:
        return cells
    try:
        return cells.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return pa.array(["" if cell is None else str(cell) for cell in cells.to_pylist()], "string")


def either(mask: Any, chosen: Any, other: Any) -> pa.Array:
    """`pc.if_else`, which in pyarrow up to 23 garbles text that is a slice of a longer array."""
    sides = (chosen, other)
    return pc.if_else(
        mask, *(pa.concat_arrays([s]) if getattr(s, "offset", 0) else s for s in sides)
    )


def trimmed(texts: pa.Array) -> pa.Array:
    """Trimming copies every cell, so a look at their first and last bytes comes first."""
    _, offsets, data = texts.buffers()
    if data is not None and data.size and len(texts) > _SAMPLE:
        bounds = np.frombuffer(offsets, np.int32)[texts.offset :][: len(texts) + 1]
        # Read as signed, the bytes of letters beyond ASCII lie below the space too.
        content = np.frombuffer(data, np.int8)
        edges = (content.take(at, mode="clip") for at in (bounds[:-1], bounds[1:] - 1))
        if content.min() > ord(" ") or all(edge.min() > ord(" ") for edge in edges):
            return texts
    return pc.utf8_trim_whitespace(texts)


def is_blank(cells: pa.Array) -> Mask:
    blank = pc.equal(cells, "") if pa.types.is_string(cells.type) else cells.is_null()
    return blank.to_numpy(zero_copy_only=False)


def _kind_of_type(cells: pa.Array) -> Kind:
    kinds: dict[Kind, tuple[str, ...]] = {
        "number": ("integer", "floating", "decimal", "boolean", "duration"),
        "date": ("timestamp", "date"),
        "clock": ("time",),
    }
    if cells.null_count == len(cells):
        return "blank"
    for kind, types in kinds.items():
        if any(getattr(pa.types, f"is_{name}")(cells.type) for name in types):
            return kind
    return "text"
