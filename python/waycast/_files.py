"""Writes a file whole or not at all."""

import fcntl
import hashlib
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from waycast.errors import WaycastError

# Drafts that earlier writers left are looked for under this many names.
_USUAL_WRITERS = 4


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yields a file that takes the place of `path` only once it is complete and on the disk.

    A writer locks its draft, so the next can tell one that was killed, and clears its draft away.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise WaycastError(f"cannot write {os.fspath(path)}: it is not a regular file")
    try:
        draft, file = _new_draft(target)
        with file:
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
                draft.replace(target)
            except BaseException:
                if _is_at(file.fileno(), draft):
                    draft.unlink()
                raise
        _sync_folder(target.parent)
    except OSError as error:
        raise WaycastError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None


def _new_draft(target: Path) -> tuple[Path, BinaryIO]:
    stem = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]

    def name(number: int) -> Path:
        return target.with_name(f".{stem}.{number}.part")

    for number in itertools.count():
        if not _clear(name(number)) and number >= _USUAL_WRITERS:
            break
    for draft in map(name, itertools.count()):
        with suppress(FileExistsError):
            file = draft.open("xb")
            with suppress(OSError):  # Where there are no locks, no draft is cleared either.
                fcntl.flock(file, fcntl.LOCK_EX)
            if _is_at(file.fileno(), draft):
                break
            file.close()
    return draft, file


def _clear(draft: Path) -> bool:
    """Removes the draft unless its writer lives. Returns whether there was one."""
    try:
        descriptor = os.open(draft, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError:
        return os.path.lexists(draft)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if _is_at(descriptor, draft):
                draft.unlink()
    finally:
        os.close(descriptor)
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.lstat())
    except FileNotFoundError:
        return False


def _sync_folder(folder: Path) -> None:
    """Makes the new name outlast a power cut, on the file systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
