"""Rebuilds what an Encoder wrote. The manifest is untrusted, whatever its checksum says."""

import math
from typing import Any

import numpy as np

from waycast._core import State, StateReader
from waycast.errors import WaycastError
from waycast.saving.container import ALIGNMENT
from waycast.saving.encoding import ARRAY_TYPES
from waycast.saving.registry import expect, opened, schema_named


def decode(manifest: Any, data: memoryview) -> Any:
    try:
        in_states = sum(part.get("state", 0) for part in manifest["parts"])
        decoder = _Decoder(data, copy_arrays=2 * in_states > len(data))
        for part in manifest["parts"]:
            decoder.add(part)
        return opened(decoder.value(manifest["root"]))
    except WaycastError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as e:
        raise WaycastError(f"it is damaged: its manifest is malformed ({e!r})") from None


class _Decoder:
    """Arrays are views of the data. Where that is mostly states, which are read into objects of
    their own, arrays are copied, so that a few small ones do not keep it all in memory.
    """

    def __init__(self, data: memoryview, copy_arrays: bool) -> None:
        self._data = data
        self._copies: dict[tuple[int, int], memoryview] = {}
        self._room_for_copies = len(data) if copy_arrays else -1
        self._parts: list[Any] = []
        self._states: dict[tuple[int, int], State] = {}
        self._state_bytes = 0
        self._reader = StateReader()

    def add(self, part: dict[str, Any]) -> None:
        if "class" in part:
            fields = {key: self.value(item) for key, item in part["fields"].items()}
            self._parts.append(schema_named(part["class"]).build(fields))
        elif "array" in part:
            self._parts.append(self._array(part["array"], part["shape"], part["at"]))
        else:
            self._parts.append(self._state(part["at"], part["state"]))

    def value(self, node: Any) -> Any:
        if type(node) is list:
            return tuple([self.value(item) for item in node])
        if type(node) is not dict:
            return node
        ((tag, content),) = node.items()
        if tag == "part":
            expect(_is_count(content) and content < len(self._parts), "a reference")
            return self._parts[content]
        if tag == "dict":
            return {key: self.value(item) for key, item in content.items()}
        if tag == "list":
            return [self.value(item) for item in content]
        expect(tag == "float" and content in ("nan", "inf", "-inf"), "a value")
        return float(content)

    def _bytes(self, at: Any, size: Any) -> memoryview:
        inside = _is_count(at) and _is_count(size) and at + size <= len(self._data)
        expect(inside and at % ALIGNMENT == 0, "a size or offset")
        return self._data[at : at + size]

    def _array(self, dtype: Any, shape: Any, at: Any) -> np.ndarray:
        expect(dtype in ARRAY_TYPES and len(shape) <= 32 and all(map(_is_count, shape)), "an array")
        content = self._bytes(at, math.prod(shape) * np.dtype(dtype).itemsize)
        if (key := (at, len(content))) not in self._copies and key[1] <= self._room_for_copies:
            self._copies[key] = memoryview(bytes(content))
            self._room_for_copies -= len(content)
        array = np.frombuffer(self._copies.get(key, content), dtype).reshape(shape)
        # Equal arrays share their memory.
        array.flags.writeable = False
        return array

    def _state(self, at: Any, size: Any) -> State:
        content = self._bytes(at, size)
        if (at, size) not in self._states:
            # States that overlapped could fill far more memory than the file.
            self._state_bytes += size
            expect(self._state_bytes <= len(self._data), "a size or offset")
            self._states[at, size] = self._reader.read(bytes(content))
        return self._states[at, size]


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0
