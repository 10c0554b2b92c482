"""Results go to standard output, notes to standard error."""

import sys
from collections.abc import Iterable
from typing import Any


def show_table(table: Any) -> None:
    """Aligned text on a terminal, CSV when piped."""
    if sys.stdout.isatty():
        print(table.to_string(index=False))
    else:
        table.to_csv(sys.stdout, index=False)


def show_notes(notes: Iterable[object]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
