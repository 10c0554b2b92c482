"""The options of `read`, checked once."""

import codecs
import difflib
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import pandas as pd

from waycast import _checks
from waycast.data.time.placing import AGGREGATES, GAPS
from waycast.data.wording import option, quoted
from waycast.errors import WaycastError

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the reader."""

    time: tuple[str, ...] | None = None
    value: tuple[str, ...] | None = None
    keys: tuple[str, ...] | None = None
    covariates: tuple[str, ...] | None = None
    freq: Any = None
    aggregate: str | None = None
    gaps: str = "missing"
    dash: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    skip_rows: int | None = None
    decimal: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    timezone: str | None = None
    missing: tuple[str, ...] = ()

    def refuse(self, keywords: Iterable[str], source: str) -> None:
        for keyword in keywords:
            if getattr(self, keyword) is not None:
                raise WaycastError(f"{option(keyword)} does not apply to {source}; leave it out")


def checked_options(**given: Any) -> Options:
    known = [field.name for field in fields(Options)]
    checked = {}
    for keyword, value in given.items():
        if keyword not in known:
            close = difflib.get_close_matches(keyword, known, 1) or known
            raise WaycastError(f"there is no option {keyword}; did you mean {', '.join(close)}?")
        if value is not None:
            checked[keyword] = _checked(keyword, value)
    return Options(**checked)


def names(keyword: str, value: Any) -> tuple[str, ...]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(item, str | Real) for item in items):
        raise WaycastError(f"{keyword} must be a name or a list of names, not {quoted(value)}")
    return tuple(dict.fromkeys(str(item) for item in items if item != ""))


def _checked(keyword: str, value: Any) -> Any:
    choices = {"aggregate": AGGREGATES, "gaps": GAPS, "dash": GAPS, "decimal": (".", ",")}
    if keyword in choices:
        return _checks.choice(keyword, value, choices[keyword])
    if keyword in ("time", "value", "keys", "covariates", "missing"):
        if not (listed := names(keyword, value)) and keyword in ("time", "value"):
            raise WaycastError(f"{option(keyword)} names no column; name one, or leave it out")
        return listed
    if keyword == "skip_rows":
        return _checks.whole(keyword, value, 0)
    if keyword == "day_first":
        return _checks.flag(keyword, value)
    if keyword == "freq":
        return value
    if keyword == "sheet" and not isinstance(value, str):
        return _checks.whole(keyword, value)
    if not isinstance(value, str) or not value:
        raise WaycastError(f"{keyword} must be text, not {quoted(value)}")
    try:
        if keyword == "encoding":
            "".encode(codecs.lookup(value).name)
        if keyword == "timezone":
            pd.Timestamp("2000-01-01", tz=value)
    except (LookupError, ValueError, OSError):
        example = "cp949" if keyword == "encoding" else "Europe/Copenhagen"
        raise WaycastError(f"unknown {keyword} {quoted(value)}; give one like {example}") from None
    if keyword == "delimiter":
        value = _DELIMITER_NAMES.get(value, value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n\0':
            raise WaycastError(f"delimiter must be one character, or tab; not {quoted(value)}")
    return value
