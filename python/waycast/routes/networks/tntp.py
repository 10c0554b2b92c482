"""The text format of the Transportation Networks for Research collection."""

import gzip
import os
import re
import zlib
from typing import Any

import pandas as pd

from waycast.data import limits
from waycast.data.io.decoding import as_utf8
from waycast.data.kinds import with_notes
from waycast.data.wording import quoted
from waycast.errors import WaycastError

_TAG = re.compile(r"\s*<([^>]*)>(.*)")
_FIELDS = ("from_node", "to_node", "capacity", "length", "free_flow_minutes")
_LENGTH_UNIT = re.compile(r"length\s*\((\w+)\)", re.IGNORECASE)
_TIME_UNIT = re.compile(r"time\s*\((\w+)\)", re.IGNORECASE)


def is_tntp(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = os.path.expanduser(source)
    if path.lower().endswith((".tntp", ".tntp.gz")):
        return True
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return b"<NUMBER OF " in file.read(200).upper()


def read_tntp(path: Any) -> tuple[pd.DataFrame, int, int]:
    """The links, the number of zones, and the first node that traffic may pass through."""
    notes: list[str] = []
    tags, rows, headings = {}, [], ""
    for number, line in enumerate(as_utf8(_bytes_of(path), None, notes).decode().splitlines(), 1):
        fields = line.replace(";", " ").split()
        if tag := _TAG.match(line):
            tags[tag[1].strip().upper()] = tag[2].strip()
        if tag or (fields and fields[0].startswith("~")):
            headings += line
        elif fields:
            try:
                tail, head, *numbers = fields[: len(_FIELDS)]
                capacity, length, minutes = map(float, numbers)
                rows.append((int(tail), int(head), capacity, length, minutes))
            except ValueError:
                raise WaycastError(
                    f"line {number} of the TNTP file must start with two nodes, a capacity, a "
                    f"length and a free-flow time; not {quoted(line.strip())}"
                ) from None
    if (declared := _count(tags, "NUMBER OF LINKS", len(rows))) != len(rows):
        notes.append(f"it declares {declared:,} links but holds {len(rows):,}; is it cut short?")
    table = pd.DataFrame(rows, columns=_FIELDS)
    for column, stem, pattern in (
        ("length", "length", _LENGTH_UNIT),
        ("free_flow_minutes", "free_flow", _TIME_UNIT),
    ):
        if unit := pattern.search(headings):
            table = table.rename(columns={column: f"{stem}_{unit[1]}"})
    zones, first_through = _count(tags, "NUMBER OF ZONES", 0), _count(tags, "FIRST THRU NODE", 0)
    return with_notes(table, notes), zones, first_through


def _count(tags: dict[str, str], name: str, default: int) -> int:
    try:
        return int(tags.get(name, default))
    except ValueError:
        raise WaycastError(f"<{name}> must be a whole number, not {quoted(tags[name])}") from None


def _bytes_of(path: Any) -> bytes:
    name = os.path.expanduser(path)
    try:
        with gzip.open(name) if name.lower().endswith(".gz") else open(name, "rb") as file:
            content = file.read(limits.MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise WaycastError(f"cannot read {name}: {cause}") from None
    if len(content) > limits.MAX_FILE_BYTES:
        raise WaycastError(f"{name} is past the limit of {limits.MAX_FILE_BYTES:,} bytes")
    return content
