"""A saved file's frame: a header, a JSON manifest, binary data and a checksum."""

import hashlib
import io
import json
import os
import stat
import struct
from collections.abc import Sequence
from typing import Any, BinaryIO

from waycast.errors import WaycastError

FORMAT_VERSION = 2
# Each array and state starts at a multiple of this, counted from the start of the file.
ALIGNMENT = 8

# As in PNG, the odd bytes expose a transfer that treated the file as text.
_MAGIC = b"\x89WAYCAST\r\n\x1a\n"
# The magic, the format's version, and the sizes of the manifest and of the data.
_HEADER = struct.Struct("<12sIQQ")
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def write(file: BinaryIO, manifest: Any, data: Sequence[bytes]) -> None:
    text = json.dumps(manifest, separators=(",", ":"), allow_nan=False).encode()
    text += b" " * (-len(text) % ALIGNMENT)
    header = _HEADER.pack(_MAGIC, FORMAT_VERSION, len(text), sum(map(len, data)))
    checksum = hashlib.sha256()
    for piece in (header, text, *data):
        checksum.update(piece)
        file.write(piece)
    file.write(checksum.digest())


def read(path: str | os.PathLike[str]) -> tuple[Any, memoryview]:
    """The manifest and the data of a whole, unaltered file."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise WaycastError("it is not a regular file")
        with open(path, "rb") as file:
            return read_from(file, os.fstat(file.fileno()).st_size)
    except OSError as error:
        raise WaycastError(error.strerror or str(error)) from None


def read_from(file: io.BufferedIOBase, size: int) -> tuple[Any, memoryview]:
    header = file.read(_HEADER.size)
    text_size, data_size = _sizes(header, size)
    body = memoryview(bytearray(text_size + data_size))
    file.readinto(body)
    checksum = hashlib.sha256(header)
    checksum.update(body)
    if checksum.digest() != file.read(_CHECKSUM_SIZE):
        raise WaycastError("it was altered or damaged, for its checksum is wrong; save it again")
    try:
        return json.loads(bytes(body[:text_size])), body[text_size:]
    except (ValueError, RecursionError):
        raise WaycastError("it is damaged: its manifest is not JSON") from None


def _sizes(header: bytes, file_size: int) -> tuple[int, int]:
    if not header:
        raise WaycastError("it is empty; save it again")
    if not _MAGIC.startswith(header[: len(_MAGIC)]):
        raise WaycastError("it is not a saved Waycast model; name a file that `save` wrote")
    if len(header) < _HEADER.size:
        raise WaycastError("it is truncated within its header; copy or save it again")
    _, version, text_size, data_size = _HEADER.unpack(header)
    if version > FORMAT_VERSION:
        raise WaycastError(
            f"it has format version {version}, newer than the {FORMAT_VERSION} that this Waycast "
            "reads; upgrade Waycast"
        )
    expected = _HEADER.size + text_size + data_size + _CHECKSUM_SIZE
    if file_size < expected:
        raise WaycastError(
            f"it is truncated to {file_size:,} of its {expected:,} bytes; copy or save it again"
        )
    if file_size > expected or version < 1 or text_size % ALIGNMENT:
        raise WaycastError("it was altered or damaged, for its header is wrong; save it again")
    return text_size, data_size
