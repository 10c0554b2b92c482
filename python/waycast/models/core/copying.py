"""Copies of frozen records, for paths that run many times a series."""

from typing import Any, TypeVar

T = TypeVar("T")


def altered(record: T, **changes: Any) -> T:
    """As `dataclasses.replace`, at a fifth of the cost. It checks nothing."""
    copy = object.__new__(type(record))
    vars(copy).update(vars(record), **changes)
    return copy
