"""Pieces of notes and error messages."""

from collections.abc import Iterable
from typing import SupportsInt

# Notes travel with a table as plain text, where this one is known by its beginning.
TIME_STEP = "the time step is"


def option(keyword: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{keyword.replace('_', '-')} ({keyword}=)"


def quoted(value: object) -> str:
    """A user's text, short and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(values: Iterable[object], most: int = 6) -> str:
    items = list(values)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + rest


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}" + "s" * (int(count) != 1)
