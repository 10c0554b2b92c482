"""Pieces of notes and error messages."""

from collections.abc import Iterable
from typing import Any, SupportsInt

from waycast.errors import WaycastError

# Notes travel with a table as plain text, where these are known by their beginning.
TIME_STEP = "the time step is"
LONGER_STEP = "some series have a longer step than the grid"
COUNTED = "the rows of each step were counted"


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


class Unclear(WaycastError):
    """A refusal that options may settle.

    `remedies` are sets of options. `read` tries each, and offers those that work in place of
    the `advice`. `repair` is what the user can do to the file itself.
    """

    def __init__(
        self,
        cause: str,
        advice: str = "",
        remedies: Iterable[dict[str, Any]] = (),
        repair: str = "",
    ) -> None:
        super().__init__("; ".join(filter(None, (cause, repair, advice))))
        self.cause, self.remedies, self.repair = cause, list(remedies), repair


class BadCell(Unclear):
    """One cell is unlike the rest of its column, so the column itself was rightly chosen."""


class Repeats(Unclear):
    """A series has several rows for one time."""
