"""Turns plain data and the package's records into a manifest and binary data."""

import math
from typing import Any

import numpy as np

from waycast._core import State, StateWriter
from waycast.errors import WaycastError
from waycast.saving.container import ALIGNMENT
from waycast.saving.registry import schema_of

ARRAY_TYPES = frozenset(
    ["|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8", "<c16"]
)


class Encoder:
    """Collects `parts`: arrays, states and records, each stored once and after those it holds."""

    def __init__(self) -> None:
        self.parts: list[dict[str, Any]] = []
        self.data: list[bytes] = []
        self._data_size = 0
        self._states = StateWriter()
        # Holding each object keeps its id from being used again.
        self._by_id: dict[int, tuple[object, dict[str, int]]] = {}
        self._offsets: dict[bytes, int] = {}

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or isinstance(value, int | str):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if kind is tuple:
            return [self.encode(item) for item in value]
        if kind is list:
            return {"list": [self.encode(item) for item in value]}
        if kind is dict:
            if not all(isinstance(key, str) for key in value):
                raise WaycastError("it holds a dictionary whose keys are not all text")
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return self.encode(value.item())
        if id(value) not in self._by_id:
            self.parts.append(self._part(value))
            self._by_id[id(value)] = value, {"part": len(self.parts) - 1}
        return self._by_id[id(value)][1]

    def _part(self, value: Any) -> dict[str, Any]:
        if isinstance(value, State):
            content = self._states.write(value)
            return {"state": len(content), "at": self._store(content)}
        if type(value) is np.ndarray:
            if value.dtype.str not in ARRAY_TYPES:
                raise WaycastError(f"it holds an array of {value.dtype}, not of numbers")
            at = self._store(value.tobytes())
            return {"array": value.dtype.str, "shape": value.shape, "at": at}
        schema = schema_of(type(value))
        fields = {key: getattr(value, field.name) for key, field in schema.fields.items()}
        # A record's own state comes before its members', so that it can be read without them.
        for state in filter(lambda field: isinstance(field, State), fields.values()):
            self.encode(state)
        return {"class": schema.name, "fields": {k: self.encode(v) for k, v in fields.items()}}

    def _store(self, content: bytes) -> int:
        # Equal bytes are stored once: every model of a series holds the same observations.
        if content not in self._offsets:
            self._offsets[content] = self._data_size
            padding = bytes(-len(content) % ALIGNMENT)
            self.data += [content, padding] if padding else [content]
            self._data_size += len(content) + len(padding)
        return self._offsets[content]
