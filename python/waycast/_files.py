"""Writes a file whole or not at all."""

import errno
import hashlib
import itertools
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from waycast.errors import WaycastError

try:
    import fcntl
except ImportError:
    # There an open file cannot be removed, renamed or replaced, so to open one is to lock it.
    _WINDOWS = True
else:
    _WINDOWS = False

# Drafts that earlier writers left are looked for under this many names.
_USUAL_WRITERS = 4
# On Windows, the seconds between tries at a file that a reader or a virus scanner has open.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)
# On Windows, a closed draft younger than this many seconds may be about to be renamed.
_ABANDONED_AFTER = 60
IN_USE = "it is read-only, or open in another program; close it, or choose another name"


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
                _put_in_place(file, draft, target)
            except BaseException:
                _discard(file, draft)
                raise
        _sync_folder(target.parent)
    except OSError as error:
        raise WaycastError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None


def is_in_use(path: str) -> bool:
    """Whether a program, such as a spreadsheet on Windows, keeps others from writing the file."""

    def try_opening() -> None:
        with suppress(FileNotFoundError):
            open(path, "r+b").close()

    try:
        if _WINDOWS:
            _when_free(try_opening)
    except PermissionError:
        return True
    return False


def _when_free(action: Callable[[], object]) -> None:
    for pause in _PAUSES:
        try:
            action()
        except PermissionError:
            time.sleep(pause)
        else:
            return
    raise PermissionError(errno.EACCES, IN_USE)


def _put_in_place(file: BinaryIO, draft: Path, target: Path) -> None:
    if _WINDOWS:
        file.close()
        _when_free(lambda: draft.replace(target))
        return
    if target.exists():
        shutil.copymode(target, draft)
    draft.replace(target)


def _discard(file: BinaryIO, draft: Path) -> None:
    if _WINDOWS:
        for step in (file.close, draft.unlink):
            with suppress(OSError):
                step()
    elif _is_at(file.fileno(), draft):
        draft.unlink()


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
            if _WINDOWS:
                break
            with suppress(OSError):  # Where there are no locks, no draft is cleared either.
                fcntl.flock(file, fcntl.LOCK_EX)
            if _is_at(file.fileno(), draft):
                break
            file.close()
    return draft, file


def _clear(draft: Path) -> bool:
    """Removes the draft unless its writer lives. Returns whether there was one."""
    if _WINDOWS:
        found = os.path.lexists(draft)
        with suppress(OSError):
            if time.time() - draft.lstat().st_mtime > _ABANDONED_AFTER:
                draft.unlink()
        return found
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
    """Makes the new name outlast a power cut, where it can: Windows opens no folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
