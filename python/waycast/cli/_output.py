"""Results go to standard output, notes to standard error. Users' text stays text."""

import re
import sys
from collections.abc import Iterable
from typing import Any

from waycast.notes import Note, condensed

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SHOWN_NOTES = 20


def printable(text: object) -> str:
    """Control characters spelled out, so that a name cannot drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], str(text))


def aligned(table: Any) -> str:
    import pandas as pd

    shown = table.rename(columns=printable)
    for name in shown.columns[[dtype.kind in "OU" for dtype in shown.dtypes]]:
        shown[name] = [printable(cell) for cell in shown[name].astype(object).fillna("")]
    with pd.option_context("display.unicode.east_asian_width", True):
        return shown.to_string(index=False, float_format=_short)


def show_table(table: Any) -> None:
    """Aligned text on a terminal, CSV when piped."""
    from waycast.data.io.writing import write_csv

    if sys.stdout.isatty():
        print(aligned(table))
    else:
        write_csv(table, sys.stdout)


def show_notes(notes: Iterable[object], every: bool = False) -> None:
    """A note that many series share is one line, and a long list is cut, unless `every`."""
    records = [note if isinstance(note, Note) else Note(str(note)) for note in notes]
    lines = [str(note) for note in records] if every else condensed(records)
    of_series = any(note.series is not None for note in records)
    if len(lines) > _SHOWN_NOTES and of_series and not every:
        lines[_SHOWN_NOTES:] = [f"and {len(lines) - _SHOWN_NOTES:,} more; --all-notes lists them"]
    for line in lines:
        tell(f"note: {line}")


def tell(message: object) -> None:
    print(printable(message), file=sys.stderr)


def _short(value: float) -> str:
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"
