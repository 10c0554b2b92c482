"""Saving and loading whole files."""

import io
import os
from typing import Any, BinaryIO, TypeAlias

from waycast._files import atomic_write
from waycast._version import __version__
from waycast.errors import WaycastError
from waycast.saving import container
from waycast.saving.decoding import decode
from waycast.saving.encoding import Encoder
from waycast.saving.registry import opened

Target: TypeAlias = str | os.PathLike[str] | BinaryIO


def save(record: Any, path: Target) -> None:
    """Writes a record of a class that is `saved`, and that some function `opens`."""
    if not isinstance(path, str | os.PathLike) and _is_binary(path, "write"):
        container.write(path, *_encoded(record, "cannot save"))
        return
    name = _checked(path)
    parts = _encoded(record, f"cannot save to {name}")
    with atomic_write(name) as file:
        container.write(file, *parts)


def to_bytes(record: Any) -> bytes:
    save(record, buffer := io.BytesIO())
    return buffer.getvalue()


def reduced(record: Any) -> tuple[Any, ...]:
    """For pickle. A file's bytes hold shared weights once, but cannot hold a user's own model."""
    try:
        return load, (to_bytes(record),)
    except WaycastError:
        return opened, (record,)


def load(path: Target | bytes) -> Any:
    """Open a saved file. No code in it is run, so it need not be trusted as a pickle must be.

    Parameters
    ----------
    path : path, binary file or bytes
        The file's name, the open file, or its content.

    Returns
    -------
    Fit, Stream, Fleet, Traffic or FittedTable
        Whichever was saved; a saved forecast result gives the last.

    Raises
    ------
    WaycastError
        If the file is absent, truncated, altered, or from a newer release.

    Examples
    --------
    >>> import pathlib, tempfile, waycast
    >>> from waycast import load
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "link.waycast")
    ...     waycast.Naive().fit([3.0, 5.0, 4.0]).save(path)
    ...     load(path).forecast(2).mean
    array([4., 4.])
    """
    source: Any = path
    if _is_binary(source, "read"):
        source = source.read()
    in_memory = isinstance(source, bytes | bytearray | memoryview)
    name = "the bytes" if in_memory else _checked(source)
    try:
        if in_memory:
            return decode(*container.read_from(io.BytesIO(source), memoryview(source).nbytes))
        return decode(*container.read(name))
    except WaycastError as error:
        raise WaycastError(f"cannot load {name}: {error}") from None


def _encoded(record: Any, failure: str) -> tuple[dict[str, Any], list[bytes]]:
    encoder = Encoder()
    try:
        root = encoder.encode(record)
    except WaycastError as error:
        raise WaycastError(f"{failure}: {error}") from None
    return {"written_by": __version__, "root": root, "parts": encoder.parts}, encoder.data


def _is_binary(file: Any, method: str) -> bool:
    return hasattr(file, method) and not isinstance(file, io.TextIOBase | os.PathLike)


def _checked(path: Any) -> str:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise WaycastError(f"path must be the name of a file, or a binary file; not {path!r}")
    return os.fsdecode(path)
