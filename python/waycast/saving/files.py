"""Saving and loading whole files."""

import os
from typing import Any

from waycast._version import __version__
from waycast.errors import WaycastError
from waycast.saving import container
from waycast.saving.decoding import decode
from waycast.saving.encoding import Encoder


def save(record: Any, path: str | os.PathLike[str]) -> None:
    """Writes a record of a class that is `saved`, and that some function `opens`."""
    _check_path(path)
    encoder = Encoder()
    try:
        root = encoder.encode(record)
    except WaycastError as error:
        raise WaycastError(f"cannot save to {os.fspath(path)}: {error}") from None
    manifest = {"written_by": __version__, "root": root, "parts": encoder.parts}
    container.write(path, manifest, encoder.data)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved file. No code in it is run, so it need not be trusted as a pickle must be.

    Returns
    -------
    Fit, Stream, Fleet or FittedTable
        Whichever was saved; a saved forecast result gives the last.

    Raises
    ------
    WaycastError
        If the file is absent, truncated, altered, or from a newer release.

    Examples
    --------
    >>> import pathlib, tempfile, waycast
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "link.waycast")
    ...     waycast.Naive().fit([3.0, 5.0, 4.0]).save(path)
    ...     load(path).forecast(2).mean
    array([4., 4.])
    """
    _check_path(path)
    try:
        return decode(*container.read(path))
    except WaycastError as error:
        raise WaycastError(f"cannot load {os.fspath(path)}: {error}") from None


def _check_path(path: Any) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise WaycastError(f"path must be the name of a file, not {path!r}")
